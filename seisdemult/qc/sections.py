"""The sections along the survey: at near, middle and far offsets, and a brute stack.

They hold evenly spaced gathers or bins, or evenly spaced traces if no header marks gathers. A
worker offers candidates, and the run keeps those that would be shown if the survey ended there. The
spacing doubles as the survey grows, so what is stored grows only with its logarithm.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import Self

import numpy as np
from pydantic import BaseModel

from seisdemult.qc.moveout import Spread
from seisdemult.qc.packed import Packed
from seisdemult.qc.records import Key, TraceSection
from seisdemult.qc.stacking import Stacking, stacked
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

    places: Packed  # of a trace in its piece, or of a bin after the line's first
    kinds: Packed
    distances: Packed  # the size of the offset; infinite if the trace passed through
    keys: Packed
    cdps: Packed
    delays: Packed
    before: Packed
    after: Packed

    @classmethod
    def of_gather(
        cls, data: Block, result: Separation, key: int, gathers_before: int, stacking: Stacking
    ) -> Self:
        """`gathers_before` may fall short of the truth, which only makes for more candidates."""
        every = cls._of(data, result, np.full(len(data), key))
        order = np.argsort(every.distances, kind="stable")[: max(int(result.processed.sum()), 1)]
        others = every.take(order[[len(order) // 2, -1]]).model_copy(
            update={"kinds": np.array([Kind.MIDDLE, Kind.FAR])}
        )
        return cls.join([every, others, *every._to_stack(data, order, stacking)]).nearest(
            gathers_before + 1
        )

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
        """Of the candidates for one place, of which several pieces gave some, those to show."""
        of_kind = self.take(self.kinds == kind)
        if kind == Kind.NEAR or not len(of_kind.kinds):
            return of_kind
        if kind == Kind.STACK:  # traces with another delay than the first's are left out
            alike = of_kind.take(of_kind.delays == of_kind.delays[0])
            before, after = stacked(alike.before, alike.after)
            return of_kind.take(np.arange(1)).model_copy(
                update={"before": before[None], "after": after[None]}
            )
        known = self.distances[np.isfinite(self.distances)]
        near, far = (known.min(), known.max()) if len(known) else (0, 0)
        wanted = (near + far) / 2 if kind == Kind.MIDDLE else far
        return of_kind.take(np.argsort(np.abs(of_kind.distances - wanted), kind="stable")[:1])

    def _to_stack(self, data: Block, order: Packed, stacking: Stacking) -> list[Self]:
        """A piece's traces with NMO: those of the bins that may be shown, or else their stack."""
        distances = self.distances[order]
        rows = order[
            (data.delays[order] == data.delays[order[0]])
            & np.isfinite(distances)
            & (distances <= stacking.farthest)
        ]
        if not len(rows):
            return []
        times = data.delays[rows[0]] + data.layout.interval * np.arange(data.layout.samples)
        spread = Spread(data.layout.metres_in_unit * self.distances[rows], times)
        before, after = stacking.flattened(
            spread, zero_nan_mutes(self.before[rows]), zero_nan_mutes(self.after[rows])
        )
        changes = {"kinds": np.full(len(rows), Kind.STACK.value), "before": before, "after": after}
        if not stacking.bins:
            return [self.take(rows).model_copy(update=changes).best(Kind.STACK)]
        bins = stacking.bins_of(data)[rows]
        places = bins - stacking.first_bin
        step = _step(int(np.abs(places).min()) + 1, data.layout.samples)
        return [
            self.take(rows)
            .model_copy(update=changes | {"keys": bins, "places": places})
            .take(places % step == 0)
        ]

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


class _Columns:
    """The candidates for evenly spaced places, whose spacing doubles as more are seen."""

    def __init__(self, samples: int) -> None:
        self._samples, self.step = samples, 1
        self.by_place: dict[int, SectionTraces] = {}

    def widen_to(self, count: int) -> None:
        if (step := _step(count, self._samples)) > self.step:
            self.step = step
            self.by_place = {
                place: held for place, held in self.by_place.items() if not place % step
            }

    def add(self, candidates: SectionTraces, places: Packed) -> SectionTraces:
        """Returns those that it keeps."""
        kept = places % self.step == 0
        for place in np.unique(places[kept]).tolist():
            earlier = [self.by_place[place]] if place in self.by_place else []
            self.by_place[place] = SectionTraces.join([*earlier, candidates.take(places == place)])
        return candidates.take(kept)


class Sections:
    """Give it the candidates of every piece in order. `key` names the gathers' header."""

    def __init__(self, key: str | None, layout: Layout, stacking: Stacking | None) -> None:
        self._key, self._layout, self._stacking = key, layout, stacking
        self._columns, self._bins = _Columns(layout.samples), _Columns(layout.samples)
        self._done = 0  # gathers if they have a key, and otherwise traces

    def add(
        self, near: SectionTraces | None, traces: int, ends_gather: bool
    ) -> SectionTraces | None:
        """Those of a piece's candidates that it keeps, which are all that a resumed run needs."""
        first, kept = self._done, []
        self._done += int(ends_gather) if self._key else traces
        self._columns.widen_to(first + 1 if self._key else self._done)
        if near and not self._key:
            kept.append(self._columns.add(near, first + near.places))
        elif near:
            binned = (near.kinds == Kind.STACK) & bool(self._stacking and self._stacking.bins)
            self._add_bins(near.take(binned), kept)
            others = near.take(~binned).nearest(first + 1)
            kept.append(self._columns.add(others, np.full(len(others.kinds), first)))
            if held := self._columns.by_place.get(first):
                self._columns.by_place[first] = held.nearest(first + 1)
        return SectionTraces.join(kept) if any(len(part.kinds) for part in kept) else None

    def sections(self) -> dict[str, TraceSection]:
        """By their titles, the nearest first."""
        if not self._key:
            near = self._shown(Kind.NEAR)
            across = Key("CDP", near.cdps) if np.diff(near.cdps).any() else Key("Trace", near.keys)
            return {"The line": self._section(near, across)}
        sections = {}
        for kind in Kind if self._done > 1 else [Kind.NEAR]:
            shown, label = self._shown(kind), self._key
            title = f"{kind.name.title()} offset{self._offsets(shown)}"
            if kind == Kind.STACK:
                title, label = "Brute stack", (self._stacking and self._stacking.bins) or label
            if len(shown.kinds):
                sections[title] = self._section(shown, Key(label, shown.keys))
        return sections

    def description(self) -> str:
        unit, step = "gather" if self._key else "trace", self._columns.step
        spacing = f"every {unit}" if step == 1 else f"one {unit} in {step:,}"
        if not self._key or not self._stacking:
            return f"There are no gathers to stack, so the section shows {spacing}."
        most = max(
            len(held.nearest(self._done).best(Kind.NEAR).keys)
            for held in self._columns.by_place.values()
        )
        traces = "nearest trace" if most == 1 else f"{most} nearest traces"
        return (
            f"The sections show {spacing}. The large one has each gather's {traces}. "
            + self._stacking.description()
        )

    def _add_bins(self, binned: SectionTraces, kept: list[SectionTraces]) -> None:
        if len(binned.kinds):
            self._bins.widen_to(int(np.abs(binned.places).min()) + 1)
            kept.append(self._bins.add(binned, binned.places))

    def _shown(self, kind: Kind) -> SectionTraces:
        columns = list(self._columns.by_place.values())
        if kind == Kind.STACK and self._bins.by_place:
            # The bins run as the gathers do, so that the sections zoom together.
            is_falling = next(reversed(self._bins.by_place)) < next(iter(self._bins.by_place))
            columns = [
                self._bins.by_place[place]
                for place in sorted(self._bins.by_place, reverse=is_falling)
            ]
        return SectionTraces.join([held.nearest(max(self._done, 1)).best(kind) for held in columns])

    def _section(self, shown: SectionTraces, across: Key) -> TraceSection:
        return TraceSection(shown.before, shown.after, across, shown.delays, self._layout.interval)

    def _offsets(self, shown: SectionTraces) -> str:
        """The offsets of a section, for its title."""
        known = shown.distances[np.isfinite(shown.distances)]
        if not known.any():
            return ""
        least, most = f"{known.min():,.0f}", f"{known.max():,.0f}"
        unit = self._layout.length_unit
        return f" ({least} {unit})" if least == most else f"s ({least} to {most} {unit})"


def _step(count: int, samples: int) -> int:
    """The power of two that decimates this many gathers, bins or traces to what a section holds."""
    most = max(min(_MOST_TRACES, _MOST_SAMPLES // samples), 1)
    step = 1
    while step * most < count:
        step *= 2
    return step
