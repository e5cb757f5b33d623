"""Moves a gather from one set of offsets to another: between its traces, nearer and farther."""

from collections.abc import Sequence

import numpy as np

from seisdemult.arrays import Complexes, Floats, Integers, Reals
from seisdemult.compiled import kernel

SAME_PLACE = 0.04  # of a spacing: two positions this close are not told apart
NEAR_SOURCES = 5  # the traces that a missing near offset is made from

_NEIGHBOURS = 6
# Events are no steeper than the seabed's reflection, and the strongest are nearly as steep. To
# follow this share of its moveout centres their slopes, so that they are not aliased.
_STEERING = 0.75
# What NMO at the speed of water leaves at near offsets, in periods for each squared wavelength.
_RESIDUAL_CURVATURE = 0.014
# The variance of what differs among the near traces. In one shot, their midpoints differ too.
_NEAR_NOISE, _NEAR_NOISE_IN_ONE_SHOT = 1e-3, 0.03
_PREDICTION_ORDER, _PREDICTION_TRACES = 4, 20
_TAPS, _PHASES = 8, 256


def kriging(known: Reals, wanted: Reals) -> tuple[Integers, Floats]:
    """The neighbours of each wanted position, and their weights. Positions are in spacings.

    The covariance is that of a signal with most of its energy below half the Nyquist wavenumber.
    Its long exponential part carries the nearest traces across a gap of any size.
    """

    def covariance(distance: Reals) -> Reals:
        banded = np.sinc(0.5 * distance) + 0.1 * np.sinc(0.8 * distance)
        return np.asarray(banded + np.exp(-np.hypot(distance, 4) / 100))

    distance = np.abs(wanted[:, None] - known)
    picks = np.argsort(distance, axis=1, kind="stable")[:, :_NEIGHBOURS]
    near = known[picks] - wanted[:, None]
    among = covariance(near[:, :, None] - near[:, None]) + 1e-3 * np.eye(picks.shape[1])
    weights = np.linalg.solve(among, covariance(near)[..., None])[..., 0]
    weights /= weights.sum(axis=1, keepdims=True)
    weights[np.abs(near[:, 0]) <= SAME_PLACE] = np.arange(picks.shape[1]) == 0
    return picks, weights.astype(np.float32)


def at_offsets(traces: Floats, known: Reals, wanted: Reals, crossing: float) -> Floats:
    """Interpolate along the moveout. Offsets are in spacings, each `crossing` samples of water."""
    picks, weights = kriging(known, wanted)
    same = np.abs(known[picks[:, 0]] - wanted) <= SAME_PLACE
    result = traces[picks[:, 0]]
    if not same.all():
        result[~same] = along_moveout(
            traces, crossing * known, crossing * wanted[~same], picks[~same], weights[~same],
            _STEERING,
        )  # fmt: skip
    return result


def near_offsets(gathers: Sequence[Floats], nearest: int, crossing: float, period: float) -> Floats:
    """The traces of offsets 0 to `nearest` - 1 for the last of some shots, one spacing apart.

    `gathers` start at offset `nearest`. By reciprocity a CMP gather is even in the offset, so each
    trace is extrapolated in squared offset, after NMO, from traces of its own midpoint. Those
    belong to earlier shots; the earliest shot stands in for any that are not given.
    Sound in water crosses a spacing in `crossing` samples, and `period` is in samples too.
    """
    result = np.empty((nearest, gathers[-1].shape[1]), np.float32)
    available = len(gathers[-1])
    noise = _NEAR_NOISE if len(gathers) > 1 else _NEAR_NOISE_IN_ONE_SHOT
    for offset in range(nearest):
        first = min((nearest - offset) % 2, available - 1)
        channels = np.arange(first, min(2 * NEAR_SOURCES, available), 2)
        known = nearest + channels
        shots = np.maximum(len(gathers) - 1 - (known - offset) // 2, 0)
        traces = np.stack([gathers[s][c] for s, c in zip(shots, channels, strict=True)])
        phase = 2 * np.pi * _RESIDUAL_CURVATURE * (crossing / period) ** 2 * (known**2 - offset**2)
        among = np.exp(-0.5 * (phase[:, None] - phase) ** 2) + noise * np.eye(len(known)) + 1
        weights = np.linalg.solve(among, np.exp(-0.5 * phase**2) + 1)
        result[offset] = along_moveout(
            traces, crossing * known, np.array([crossing * offset]), np.arange(len(known))[None],
            (weights / weights.sum()).astype(np.float32)[None], 1.0,
        )[0]  # fmt: skip
    return result


def with_far_offsets(spectra: Complexes, count: int) -> Complexes:
    """Continue (offsets, frequencies) by linear prediction, so that the taper spares real traces.

    Burg's recursion gives a filter that cannot make an event grow.
    """
    last = spectra[-_PREDICTION_TRACES:].astype(np.complex128)
    forward, backward = last[1:], last[:-1]
    error_filter = np.ones_like(last[:1])
    for _ in range(min(_PREDICTION_ORDER, len(last) // 2)):
        energy = (np.abs(forward) ** 2 + np.abs(backward) ** 2).sum(axis=0)
        reflection = -2 * (forward * backward.conj()).sum(axis=0) / (energy + 1e-300)
        error_filter = np.vstack([error_filter, np.zeros_like(reflection)])
        error_filter = error_filter + reflection * error_filter[::-1].conj()
        forward, backward = (
            (forward + reflection * backward)[1:],
            (backward + reflection.conj() * forward)[:-1],
        )
    result = np.pad(spectra, [(0, count), (0, 0)])
    order = len(error_filter) - 1
    for row in range(len(spectra), len(result)):
        result[row] = -(result[row - order : row] * error_filter[:0:-1]).sum(axis=0)
    return result


def along_moveout(
    traces: Floats, known: Reals, wanted: Reals, picks: Integers, weights: Floats, share: float
) -> Floats:
    """Weighted sums of picked traces, along a share of the moveout at the speed of water.

    Offsets are given as the samples that sound in water takes to cross them.
    """
    result = np.zeros((len(wanted), traces.shape[1]), np.float32)
    padded = np.pad(traces, [(0, 0), (_TAPS, _TAPS)])
    _sum_along_moveout(
        padded, known, wanted, np.ascontiguousarray(picks), weights, share, _SINC, result
    )
    return result


def _sinc_table() -> Floats:
    distance = np.arange(_PHASES + 1)[:, None] / _PHASES + _TAPS // 2 - 1 - np.arange(_TAPS)
    taps = np.sinc(distance) * np.sinc(distance / (_TAPS / 2))
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


_SINC = _sinc_table()


@kernel
def _sum_along_moveout(
    padded: Floats,
    known: Reals,
    wanted: Reals,
    picks: Integers,
    weights: Floats,
    share: float,
    sinc: Floats,
    result: Floats,
) -> None:
    samples = result.shape[1]
    times = np.empty(samples)
    for row in range(len(wanted)):
        for neighbour in range(picks.shape[1]):
            trace, weight = padded[picks[row, neighbour]], weights[row, neighbour]
            change = known[picks[row, neighbour]] ** 2 - wanted[row] ** 2
            for n in range(samples):
                time = max(float(n), wanted[row])  # before the direct wave, keep its slope
                times[n] = n + share * (np.sqrt(max(time * time + change, 0.0)) - time)
            for n in range(samples):
                if 0 <= times[n] < samples:
                    whole = int(times[n])
                    phase = np.uint64((times[n] - whole) * _PHASES + 0.5)
                    first = np.uint64(whole + _TAPS // 2 + 1)
                    value = np.float32(0)
                    for tap in range(_TAPS):
                        value += sinc[phase, tap] * trace[first + np.uint64(tap)]
                    result[row, n] += weight * value


def receiver_spacing(offsets: Reals) -> float:
    """The mean of the usual steps, which mends offsets that were rounded. 0 if there are none."""
    steps = np.diff(np.unique(offsets))
    if not steps.size:
        return 0.0
    usual = np.sort(steps)[len(steps) // 2]
    return float(steps[np.abs(steps - usual) < usual / 2].mean())
