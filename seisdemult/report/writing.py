"""The JSON report, written a little at a time so that memory does not grow with the survey."""

import json
import math
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from seisdemult.config.job import Job
from seisdemult.inputs.files import Inputs
from seisdemult.report.rows import (
    Fields,
    PieceRow,
    energy_fields,
    entry_in,
    gather_closing,
    gather_opening,
    piece_entry,
    read_rows,
)
from seisdemult.report.totals import Totals
from seisdemult.version import __version__

FORMAT = 1

_BYTES_A_WRITE = 1 << 16


def overview(job: Job, inputs: Inputs, totals: Totals, time: Fields, warnings: list[str]) -> Fields:
    """Everything in the report but the gathers."""
    files = [
        {
            "setting": key,
            "path": inputs.sources[key].path,
            "format": reader.layout.format,
            "endian": reader.layout.endian,
            "sample_format": reader.layout.sample_format,
            "samples": reader.layout.samples,
            "interval_s": reader.layout.interval,
            "traces": reader.traces or reader.position,
        }
        for key, reader in inputs.files.items()
    ]
    return {
        "format_version": FORMAT,
        "version": __version__,
        "settings": job.model_dump(by_alias=True),
        "inputs": files,
        "gather_key": inputs.key.name if inputs.key else None,
        "counts": {"gathers": totals.gathers} | totals.counts(),
        "primaries_kept": totals.kept.share,
        "probe": totals.kept.figures().model_dump(),
        **energy_fields(totals),
        "removed_by": totals.removed_by(),
        "active_bounds": totals.active,
        "time": time,
        "warnings": warnings,
        "findings": {kind: finding._asdict() for kind, finding in totals.findings.items()},
        "where": {
            kind: {"runs": [run._asdict() for run in places.runs], "more": places.more}
            for kind, places in totals.where.items()
        },
    }


def report_text(head: Fields, lines: Iterable[bytes]) -> Iterator[bytes]:
    """The overview and then a line for each gather, in stretches that are worth a write."""
    waiting = bytearray()
    for text in _report(head, iter(lines)):
        waiting += text
        if len(waiting) > _BYTES_A_WRITE:
            yield bytes(waiting)
            waiting.clear()
    yield bytes(waiting)


def _report(head: Fields, lines: Iterator[bytes]) -> Iterator[bytes]:
    # The standard library escapes a file name that is not Unicode, which pydantic refuses.
    yield json.dumps(_finite(head), indent=2).removesuffix("\n}").encode()
    yield b',\n  "gathers": ['
    for number, line in enumerate(lines, 1):
        yield b'%s\n    {"gather":%d,' % (b"," if number > 1 else b"", number)
        if entry := entry_in(line):
            yield entry
        else:
            yield from _long_gather(read_rows(chain([line], lines)))
    yield b"\n  ]\n}\n"


def _long_gather(rows: Iterator[PieceRow]) -> Iterator[bytes]:
    """Takes the rows of one gather, piece by piece, since it may be the whole survey."""
    totals = Totals()
    for number, row in enumerate(rows):
        yield b"," if number else gather_opening(row.at, row.choices)
        yield piece_entry(row.at, row.choices, row.totals)
        totals += row.totals
        if row.ends_gather:
            break
    yield gather_closing(totals)


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
