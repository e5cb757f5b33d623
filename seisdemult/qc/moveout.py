"""Stacks and semblance. Arrays are (traces, samples), distances in metres and times in seconds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.waveforms import display_gain, dominant_period, evenly_spaced, running_mean

_WATER, _GRADIENT = 1500.0, 300.0  # m/s, and its rise in each second below the seabed
_STRETCH = 1.5  # the most that NMO may stretch a sample that is stacked
_TRIALS = 64
_VELOCITIES = 1300.0, 4500.0
_MOVEOUTS = -6.0, 20.0  # periods, at the far offset
_SEMBLANCE_TRACES = 96


class Spread(NamedTuple):
    """The distance of each trace, and the time of each sample."""

    distances: Reals
    times: Reals

    def along(self, traces: Reals, arrivals: Reals) -> Reals:
        """Each trace at its own `arrivals`; 0 beyond its ends."""
        return np.array(
            [
                np.interp(at, self.times, one, 0, 0)
                for at, one in zip(arrivals, traces, strict=True)
            ],
            np.float32,
        )

    def hyperbolas(self, velocity: Reals | float) -> Reals:
        """The arrivals of each zero-offset time; -1 s before the record where they stretch."""
        arrivals = np.hypot(self.times, self.distances[:, None] / velocity)
        return np.asarray(np.where(arrivals <= _STRETCH * self.times, arrivals, self.times[0] - 1))

    def brute_arrivals(self, traces: Reals) -> Reals | None:
        """Those of a brute velocity; None if the traces stack better as they are, after NMO.

        The velocity is that of water down to the nearest trace's strongest event, and then rises.
        """
        nearest = np.abs(traces[self.distances.argmin()])
        seabed = self.times[np.argmax(nearest * np.abs(self.times))]
        arrivals = self.hyperbolas(_WATER + _GRADIENT * np.maximum(self.times - seabed, 0))
        gained = traces * display_gain(traces)
        flat, moved = (
            np.sum(one.sum(axis=0) ** 2) for one in (gained, self.along(gained, arrivals))
        )
        return arrivals if moved > flat else None


def stacks(spread: Spread, before: Reals, after: Reals) -> list[Reals]:
    """The brute stack of each, over the samples that are live before."""
    scale = np.abs(before).max() or 1
    parts = [before / scale, after / scale]
    if (arrivals := spread.brute_arrivals(parts[0])) is not None:
        parts = [spread.along(one, arrivals) for one in parts]
    fold = np.maximum(np.count_nonzero(parts[0], axis=0), 1)
    return [np.asarray(scale * one.sum(axis=0) / fold, before.dtype) for one in parts]


class Semblance(NamedTuple):
    """From 0 to 1, as (trials, samples). `label` says what the `trials` are."""

    label: str
    trials: Reals
    before: Reals
    after: Reals


def semblance(spread: Spread, before: Reals, after: Reals) -> Semblance:
    """Along hyperbolas, or along parabolas if the gather has had NMO (Neidell and Taner, 1971)."""
    some = evenly_spaced(np.flatnonzero(before.any(axis=1)), _SEMBLANCE_TRACES)
    spread, before, after = Spread(spread.distances[some], spread.times), before[some], after[some]
    period = dominant_period(before)
    curves: Iterator[Reals]
    if spread.brute_arrivals(before) is None:
        seconds = period * (spread.times[1] - spread.times[0]) * np.linspace(*_MOVEOUTS, _TRIALS)
        squares = (spread.distances[:, None] / spread.distances.max()) ** 2
        label, trials = "Moveout at the far offset (ms)", 1000 * seconds
        curves = (spread.times + one * squares for one in seconds)
    else:
        label, trials = "Velocity (m/s)", np.linspace(*_VELOCITIES, _TRIALS)
        curves = map(spread.hyperbolas, trials)

    def coherence(moved: Reals) -> Reals:
        fold = np.maximum(np.count_nonzero(moved, axis=0), len(moved) / 4)
        sums = np.array([moved.sum(axis=0) ** 2, fold * np.square(moved).sum(axis=0)])
        stacked, total = running_mean(sums.T, round(period / 2)).T
        return np.asarray(stacked / (total + 1e-6 * total.max() + 1e-30))

    found = np.array(
        [[coherence(spread.along(one, at)) for one in (before, after)] for at in curves]
    )
    return Semblance(label, trials, found[:, 0], found[:, 1])
