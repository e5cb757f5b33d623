"""Sums up what the probes of a run lost: in all, by offset and by time."""

import math
from collections import Counter
from typing import Self

import numpy as np
from pydantic import BaseModel

from seisdemult.arrays import Doubles
from seisdemult.separation.probe import Loss
from seisdemult.traces import Block

_MOST_BINS = 24
_LEAST_SHARE = 0.003  # of the probe; a bin with less has no figure, since that would be chance


class AtOffset(BaseModel):
    offset: int
    kept: float | None


class AtTime(BaseModel):
    time_ms: int
    kept: float | None


class KeptFigures(BaseModel):
    """What the report and the QC page give. Each place is the middle of a bin."""

    share: float | None
    traces: int
    by_offset: list[AtOffset]
    by_time: list[AtTime]


class Bins(BaseModel, frozen=True):
    """The lost and the planted energy, by the index of bins that start at 0.

    The width is a power of two, so any two sets of bins can be added, in any order.
    """

    width: int = 1
    lost: dict[int, float] = {}
    planted: dict[int, float] = {}

    @classmethod
    def of(cls, places: Doubles, lost: Doubles, planted: Doubles) -> Self:
        held = planted > 0
        indices = np.floor(np.nan_to_num(places[held], posinf=0)).astype(np.int64)
        if not len(indices):
            return cls()
        width = _width_for(int(indices.min()), int(indices.max()), 1)
        keys, bins = np.unique(indices // width, return_inverse=True)
        lost_sums, planted_sums = (
            dict(zip(keys.tolist(), np.bincount(bins, values[held]).tolist(), strict=True))
            for values in (lost, planted)
        )
        return cls(width=width, lost=lost_sums, planted=planted_sums)

    def __add__(self, other: Self) -> Self:
        starts = [index * bins.width for bins in (self, other) for index in bins.planted]
        if not starts:
            return self
        width = _width_for(min(starts), max(starts), max(self.width, other.width))
        lost, planted = Counter[int](), Counter[int]()
        for bins in (self, other):
            for index in bins.planted:
                wider = index * bins.width // width
                lost.update({wider: bins.lost[index]})
                planted.update({wider: bins.planted[index]})
        return type(self)(width=width, lost=lost, planted=planted)

    def kept(self) -> dict[int, float | None]:
        """By the middle of each bin from the first to the last, the share that was kept."""
        least = _LEAST_SHARE * sum(self.planted.values())
        indices = [index for index, planted in self.planted.items() if planted > least]
        return {
            index * self.width + self.width // 2: _kept(self.lost[index], self.planted[index])
            if index in indices
            else None
            for index in range(min(indices, default=0), max(indices, default=-1) + 1)
        }


class Kept(BaseModel, frozen=True):
    """What some probes lost. Each weighs as much as the traces that it stands for.

    Attributes:
        traces: those in which a probe was measured.
        by_offset: by the size of the offset, in the file's unit.
        by_time: in milliseconds.
    """

    traces: int = 0
    by_offset: Bins = Bins()
    by_time: Bins = Bins()

    @classmethod
    def of(cls, loss: Loss, data: Block) -> Self:
        lost, planted = loss
        times = np.median(data.delays) + data.layout.interval * np.arange(lost.shape[1])
        return cls(
            traces=int(np.count_nonzero(planted.any(axis=1))),
            by_offset=Bins.of(np.abs(data.offsets), lost.sum(axis=1), planted.sum(axis=1)),
            by_time=Bins.of(1000 * times, lost.sum(axis=0), planted.sum(axis=0)),
        )

    def __add__(self, other: Self) -> Self:
        if not other.traces:
            return self
        return type(self)(
            traces=self.traces + other.traces,
            by_offset=self.by_offset + other.by_offset,
            by_time=self.by_time + other.by_time,
        )

    @property
    def share(self) -> float | None:
        """Of a primary's amplitude, where the multiples are; None if no probe met any."""
        bins = self.by_time
        return _kept(sum(bins.lost.values()), sum(bins.planted.values())) if bins.planted else None

    def figures(self) -> KeptFigures:
        return KeptFigures(
            share=self.share,
            traces=self.traces,
            by_offset=[
                AtOffset(offset=at, kept=share) for at, share in self.by_offset.kept().items()
            ],
            by_time=[AtTime(time_ms=at, kept=share) for at, share in self.by_time.kept().items()],
        )


def _width_for(lowest: int, highest: int, width: int) -> int:
    while highest // width - lowest // width >= _MOST_BINS:
        width *= 2
    return width


def _kept(lost: float, planted: float) -> float | None:
    share = 1 - lost / planted
    return round(share, 3) if math.isfinite(share) else None
