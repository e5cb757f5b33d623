"""The brute stack along a line, and what is decided once for it: its NMO, and its bins."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import Integers, Reals
from seisdemult.qc.measures import tidy
from seisdemult.qc.moveout import Spread, flatness
from seisdemult.traces import Block, Field

_STACKED_OFFSETS = 48  # of a shot; farther ones would mostly be muted, and would swell the rows
_WIDEST_BINS = 8  # times the count of traces; CDP numbers that span more are not along one line


@dataclass(frozen=True)
class Stacking:
    """How a line's traces are stacked.

    Attributes:
        is_given: the user said whether they have had NMO.
        farthest: the largest offset that is stacked, in the file's unit.
        bins: the name of the midpoints' bins; None if each gather is stacked by itself.
        first_bin: that of the line's first trace.
        origin, step: of bins from the coordinates, on the map as x + iy.
    """

    has_nmo: bool
    is_given: bool
    farthest: float = np.inf
    bins: str | None = None
    first_bin: int = 0
    origin: complex = 0
    step: complex = 0

    @classmethod
    def of(cls, first: Block, key: Field, has_nmo: bool | None) -> Self:
        """From the first traces of a line, whose gathers `key` marks."""
        edges = [0, *np.flatnonzero(np.diff(first.field(key))) + 1, len(first)]
        gathers = [first[start:stop] for start, stop in pairwise(edges)]
        is_given = has_nmo is not None
        if has_nmo is None:
            evidence = sum(map(_flatness, gathers))
            has_nmo = evidence > 0 if evidence else key.name == "CDP"
        longest = max(gathers, key=lambda gather: int(gather.live.sum()))
        if key.name == "CDP" or not np.ptp(longest.offsets):
            return cls(has_nmo, is_given)
        distances = np.unique(np.abs(longest.offsets[longest.live]))
        farthest = (
            float(distances[_STACKED_OFFSETS - 1]) if len(distances) > _STACKED_OFFSETS else np.inf
        )
        cdps = first.field("cdp")[first.live]
        if len(cdps) and np.ptp(longest.field("cdp")) and np.ptp(cdps) <= _WIDEST_BINS * len(cdps):
            return cls(has_nmo, is_given, farthest, "CDP", int(cdps[0]))
        midpoints = _midpoints(longest)[longest.live]
        steps = np.diff(midpoints)
        if len(steps) and longest.places[1].any() and np.all(longest.coordinate_units <= 1):
            step = complex(np.median(steps.real), np.median(steps.imag))
            if step:
                return cls(
                    has_nmo, is_given, farthest, "Midpoint bin", 0, complex(midpoints[0]), step
                )
        return cls(has_nmo, is_given, farthest)

    def bins_of(self, data: Block) -> Integers:
        if self.bins == "CDP":
            return data.field("cdp")
        return np.rint(((_midpoints(data) - self.origin) / self.step).real).astype(np.int64)

    def flattened(self, spread: Spread, before: Reals, after: Reals) -> list[Reals]:
        """Each with NMO at a brute velocity, unless it has had NMO."""
        if self.has_nmo:
            return [before, after]
        scale, arrivals = np.abs(before).max() or 1, spread.brute_arrivals(before)
        moved = (spread.along(traces / scale, arrivals) for traces in (before, after))
        return [np.asarray(scale * traces.astype(before.dtype)) for traces in moved]

    def description(self) -> str:
        by = (
            f"by {self.bins.lower() if self.step else self.bins}"
            if self.bins
            else "gather by gather"
        )
        reach = " over the near offsets" if np.isfinite(self.farthest) else ""
        how = (
            "as they are, since they have had NMO"
            if self.has_nmo
            else "at a brute velocity, since they have had no NMO"
        )
        source = (
            "as gather.nmo says"
            if self.is_given
            else "by the first traces; if that is wrong, set gather.nmo"
        )
        return f"The traces are stacked {by}{reach}, {how} ({source})."


def stacked(before: Reals, after: Reals) -> list[Reals]:
    """The mean of the traces of each, over the samples that are live before."""
    fold = np.maximum(np.count_nonzero(before, axis=0), 1)
    return [np.asarray((traces / fold).sum(axis=0), before.dtype) for traces in (before, after)]


def _flatness(gather: Block) -> float:
    alike = gather.live & (gather.delays == gather.delays[0])
    if alike.sum() < 2:
        return 0.0
    layout = gather.layout
    times = gather.delays[0] + layout.interval * np.arange(layout.samples)
    spread = Spread(layout.metres_in_unit * np.abs(gather.offsets[alike]), times)
    return flatness(spread, tidy(gather.values[alike])[0])


def _midpoints(data: Block) -> NDArray[np.complex128]:
    east, north = np.mean(data.places, axis=0)
    return np.asarray(east + 1j * north)
