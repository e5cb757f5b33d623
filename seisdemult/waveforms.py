"""Tapers, mutes, shifts and first breaks, which every layer must treat alike."""

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.arrays import Doubles, Flags, Floats, Integers, Reals

_SHORTEST_MUTE = 4  # fewer zeros in a row are taken for samples, which integer formats often hold


def fade_in(share: ArrayLike) -> Floats:
    """A squared sine that rises from 0 to 1 as `share` does, and is constant beyond."""
    return np.asarray(np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2, np.float32)


def sine_window(length: int) -> Doubles:
    """The window whose square fades in and out. Overlapped by half, those squares add up to 1."""
    return np.sin(np.pi * (np.arange(length) + 0.5) / length)


def first_breaks(strength: Reals, share: float, floor: ArrayLike = 0.0) -> Integers:
    """The first sample of each trace whose strength exceeds `share` of its peak, and `floor`.

    The strength may be any measure that is not negative, such as a smoothed power. `floor` is one
    value or one for each trace. A trace that never exceeds both gets 0.
    """
    threshold = np.maximum(share * strength.max(axis=-1), floor)
    return np.asarray(np.argmax(strength > threshold[..., None], axis=-1))


def muted(traces: Reals) -> Flags:
    """True in each run of exact zeros that is long enough, or that reaches an end of its trace."""
    reach, samples = _SHORTEST_MUTE - 1, traces.shape[1]
    zero = np.pad(traces == 0, [(0, 0), (reach, reach)], constant_values=True)
    starts = np.logical_and.reduce([zero[:, i : i + samples + reach] for i in range(reach + 1)])
    return np.asarray(np.logical_or.reduce([starts[:, i : i + samples] for i in range(reach + 1)]))


def zero_nan_mutes(traces: Reals) -> Reals:
    """The traces with zeros for NaN before the first nonzero sample and after the last.

    Some programs mute with NaN. Any other NaN is a fault in the trace, and stays. The array itself
    is returned if it holds no NaN.
    """
    missing = np.isnan(traces)
    if not missing.any():
        return traces
    with np.errstate(invalid="ignore"):  # signalling NaNs
        recorded = ~missing & (traces != 0)
    begun = np.logical_or.accumulate(recorded, axis=-1)
    unfinished = np.logical_or.accumulate(recorded[..., ::-1], axis=-1)[..., ::-1]
    return np.where(missing & (begun != unfinished), 0, traces)


def lined_up(traces: Reals, shifts: Integers) -> Reals:
    """Each trace delayed by its own whole number of samples, and padded with zeros."""
    if not shifts.any():
        return traces
    moved = np.zeros((len(traces), traces.shape[1] + shifts.max()), traces.dtype)
    np.put_along_axis(moved, shifts[:, None] + np.arange(traces.shape[1]), traces, 1)
    return moved
