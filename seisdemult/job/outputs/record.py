"""The resume record: what a run is, and how far it has come."""

import json
import logging
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from seisdemult.errors import ConfigError
from seisdemult.job.inputs.spans import Bookmark
from seisdemult.job.outputs.sinks import Mark, beside, writing
from seisdemult.job.outputs.targets import NEXT_RECORD, RECORD
from seisdemult.job.report.totals import Totals
from seisdemult.version import __version__

_log = logging.getLogger("seisdemult")

FORMAT = 1


class Progress(BaseModel, frozen=True):
    """The state just after the last span that was written."""

    next_span: int = 0
    last: Bookmark = Bookmark()  # the last piece
    checksum: int = 0  # of the input of all the spans that were written
    totals: Totals = Totals()
    seconds: float = 0.0


def chained(before: int, checksum: int) -> int:
    """The checksum of several spans, from that of the earlier ones and that of the last."""
    return zlib.crc32(checksum.to_bytes(4), before)


class Identity(BaseModel, frozen=True):
    """Everything that the results depend on."""

    version: str = __version__
    settings: dict[str, Any]
    inputs: dict[str, dict[str, Any]]
    stamps: list[tuple[int, int] | None]  # inode and change time; None for a pipe

    def changes_since(self, old: "Identity") -> list[str]:
        """What differs, in words."""
        if old.version != self.version:  # whose settings and fingerprints have other keys
            return [f"the version, {old.version} before"]
        changes = [f"the setting {key}" for key in _differences(old.settings, self.settings)]
        return changes + [
            f"the file given as {key}"
            for key in sorted(self.inputs.keys() & old.inputs.keys())
            if self.inputs[key] != old.inputs[key]
        ]


class Record(BaseModel, frozen=True):
    format_version: int = FORMAT
    identity: Identity
    progress: Progress
    files: dict[str, Mark]
    complete: bool = False  # all that is left is to give the files their names


def matching_record(anchor: Path, identity: Identity, overwrite: bool) -> Record | None:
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
    found = f"an earlier run left {anchor} unfinished, and {objection}"
    if not overwrite:
        raise ConfigError(
            f"{found}. Results are never mixed: undo the change to resume, or give --overwrite to "
            "start again"
        )
    _log.warning("%s. Starting again", found)
    return None


def stored_settings(anchor: Path) -> dict[str, Any] | None:
    """The settings of any stopped run whose record lies beside an output and can be read."""
    try:
        return Record.model_validate_json(beside(anchor, RECORD).read_bytes()).identity.settings
    except (OSError, ValueError):
        return None


def write_record(anchor: Path, record: Record) -> None:
    """Replace the record in one step, so that a kill leaves the old one or the new."""
    path, draft = beside(anchor, RECORD), beside(anchor, NEXT_RECORD)
    with writing(path):
        draft.unlink(missing_ok=True)
        try:
            with draft.open("x", encoding="ascii") as file:
                file.write(json.dumps(record.model_dump()) + "\n")
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _differences(old: Any, new: Any, key: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif old != new:
        yield key
