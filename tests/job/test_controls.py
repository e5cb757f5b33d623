"""Protected zones, a band, a design and the history in the headers, through whole jobs."""

import json
from pathlib import Path

import numpy as np
import pytest

from seisdemult import separate
from seisdemult.config.load import load_job
from seisdemult.errors import ConfigError, DataError
from seisdemult.synth import model_gather
from seisdemult.traces import header_text
from seisdemult.version import __version__
from tests.job.survey import (
    DEFAULTS,
    QUICK,
    arrays,
    command,
    run_here,
    save,
    shot_fields,
    stage,
    stop_after,
    take,
    values_of,
    write_config,
)
from tests.separation.scoring import FIRST_SEED, snr

DESIGN = {"input": "base.sgy", "templates": ["base_template.sgy"]}
EVERY = {
    "protect": [{"start": "100 ms", "end": "120 ms"}, {"path": "zone.sgy"}],
    "window": {"band": ["10 Hz", "90 Hz"], "taper": 3},
    "design": DESIGN,
}


def stage_every(sizes=(20, 12, 30), **settings):
    """A job with every control. Returns its data, template, design and weights."""
    data, template = stage(sizes, **EVERY | settings)
    design, weights = arrays(sum(sizes), seed=1), np.zeros_like(data)
    weights[::3, 60:70] = 1
    for name, values in zip(("base", "base_template", "zone"), (*design, weights), strict=True):
        save(f"{name}.sgy", values, shot_fields(sizes))
    return data, template, design, weights


def test_a_job_gives_what_the_arrays_do():
    data, template, design, weights = stage_every([30], protect="zone.sgy")
    run_here()
    expected = separate(data, template, protect=weights, band=(10, 90), design=design, **QUICK)
    assert np.array_equal(values_of("m.sgy"), expected.multiples)


def test_the_ends_of_zones_take_every_form_and_count_the_delay():
    Path("top.txt").write_text("cdp ms\n1 260\n3 300\n")
    zones = [
        {"end": [[100, "120 ms"], [150, "160 ms"]]},
        {"start": {"header": "mute"}, "end": "220 ms"},
        {"start": {"horizon": "top.txt", "key": "cdp"}},
    ]
    fields = {"delrt": [100, 100, 108], "cdp": [1, 2, 3], "mute": 200}
    stage([3], fields=fields, protect=zones, window={"taper": 0}, method="plain", windowed={})
    run_here()
    times = np.array(fields["delrt"])[:, None] + 4 * np.arange(96)
    top, base = np.array([[[120], [140], [160]], [[260], [280], [300]]])
    spared = (times <= top) | ((times >= 200) & (times <= 220)) | (times >= base)
    assert np.array_equal(values_of("m.sgy") == 0, spared)


@pytest.mark.parametrize("method", [{}, DEFAULTS], ids=["windowed", "default"])
def test_the_result_depends_on_neither_workers_nor_pipes_nor_resuming(method):
    stage_every([60] * 40, **method)
    run_here("workers=1")
    expected = take("p.sgy")
    take("m.sgy")
    stop_after(900)
    run_here("workers=2")
    assert take("p.sgy", "m.sgy")[:1] == expected
    piped = "--set", "design.input=-", "--set", "output.qc=qc.html"
    ran = command("run", "job.yaml", *piped, input=Path("base.sgy").read_bytes())
    assert ran.returncode == 0, ran.stderr
    assert take("p.sgy") == expected


@pytest.mark.parametrize("name", ["base", "base_template", "zone"])
def test_a_changed_file_stops_a_resumption_and_makes_a_result_stale(name):
    stage_every([60] * 40)
    key = {"base": "design.input", "base_template": "design.templates.0", "zone": "protect.1"}[name]

    def change():
        save(f"{name}.sgy", values_of(f"{name}.sgy") / 2, shot_fields([60] * 40))

    stop_after(900)
    change()
    with pytest.raises(ConfigError, match=key):
        run_here()
    run_here(overwrite=True)
    Path(f"{name}.sgy").rename("moved.sgy")
    assert command("batch", "job.yaml", "data.sgy", "--set", f"{key}=moved.sgy").returncode == 0
    Path("moved.sgy").rename(f"{name}.sgy")
    change()
    stale = command("batch", "job.yaml", "data.sgy")
    assert (stale.returncode, key.encode() in stale.stderr) == (4, True)


@pytest.mark.parametrize(
    ("name", "values", "fields", "message"),
    [
        ("base", np.ones((61, 96)), None, "base.sgy has 61 traces; expected 62.*design.input"),
        ("base", np.ones((62, 90)), None, "base.sgy has 90 samples.*design.input"),
        (
            "base_template",
            np.ones((62, 96)),
            shot_fields([30, 12, 20]),
            "base_template.sgy: trace 21.*design.templates.0.check_keys",
        ),
        ("zone", np.full((62, 96), 255), None, "zone.sgy: trace 1 holds 255.*protect.1"),
        ("zone", np.full((62, 96), np.nan), None, "zone.sgy: trace 1 holds nan"),
    ],
)
def test_files_that_do_not_pair_are_refused_by_name(name, values, fields, message):
    stage_every()
    save(f"{name}.sgy", values.astype(np.float32), fields)
    with pytest.raises(DataError, match=message):
        run_here()


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("protect=[{start: 2 s, end: 1 s}]", "protect.0.start is 2 s; expected a time before"),
        ("protect=[{start: 2}]", "protect.0.start is 2; expected"),
        ("protect=[{}]", "neither times nor a path"),
        ("protect=[{path: a, end: 1 s}]", "both a path and times"),
        ("protect=[{end: 1 s, format: su}]", "does not use format"),
        ("protect=[{start: {horizon: h, key: [a, b, c]}}]", "one key, or two"),
        ("window.band=[25 Hz, 5 Hz]", "and then a higher one"),
        ("window.band=[5, 25]", "two frequencies with their unit"),
        ("window.band=25 Hz", "two frequencies with their unit"),
        ("window.band=[200 Hz, 0.3 kHz]", "window.band is 200 Hz to 300 Hz.*below 125 Hz"),
        ("design.templates=[a, b]", r"list of 2 \(a, b\); expected 1"),
        ("design.templates=[{predict: srme}]", "seisdemult predict"),
        ("design={input: base.sgy}", "design.templates is missing"),
        ("method=plain", "fits no filters"),
        ("output.history=often", "output.history is often; expected true or false"),
        ("output.primaries=base.sgy", "design.input"),
    ],
)
def test_a_wrong_setting_is_explained(setting, message):
    stage_every()
    with pytest.raises(ConfigError, match=message):
        run_here(setting)


def test_a_zone_that_holds_no_sample_draws_a_warning(caplog):
    stage(protect={"start": "1.6 s", "end": "1.9 s"})
    run_here()
    assert "protect.0 holds no sample" in caplog.text


def test_the_report_holds_settings_that_run_again():
    stage_every()
    run_here("output.report=r.json")
    Path("again.yaml").write_text(json.dumps(json.loads(Path("r.json").read_text())["settings"]))
    again, job = load_job("again.yaml"), load_job("job.yaml", ["output.report=r.json"])
    assert again.model_dump() == job.model_dump()


def test_check_compare_and_the_page_show_the_controls(pages):
    *_, weights = stage_every([30])
    said = command("check", "job.yaml", text=True).stdout
    for words in "protect.0.end", "zone.sgy", "base_template.sgy", "10 Hz to 90 Hz":
        assert words in said
    compared = command("compare", "job.yaml", "--set", "design=", "--vary", "method=plain,mlfbf")
    assert compared.returncode == 0, compared.stderr
    run_here("output.qc=qc.html")
    [(survey, [exhibit])] = pages
    assert survey.band == (10, 90)
    assert "fitted on base.sgy" in survey.parts[0]
    assert np.array_equal(exhibit.gate == 0, (weights == 1) | np.isin(np.arange(96), range(25, 31)))


def test_a_4d_difference_is_the_change_in_the_earth():
    shots = [model_gather(FIRST_SEED + n, traces=32, samples=500) for n in range(4)]
    base, template, primaries = (
        np.concatenate(parts)
        for parts in zip(*((s.data, s.templates[0], s.primaries) for s in shots), strict=True)
    )
    change = 0.3 * primaries * np.exp(-(((np.arange(500) - 350) / 40) ** 2))
    change[:64] = 0
    files = {"base": base, "data": base + change, "template": template}
    for name, values in files.items():
        save(f"{name}.sgy", values.astype(np.float32), shot_fields([32] * 4))
    write_config(output={"subtracted": "s.sgy"}, **DEFAULTS)
    run_here("input=base.sgy", "output.subtracted=base_s.sgy")
    totals = run_here("design={input: base.sgy, templates: template.sgy}")
    assert snr(change, values_of("s.sgy") - values_of("base_s.sgy") - change) > 60
    assert totals.kept.share != pytest.approx(1, abs=1e-4)  # the design is probed


def with_text(cards, encoding):
    text = "".join(card.ljust(80) for card in cards).ljust(3200).encode(encoding)
    Path("data.sgy").write_bytes(text + Path("data.sgy").read_bytes()[3200:])
    return text


@pytest.mark.parametrize("encoding", ["latin-1", "cp037"])
@pytest.mark.parametrize("end", ["", "\r\n"])
def test_the_history_takes_free_lines_in_the_headers_own_encoding(encoding, end):
    stage(window={"start": "40 ms"}, output={"primaries": "p.sgy", "history": True})
    Path("template.sgy").rename(name := "modèle[1]\t北.sgy")
    cards = [f"C{n:2}".ljust(80 - len(end)) + end for n in range(1, 41)]
    cards[0], cards[4] = "C 1 CLIENT: Ærø", "     1"
    before = with_text(cards, encoding)
    run_here(f"templates={json.dumps([name])}")
    output, given = Path("p.sgy").read_bytes(), Path("data.sgy").read_bytes()
    assert (output[:400], output[3040:3840]) == (before[:400], given[3040:3840])
    written = output[400:3040].decode(encoding)
    assert written.startswith(f"C 6 seisdemult {__version__} ")
    for words in "primaries", "method=windowed", "window.start=40ms", "modele?1???.sgy":
        assert words in written
    assert written.count("\r\n") == (33 if end else 0)


@pytest.mark.parametrize("free", [0, 1])
def test_a_full_header_loses_nothing_and_draws_a_warning(free, caplog):
    stage(output={"primaries": "p.sgy", "history": True})
    before = with_text([""] * free + ["C TAKEN"] * (40 - free), "cp037")
    run_here()
    output = Path("p.sgy").read_bytes()
    assert output[80 * free : 3200] == before[80 * free :]
    assert ("seisdemult" in header_text(output)) == bool(free)
    assert f"has room for only {free} line" in caplog.text


def test_a_second_pass_adds_to_the_history_and_su_has_none(caplog):
    stage(output={"primaries": "p.sgy", "history": True})
    run_here()
    run_here("input=p.sgy", "output.primaries=second.sgy")
    assert header_text(Path("second.sgy").read_bytes()).count(f"seisdemult {__version__}") == 2
    assert "output.history" not in caplog.text
    run_here("output.primaries=p.su")
    assert "an SU file has no textual header" in caplog.text
