"""The resume record: what a run is, and how far it has come.

`NAME.resume` lies beside the first output file, and holds a `Record` as JSON. Until the run ends,
`NAME.resume.rows` holds the report's rows, and `NAME.resume.template0` and so on the predicted
templates. A record of another format or version is explained, and never resumed.
"""

import json
import logging
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from pydantic import BaseModel

from seisdemult.errors import ConfigError, writing
from seisdemult.inputs.spans import Bookmark
from seisdemult.outputs.locks import is_locked
from seisdemult.outputs.provenance import Provenance
from seisdemult.outputs.sinks import Mark, beside, write_json
from seisdemult.outputs.targets import NEXT_RECORD, RECORD, predicted_files, working_files
from seisdemult.report.totals import Totals

_log = logging.getLogger("seisdemult")

FORMAT = 1


class Predicted(BaseModel, frozen=True):
    """What is kept of a finished prediction."""

    traces: int
    checksum: int  # of the data that it was made from
    warnings: list[str]


class Progress(BaseModel, frozen=True):
    """The state just after the last span that was written."""

    next_span: int = 0
    last: Bookmark = Bookmark()  # the last piece
    checksum: int = 0  # a CRC-32 of the input of all the spans that were written
    totals: Totals = Totals()
    seconds: float = 0.0
    predicted: dict[str, Predicted] = {}  # by the keys of the templates
    checksums: dict[str, int] = {}  # for each input, `Block.checksum` of the traces written


def chained(before: int, checksum: int) -> int:
    """The checksum of several spans, from that of the earlier ones and that of the last."""
    return zlib.crc32(checksum.to_bytes(4), before)


class Record(BaseModel, frozen=True):
    format_version: int = FORMAT
    identity: Provenance
    progress: Progress
    files: dict[str, Mark]  # how much of each working file is complete
    complete: bool = False  # all that is left is to give the files their names


def matching_record(anchor: Path, identity: Provenance, overwrite: bool) -> Record | None:
    """The record beside an output, if it is this job's. Another's is set aside only on request."""
    try:
        fields = json.loads(beside(anchor, RECORD).read_bytes())
        if fields["format_version"] == FORMAT:
            record = Record.model_validate(fields)
            if not (changes := identity.changes_since(record.identity)):
                return record
            objection = f"this has changed since: {', '.join(changes)}"
        else:
            objection = f"its resume record has format {fields['format_version']}, not {FORMAT}"
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError):
        objection = "its resume record is damaged"
    problem = f"an earlier run left {anchor} unfinished, and {objection}"
    if not overwrite:
        raise ConfigError(
            f"{problem}. Results are never mixed: undo the change to resume, or give --overwrite "
            "to start again"
        )
    _log.warning("%s. Starting again", problem)
    return None


def stopped_run(anchor: Path) -> Provenance | None:
    """That of any run whose record lies beside an output and can be read."""
    try:
        return Record.model_validate(json.loads(beside(anchor, RECORD).read_bytes())).identity
    except (OSError, ValueError):
        return None


def abandoned_runs(
    folders: Iterable[Path], provenance: Provenance, anchor: Path | None
) -> Iterator[str]:
    """A warning for each stopped run on the same input, whose first output had another name."""
    stamp = provenance.stamps[0]
    for record in sorted({path for folder in folders for path in folder.glob(f"*{RECORD}")}):
        output = record.with_suffix("")
        if not stamp or output == anchor or not (stopped := stopped_run(output)):
            continue
        if stopped.stamps[:1] == [stamp] and not stopped.is_trial and not is_locked(output):
            left = {path: path.stat().st_size for path in working_files(output) if path.is_file()}
            has_templates = left.keys() & set(predicted_files(output).values())
            yield (
                f"a stopped run on this input left {sum(left.values()) / 1e6:,.1f} MB of work"
                f"{', with its predicted templates,' if has_templates else ''} in {output}.partial "
                f"and {record}*. Name that output again to resume it, or remove those files"
            )


def write_record(anchor: Path, record: Record) -> None:
    """Replace the record in one step, so that a kill leaves the old one or the new."""
    path, draft = beside(anchor, RECORD), beside(anchor, NEXT_RECORD)
    with writing(path):
        try:
            write_json(draft, record.model_dump())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
