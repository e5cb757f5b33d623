"""No stale or mixed result passes for a finished one, and nothing that is read is overwritten."""

import json
import os
import shutil
from pathlib import Path

import pytest

from seisdemult.commands.qc import draw_from_files
from seisdemult.config.load import load_job
from seisdemult.errors import ConfigError, DataError
from seisdemult.execution.local import LocalEngine
from seisdemult.execution.processor import Processor
from seisdemult.outputs.origins import read_origin
from seisdemult.traces import TraceReader
from tests.job.commands.test_batch import alone, batch, stage_lines
from tests.job.survey import (
    INPUTS,
    arrays,
    command,
    names,
    rewrite,
    run_here,
    save,
    shot_fields,
    stage,
)

FINISHED = "skipped finished"


def flip_a_byte(name, at=-5):
    def write():
        with Path(name).open("r+b") as file:
            file.seek(at, os.SEEK_END if at < 0 else os.SEEK_SET)
            byte = file.read(1)
            file.seek(-1, os.SEEK_CUR)
            file.write(bytes([byte[0] ^ 1]))

    rewrite(name, write)


def swap_two_traces(name):
    raw, size = Path(name).read_bytes(), 240 + 4 * 32
    rewrite(
        name,
        lambda: Path(name).write_bytes(raw[: -2 * size] + raw[-size:] + raw[-2 * size : -size]),
    )


def drop_the_records():
    for record in Path().glob(".*.origin"):
        record.unlink()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda: flip_a_byte("a.sgy"), "the file given as input"),
        (lambda: flip_a_byte("a.sgy", 100), "the file given as input"),
        (lambda: [swap_two_traces(one) for one in ("a.sgy", "a_srme.sgy")], "given as input"),
        (lambda: flip_a_byte("a_srme.sgy"), "the file given as templates.0"),
        (lambda: os.truncate("a_p.sgy", 4000), "output.primaries itself"),
        (lambda: os.truncate("a.json", 0), "output.report itself"),
        (lambda: os.truncate("a.json", Path("a.json").stat().st_size - 7), "output.report itself"),
        (lambda: Path("a.json").unlink(), "output.report, which is missing"),
        (lambda: Path(".a_p.sgy.origin").write_text("{"), "origin, which cannot be read"),
    ],
)
def test_a_stale_result_is_named_and_only_it_is_updated(change, words, caplog):
    stage_lines(a=2, b=1)
    batch("a.sgy", "b.sgy")
    change()
    found = batch("a.sgy", "b.sgy")
    assert (found["a.sgy"].split()[0], found["b.sgy"]) == ("stale", FINISHED)
    assert words in found["a.sgy"]
    assert "a.sgy: its result is stale" in caplog.text
    assert batch("a.sgy", "b.sgy", update=True) == {"a.sgy": "done", "b.sgy": FINISHED}
    assert batch("a.sgy") == {"a.sgy": FINISHED}


@pytest.mark.parametrize(
    ("override", "key"),
    [
        ("windowed.traces=5", "windowed.traces"),
        ("window.start=20 ms", "window.start"),
        ("templates.0.taps=3", "templates.0.taps"),
        ("output.endian=little", "output.endian"),
    ],
)
def test_a_changed_setting_is_named(override, key):
    stage_lines(a=1)
    batch("a.sgy")
    assert f"changed: the setting {key}." in batch("a.sgy", overrides=[override])["a.sgy"]


def test_the_command_fails_on_a_line_of_the_same_name_until_it_is_updated():
    stage_lines(a=1)
    batch("a.sgy")
    Path("2023").mkdir()
    save("2023/a.sgy", arrays(50, 32, seed=9)[0], shot_fields([50]))
    done = command("batch", "job.yaml", "2023/a.sgy", "--quiet", text=True)
    assert (done.returncode, done.stdout.splitlines()[1].split()[1]) == (4, "stale")
    assert f"input, which was {Path('a.sgy').resolve()}" in done.stderr
    assert not command("batch", "job.yaml", "2023/a.sgy", "--update").returncode
    assert batch("2023/a.sgy") == {"2023/a.sgy": FINISHED}


@pytest.mark.parametrize(
    ("override", "words"),
    [
        (
            "output={multiples: '{stem}_p.sgy'}",
            "output.multiples, which was written as output.primaries",
        ),
        ("templates=['v2/{stem}_srme.sgy']", "templates.0, which is missing"),
    ],
)
def test_a_result_is_stale_under_another_key_or_a_template_that_was_never_there(override, words):
    stage_lines(a=1)
    batch("a.sgy")
    assert words in batch("a.sgy", overrides=[override])["a.sgy"]


def test_a_report_that_is_laid_out_anew_and_a_survey_that_has_moved_are_still_finished(monkeypatch):
    stage_lines(a=1)
    batch("a.sgy")
    Path("a.json").write_text(json.dumps(json.loads(Path("a.json").read_text())), "utf-16")
    Path("a_srme.sgy").unlink()
    monkeypatch.chdir(shutil.copytree(".", "../moved"))
    assert batch("a.sgy") == {"a.sgy": FINISHED}


def test_a_changed_horizon_is_named():
    stage_lines(a=1)
    window = ["window.start={horizon: top.txt, key: fldr, scale: 1 ms}"]
    for picks, outcome in (("101 20", "done"), ("101,20.0", FINISHED), ("101 24", "start.horizon")):
        Path("top.txt").write_text(picks)
        assert outcome in batch("a.sgy", overrides=window)["a.sgy"]


def test_what_changes_no_result_makes_none_stale(monkeypatch):
    stage_lines(a=30)
    batch("a.sgy")
    for name in ("a.sgy", "a_srme.sgy"):  # as when a survey moves to another disk
        Path(shutil.copy(name, "copy")).replace(name)
    harmless = ["workers=2", "strength=0", "output.report="]
    assert batch("a.sgy", overrides=harmless) == {"a.sgy": FINISHED}
    monkeypatch.setattr(TraceReader, "checksum", None)  # the copies are read only once
    assert batch("a.sgy", overrides=harmless) == {"a.sgy": FINISHED}
    Path("a_srme.sgy").unlink()
    assert batch("a.sgy", overrides=harmless) == {"a.sgy": FINISHED}


def test_a_template_that_lacks_traces_is_known_by_its_own():
    stage_lines(a=1)
    (data, template), fields = arrays(50, 32), shot_fields([50])
    save("a.sgy", data, fields | {"trid": [2] + [1] * 49})
    save("a_srme.sgy", template[1:], {key: one[1:] for key, one in fields.items()})
    batch("a.sgy")
    Path("a_srme.sgy").touch()
    assert batch("a.sgy") == {"a.sgy": FINISHED}
    flip_a_byte("a_srme.sgy")
    assert "templates.0" in batch("a.sgy")["a.sgy"]


def test_outputs_without_a_record_are_skipped_and_named_as_unchecked(caplog):
    stage_lines(a=3, b=3)
    batch("a.sgy")
    alone("b", "gather.select=101")
    drop_the_records()
    found = batch("a.sgy", "b.sgy", overrides=["windowed.traces=5"], update=True)
    assert found["a.sgy"] == f"{FINISHED}; unchecked"
    assert "a.sgy: skipped unchecked" in caplog.text
    assert batch("a.sgy") == {"a.sgy": FINISHED}
    assert "already exist" in found["b.sgy"]


def test_a_page_that_is_drawn_again_leaves_the_result_finished(pages):
    stage_lines(a=1)
    with_page = ["output.qc={stem}.html"]
    batch("a.sgy", overrides=with_page)
    job = load_job("job.yaml", ["input=a.sgy", *with_page])
    options = {"page": None, "pictures": None, "truth": None, "overwrite": True}
    draw_from_files(job, "job.yaml", meter=lambda *_: None, **options)
    assert len(pages) == 2
    assert batch("a.sgy", overrides=with_page) == {"a.sgy": FINISHED}


def test_a_name_that_is_not_unicode_can_be_recorded():
    name = os.fsdecode(b"l\xe9")
    stage_lines(**{name: 1})
    for outcome in (b"done", b"skipped"):
        assert outcome in command("batch", "job.yaml", f"{name}.sgy").stdout


def test_a_stored_record_is_understood():
    shutil.copy(Path(__file__).parents[1] / "format_1" / "p.sgy.origin", ".p.sgy.origin")
    origin = read_origin(Path("p.sgy"))
    stage()
    run_here(overwrite=True)
    written = read_origin(Path("p.sgy"))
    assert (origin.settings, origin.output.size) == (written.settings, written.output.size)
    for key, stored in origin.inputs.items():
        assert (stored.head, stored.checksum) == (
            written.inputs[key].head,
            written.inputs[key].checksum,
        )


@pytest.mark.parametrize("listed", ["a_p.sgy", "link.sgy", "a_p.sgy.partial"])
def test_a_listed_input_is_never_overwritten(listed):
    stage_lines(a=1, b=1)
    victim = Path("b.sgy").rename("a_p.sgy" if listed == "link.sgy" else listed)
    if listed == "link.sgy":
        Path(listed).hardlink_to(victim)
    before = victim.read_bytes()
    assert "would overwrite" in batch("a.sgy", listed, overwrite=True)["a.sgy"]
    assert victim.read_bytes() == before


def test_the_template_of_another_file_is_never_overwritten():
    stage_lines(a=1, a_p=1)
    before = Path("a_p_srme.sgy").read_bytes()
    found = batch(
        "a.sgy", "a_p.sgy", overrides=["output={noise: {stem}_p_srme.sgy}"], overwrite=True
    )
    assert "would overwrite templates.0 of a_p.sgy" in found["a.sgy"]
    assert Path("a_p_srme.sgy").read_bytes() == before


def test_a_recorded_output_that_a_wildcard_catches_may_be_made_again():
    stage_lines(a=1)
    batch("a.sgy")
    assert batch("a.sgy", "a_p.sgy", overwrite=True)["a.sgy"] == "done"


def test_no_figure_or_output_replaces_a_file_that_is_read():
    stage()
    run_here()
    Path("survey-curves.png").hardlink_to("template.sgy")
    options = {"page": None, "truth": None, "overwrite": True, "meter": lambda *_: None}
    with pytest.raises(ConfigError, match=r"--png would overwrite templates\.0"):
        draw_from_files(load_job("job.yaml"), "job.yaml", pictures=Path(), **options)
    cluster = json.dumps(
        {"scheduler": "tls://127.0.0.1:1", "tls": {"ca_file": "c", "cert": "m.sgy"}}
    )
    with pytest.raises(ConfigError, match=r"would overwrite cluster\.tls\.cert"):
        run_here(f"cluster={cluster}", overwrite=True)


@pytest.mark.parametrize(
    ("change", "is_harmless"),
    [
        (lambda: flip_a_byte("data.sgy", 4000), False),
        (lambda: flip_a_byte("template.sgy", 4000), False),
        (lambda: os.truncate("data.sgy", 10**7), False),
        (lambda: Path("data.sgy").touch(), True),
    ],
)
def test_an_input_that_changes_during_a_run_gives_no_output(monkeypatch, change, is_harmless):
    stage([400] * 6, samples=64, workers=1)
    finish, changes = Processor.process, [change]

    def and_then_change(*arguments):
        outcome = finish(*arguments)
        while changes:
            changes.pop()()
        return outcome

    monkeypatch.setattr(Processor, "process", and_then_change)
    monkeypatch.setattr(LocalEngine, "task_seconds", 0)
    if is_harmless:
        assert run_here().traces == 2400
    else:
        with pytest.raises(DataError, match="was changed while it was being read"):
            run_here()
        assert names() == INPUTS
