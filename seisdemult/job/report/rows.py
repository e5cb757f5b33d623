"""What a run keeps of each piece: a pure and cheap function of it, which any worker can work out.

The rows wait on disk and are checkpointed with the outputs, so memory does not grow with the
survey, and a resumed run tells what a whole one would.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from pydantic import BaseModel, ConfigDict

from seisdemult.config.job import Job
from seisdemult.job.inputs.cutting import Bookmark
from seisdemult.job.report.totals import Totals, count
from seisdemult.job.work import Finished
from seisdemult.qc.near import NearTraces
from seisdemult.qc.notes import NotedPiece, PieceNotes, leakage_in
from seisdemult.qc.snapshots import Snapshot
from seisdemult.separation.result import Choices

Lines = Callable[[], Iterable[bytes]]  # reads the stored rows from their start

_LONG_GATHER = 1000  # traces; a worker reckons with these to tell how many gathers lie behind it


class PieceRow(BaseModel):
    """What happened to one piece."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")

    at: Bookmark
    ends_gather: bool
    choices: Choices
    totals: Totals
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
        return self.model_dump_json(exclude_defaults=True).encode() + b"\n"


def read_rows(lines: Iterable[bytes]) -> Iterator[PieceRow]:
    return map(PieceRow.model_validate_json, lines)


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
        result, notes = finished.result, PieceNotes()
        if self.takes_notes:
            notes = PieceNotes(leakage=leakage_in(result), near=self._near(finished))
        return PieceRow(
            at=finished.piece.at._replace(gather=0),  # the readers of the rows count the gathers
            ends_gather=finished.piece.ends_gather,
            choices=result.choices[0],
            totals=totals,
            notes=notes,
        )

    def _near(self, finished: Finished) -> NearTraces:
        at, data, result = finished.piece.at, finished.data, finished.result
        traces_before = 0 if self.is_trial else at.trace
        if self.keyed:
            return NearTraces.of_gather(data, result, at.key or 0, traces_before // _LONG_GATHER)
        return NearTraces.of_traces(data, result, traces_before)
