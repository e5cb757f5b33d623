"""The JSON report, written a little at a time so that memory does not grow with the survey."""

import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

from pydantic_core import to_json

from seisdemult.config.job import Job
from seisdemult.job.inputs.files import Inputs
from seisdemult.job.outputs.sinks import Sink
from seisdemult.job.report.rows import PieceRow, read_rows
from seisdemult.job.report.totals import Totals
from seisdemult.version import __version__

FORMAT = 1

Fields = dict[str, Any]

_BYTES_A_WRITE = 1 << 16


def overview(job: Job, inputs: Inputs, totals: Totals, time: Fields, warnings: list[str]) -> Fields:
    """Everything in the report but the gathers."""
    files = [
        {
            "setting": key,
            "path": source.path,
            "format": reader.layout.format,
            "endian": reader.layout.endian,
            "sample_format": reader.layout.sample_format,
            "samples": reader.layout.samples,
            "interval_s": reader.layout.interval,
            "traces": reader.traces or reader.position,
        }
        for (key, source), reader in zip(
            job.sources().items(), inputs.readers.values(), strict=True
        )
    ]
    return {
        "format_version": FORMAT,
        "version": __version__,
        "settings": job.model_dump(by_alias=True),
        "inputs": files,
        "gather_key": inputs.key.name if inputs.key else None,
        "counts": {"gathers": totals.gathers} | totals.counts(),
        **_energy(totals),
        "time": time,
        "warnings": warnings,
        "findings": {kind: one._asdict() for kind, one in totals.findings.items()},
    }


def write_report(sink: Sink, head: Fields, lines: Iterable[bytes]) -> None:
    """The overview, then a line for each gather."""
    waiting = bytearray()
    for text in _report(head, read_rows(lines)):
        waiting += text
        if len(waiting) > _BYTES_A_WRITE:
            sink.write(bytes(waiting))
            waiting.clear()
    sink.write(bytes(waiting))


def _report(head: Fields, rows: Iterator[PieceRow]) -> Iterator[bytes]:
    # The standard library escapes a file name that is not Unicode, which pydantic refuses.
    yield json.dumps(_finite(head), indent=2).removesuffix("\n}").encode()
    yield b',\n  "gathers": ['
    for number, first in enumerate(rows, 1):
        yield b"\n    " if number == 1 else b",\n    "
        yield from _gather(number, first, rows)
    yield b"\n  ]\n}\n"


def _gather(number: int, first: PieceRow, following: Iterator[PieceRow]) -> Iterator[bytes]:
    """A gather's object, piece by piece, since one gather may be the whole survey."""
    place = {"gather": number, "key": first.at.key, "first_trace": first.first_trace}
    yield b"{" + _members(place | vars(first.choices)) + b',"pieces":['
    row, totals = first, first.totals
    while not row.ends_gather:
        yield _piece(row) + b","
        row = next(following)
        totals += row.totals
    if row is not first:
        yield _piece(row)
    yield b"]," + _members(_outcome(totals)) + b"}"


def _piece(row: PieceRow) -> bytes:
    fields = {"first_trace": row.first_trace} | vars(row.choices) | _outcome(row.totals)
    return b"\n      {" + _members(fields) + b"}"


def _outcome(totals: Totals) -> Fields:
    return {
        "traces": totals.traces,
        "processed": totals.processed,
        "not_converged": totals.not_converged,
        "mean_iterations": round(totals.iterations / max(totals.processed, 1), 1),
        **_energy(totals),
        "findings": list(totals.findings),
    }


def _energy(totals: Totals) -> Fields:
    return {
        "energy_removed_db": totals.energy_removed_db,
        "local_energy_removed_db": totals.local_energy_removed_db,
        "energy_shares": totals.energy_shares(),
    }


def _members(fields: Fields) -> bytes:
    """An object without its braces."""
    return to_json(fields, inf_nan_mode="null")[1:-1]


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
