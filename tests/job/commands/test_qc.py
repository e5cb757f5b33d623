import json
from pathlib import Path

import numpy as np
import pytest

from seisdemult.commands.qc import draw_from_files
from seisdemult.config.load import load_job
from seisdemult.errors import ConfigError, DataError, OutputError
from tests.job.survey import (
    INPUTS,
    command,
    names,
    run_here,
    save,
    shot_fields,
    stage,
    values_of,
)
from tests.qc.records import near

OUTPUT = {"primaries": "p.sgy", "multiples": "m.sgy", "report": "r.json", "qc": "qc.html"}


def draw(*overrides, page="again.html", truth=None):
    job = load_job("job.yaml", overrides)
    return draw_from_files(
        job, "job.yaml", page=page, pictures=None, truth=truth, overwrite=False, meter=lambda *_: 0
    )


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


def test_the_files_give_the_page_that_the_run_gave(pages):
    stage([20, 200, 20], output=OUTPUT)
    run_here()
    draw()
    (survey, exhibits), (again, exhibits_again) = pages
    assert (again.facts, again.settings, again.remarks) == (survey.facts, survey.settings, [])
    assert [one.text for one in again.shares] == [one.text for one in survey.shares]
    assert [one.facts for one in exhibits_again] == [one.facts for one in exhibits]
    assert np.array_equal(near(again).after, near(survey).after)
    assert names() == INPUTS | set(OUTPUT.values()) | {"again.html"}


@pytest.mark.parametrize("is_sorted", [False, True])
def test_the_report_gives_it_each_part_and_the_way_to_each_warning(pages, is_sorted):
    _, template = stage([24] * 5, method="mlfbf", windowed=None, output=OUTPUT)
    template[24:48] = np.random.default_rng(0).standard_normal(template[24:48].shape)
    save("template.sgy", template, shot_fields([24] * 5))
    run_here("first_pass.neighbours=false")
    report = json.loads(Path("r.json").read_text())
    Path("r.json").write_text(json.dumps(report, sort_keys=is_sorted))
    draw("first_pass.neighbours=false")
    (survey, _), (again, exhibits) = pages
    assert "first pass" in survey.parts[0]
    assert (again.parts, again.leads) == (survey.parts, survey.leads)
    [number] = [lead.gather for warning, lead in again.leads.items() if "almost nothing" in warning]
    assert str(report["gathers"][1]["key"]) in exhibits[number - 1].title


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
    assert Path("piped.html").read_text().count("<figure") == 6
    done = command("qc", "job.yaml", "--png", "figures", "--truth", "template.sgy")
    assert done.stdout.startswith(b"SNR before: ")
    assert Path("qc.html").exists()
    assert [path.read_bytes()[1:4] for path in Path("figures").iterdir()] == [b"PNG"] * 11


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
