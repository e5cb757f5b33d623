import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from seisdemult.config.load import load_job
from seisdemult.errors import ConfigError, DataError, OutputError
from seisdemult.job.commands.qc import draw_from_files
from seisdemult.job.inputs.files import Inputs
from seisdemult.job.report.page import RowEditor
from seisdemult.job.work import Recipe
from seisdemult.qc import near
from tests.job.survey import (
    INPUTS,
    command,
    names,
    run_here,
    save,
    shot_fields,
    stage,
    stop_after,
    values_of,
)

OUTPUT = {"primaries": "p.sgy", "multiples": "m.sgy", "report": "r.json", "qc": "qc.html"}


def draw(*overrides, page="again.html", truth=None):
    job = load_job("job.yaml", overrides)
    return draw_from_files(
        job, "job.yaml", page=page, pictures=None, truth=truth, overwrite=False, meter=lambda *_: 0
    )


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
    assert (worst.section.across.name, worst.section.across.values[1]) == ("Offset", 125)

    gathers = json.loads(Path("r.json").read_text())["gathers"]
    assert survey.curves[0].mean.tolist() == [one["energy_removed_db"] for one in gathers]
    assert survey.along.values.tolist() == list(range(101, 131))
    assert np.array_equal(survey.near.before, data[::20])


def test_a_long_gather_is_shown_whole_and_gives_its_nearest_trace(pages):
    offsets = np.tile(25 * np.arange(400) - 7510, 2)
    data, _ = stage([400, 400], samples=64, fields={"offset": offsets}, output=OUTPUT)
    run_here()
    survey, exhibits = pages[0]
    assert np.array_equal(exhibits[0].section.after, values_of("p.sgy")[:400])
    assert np.array_equal(survey.near.before[[0, 24]], data[[300, 700]])


def test_the_close_up_has_the_filters_of_the_run_or_says_why_not(pages):
    output = {"multiples": "m.sgy", "filters": "f.sgy", "qc": "qc.html"}
    stage([12], method="mlfbf", windowed=None, output=output)
    run_here()
    close_up = pages[0][1][0].close_up
    assert np.array_equal(close_up.filters[0], np.split(values_of("f.sgy"), 12)[close_up.trace])
    assert len(close_up.lags[0]) == len(close_up.filters[0])

    save("m.sgy", values_of("m.sgy") / 2, shot_fields([12]))
    draw()
    close_up = pages[1][1][0].close_up
    assert (close_up.filters, "left out" in close_up.remark) == ((), True)


def test_a_stack_is_shown_by_its_cdps(pages):
    fields = {"fldr": 0, "tracf": 0, "offset": 0, "cdp": 5000 + np.arange(1100)}
    data, _ = stage([1100], samples=32, fields=fields, output={"qc": "qc.html"})
    run_here()
    survey, exhibits = pages[0]
    assert np.array_equal(survey.near.before, data[::2])
    assert survey.near.across.name == exhibits[0].section.across.name == "CDP"


def test_what_is_kept_of_a_stream_grows_far_slower_than_the_stream(pages, monkeypatch):
    monkeypatch.setattr(near, "_MOST_TRACES", 16)
    packed, edit = [], RowEditor.edit

    def counting(*arguments):
        row = edit(*arguments)
        packed.extend(filter(None, (row.notes.near, row.snapshot)))
        return row

    monkeypatch.setattr(RowEditor, "edit", counting)
    monkeypatch.setattr(Inputs, "seekable", False)
    counts = []
    for gathers in (60, 600):  # a selection hides the count of traces, as a pipe does
        stage([4] * gathers, samples=32, output={"qc": "qc.html"}, gather={"select": "1-9999"})
        run_here("workers=1", overwrite=True)
        counts.append(len(packed) - sum(counts))
    assert 0 < counts[1] < 2 * counts[0]
    survey, exhibits = pages[1]
    assert len(exhibits) <= 6
    assert survey.near.across.values.tolist() == list(range(101, 701, 64))
    assert int(exhibits[-1].title.split()[1]) > 500


def test_a_resumed_run_shows_what_a_whole_one_does(pages):
    stage([500, 500, 1500, 600], samples=32, output=OUTPUT)
    run_here()
    for stop in (1, 1500):
        stop_after(stop, overwrite=True)
    run_here(overwrite=True)
    assert json.loads(Path("r.json").read_text())["time"]["resumed_after_traces"] >= 1500
    assert pickle.dumps(pages[0]) == pickle.dumps(pages[1])


def test_the_files_give_the_page_that_the_run_gave(pages):
    stage([20, 200, 20], output=OUTPUT)
    run_here()
    draw()
    (survey, exhibits), (again, exhibits_again) = pages
    assert (again.facts, again.settings, again.remarks) == (survey.facts, survey.settings, [])
    assert [one.text for one in again.shares] == [one.text for one in survey.shares]
    assert [one.facts for one in exhibits_again] == [one.facts for one in exhibits]
    assert np.array_equal(again.near.after, survey.near.after)
    assert names() == INPUTS | set(OUTPUT.values()) | {"again.html"}


@pytest.mark.parametrize(
    ("parts", "after", "has_noise"),
    [
        (["multiples"], "Subtracted", False),
        (["primaries"], "Primaries", False),
        (["subtracted", "noise"], "Primaries", True),
    ],
)
def test_missing_parts_are_worked_out_from_the_input(pages, parts, after, has_noise):
    stage([20], output={"qc": "qc.html"} | {part: f"{part}.su" for part in parts})
    run_here()
    draw()
    (_, [expected]), (survey, [found]) = pages
    assert (survey.after, survey.has_noise) == (after, has_noise)
    assert np.allclose(found.multiples, expected.multiples, atol=1e-5)
    assert np.allclose(found.section.after, expected.section.after, atol=1e-5)


def test_the_snr_against_the_truth(pages):
    data, template = stage([20, 20])
    truth = data - 0.8 * np.roll(template, 1, axis=1)
    save("truth.sgy", truth)
    run_here()
    errors = (data - truth, values_of("p.sgy") - truth)
    expected = [f"{10 * np.log10(np.sum(truth**2) / np.sum(one**2)):.1f} dB" for one in errors]
    assert [text for _, text in draw(truth="truth.sgy")] == expected


def test_files_that_are_not_the_runs_are_refused(pages):
    data, _ = stage([20, 20], output=OUTPUT)
    with pytest.raises(DataError, match="Run the job first"):
        draw()
    run_here()
    with pytest.raises(OutputError, match="--overwrite"):
        draw(page=None)
    for page in ("p.sgy", "data.sgy"):
        with pytest.raises(ConfigError, match="would overwrite"):
            draw(page=page)
    with pytest.raises(DataError, match="has fldr 101 in trace 1; expected 102"):
        draw("gather.select=102")
    Path("r.json").write_text("{}")
    with pytest.raises(DataError, match="not the report of these outputs"):
        draw()
    save("p.sgy", data[:30], shot_fields([20, 10]))
    with pytest.raises(DataError, match=r"p\.sgy ends after 30 traces"):
        draw("output.report=")
    assert names() == INPUTS | set(OUTPUT.values())


def test_the_commands_draw_from_a_pipe_and_save_figures():
    stage([20])
    piped = ("--set", "input=-", "--set", "output.qc=piped.html")
    assert command("run", "job.yaml", *piped, input=Path("data.sgy").read_bytes()).returncode == 0
    assert Path("piped.html").read_text().count("<figure") == 5
    done = command("qc", "job.yaml", "--png", "figures", "--truth", "template.sgy")
    assert done.stdout.startswith(b"SNR before: ")
    assert Path("qc.html").exists()
    assert [path.read_bytes()[1:4] for path in Path("figures").iterdir()] == [b"PNG"] * 9


def test_the_page_never_replaces_the_truth():
    stage()
    run_here()
    Path("truth.sgy").write_bytes(Path("p.sgy").read_bytes())
    with pytest.raises(ConfigError, match="would overwrite --truth"):
        draw(page="truth.sgy", truth="truth.sgy")


def test_traces_that_passed_through_are_found_by_the_rules_of_the_run(pages):
    output = {"primaries": "p.sgy", "qc": "qc.html"}
    fields = {"trid": np.where(np.arange(20) == 2, 2, 1), "delrt": 1000 * (np.arange(20) == 7)}
    data, _ = stage([20], fields=fields, output=output, window={"end": "0.9 s"})
    data[5, 40] = 1e30
    save("data.sgy", data, shot_fields([20]) | fields)
    run_here()
    draw()
    assert [survey.facts[1].note for survey, _ in pages] == ["3 passed through"] * 2


def test_a_span_is_separated_again_once_for_all_the_gathers_shown(pages, monkeypatch):
    stage([20] * 30, output=OUTPUT)
    spans, separate = [], Recipe.separate

    def counting(recipe, span, *arguments, **options):
        spans.append(span.number)
        return separate(recipe, span, *arguments, **options)

    monkeypatch.setattr(Recipe, "separate", counting)
    run_here("workers=1")
    assert len(pages[0][1]) >= 3
    assert spans == [0, 0]
