from pathlib import Path

import numpy as np
import pytest

from seisdemult.commands import compare as module
from seisdemult.errors import ConfigError, DataError, OutputError
from seisdemult.execution.processor import Processor
from tests.job.survey import INPUTS, command, names, run_here, stage, values_of

WINDOWS = ["windowed.window=32,64"]


@pytest.fixture
def shown(monkeypatch):
    """The gathers of the page, which is then not drawn."""
    found = []
    monkeypatch.setattr(module, "render_comparison", lambda _, g, *__: found.extend(g) or b"page")
    return found


def compare(*overrides, varied=WINDOWS, page=None, overwrite=False):
    options = {"page": page, "overwrite": overwrite, "meter": lambda *_: None}
    return module.compare("job.yaml", overrides, varied, **options)


def test_each_result_is_the_one_that_a_run_gives_and_only_the_page_is_written(shown):
    data, _ = stage([50] * 40, samples=64)
    variants = compare()
    assert names() == INPUTS | {"compare.html"}
    assert [one.title for one in shown] == [f"FieldRecord {key}" for key in (105, 121, 137)]
    assert np.array_equal(shown[1].section.before, data[1000:1050])
    for number, variant in enumerate(variants):
        run_here(variant.label, "workers=1", overwrite=True)
        assert np.array_equal(shown[1].primaries[number], values_of("p.sgy")[1000:1050])
    assert not np.array_equal(*shown[1].primaries)


@pytest.mark.parametrize(
    ("sizes", "overrides", "traces"),
    [
        ([20], [], [20]),
        ([300, 10], [], [300]),
        ([10, 11, 12, 13], ["gather.select=102,104"], [11, 13]),
        ([8] * 9, ["gather.select=101-109"], [8] * 6),
        ([100], ["gather.key=none"], [96]),
    ],
)
def test_the_gathers_shown(shown, sizes, overrides, traces):
    stage(sizes, samples=64)
    compare(*overrides)
    assert [len(one.section.before) for one in shown] == traces


def test_each_variant_has_its_own_warnings(shown, caplog):
    stage([20], output={"filters": "f.sgy"}, method="mlfbf")
    Path("copy.sgy").write_bytes(Path("data.sgy").read_bytes())
    sound, harmful = compare(varied=["templates=template.sgy,copy.sgy", "method=windowed"])
    assert (sound.warnings, len(harmful.warnings)) == ([], 1)
    assert "with templates=copy.sgy, method=windowed, almost nothing is left" in caplog.text


def test_the_page_replaces_nothing_by_accident(shown):
    stage([20], output={"primaries": "p.sgy", "qc": "qc.html"})
    for page in ("p.sgy", "qc.html", "data.sgy", "job.yaml", "other.sgy"):
        with pytest.raises(ConfigError, match="would overwrite"):
            compare(varied=["templates=template.sgy,other.sgy"], page=page, overwrite=True)
    compare()
    with pytest.raises(OutputError, match="--overwrite"):
        compare()


def test_a_bad_value_is_refused_before_any_work(shown, monkeypatch):
    stage([20])
    monkeypatch.setattr(Processor, "separate", None)
    with pytest.raises(DataError, match="no such file"):
        compare(varied=["templates=template.sgy,missing.sgy"])
    with pytest.raises(ConfigError, match=r"windowed\.norm"):
        compare(varied=["windowed.norm=l1,l3"])
    assert (shown, names()) == ([], INPUTS)


def test_the_command_prints_a_table_and_refuses_a_pipe():
    stage([20])
    arguments = ("compare", "job.yaml", "--vary", WINDOWS[0])
    piped = command(*arguments, "--set", "input=-", input=Path("data.sgy").read_bytes())
    assert (piped.returncode, names()) == (2, INPUTS)
    assert b"a pipe cannot be read again" in piped.stderr
    lines = command(*arguments, text=True).stdout.splitlines()
    assert [line.split()[0] for line in lines] == [
        "Settings",
        "windowed.window=32",
        "windowed.window=64",
    ]
    assert Path("compare.html").read_text().count("<canvas") == 3


def test_the_settings_of_one_method_draw_no_warning_from_another(shown):
    stage([24])
    assert [one.warnings for one in compare(varied=["method=mlfbf,windowed"])] == [[], []]
