"""What a run notes of each piece for the QC page.

The notes depend on that piece alone, so any worker can take them. They are checkpointed with the
outputs, so a resumed run draws the page that a whole one would.
"""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from pydantic import BaseModel

from seisdemult.qc.measures import leakage
from seisdemult.qc.pointers import Panel, worst_trace
from seisdemult.qc.sections import SectionTraces
from seisdemult.qc.stacking import Stacking
from seisdemult.separation.result import Separation
from seisdemult.traces import Block

_LONG_GATHER = 1000  # traces; a worker reckons with these to tell how many gathers lie behind it


class PieceNotes(BaseModel, frozen=True):
    leakage: float | None = None  # None if no trace was processed
    near: SectionTraces | None = None
    worst: dict[str, int] = {}  # for each kind of trouble, the trace that shows it best, from 1


class NoteTaker(NamedTuple):
    """`stacking` is None if no header marks gathers."""

    stacking: Stacking | None
    is_trial: bool

    def notes(
        self, data: Block, result: Separation, key: int | None, troubles: Mapping[str, Panel]
    ) -> PieceNotes:
        traces_before = 0 if self.is_trial else data.first
        if self.stacking:
            near = SectionTraces.of_gather(
                data, result, key or 0, traces_before // _LONG_GATHER, self.stacking
            )
        else:
            near = SectionTraces.of_traces(data, result, traces_before)
        worst = {kind: worst_trace(data, result, kind, panel) for kind, panel in troubles.items()}
        return PieceNotes(leakage=leakage_in(result), near=near, worst=worst)


class Counts(Protocol):
    """The part of a piece's totals that the page uses."""

    @property
    def traces(self) -> int: ...
    @property
    def processed(self) -> int: ...
    @property
    def not_converged(self) -> int: ...
    @property
    def iterations(self) -> int: ...
    @property
    def energy_before(self) -> float: ...
    @property
    def energy_after(self) -> float: ...
    @property
    def where(self) -> Mapping[str, object]: ...


class NotedPiece(NamedTuple):
    """A piece as the page sees it, without its traces."""

    first_trace: int  # in the input, counted from 1
    key: int | None
    continues: bool  # the piece before belongs to the same gather
    ends_gather: bool
    counts: Counts
    notes: PieceNotes


def leakage_in(result: Separation) -> float | None:
    """Over the processed traces; None if there are none."""
    live = result.processed
    return round(leakage(result.primaries[live], result.multiples[live]), 4) if live.any() else None
