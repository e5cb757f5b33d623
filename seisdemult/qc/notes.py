"""What a run notes of each piece for the QC page.

The notes depend on that piece alone, so any worker can take them. They are checkpointed with the
outputs, so a resumed run draws the page that a whole one would.

The survey's section holds the nearest traces of evenly spaced gathers, or evenly spaced traces.
It is narrowed in three steps, since only the last knows the size of the survey. A worker offers
candidates, the run process keeps those that would be shown if the survey ended there, and the page
takes its share of those. What is kept grows only with the logarithm of the survey.
"""

import base64
import io
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, PlainSerializer, PlainValidator

from seisdemult.qc.measures import leakage
from seisdemult.qc.records import Key, TraceSection
from seisdemult.separation.result import Separation
from seisdemult.traces import Block, Layout

_MOST_TRACES, _MOST_SAMPLES = 1000, 1_500_000
_FEWEST_TRACES = 48  # a survey with fewer gathers shows several near traces of each


def _as_text(array: NDArray[Any]) -> str:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return base64.b64encode(buffer.getbuffer()).decode()


def _as_array(value: Any) -> NDArray[Any]:
    if isinstance(value, str):
        value = np.load(io.BytesIO(base64.b64decode(value)), allow_pickle=False)
    return np.asarray(value)


# In JSON it is a .npy file in base64, which keeps its type, its shape and every bit.
Packed = Annotated[
    NDArray[Any], PlainValidator(_as_array), PlainSerializer(_as_text, str, when_used="json")
]


class NearTraces(BaseModel, frozen=True):
    """Candidates for the section. Every array has one entry for each trace."""

    places: Packed  # in the piece at first; once sieved, of the gather or the trace in the outputs
    distances: Packed  # the size of the offset; infinite if the trace passed through
    keys: Packed
    cdps: Packed
    delays: Packed
    before: Packed
    after: Packed

    @classmethod
    def of_gather(cls, data: Block, result: Separation, key: int, gathers_before: int) -> Self:
        """`gathers_before` may fall short of the truth, which only makes for more candidates."""
        return cls._of(data, result, np.full(len(data), key)).nearest(gathers_before + 1)

    @classmethod
    def of_traces(cls, data: Block, result: Separation, traces_before: int) -> Self:
        """`traces_before` is the piece's place in the outputs, or 0 if that is not known."""
        every = cls._of(data, result, data.first + 1 + np.arange(len(data)))
        step = _step(traces_before + 1, data.layout.samples)
        return every.take((traces_before + every.places) % step == 0)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        columns = {name: [getattr(part, name) for part in parts] for name in cls.model_fields}
        return cls(**{name: np.concatenate(arrays) for name, arrays in columns.items()})

    def take(self, chosen: Packed) -> Self:
        return type(self)(**{name: values[chosen] for name, values in self})

    def nearest(self, gathers: int) -> Self:
        """As many of one gather's traces as a survey of this many gathers shows."""
        count = max(_FEWEST_TRACES // gathers, 1)
        return self.take(np.argsort(self.distances, kind="stable")[:count])

    @classmethod
    def _of(cls, data: Block, result: Separation, keys: Packed) -> Self:
        return cls(
            places=np.arange(len(data)),
            distances=np.where(result.processed, np.abs(data.offsets), np.inf),
            keys=keys,
            cdps=data.field("cdp"),
            delays=data.delays,
            before=data.values,
            after=result.primaries,
        )


class NearSieve:
    """Give it the candidates of every piece, in order."""

    def __init__(self, samples: int, keyed: bool) -> None:
        self._samples, self._keyed = samples, keyed
        self._done = 0  # gathers if they are keyed, and otherwise traces

    def sift(self, near: NearTraces) -> NearTraces | None:
        """Those of the next piece that the section may need, each with its place."""
        if self._keyed:
            near = near.nearest(self._done + 1)
            places = np.full(len(near.places), self._done)
        else:
            places = self._done + near.places
        kept = places % _step(self._done + 1, self._samples) == 0
        return near.model_copy(update={"places": places}).take(kept) if kept.any() else None

    def advance(self, traces: int, ends_gather: bool) -> None:
        self._done += int(ends_gather) if self._keyed else traces


class NearSection:
    """Give it all that the sieve kept. `key` names the header that marks the gathers."""

    def __init__(self, key: str | None, layout: Layout, gathers: int, traces: int) -> None:
        self._key, self._interval, self._gathers = key, layout.interval, gathers
        self._step = _step(gathers if key else traces, layout.samples)
        self._places: dict[int, NearTraces] = {}

    def add(self, near: NearTraces) -> None:
        for place in np.unique(near.places[near.places % self._step == 0]):
            found = near.take(near.places == place)
            if earlier := self._places.get(place):
                found = NearTraces.join([earlier, found])
            self._places[place] = found.nearest(self._gathers)

    def section(self) -> TraceSection:
        near = NearTraces.join(list(self._places.values()))
        if self._key:
            across = Key(self._key, near.keys)
        elif np.diff(near.cdps).any():
            across = Key("CDP", near.cdps)
        else:
            across = Key("Trace", near.keys)
        return TraceSection(near.before, near.after, across, near.delays, self._interval)

    def title(self) -> str:
        unit = "gather" if self._key else "trace"
        spacing = f"every {unit}" if self._step == 1 else f"one {unit} in {self._step:,}"
        if not self._key:
            return f"No header marks gathers, so the section shows {spacing}."
        most = max(len(place.keys) for place in self._places.values())
        traces = "nearest trace" if most == 1 else f"{most} nearest traces"
        return f"Near-trace section: the {traces} of {spacing}."


def _step(count: int, samples: int) -> int:
    """The power of two that decimates this many gathers or traces to what the section holds."""
    most = max(min(_MOST_TRACES, _MOST_SAMPLES // samples), 1)
    step = 1
    while step * most < count:
        step *= 2
    return step


class PieceNotes(BaseModel, frozen=True):
    leakage: float | None = None  # None if no trace was processed
    near: NearTraces | None = None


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
