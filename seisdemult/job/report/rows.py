"""What a run keeps of each piece: a pure and cheap function of it, which any worker can work out.

The rows wait on disk and are checkpointed with the outputs, so memory does not grow with the
survey, and a resumed run tells what a whole one would.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field
from pydantic_core import to_json

from seisdemult.config.job import Job
from seisdemult.job.inputs.spans import Bookmark
from seisdemult.job.report.totals import Totals, count
from seisdemult.job.work import Finished
from seisdemult.qc.notes import NotedPiece, PieceNotes, leakage_in
from seisdemult.qc.sections import SectionTraces
from seisdemult.qc.snapshots import Snapshot
from seisdemult.separation.result import Choices

Lines = Callable[[], Iterable[bytes]]  # reads the stored rows from their start

_LONG_GATHER = 1000  # traces; a worker reckons with these to tell how many gathers lie behind it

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
    choices: Choices = Choices()
    notes: PieceNotes = PieceNotes()
    snapshot: Snapshot | None = None  # if the page may show it, and it cannot be separated again

    @property
    def first_trace(self) -> int:
        return self.at.trace + 1

    def noted(self) -> NotedPiece:
        at = self.at
        return NotedPiece(
            self.first_trace, at.key, at.continues, self.ends_gather, self.totals, self.notes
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


@dataclass(frozen=True)
class Summariser:
    """Sums up finished pieces for a job. It holds no state, and can travel to a worker."""

    keeps_rows: bool
    takes_notes: bool
    keyed: bool
    is_trial: bool

    @classmethod
    def of(cls, job: Job, keyed: bool) -> Self:
        keeps_rows = bool(job.output.report or job.output.qc)
        return cls(keeps_rows, bool(job.output.qc), keyed, bool(job.gather.select))

    def __call__(self, pieces: Sequence[Finished]) -> SpanSummary:
        totals, lines = Totals(), []
        for finished in pieces:
            own = count(finished)
            if self.keeps_rows:
                lines.append(self.row(finished, own).line())
            totals += own
        return SpanSummary(totals, b"".join(lines))

    def row(self, finished: Finished, totals: Totals) -> PieceRow:
        piece, result = finished.piece, finished.result
        at = piece.at
        entry, choices, notes = b"", result.choices[0], PieceNotes()
        if piece.ends_gather and not at.continues:
            entry, choices = gather_opening(at, choices) + gather_closing(totals), Choices()
        if self.takes_notes:
            notes = PieceNotes(leakage=leakage_in(result), near=self._near(finished))
        return PieceRow(
            at=at,
            ends_gather=piece.ends_gather,
            totals=totals,
            entry=entry,
            choices=choices,
            notes=notes,
        )

    def _near(self, finished: Finished) -> SectionTraces:
        at, data, result = finished.piece.at, finished.data, finished.result
        traces_before = 0 if self.is_trial else at.trace
        if self.keyed:
            return SectionTraces.of_gather(data, result, at.key or 0, traces_before // _LONG_GATHER)
        return SectionTraces.of_traces(data, result, traces_before)


def gather_opening(at: Bookmark, choices: Choices) -> bytes:
    """From just after the gather's number to the start of its list of pieces."""
    return _members({"key": at.key, "first_trace": at.trace + 1} | vars(choices)) + b',"pieces":['


def piece_entry(at: Bookmark, choices: Choices, totals: Totals) -> bytes:
    fields = {"first_trace": at.trace + 1} | vars(choices) | _outcome(totals)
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
