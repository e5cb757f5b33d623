"""Stored formats. The examples in `format_1` must open in every release, and are never edited."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from seisdemult.errors import ConfigError, DataError
from seisdemult.inputs.spans import Bookmark
from seisdemult.outputs.provenance import Provenance
from seisdemult.outputs.record import matching_record
from seisdemult.report.reading import EarlierReport
from seisdemult.report.totals import Totals
from tests.job.survey import run_here, stage, stop_after

STORED = Path(__file__).with_name("format_1")
REPORT = json.loads((STORED / "report.json").read_text())
RECORD = json.loads((STORED / "p.sgy.resume").read_text())


def shape(value, key=""):
    """Every key with the type of its value. What a method chose may come and go."""
    if isinstance(value, dict) and not key.endswith((".settings", ".bounds", ".first_pass")):
        return set().union(*(shape(item, f"{key}.{name}") for name, item in value.items()))
    if isinstance(value, list):
        return set().union(*(shape(item, key) for item in value))
    return {(key, type(value))}


def test_a_run_writes_every_key_of_format_1():
    stage((20, 200), output={"primaries": "p.sgy", "report": "r.json"})
    stop_after(1)
    record = json.loads(Path("p.sgy.resume").read_text())
    run_here()
    for written, stored in ((record, RECORD), (json.loads(Path("r.json").read_text()), REPORT)):
        assert written["format_version"] == stored["format_version"]
        assert shape(written) >= shape(stored)


def test_a_stored_record_is_understood():
    shutil.copy(STORED / "p.sgy.resume", ".")
    identity = Provenance(**RECORD["identity"])
    record = matching_record(Path("p.sgy"), identity, overwrite=False)
    assert record.progress.last[:4] == Bookmark(116, 1, 102, continues=True)[:4]
    assert (record.progress.totals.traces, record.files["primaries"].size) == (220, 140_880)
    with pytest.raises(ConfigError, match=r"changed since: the version, 0\S+ before\."):
        matching_record(Path("p.sgy"), identity.model_copy(update={"version": "99"}), False)


@pytest.mark.parametrize(
    "content",
    [
        (STORED / "report.json").read_bytes(),
        json.dumps(REPORT, separators=",:").encode(),
        json.dumps(REPORT, indent="\t", sort_keys=True).encode("utf-8-sig"),
        json.dumps(REPORT | {"new": [1e-7]}, indent=4).replace("\n", "\r\n").encode("utf-16"),
    ],
    ids=["as written", "compact", "sorted", "from Windows"],
)
def test_a_stored_report_opens_however_it_is_laid_out(content, monkeypatch):
    monkeypatch.setattr("seisdemult.report.reading.__version__", REPORT["version"])
    Path("r.json").write_bytes(content)
    with closing(EarlierReport("r.json")) as report:
        assert (report.settings, report.warnings) == (REPORT["settings"], [])
        found = [report.with_convergence(Totals(traces=count)) for count in (20, 96, 104)]
        assert [one.processed for one in found] == [20, 96, 104]
        with pytest.raises(DataError, match="not the report of these outputs"):
            report.with_convergence(Totals(traces=1))


def test_a_report_of_another_version_serves_pieces_that_are_cut_otherwise():
    outcome = {"traces": 100, "processed": 100, "not_converged": 7, "mean_iterations": 2.5}
    Path("r.json").write_text(json.dumps(REPORT | {"gathers": [outcome] * 2}))
    with closing(EarlierReport("r.json")) as report:
        found = [report.with_convergence(Totals(traces=n, processed=n)) for n in (40, 130, 30)]
    assert [one.iterations for one in found] == [100, 325, 75]
    assert sum(one.not_converged for one in found) == 14


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(REPORT | {"format_version": 2}), "has format 2; expected 1"),
        (json.dumps(REPORT | {"gathers": [{"traces": "many"}]}), "not the report"),
        (json.dumps(REPORT)[:900], "not the report"),
        (json.dumps(REPORT | {"where": {"wild": 3}}), "not the report"),
        ("[" * 9999, "not the report"),
        ("", "not the report"),
    ],
    ids=range(6),
)
def test_another_file_is_refused(text, message):
    Path("r.json").write_text(text)
    with pytest.raises(DataError, match=message):
        EarlierReport("r.json").with_convergence(Totals(traces=20))
