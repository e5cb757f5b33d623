"""Every run measures what it kept of the primaries, and says so wherever a user looks."""

import json
import logging
from pathlib import Path

import numpy as np
import pytest

from seisdemult.execution.processor import Processor
from seisdemult.report.kept import Bins
from seisdemult.synth import model_gather
from tests.job.report.test_warnings import report_of
from tests.job.survey import DEFAULTS, command, run_here, stage, stop_after, take

GATHER = model_gather(7, traces=24)
METHODS = {"mlfbf": DEFAULTS, "unary": {"method": "unary", "windowed": {}}, "windowed": {}}


@pytest.mark.parametrize("method", METHODS)
def test_the_summary_and_the_report_give_the_share_for_every_method(method, caplog):
    caplog.set_level(logging.INFO)
    report = report_of(GATHER.data, GATHER.templates[0], **METHODS[method])
    kept, probe = report["primaries_kept"], report["probe"]
    assert 0.3 < kept < 1.1
    assert (probe["traces"], report["gathers"][0]["primaries_kept"]) == (24, kept)
    assert 90 < probe["by_offset"][0]["offset"] < probe["by_offset"][-1]["offset"] < 700
    assert 500 < probe["by_time"][0]["time_ms"] < probe["by_time"][-1]["time_ms"] < 2100
    told = caplog.text.partition("Primaries kept: ")[2].partition(" %")[0]
    assert float(told) == pytest.approx(100 * kept, abs=0.51)


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({}, "Lengthen windowed.window and raise windowed.traces, or set method to mlfbf"),
        (METHODS["unary"] | {"unary": {"window": 16}}, "Lengthen unary.window"),
        (
            DEFAULTS | {"bounds": {"units": "relative", "epsilon": 1, "lambda": 2, "beta": 0.2}},
            "bounds.epsilon and bounds.lambda to auto, or lower them",
        ),
    ],
    ids=["windowed", "unary", "bounds"],
)
def test_a_large_loss_draws_a_warning_that_names_the_setting(settings, advice):
    report = report_of(GATHER.data, GATHER.templates[0], **settings)
    assert report["primaries_kept"] < 0.8
    assert advice in next(it for it in report["warnings"] if it.startswith("primaries keep only"))


def test_a_loss_under_automatic_bounds_names_a_lower_strength(monkeypatch):
    monkeypatch.setattr("seisdemult.report.warnings._LEAST_KEPT", 2)
    (warning,) = report_of(GATHER.data, GATHER.templates[0], strength=1, **DEFAULTS)["warnings"]
    assert warning.endswith("Lower strength from 1 to -1")


def test_a_run_that_removes_nothing_has_no_figure():
    report = report_of(GATHER.data, 0 * GATHER.data, **DEFAULTS)
    assert (report["primaries_kept"], report["probe"]["by_time"]) == (None, [])


def test_a_long_run_probes_under_a_tenth_of_its_traces_and_all_along_the_line():
    stage([100] * 200, samples=48, output={"report": "r.json"})
    run_here()
    report = json.loads(Path("r.json").read_text())
    probed = [it["gather"] for it in report["gathers"] if it["primaries_kept"] is not None]
    assert report["probe"]["traces"] == 100 * len(probed) < 0.07 * 20_000
    assert np.diff([0, *probed, 200]).max() < 30


def test_the_probe_changes_no_output_and_its_figure_survives_a_stop(monkeypatch):
    stage(
        [100] * 30,
        samples=48,
        output={"primaries": "p.sgy", "report": "r.json"},
        workers=1,
        **DEFAULTS,
    )
    run_here()
    whole, report = take("p.sgy", "r.json")
    stop_after(1)
    run_here()
    assert json.loads(take("p.sgy", "r.json")[1])["probe"] == json.loads(report)["probe"]
    separate = Processor.separate
    monkeypatch.setattr(Processor, "separate", lambda *given: separate(*given[:3]))
    run_here()
    assert take("p.sgy") == [whole]
    assert json.loads(Path("r.json").read_text())["primaries_kept"] is None


def test_the_page_gives_it_by_offset_and_by_time_from_a_run_and_from_its_files(pages):
    stage([40] * 3, output={"primaries": "p.sgy", "report": "r.json", "qc": "run.html"})
    run_here()
    ((survey, _),) = pages
    kept = json.loads(Path("r.json").read_text())["primaries_kept"]
    assert ("Primaries kept", f"{100 * kept:.0f} %") in [fact[:2] for fact in survey.facts]
    assert [curve.label for curve in survey.kept] == ["Offset (m)", "Time (s)"]
    for curve in survey.kept:
        assert np.nanmin(curve.shares) < kept < np.nanmax(curve.shares)
    assert command("qc", "job.yaml", "--output", "later.html").returncode == 0
    assert "Primaries kept, by offset" in Path("later.html").read_text()


def test_bins_add_up_to_those_of_all_the_values_in_any_order():
    rng = np.random.default_rng(0)
    places, lost, planted = rng.uniform([[-200], [0], [1]], [[3000], [1], [2]], (3, 90))
    places.sort()
    parts = [Bins.of(places[at], lost[at], planted[at]) for at in np.arange(90).reshape(6, -1)]
    whole = Bins.of(places, lost, planted)
    assert (whole.width, parts[0].width < 64) == (256, True)
    for order in (parts, parts[::-1]):
        assert sum(order, Bins()).kept() == pytest.approx(whole.kept(), abs=1e-3)
    first = places < 0
    assert whole.kept()[-128] == pytest.approx(
        1 - lost[first].sum() / planted[first].sum(), abs=1e-3
    )


def test_the_probes_of_long_gathers_cover_their_offsets():
    stage([324] * 8, samples=64, output={"report": "r.json"})
    run_here()
    by_offset = json.loads(Path("r.json").read_text())["probe"]["by_offset"]
    assert by_offset[0]["offset"] < 1000 < 7000 < by_offset[-1]["offset"]
    assert all(point["kept"] for point in by_offset)
