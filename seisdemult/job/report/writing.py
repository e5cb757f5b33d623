"""The JSON report. Each piece's row waits on disk, so memory does not grow with the survey."""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from itertools import chain, groupby
from typing import Any

from seisdemult.config.job import Job
from seisdemult.job.inputs.files import Inputs
from seisdemult.job.outputs.sinks import Sink
from seisdemult.job.report.totals import Totals
from seisdemult.job.work import Finished
from seisdemult.version import __version__

FORMAT = 1

Row = dict[str, Any]


def piece_row(finished: Finished, totals: Totals, qc: Row | None) -> bytes:
    """One line that says what happened to a piece, with any notes for the QC page."""
    at = finished.piece.at
    row = {
        "gather": at.gather + 1,
        "key": at.key,
        "first_trace": at.trace + 1,
        "long": at.continues or not finished.piece.ends_gather,
        "choices": asdict(finished.result.choices[0]),
        "totals": totals.model_dump(exclude_defaults=True),
        "qc": qc,
    }
    return json.dumps(row).encode() + b"\n"


def overview(job: Job, inputs: Inputs, totals: Totals, time: Row, warnings: list[str]) -> Row:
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
        **_energy_removed(totals),
        "time": time,
        "warnings": warnings,
    }


def write_report(sink: Sink, head: Row, rows: Iterable[bytes]) -> None:
    """The overview, then a line for each gather."""
    sink.write(_json(head, indent=2).removesuffix("\n}").encode() + b',\n  "gathers": [')
    waiting = bytearray()
    for number, pieces in groupby(map(json.loads, rows), key=lambda row: row["gather"]):
        for text in chain(["," * (number > 1) + "\n    "], _gather(pieces)):
            waiting += text.encode()
            if len(waiting) > 1 << 16:
                sink.write(bytes(waiting))
                waiting.clear()
    sink.write(bytes(waiting) + b"\n  ]\n}\n")


def _gather(rows: Iterator[Row]) -> Iterator[str]:
    """A gather's object, a little at a time: one gather may be the whole survey."""
    first, totals = next(rows), Totals()
    place = {key: first[key] for key in ("gather", "key", "first_trace")}
    yield _json(place | first["choices"]).removesuffix("}") + ', "pieces": ['
    for row in chain([first], rows):
        own = Totals(**row["totals"])
        if row["long"]:
            piece = {"first_trace": row["first_trace"]} | row["choices"] | _outcome(own)
            yield "," * (row is not first) + "\n      " + _json(piece)
        totals += own
    yield "], " + _json(_outcome(totals)).removeprefix("{")


def _outcome(totals: Totals) -> Row:
    return {
        "traces": totals.traces,
        "processed": totals.processed,
        "not_converged": totals.not_converged,
        "mean_iterations": round(totals.iterations / max(totals.processed, 1), 1),
        **_energy_removed(totals),
    }


def _energy_removed(totals: Totals) -> Row:
    return {
        "energy_removed_db": totals.energy_removed_db,
        "local_energy_removed_db": totals.local_energy_removed_db,
    }


def _json(value: Row, indent: int | None = None) -> str:
    return json.dumps(_finite(value), indent=indent)


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
