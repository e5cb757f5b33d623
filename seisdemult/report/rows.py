"""What a run keeps of each piece: a pure and cheap function of it, which any worker can work out.

The rows wait on disk and are checkpointed with the outputs, so memory does not grow with the
survey, and a resumed run tells what a whole one would.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field
from pydantic_core import to_json

from seisdemult.inputs.spans import Bookmark, Finished
from seisdemult.qc.notes import NotedPiece, NoteTaker, PieceNotes
from seisdemult.qc.snapshots import Snapshot
from seisdemult.report.totals import Totals
from seisdemult.report.troubles import panel_of

Lines = Callable[[], Iterable[bytes]]  # reads the stored rows from their start


Fields = dict[str, Any]


class PieceRow(BaseModel):
    """What happened to one piece. It is stored as a line of JSON, a tab, and the `entry`."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")

    at: Bookmark
    ends_gather: bool
    totals: Totals
    # A whole gather has its text for the report, so that the run process need only copy that.
    # The pieces of a long gather have their choices instead.
    entry: bytes = Field(b"", exclude=True)
    choices: Fields = {}
    notes: PieceNotes = PieceNotes()
    snapshot: Snapshot | None = None  # if the page may show it, and it cannot be separated again

    @classmethod
    def of(cls, finished: Finished, totals: Totals, note_taker: NoteTaker | None) -> Self:
        at, ends_gather, result = finished.piece.at, finished.piece.ends_gather, finished.result
        entry, choices, notes = b"", result.choices[0].reported(), PieceNotes()
        if ends_gather and not at.continues:
            entry, choices = gather_opening(at, choices) + gather_closing(totals), {}
        if note_taker:
            panels = {kind: panel_of(kind) for kind in totals.where}
            notes = note_taker.notes(finished.data, result, at.key, panels)
        return cls(
            at=at, ends_gather=ends_gather, totals=totals, entry=entry, choices=choices, notes=notes
        )

    def noted(self) -> NotedPiece:
        at = self.at
        return NotedPiece(
            at.trace + 1, at.key, at.continues, self.ends_gather, self.totals, self.notes
        )

    def line(self) -> bytes:
        return self.model_dump_json(exclude_defaults=True).encode() + b"\t" + self.entry + b"\n"


def read_rows(lines: Iterable[bytes]) -> Iterator[PieceRow]:
    for line in lines:
        row = PieceRow.model_validate_json(line.rpartition(b"\t")[0])
        yield row.model_copy(update={"entry": entry_in(line)})


def entry_in(line: bytes) -> bytes:
    """A stored row's `entry`, without the cost of reading the rest."""
    return line[line.rindex(b"\t") + 1 :].removesuffix(b"\n")


class SpanSummary(NamedTuple):
    """All that comes back from a worker for the pieces of one span."""

    totals: Totals
    rows: bytes  # a line for each piece; empty if neither a report nor a QC page is asked for


def gather_opening(at: Bookmark, choices: Fields) -> bytes:
    """From just after the gather's number to the start of its list of pieces."""
    return _members({"key": at.key, "first_trace": at.trace + 1} | choices) + b',"pieces":['


def piece_entry(at: Bookmark, choices: Fields, totals: Totals) -> bytes:
    fields = {"first_trace": at.trace + 1} | choices | _outcome(totals)
    return b"\n      {" + _members(fields) + b"}"


def gather_closing(totals: Totals) -> bytes:
    """From the end of the list of pieces to the end of the gather."""
    return b"]," + _members(_outcome(totals)) + b"}"


def energy_fields(totals: Totals) -> Fields:
    return {
        "energy_removed_db": totals.energy_removed_db,
        "local_energy_removed_db": totals.local_energy_removed_db,
        "energy_shares": totals.energy_shares(),
    }


def _outcome(totals: Totals) -> Fields:
    return {
        "traces": totals.traces,
        "processed": totals.processed,
        "not_converged": totals.not_converged,
        "mean_iterations": round(totals.iterations / max(totals.processed, 1), 1),
        "primaries_kept": totals.kept.share,
        **energy_fields(totals),
        "findings": list(totals.findings),
    }


def _members(fields: Fields) -> bytes:
    """An object without its braces."""
    return to_json(fields, inf_nan_mode="null")[1:-1]
