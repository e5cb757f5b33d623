"""What must be undone in the traces of a profile before they predict their own multiples.

The multiples are a product of traces, and so need the times of a source at the sea surface, and one
gain. Headers often tell of a towfish, a lag or a gain that has already been allowed for, or with
the wrong sign. So each correction is only offered, and kept if the prediction is the better for it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from seisdemult.arrays import Doubles, Flags, Integers, Reals
from seisdemult.prediction.direct import over_a_period
from seisdemult.prediction.ensemble import Ensemble, PingHeaders
from seisdemult.waveforms import dominant_period
from seisdemult.wording import several

_STRETCHES = 8  # of a trace, all of which a change of gain scales alike
_SIDE = 4  # traces on either side of such a change
_LEAST_STEP = 2.0  # dB
_MOST_DECIBELS = 120.0  # the range of a recorded gain; a wider one is no gain
_GAIN_WORDS = "the recorded gain (bytes 121-124)", "the weighting factor (bytes 169-170)"
_LOUD_TOP, _QUIET_TOP = 0.02, 0.002  # of a trace's greatest power, in its first period
_TOP_PERIODS = 1.0
_SOME = 0.1  # of the traces

Values = Callable[[Ensemble], Reals]  # for each trace of a run


class Correction(NamedTuple):
    """It makes the traces later by some `seconds`, of which the greatest is `most_seconds`, or it
    makes them weaker by some `decibels`."""

    words: str
    seconds: Values | None = None
    most_seconds: float = 0.0
    decibels: Values | None = None


def corrected(run: Ensemble, corrections: Sequence[Correction]) -> tuple[Ensemble, Reals]:
    """A run after some corrections, and the (traces, 1) gain that takes a result back."""
    zeros = np.zeros(len(run.traces))
    seconds = sum(
        (correction.seconds(run) for correction in corrections if correction.seconds), zeros
    )
    decibels = sum(
        (correction.decibels(run) for correction in corrections if correction.decibels), zeros
    )
    gain = (10 ** (decibels[:, None] / 20)).astype(run.traces.dtype)
    with np.errstate(invalid="ignore"):  # signalling NaNs
        return replace(run, traces=run.traces / gain, delays=run.delays + seconds), gain


def towed_at(depth: float, velocity: float) -> Correction:
    """A towfish misses the way up to the surface and down again, which each multiple takes."""
    seconds = 2 * depth / velocity
    return Correction(f"a towfish at {depth:g} m", lambda run: 0 * run.delays + seconds, seconds)


class Inspection:
    """What a walk through a profile shows. `add` each run in order; they must have `channels`."""

    def __init__(self) -> None:
        self._least, self._most = np.full(4, np.inf), np.full(4, -np.inf)  # of the headers
        self._steps: list[
            tuple[int, float]
        ] = []  # the trace at which the gain changes, and by what
        self._latest = np.zeros((0, 2 + _STRETCHES))  # the last traces' numbers, delays and levels
        self._quiet = self._traces = 0

    def add(self, run: Ensemble) -> None:
        if not len(rows := np.flatnonzero(run.rms)):
            return
        self._find_steps(run, rows)
        self._quiet += int(np.count_nonzero(_top_shares(run)[rows] < _QUIET_TOP))
        self._traces += len(rows)
        if run.pings:
            words = np.vstack([run.pings.tow_depths, run.pings.lags, run.pings.decibels])[:, rows]
            self._least = np.minimum(self._least, words.min(axis=1))
            self._most = np.maximum(self._most, words.max(axis=1))

    def offers(self, velocity: float, *, with_towfish: bool) -> Iterator[list[Correction]]:
        """For each kind of correction that the line suggests, the rivals of that kind."""
        gains = [
            Correction(words, decibels=partial(self._recorded_gain, kind))
            for kind, words in enumerate(_GAIN_WORDS)
            if 0 < self._most[2 + kind] - self._least[2 + kind] < _MOST_DECIBELS
        ]
        if self._steps:
            words = f"{several(len(self._steps), 'step')} of the gain"
            gains.append(Correction(words, decibels=self._stepped_gain))
        yield gains
        if self._most[1] > 0 or self._least[1] < 0:
            words = "a start time in the lag words (bytes 105-108)"
            yield [
                Correction(words, lambda run: -_headers(run).lags, -self._least[1]),
                Correction(words, lambda run: _headers(run).lags, self._most[1]),
            ]
        if with_towfish and self._most[0] > 0:
            words = f"a towfish at up to {self._most[0]:.3g} m (bytes 41-52)"
            slowness = 2 / velocity
            most = slowness * self._most[0]
            yield [Correction(words, lambda run: slowness * _headers(run).tow_depths, most)]

    def start_too_late(self, run: Ensemble) -> Flags:
        """The traces that start below the seabed, on a line where others start in quiet water."""
        rows, is_late = np.flatnonzero(run.rms), np.zeros(len(run.traces), np.bool_)
        if len(rows) and self._quiet >= _SOME * self._traces:
            shares = ndimage.median_filter(_top_shares(run)[rows], 2 * _SIDE + 1, mode="nearest")
            is_late[rows] = (shares > _LOUD_TOP) & (run.delays[rows] > 0)
        return is_late

    def _recorded_gain(self, kind: int, run: Ensemble) -> Reals:
        return np.asarray(_headers(run).decibels[kind] - self._least[2 + kind]).clip(
            0, _MOST_DECIBELS
        )

    def _stepped_gain(self, run: Ensemble) -> Reals:
        assert run.channels is not None
        traces, steps = np.array(self._steps).T
        return np.asarray(np.cumsum([0, *steps])[np.searchsorted(traces, run.channels, "right")])

    def _find_steps(self, run: Ensemble, rows: Integers) -> None:
        """A change of gain is sudden, lasts, and scales the noise in the water with all else."""
        assert run.channels is not None
        traces = run.traces[rows] / run.rms[rows, None]
        starts = np.arange(_STRETCHES) * traces.shape[1] // _STRETCHES
        powers = np.add.reduceat(np.square(traces, dtype=np.float64), starts, axis=1)
        levels = 10 * np.log10(powers + 1e-30) + 20 * np.log10(run.rms[rows, None])
        known = np.vstack([self._latest, np.c_[run.channels[rows], run.delays[rows], levels]])
        self._latest = known[1 - 2 * _SIDE :]
        if len(known) < 2 * _SIDE:
            return
        around = sliding_window_view(known, 2 * _SIDE, axis=0)
        before, after = np.split(around[:, 2:], 2, axis=2)
        lasting = np.median(after, axis=2) - np.median(before, axis=2)
        steps, sudden = (
            np.median(lasting, axis=1),
            np.median(after[..., 0] - before[..., -1], axis=1),
        )
        is_everywhere = (
            np.mean(np.abs(lasting - steps[:, None]) < np.abs(steps[:, None]) / 2, 1) > 0.7
        )
        is_step = (np.abs(steps) > _LEAST_STEP) & (sudden * steps > steps**2 / 2) & is_everywhere
        is_step &= ~np.ptp(around[:, 1], axis=1).astype(bool)  # another delay shows other times
        self._steps += zip(around[is_step, 0, _SIDE].astype(int), steps[is_step], strict=True)


def _headers(run: Ensemble) -> PingHeaders:
    assert run.pings
    return run.pings


def _top_shares(run: Ensemble) -> Doubles:
    """The power in each trace's first period, over its greatest."""
    heard = run.rms > 0
    traces = np.zeros(run.traces.shape, np.float32)
    traces[heard] = run.traces[heard] / run.rms[heard, None]
    period = dominant_period(traces)
    # Differences leave out a bias and any hum.
    power = over_a_period(np.square(np.diff(traces, prepend=traces[:, :1])), period)
    top = power[:, : round(_TOP_PERIODS * period) + 1].mean(axis=1)
    return np.asarray(top / (power.max(axis=1) + 1e-30), np.float64)
