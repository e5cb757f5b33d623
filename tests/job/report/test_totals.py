import json
from pathlib import Path

import numpy as np
import pytest

import seisdemult
from seisdemult.config.load import job_of
from seisdemult.report.places import Places, Run
from seisdemult.report.totals import Totals
from seisdemult.report.warnings import outcome_warnings
from seisdemult.synth import model_gather
from tests.job.survey import (
    arrays,
    run_here,
    save,
    shot_fields,
    stage,
    values_of,
    write_config,
)


def test_strong_early_primaries_do_not_hide_the_energy_removed():
    data, _ = stage([20], samples=750, window={"start": "1 s", "taper": 0})
    data[:, :125] *= 100
    save("data.sgy", data, shot_fields([20]))
    totals = run_here()
    late = np.linalg.norm(data[:, 250:]) / np.linalg.norm(values_of("p.sgy")[:, 250:])
    assert totals.energy_removed_db < 0.01
    assert totals.local_energy_removed_db == pytest.approx(20 * np.log10(late), abs=0.2)


def test_the_report():
    data, _ = stage((20, 300), output={"subtracted": "d.sgy", "report": "r.json"})
    run_here()
    report, after = json.loads(Path("r.json").read_text()), values_of("d.sgy")
    assert (report["format_version"], report["version"]) == (1, seisdemult.__version__)
    assert report["settings"]["bounds"]["lambda"] == "auto"
    assert [one["traces"] for one in report["inputs"]] == [320, 320]
    assert (report["counts"]["gathers"], report["counts"]["processed"]) == (2, 320)
    short, long = report["gathers"]
    assert (short["key"], long["first_trace"], long["traces"]) == (101, 21, 300)
    assert [piece["first_trace"] for piece in long["pieces"]] == [21, 117, 213]
    for row, traces in ((short, slice(20)), (long, slice(20, None)), (report, slice(None))):
        removed = 20 * np.log10(np.linalg.norm(data[traces]) / np.linalg.norm(after[traces]))
        assert row["energy_removed_db"] == pytest.approx(removed, abs=1e-3)


def test_a_useless_template_draws_two_warnings_however_many_gathers(caplog):
    stage([120] * 11, samples=128, method="mlfbf")
    save("template.sgy", arrays(1320, 128, seed=5)[1])
    run_here()
    warnings = [text for text in caplog.messages if "template.sgy explains almost nothing" in text]
    assert len(warnings) == 2


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["data.sgy", "template.sgy"])
def test_a_corrupt_sample_is_counted_and_its_trace_passes_through(caplog, name):
    stage(output={"primaries": "p.sgy", "report": "r.json", "qc": "qc.html"})
    values = values_of(name)
    values[5, 40] = 1e30
    save(name, values, shot_fields((20, 12, 30)))
    run_here()
    counts = json.loads(Path("r.json").read_text())["counts"]
    assert (counts["wild"], counts["passed_through"], counts["outside_window"]) == (1, 1, 0)
    assert "1 trace (in gather 101) had an absurd sample" in caplog.text
    np.testing.assert_array_equal(values_of("p.sgy")[5], values_of("data.sgy")[5])


def test_a_template_that_holds_primaries_draws_a_warning(caplog):
    gather = model_gather(201, samples=1024)
    save("data.sgy", gather.data, shot_fields([48]))
    srme = gather.templates[0] * gather.multiples.std() / gather.templates[0].std()
    save("template.sgy", srme + 0.1 * gather.primaries, shot_fields([48]))
    write_config(method="mlfbf", windowed={})
    run_here()
    assert "a template seems to hold the first primaries in 48 of 48 traces" in caplog.text


def test_the_warning_of_a_template_that_is_useless_in_places_says_where():
    def useless(first, key):
        where = {"useless 0": Places((Run(first, first + 19, key, key),))}
        return Totals(gathers=1, processed=20, useless={0: 20}, where=where)

    each = [useless(1, 7), useless(21, 8), Totals(gathers=1, processed=20), useless(61, 10)]
    job = job_of({"input": "d.sgy", "templates": ["t.sgy"], "output": {"primaries": "p.sgy"}}, [])
    warning = outcome_warnings(job, sum(each, Totals()))["useless 0"]
    assert "in 60 of 80 traces (in gathers 7 to 8 and 10). Check" in warning
