from pathlib import Path

import pytest

from seisdemult.errors import OutputError
from tests.job.survey import command, names, run_here, stage, stop_after, values_of

OUTPUT = {"primaries": "p.sgy", "multiples": "m.sgy", "report": "r.json", "qc": "q.html"}


def contents():
    return {name: found for name in names() if (found := Path(name).read_bytes())}


@pytest.mark.parametrize(
    ("earlier", "trial"),
    [
        ([], ["gather.select=101-120"]),
        (["gather.select=101-120"], ["gather.select=101"]),
        ([], ["gather.select=101", "output={subtracted: t.sgy, report: r.json}"]),
        ([], ["gather.select=101", "output={subtracted: t.sgy, qc: q.html}"]),
    ],
)
def test_a_trial_is_refused_before_it_works_towards_replacing_a_result(earlier, trial):
    stage([8] * 24, samples=16, output=OUTPUT)
    run_here(*earlier)
    before = contents()
    with pytest.raises(OutputError, match=r"result of a larger run.*outputs of its own"):
        run_here(*trial, overwrite=True, meter=lambda *_: pytest.fail("it has begun"))
    assert names() == before.keys()
    assert contents() == before


def test_a_trial_from_a_pipe_never_replaces_a_result():
    stage([8] * 4, samples=16)
    run_here()
    before = contents()
    trial = ["--set", "gather.select=101", "--set", "input=-", "--overwrite"]
    assert command("run", "job.yaml", *trial, input=before["data.sgy"]).returncode == 4
    assert contents() == before


@pytest.mark.parametrize("outputs", [[], ["output={multiples: m.sgy}"]])
def test_a_trial_never_discards_a_stopped_run(outputs):
    stage([100] * 14, samples=16, output=OUTPUT)
    stop_after(1)
    before = contents()
    with pytest.raises(OutputError, match="outputs of its own"):
        run_here("gather.select=101", *outputs, overwrite=True)
    assert contents() == before


def test_trials_replace_each_other_and_a_full_run_replaces_them():
    stage([8] * 6, samples=16, output=OUTPUT)
    Path("q.html").write_text("<p>Another program's page</p>")
    for select, gathers in (("101-104", 4), ("102", 1), ("101-106", 6), ("101-106", 6), ("", 6)):
        run_here(f"gather.select={select}", overwrite=True)
        assert len(values_of("p.sgy")) == 8 * gathers
