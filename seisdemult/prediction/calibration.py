"""Checks the offsets against the data: the first arrivals must have the moveout of the water.

From one trace to a farther one, a direct wave is later by the difference of their crossings, and
the seabed's reflection follows t^2 - x^2 / v^2 = constant. Offsets that are out by a scalar or a
unit fit neither.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Doubles, Reals
from seisdemult.prediction.direct import first_arrivals
from seisdemult.prediction.ensemble import FEWEST_OFFSETS, Ensemble
from seisdemult.waveforms import dominant_period

_FOOT = 0.3048
# What the headers may hold for each true metre, and what that would mean.
_SLIPS = {
    10: "decimetres",
    100: "centimetres",
    1000: "millimetres",
    10_000: "tenths of a millimetre",
    1 / _FOOT: "feet",
    _FOOT: "metres, in a file that says feet",
    0.1: "tens of metres",
    0.01: "hundreds of metres",
    0.001: "kilometres",
}
_ARRIVED = 0.1  # of a trace's greatest power
_LATEST_WAVELET = 3.0  # periods by which a direct wave may follow its crossing
FITS = 0.45  # the greatest misfit of the right scale; the nearest slip gives 0.7
_STEEPEST = 0.3  # the sine of a seabed's dip


class FirstArrivals(NamedTuple):
    """Their times and the dominant period, in seconds, for traces in order of their distances."""

    times: Doubles
    distances: Reals
    period: float

    @classmethod
    def of(cls, gather: Ensemble, offsets: Reals) -> "FirstArrivals":
        """The farthest traces are left out, since head waves may come first there."""
        rows = gather.sound[np.argsort(np.abs(offsets[gather.sound]), kind="stable")]
        rows = rows[: max(2 * len(rows) // 3, FEWEST_OFFSETS)]
        traces = (gather.traces[rows] / gather.rms[rows, None]).astype(np.float32)
        period = dominant_period(traces)
        picks = first_arrivals(traces, period, _ARRIVED)
        # On a trace whose top is muted, the first arrival may be gone.
        is_whole = (traces != 0).argmax(axis=1) < np.maximum(picks - 2 * period, 1)
        chosen = is_whole if is_whole.sum() >= FEWEST_OFFSETS else np.ones_like(is_whole)
        times = gather.delays[rows] + gather.interval * (picks + period / 2)
        return cls(times[chosen], np.abs(offsets[rows])[chosen], period * gather.interval)

    @property
    def moveout(self) -> float:
        """Over half of these traces."""
        step = len(self.times) // 2
        return float(np.median(self.times[step:] - self.times[:-step]))

    def misfit(self, velocity: float) -> float:
        """As a share of the moveout, if sound in water crosses `velocity` offsets a second."""
        steps, _, expected = self._steps(velocity)
        sizes = np.maximum(np.maximum(steps, expected), self.period / 2)
        return float(np.median(np.min(np.abs(steps - expected) / sizes, axis=0)))

    def dip_needed(self, velocity: float) -> float:
        """The sine of the seabed's dip that would explain that misfit."""
        steps, crossings, expected = self._steps(velocity)
        return float(np.median(np.abs(steps - expected).min(axis=0) / (crossings + 1e-30)))

    def _steps(self, velocity: float) -> tuple[Doubles, Reals, Reals]:
        """The steps to a farther trace: in time, in crossing, and those of each arrival."""
        step, crossings = max(len(self.times) // 4, 1), self.distances / velocity
        near, direct = self.times[:-step], crossings[step:] - crossings[:-step]
        reflected = np.sqrt(near**2 + crossings[step:] ** 2 - crossings[:-step] ** 2) - near
        is_direct = np.abs(near - crossings[:-step]) < _LATEST_WAVELET * self.period
        expected = np.array([reflected, np.where(is_direct, direct, reflected)])
        return self.times[step:] - near, direct, expected


class Calibration(NamedTuple):
    """What the offsets and the coordinates hold for each true metre."""

    offsets: float = 1.0
    coordinates: float = 1.0

    @classmethod
    def of(cls, gathers: Sequence[Ensemble], velocity: float) -> "Calibration":
        """From some usable gathers."""
        located = [
            (gather, gather.navigation)
            for gather in gathers
            if gather.navigation and gather.navigation.is_placed
        ]
        by_offsets = [FirstArrivals.of(gather, gather.offsets) for gather in gathers]
        by_coordinates = [
            FirstArrivals.of(gather, np.hypot(*where.vectors)) for gather, where in located
        ]
        return cls(_slip(by_offsets, velocity), _slip(by_coordinates, velocity))

    def mended(self, gather: Ensemble) -> Ensemble:
        if self == (1, 1):
            return gather
        where = gather.navigation
        where = where and where._replace(
            sources=where.sources / self.coordinates, vectors=where.vectors / self.coordinates
        )
        return replace(gather, offsets=gather.offsets / self.offsets, navigation=where)

    def warning(self) -> str | None:
        names = "the offsets (bytes 37-40)", "the coordinates (their scalar is at bytes 71-72)"
        slips = [
            f"{name} are in {_SLIPS[slip]}"
            for name, slip in zip(names, self, strict=True)
            if slip != 1
        ]
        if not slips:
            return None
        return (
            f"by the moveout of the first arrivals, {', and '.join(slips)}. The prediction takes "
            "them so; mend the headers for other programs"
        )


def _slip(arrivals: Sequence[FirstArrivals], velocity: float) -> float:
    """1, unless the data have a clear moveout, which one of the usual slips alone explains."""
    if not arrivals or np.median([arrival.moveout / arrival.period for arrival in arrivals]) < 0.5:
        return 1.0

    def misfit(slip: float) -> float:
        return float(np.median([arrival.misfit(slip * velocity) for arrival in arrivals]))

    best = min(_SLIPS, key=misfit)
    is_wrong = (
        misfit(1) > FITS
        and np.median([arrival.dip_needed(velocity) for arrival in arrivals]) > _STEEPEST
    )
    return best if is_wrong and misfit(best) < FITS else 1.0
