import re

from seisdemult.commands.check import check
from seisdemult.config.load import load_job
from tests.job.survey import INPUTS, names, run_here, stage


def checked(*overrides):
    job = load_job("job.yaml", overrides)
    return dict(check(job, "job.yaml", overwrite=False, meter=lambda *_: None))


def test_time_and_memory_are_told_and_nothing_is_written():
    stage(method="mlfbf", windowed={})
    usual, slow = checked()["cost"], checked("templates.0.taps=64", "solver.knot_spacing=1")["cost"]
    assert re.fullmatch(r"roughly .* in all, and .*B for the arrays of each worker", usual)
    assert slow != usual
    assert names() == INPUTS


def test_the_method_names_the_given_bounds_and_the_frame():
    stage(method="mlfbf", windowed={})
    assert checked()["method"].startswith("mlfbf, bounded, all automatic; l12")
    method = checked("bounds={units: relative, beta: 0.9}", "frame.type=directional")["method"]
    assert "beta given in relative units" in method
    assert method.endswith("directional frame")


def test_a_file_name_cannot_forge_a_line():
    stage(output={"primaries": "p\n.sgy"})
    assert checked()["output.primaries"].startswith("p\\n.sgy")


def test_a_trial_is_told_that_it_may_not_replace_a_full_result(caplog):
    stage()
    run_here()
    checked("gather.select=101")
    assert "p.sgy holds the result of a larger run" in caplog.text
