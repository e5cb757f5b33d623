"""The resume record: what a run is, and how far it has come.

`NAME.resume` lies beside the first output file, and holds a `Record` as JSON. Until the run ends,
`NAME.resume.rows` holds the report's rows, and `NAME.resume.template0` and so on the predicted
templates. A record of another format or version is explained, and never resumed.
"""

import json
import logging
import zlib
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from seisdemult.config.job import Job
from seisdemult.errors import ConfigError
from seisdemult.job.inputs.spans import Bookmark
from seisdemult.job.outputs.sinks import Mark, beside, write_json, writing
from seisdemult.job.outputs.targets import NEXT_RECORD, RECORD
from seisdemult.job.report.totals import Totals
from seisdemult.version import __version__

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


class Identity(BaseModel, frozen=True):
    """Everything that the results depend on."""

    version: str = __version__
    settings: dict[str, Any]
    inputs: dict[str, dict[str, Any]]  # each file's layout, size and date
    stamps: list[tuple[int, int] | None]  # inode and change time; None for a pipe

    def changes_since(self, old: "Identity") -> list[str]:
        """What differs, in words."""
        if old.version != self.version:  # whose settings and fingerprints have other keys
            return [f"the version, {old.version} before"]
        return changed_settings(old.settings, self.settings) + [
            f"the file given as {key}"
            for key in sorted(self.inputs.keys() & old.inputs.keys())
            if self.inputs[key] != old.inputs[key]
        ]


class Record(BaseModel, frozen=True):
    format_version: int = FORMAT
    identity: Identity
    progress: Progress
    files: dict[str, Mark]  # how much of each working file is complete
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
        try:
            write_json(draft, record.model_dump())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def result_settings(job: Job, *, defaults: bool) -> dict[str, Any]:
    """The settings that decide the traces, with or without those that have their `defaults`.

    Neither the machines nor the place of the files changes a result.
    """
    settings = job.model_dump(
        by_alias=True, exclude={"workers", "cluster"}, exclude_defaults=not defaults
    )
    for source in (settings["input"], *settings["templates"]):
        source.pop("path", None)
        source.pop("scratch", None)
    settings["output"] = {"endian": job.output.endian}
    for limit in settings.get("window", {}).values():
        if isinstance(limit, dict):
            limit.pop("horizon", None)  # its content is compared instead
    return settings


def changed_settings(old: Any, new: Any, key: str = "") -> list[str]:
    """The settings that differ, in words."""
    if (
        isinstance(old, list)
        and isinstance(new, list)
        and key == "templates"
        and len(old) == len(new)
    ):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if not (isinstance(old or {}, dict) and isinstance(new or {}, dict) and (old or new)):
        return [] if old == new else [f"the setting {key}"]
    old, new = old or {}, new or {}
    return [
        change
        for name in old | new
        for change in changed_settings(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    ]
