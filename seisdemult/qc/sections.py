"""The sections along the survey: at near, middle and far offsets, and a brute stack.

They hold evenly spaced gathers, or evenly spaced traces if no header marks gathers. They are
narrowed in three steps, since only the last knows the size of the survey. A worker offers
candidates, the run process keeps those that would be shown if the survey ended there, and the page
takes its share of those. What is kept grows only with the logarithm of the survey.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import Self

import numpy as np
from pydantic import BaseModel

from seisdemult.qc.moveout import Spread, stacks
from seisdemult.qc.packed import Packed
from seisdemult.qc.records import Key, TraceSection
from seisdemult.separation.result import Separation
from seisdemult.traces import Block, Layout
from seisdemult.waveforms import zero_nan_mutes

_MOST_TRACES, _MOST_SAMPLES = 1000, 1_000_000
_FEWEST_TRACES = 48  # a survey with fewer gathers shows several near traces of each


class Kind(IntEnum):
    """The section that a trace is a candidate for."""

    NEAR = 0
    MIDDLE = 1
    FAR = 2
    STACK = 3


class SectionTraces(BaseModel, frozen=True):
    """Candidates for the sections. Every array has one entry for each trace."""

    places: Packed  # in the piece at first; once sieved, of the gather or the trace in the outputs
    kinds: Packed
    distances: Packed  # the size of the offset; infinite if the trace passed through
    keys: Packed
    cdps: Packed
    delays: Packed
    before: Packed
    after: Packed

    @classmethod
    def of_gather(cls, data: Block, result: Separation, key: int, gathers_before: int) -> Self:
        """`gathers_before` may fall short of the truth, which only makes for more candidates."""
        every = cls._of(data, result, np.full(len(data), key))
        order = np.argsort(every.distances, kind="stable")[: max(int(result.processed.sum()), 1)]
        others = every.take(order[[len(order) // 2, -1, 0]]).model_copy(
            update={"kinds": np.array(list(Kind)[1:])}
        )
        # Traces with other delays than the nearest one's are left out of the stack.
        rows = order[(data.delays[order] == data.delays[order[0]]) & result.processed[order]]
        if len(rows):
            times = data.delays[rows[0]] + data.layout.interval * np.arange(data.layout.samples)
            spread = Spread(data.layout.metres_in_unit * every.distances[rows], times)
            parts = (zero_nan_mutes(one[rows]) for one in (every.before, every.after))
            others.before[-1], others.after[-1] = stacks(spread, *parts)
        return cls.join([every, others]).nearest(gathers_before + 1)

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
        """As many of one gather's near traces as so many gathers show, and all the others."""
        order = np.lexsort((self.distances, self.kinds))
        count, near = max(_FEWEST_TRACES // gathers, 1), np.count_nonzero(self.kinds == Kind.NEAR)
        return self.take(np.delete(order, slice(count, near)))

    def best(self, kind: Kind) -> Self:
        """Of one gather's candidates, of which each of its pieces gave some, those to show."""
        own = self.take(self.kinds == kind)
        if kind == Kind.NEAR:
            return own
        known = self.distances[np.isfinite(self.distances)]
        near, far = (known.min(), known.max()) if len(known) else (0, 0)
        wanted = {Kind.MIDDLE: (near + far) / 2, Kind.FAR: far, Kind.STACK: near}[kind]
        return own.take(np.argsort(np.abs(own.distances - wanted), kind="stable")[:1])

    @classmethod
    def _of(cls, data: Block, result: Separation, keys: Packed) -> Self:
        return cls(
            places=np.arange(len(data)),
            kinds=np.full(len(data), Kind.NEAR.value),
            distances=np.where(result.processed, np.abs(data.offsets), np.inf),
            keys=keys,
            cdps=data.field("cdp"),
            delays=data.delays,
            before=data.values,
            after=result.primaries,
        )


class Sieve:
    """Give it the candidates of every piece, in order."""

    def __init__(self, samples: int, keyed: bool) -> None:
        self._samples, self._keyed = samples, keyed
        self._done = 0  # gathers if they are keyed, and otherwise traces

    def sift(self, near: SectionTraces) -> SectionTraces | None:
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


class Sections:
    """Give it all that the sieve kept. `key` names the header that marks the gathers."""

    def __init__(self, key: str | None, layout: Layout, gathers: int, traces: int) -> None:
        self._key, self._interval, self._gathers = key, layout.interval, gathers
        self._step = _step(gathers if key else traces, layout.samples)
        self._places: dict[int, SectionTraces] = {}

    def add(self, near: SectionTraces) -> None:
        for place in np.unique(near.places[near.places % self._step == 0]):
            found = near.take(near.places == place)
            if earlier := self._places.get(place):
                found = SectionTraces.join([earlier, found])
            self._places[place] = found.nearest(self._gathers)

    def sections(self) -> dict[str, TraceSection]:
        """By their titles, the nearest first."""
        if not self._key:
            return {"The line": self._section(Kind.NEAR)[0]}
        found = {}
        for kind in Kind if self._gathers > 1 else [Kind.NEAR]:
            section, offset = self._section(kind)
            title = f"{kind.name.title()} offset" + f" ({offset:,.0f})" * bool(offset)
            found["Brute stack" if kind == Kind.STACK else title] = section
        return found

    def _section(self, kind: Kind) -> tuple[TraceSection, float]:
        """With its usual offset."""
        near = SectionTraces.join([one.best(kind) for one in self._places.values()])
        known = near.distances[np.isfinite(near.distances)]
        if self._key:
            across = Key(self._key, near.keys)
        elif np.diff(near.cdps).any():
            across = Key("CDP", near.cdps)
        else:
            across = Key("Trace", near.keys)
        section = TraceSection(near.before, near.after, across, near.delays, self._interval)
        return section, float(np.median(known)) if len(known) else 0

    def title(self) -> str:
        unit = "gather" if self._key else "trace"
        spacing = f"every {unit}" if self._step == 1 else f"one {unit} in {self._step:,}"
        if not self._key:
            return f"No header marks gathers, so the section shows {spacing}."
        most = max(len(place.best(Kind.NEAR).keys) for place in self._places.values())
        traces = "nearest trace" if most == 1 else f"{most} nearest traces"
        return f"The sections show {spacing}. The large one has each gather's {traces}."


def _step(count: int, samples: int) -> int:
    """The power of two that decimates this many gathers or traces to what the section holds."""
    most = max(min(_MOST_TRACES, _MOST_SAMPLES // samples), 1)
    step = 1
    while step * most < count:
        step *= 2
    return step
