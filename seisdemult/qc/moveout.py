"""Moveout and semblance. Arrays are (traces, samples), distances in metres and times in seconds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.waveforms import (
    dominant_period,
    evenly_spaced,
    first_breaks,
    running_mean,
)

_WATER, _GRADIENT = 1500.0, 300.0  # m/s, and its rise in each second below the seabed
_STRETCH = 1.5  # the most that NMO may stretch a sample that is stacked
_FIRST_ARRIVAL = 0.3  # of a trace's peak
_ARRIVAL_PERIODS = 3
_TELLING_SHIFT = 0.4  # periods; an event that moves so far no longer correlates with itself
_FLATNESS_PAIRS = 24  # in a gather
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
                np.interp(at, self.times, trace, 0, 0)
                for at, trace in zip(arrivals, traces, strict=True)
            ],
            np.float32,
        )

    def hyperbolas(self, velocity: Reals | float) -> Reals:
        """The arrivals of each zero-offset time; -1 s before the record where they stretch."""
        arrivals = np.hypot(self.times, self.distances[:, None] / velocity)
        return np.asarray(np.where(arrivals <= _STRETCH * self.times, arrivals, self.times[0] - 1))

    def brute_arrivals(self, traces: Reals) -> Reals:
        """At the velocity of water down to the nearest trace's strongest event, and then rising."""
        nearest = np.abs(traces[self.distances.argmin()])
        seabed = self.times[np.argmax(nearest * np.abs(self.times))]
        return self.hyperbolas(_WATER + _GRADIENT * np.maximum(self.times - seabed, 0))


def flatness(spread: Spread, traces: Reals) -> float:
    """Above 0 if the first arrivals are flat, as after NMO, and below if they move out.

    Pairs of traces are taken so far apart that in water an arrival would move by about half a
    period. Each adds its correlation without that shift, less its correlation with it.
    """
    order = np.argsort(spread.distances, kind="stable")
    distances, traces, times = spread.distances[order], traces[order], spread.times
    if len(times) < 2:
        return 0.0
    interval, period = times[1] - times[0], dominant_period(traces)
    onsets = first_breaks(np.abs(traces), _FIRST_ARRIVAL)
    evidence = 0.0
    for near in evenly_spaced(np.flatnonzero(traces.any(axis=1)), _FLATNESS_PAIRS):
        time = max(times[onsets[near]], interval)
        shifts = (
            np.sqrt(time**2 + (distances[near:] ** 2 - distances[near] ** 2) / _WATER**2) - time
        )
        if not len(later := np.flatnonzero(shifts > _TELLING_SHIFT * period * interval)):
            continue
        window = slice(onsets[near], onsets[near] + round(_ARRIVAL_PERIODS * period))
        first, other = traces[near, window], traces[near + later[0]]
        for sign, shift in ((1, 0), (-1, shifts[later[0]])):
            second = np.interp(times[window] + shift, times, other, 0, 0)
            evidence += (
                sign * (first @ second) / (np.linalg.norm(first) * np.linalg.norm(second) or 1)
            )
    return float(evidence)


class Semblance(NamedTuple):
    """From 0 to 1, as (trials, samples). `label` says what the `trials` are."""

    label: str
    trials: Reals
    before: Reals
    after: Reals


def semblance(spread: Spread, before: Reals, after: Reals, has_nmo: bool) -> Semblance:
    """Along hyperbolas, or along parabolas if the gather has had NMO (Neidell and Taner, 1971)."""
    some = evenly_spaced(np.flatnonzero(before.any(axis=1)), _SEMBLANCE_TRACES)
    spread, before, after = Spread(spread.distances[some], spread.times), before[some], after[some]
    period = dominant_period(before)
    curves: Iterator[Reals]
    if has_nmo:
        seconds = period * (spread.times[1] - spread.times[0]) * np.linspace(*_MOVEOUTS, _TRIALS)
        squares = (spread.distances[:, None] / spread.distances.max()) ** 2
        label, trials = "Moveout at the far offset (ms)", 1000 * seconds
        curves = (spread.times + moveout * squares for moveout in seconds)
    else:
        label, trials = "Velocity (m/s)", np.linspace(*_VELOCITIES, _TRIALS)
        curves = map(spread.hyperbolas, trials)

    def coherence(moved: Reals) -> Reals:
        fold = np.maximum(np.count_nonzero(moved, axis=0), len(moved) / 4)
        sums = np.array([moved.sum(axis=0) ** 2, fold * np.square(moved).sum(axis=0)])
        stacked, total = running_mean(sums.T, round(period / 2)).T
        return np.asarray(stacked / (total + 1e-6 * total.max() + 1e-30))

    panels = np.array(
        [[coherence(spread.along(traces, at)) for traces in (before, after)] for at in curves]
    )
    return Semblance(label, trials, panels[:, 0], panels[:, 1])
