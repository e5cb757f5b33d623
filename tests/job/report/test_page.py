import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from seisdemult.inputs.files import Inputs
from seisdemult.qc import sections
from seisdemult.report.collector import Collector
from seisdemult.synth import write_survey
from tests.job.survey import (
    INPUTS,
    names,
    run_here,
    save,
    shot_fields,
    stage,
    stop_after,
    values_of,
)
from tests.qc.records import near

OUTPUT = {"primaries": "p.sgy", "multiples": "m.sgy", "report": "r.json", "qc": "qc.html"}


def test_the_spread_and_the_worst_gathers_are_shown(pages):
    data, template = stage([20] * 30, output=OUTPUT)
    template[140:160] = template[140:160, ::-1]
    save("template.sgy", template)
    run_here()
    survey, exhibits = pages[0]
    shown = {one.title: one for one in exhibits}
    assert {"FieldRecord 101", "FieldRecord 116", "FieldRecord 128"} <= shown.keys()
    worst = shown["FieldRecord 108"]
    assert "Least energy removed" in worst.reasons
    assert np.array_equal(worst.section.before, data[140:160])
    assert np.array_equal(worst.section.after, values_of("p.sgy")[140:160])
    assert np.array_equal(worst.multiples, values_of("m.sgy")[140:160])
    assert (worst.section.across.name, worst.section.across.values[1]) == ("Offset (m)", 125)

    gathers = json.loads(Path("r.json").read_text())["gathers"]
    assert survey.curves[0].mean.tolist() == [one["energy_removed_db"] for one in gathers]
    assert survey.along.values.tolist() == list(range(101, 131))
    assert np.array_equal(near(survey).before, data[::20])


def test_a_long_gather_is_shown_whole_and_gives_its_nearest_trace(pages):
    offsets = np.tile(25 * np.arange(400) - 7510, 2)
    data, _ = stage([400, 400], samples=64, fields={"offset": offsets}, output=OUTPUT)
    run_here()
    survey, exhibits = pages[0]
    assert np.array_equal(exhibits[0].section.after, values_of("p.sgy")[:400])
    assert np.array_equal(near(survey).before[[0, 24]], data[[300, 700]])


def test_a_stack_is_shown_by_its_cdps(pages):
    fields = {"fldr": 0, "tracf": 0, "offset": 0, "cdp": 5000 + np.arange(1100)}
    data, _ = stage([1100], samples=32, fields=fields, output={"qc": "qc.html"})
    run_here()
    survey, exhibits = pages[0]
    assert np.array_equal(near(survey).before, data[::2])
    assert near(survey).across.name == exhibits[0].section.across.name == "CDP"


def test_what_is_kept_of_a_stream_grows_far_slower_than_the_stream(pages, monkeypatch):
    monkeypatch.setattr(sections, "_MOST_TRACES", 16)
    packed, edit = [], Collector.add

    def counting(*arguments):
        row = edit(*arguments)
        packed.extend(filter(None, (row.notes.near, row.snapshot)))
        return row

    monkeypatch.setattr(Collector, "add", counting)
    monkeypatch.setattr(Inputs, "seekable", False)
    counts = []
    for gathers in (60, 600):  # a selection hides the count of traces, as a pipe does
        stage([4] * gathers, samples=32, output={"qc": "qc.html"}, gather={"select": "1-9999"})
        run_here("workers=1", overwrite=True)
        counts.append(len(packed) - sum(counts))
    assert 0 < counts[1] < 2 * counts[0]
    survey, exhibits = pages[1]
    assert len(exhibits) <= 6
    assert near(survey).across.values.tolist() == list(range(101, 701, 64))
    assert int(exhibits[-1].title.split()[1]) > 500


def test_a_resumed_run_shows_what_a_whole_one_does(pages):
    stage([500, 500, 1500, 600], samples=32, output=OUTPUT)
    run_here()
    for stop in (1, 1500):
        stop_after(stop, overwrite=True)
    run_here(overwrite=True)
    assert json.loads(Path("r.json").read_text())["time"]["resumed_after_traces"] >= 1500
    assert pickle.dumps(pages[0]) == pickle.dumps(pages[1])


def test_offsets_from_coordinates_serve_the_page(pages):
    receivers = 5000 - 25 * np.tile(np.arange(20), 30)
    stage([20] * 30, fields={"offset": 0, "sx": 4000, "gx": receivers}, output=OUTPUT)
    run_here()
    survey, exhibits = pages[0]
    assert np.array_equal(near(survey).before, values_of("data.sgy")[19::20])
    assert list(exhibits[0].section.across.values[:2]) == [1000, 975]


def test_a_dead_kind_of_sensor_does_not_stand_for_the_gather():
    fields = {"trid": np.tile([11, 12], 10)}
    data, _ = stage([20], fields=fields, output=OUTPUT, method="mlfbf", windowed={})
    data[::2] = 0
    save("data.sgy", data, shot_fields([20]) | fields)
    run_here()
    assert json.loads(Path("r.json").read_text())["gathers"][0]["lags"]


def test_a_fault_in_drawing_does_not_cost_the_run_its_traces(monkeypatch, caplog):
    stage(output=OUTPUT)
    monkeypatch.setattr("seisdemult.qc.page.render", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run_here()
    assert names() == INPUTS | set(OUTPUT.values())
    assert len(values_of("p.sgy")) == 62
    assert "could not be drawn" in caplog.text
    assert "work so far is kept" not in caplog.text


def test_the_line_is_shown_at_three_offsets_and_as_a_stack(pages):
    data, _ = stage([21] * 50, output=OUTPUT)
    run_here()
    shown = pages[0][0].sections
    assert [*shown] == [
        "Near offset (100 m)",
        "Middle offset (350 m)",
        "Far offset (600 m)",
        "Brute stack",
    ]
    for section, channel in zip(shown.values(), (0, 10, 20), strict=False):
        assert np.array_equal(section.before, data[channel::21])
        assert np.array_equal(section.after, values_of("p.sgy")[channel::21])
    assert shown["Brute stack"].before.shape == (50, 96)


def test_a_warning_names_its_gathers_and_leads_to_the_first(pages):
    data, _ = stage([20] * 30, output=OUTPUT)
    data[[145, 165, 305], 40] = np.inf
    save("data.sgy", data, shot_fields([20] * 30))
    run_here()
    survey, exhibits = pages[0]
    [warning] = [one for one in survey.warnings if "infinity" in one]
    assert "(in gathers 108 to 109 and 116)" in warning
    assert exhibits[survey.leads[warning].gather - 1].title == "FieldRecord 108"
    assert exhibits[survey.leads[warning].gather - 1].worst["non_finite"] == 5


@pytest.mark.parametrize("key", ["cdp", "fldr"])
def test_only_a_cmp_gather_has_its_semblance(pages, key):
    fields = shot_fields([20] * 3)
    stage([20] * 3, fields={key: fields["fldr"], "offset": fields["offset"]}, output=OUTPUT)
    run_here()
    assert (pages[0][1][0].distances is not None) == (key == "cdp")


def stack_of(pages, *overrides):
    run_here("output={qc: qc.html}", "method=windowed", *overrides, overwrite=True)
    survey = pages[-1][0]
    return survey.sections["Brute stack"], survey.about_sections


@pytest.mark.parametrize("traces", [48, 324])
def test_shots_are_stacked_by_cmp_and_the_seabed_is_as_strong_all_along(pages, traces):
    write_survey(".", gathers=4, traces=traces, samples=300)[-1].rename("job.yaml")
    stack, about = stack_of(pages)
    assert "by CDP" in about
    assert "had no NMO (by the first traces" in about
    assert stack.across.name == "CDP"
    assert np.all(np.diff(stack.across.values) == 1)
    peaks = np.abs(stack.before).max(axis=1)[32:]  # the first bins hold only stretched far offsets
    assert peaks.min() > 0.5 * peaks.max()
    assert "had NMO (as gather.nmo says" in stack_of(pages, "gather.nmo=true")[1]


def test_without_cdp_numbers_the_coordinates_give_the_bins(pages):
    sources = np.repeat(1000 - 50 * np.arange(5), 20)
    stage([20] * 5, fields={"sx": sources, "gx": sources + 100 + 25 * (np.arange(100) % 20)})
    stack, _ = stack_of(pages)
    assert (stack.across.name, len(stack.before)) == ("Midpoint bin", 20 + 4 * 4)
