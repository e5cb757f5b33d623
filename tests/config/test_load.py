import json
import os
from pathlib import Path

import pytest

from seisdemult.config.load import load_job
from seisdemult.errors import ConfigError

SHORT = "input: a.sgy\ntemplates: [b.sgy]\noutput:\n  primaries: p.sgy\n"
ACCENTED = SHORT.replace("a.sgy", "côte.sgy") + "solver:\n  tolerance: 0.002  # réglé\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(content, *overrides, name="job.yaml"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_job(name, overrides)

    return load


@pytest.mark.parametrize(
    "saved",
    [
        *(
            ACCENTED.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        ACCENTED.replace("\n", "\r\n"),
        ACCENTED.replace("\n", "\r"),
        ACCENTED.replace("\n", " \t\n"),
        ACCENTED.replace("\n  ", "\n\N{NO-BREAK SPACE}\N{NO-BREAK SPACE}"),
        ACCENTED.replace(": ", ":\N{NO-BREAK SPACE}"),
        ACCENTED.replace("0.002", "2e-3"),
        ACCENTED.replace("[b.sgy]", "b.sgy"),
        ACCENTED.replace("[b.sgy]", "{Path: b.sgy, TAPS: Auto}"),
        ACCENTED.replace("input", "INPUT").replace("tolerance", "Tolerance"),
        ACCENTED + "bounds:\n",
    ],
)
def test_a_config_as_people_save_it(load, saved):
    job = load(saved)
    assert (job.input.path, job.solver.tolerance) == ("côte.sgy", 0.002)
    assert job == load(ACCENTED)


@pytest.mark.parametrize("name", ["no", "2024", "010", "1:30", "2024-01-02", "🌊.sgy"])
def test_any_text_is_a_file_name(load, name):
    assert load(SHORT.replace("a.sgy", name)).input.path == name
    assert load(SHORT.replace("a.sgy", json.dumps(name))).input.path == name


def test_paths_start_where_they_were_written(load, monkeypatch):
    monkeypatch.setenv("HOME", "/home/geo")
    monkeypatch.setenv("LINE", "7")
    config = "input: a.sgy\ntemplates: [~/$LINE.sgy, '${LINE}b$$']\noutput:\n  noise: -\n"
    job = load(config, "output.multiples=m.sgy", name="jobs/job.yaml")
    assert job.input.path == "jobs/a.sgy"
    assert [one.path for one in job.templates] == ["/home/geo/7.sgy", "jobs/7b$"]
    assert dict(job.output.paths()) == {"multiples": "m.sgy", "noise": "-"}


def test_a_path_is_shortened_only_where_that_names_the_same_file(load):
    config = SHORT.replace("a.sgy", "../a.sgy")
    Path("real/jobs").mkdir(parents=True)
    Path("link").symlink_to("real/jobs")
    assert load(config, name="real/jobs/job.yaml").input.path == "real/a.sgy"
    assert load(config, name="link/job.yaml").input.path == "link/../a.sgy"


def test_overrides(load):
    job = load(
        SHORT,
        "input=-",
        "Input.Endian=LITTLE",
        "templates[0].taps=40 ms",
        "templates.1=c.su",
        "output.primaries=",
        "output.noise=n.su",
        "bounds.ε=[1e-3, [1, 2]]",
        "gather.select=3,5-9",
        "gather.key=21",
        "cluster.queue=",
    )
    assert (job.input.path, job.input.endian) == ("-", "little")
    assert [(one.path, one.taps) for one in job.templates] == [("b.sgy", "40 ms"), ("c.su", "auto")]
    assert dict(job.output.paths()) == {"noise": "n.su"}
    assert job.bounds.epsilon == [0.001, [1, 2]]
    assert (job.gather.select, job.gather.key, job.cluster) == (["3", "5-9"], "21", None)


def test_resolved_settings_are_a_config(load):
    job = load(SHORT + "window: {start: {header: swdep}, end: 3 s}\npenalties: {power: 4/3}\n")
    assert load(json.dumps(job.model_dump(by_alias=True))) == job


BOMB = "a: &a [1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"{new}: &{new} [{f'*{old}, ' * 9}]\n" for old, new in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SHORT.replace("  ", "\t"), "job.yaml, line 4: found a tab"),
        (SHORT + "Input: c.sgy\n", "line 5: input is repeated; it first stands on line 1"),
        (SHORT + "bounds:\n  ε: 1\n  epsilon: 2\n", "line 7: bounds.epsilon is repeated"),
        (SHORT + "bounds:\n  lambda: -2\n", "line 6: bounds.lambda is -2"),
        (SHORT + "bounds: {epsilon: yes}\n", "bounds.epsilon is yes"),
        (SHORT.replace("templates", "template"), "line 2: unknown key template. Did you mean temp"),
        (SHORT.replace("[b.sgy]", "[b, {path: c, tap: 3}]"), "Did you mean templates.1.taps?"),
        (SHORT.replace("[b.sgy]", "[]"), "expected a list of 1 to 32 templates"),
        (SHORT.replace("input: a.sgy\n", ""), "input is missing; expected a path"),
        (SHORT.replace("p.sgy", ""), "output names no file"),
        (SHORT.replace("p.sgy", "$NO_SUCH_VARIABLE/p"), "NO_SUCH_VARIABLE is not set"),
        (SHORT.replace("a.sgy", "-").replace("b.sgy", "'-'"), "both standard input"),
        (SHORT + "  shares: [a, b]\n", "output.shares is a list of 2; expected 1"),
        (SHORT + "  filters: f\nmethod: unary\n", "Remove output.filters"),
        (SHORT + "window: {start: 2 s, end: 1 s}\n", "expected a time before window.end"),
        (SHORT + "window: {start: 1.5}\n", "a time with its unit"),
        (SHORT + "window: {start: {heder: 3}}\n", "Did you mean window.start.header?"),
        (SHORT + "window: {start: {header: 9, scale: 2}}\n", "window.start.scale is 2"),
        (SHORT + "gather: {select: 9-3}\n", "gather.select is 9-3"),
        (SHORT + "cluster: {scheduler: a, queue: pbs}\n", "Remove one of them"),
        (SHORT + "frame: [\n", "line 6: not valid YAML"),
        (SHORT + "frame: !!python/name:os.getcwd ''\n", "expected a plain value"),
        ("", "holds no settings"),
        (b"\xc3\x40\x00\x00\x81", "is not text"),
        pytest.param("#" * 300_000, "over the limit of 256 KiB", id="large"),
        pytest.param("[" * 100_000, "16 levels of nesting", id="deep"),
        pytest.param(BOMB, "10,000 values", id="aliases"),
        ("a: &a [*a]\n", "16 levels of nesting"),
    ],
)
def test_a_fault_says_where_and_what(load, content, message):
    with pytest.raises(ConfigError) as caught:
        load(content)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("workers", "expected KEY=VALUE"),
        ("workers=0", "command line: workers is 0"),
        ("solvr.tolerance=1", "command line: unknown key solvr. Did you mean solver?"),
        ("templates.3.taps=1", "templates has 1 entries"),
        ("frame.levels.x=1", "frame.levels is"),
    ],
)
def test_a_bad_override(load, override, message):
    with pytest.raises(ConfigError, match=message):
        load(SHORT, override)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("99999 s", r"window\.start is 99999 s; the limit is"),
        ("soon", r"window\.start is soon; expected"),
        ("{heder: laga}", r"unknown key window\.start\.heder\. Did you mean"),
    ],
)
def test_a_fault_in_a_setting_that_may_also_be_a_section(value, message):
    with pytest.raises(ConfigError, match=message):
        load_job(os.devnull, ["input=a", "templates=b", "output.noise=c", f"window.start={value}"])
