"""Tapers, mutes, shifts, gains, periods and first breaks, which every layer must treat alike."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seisdemult.arrays import Doubles, Flags, Floats, Integers, Reals

Kind = TypeVar("Kind", bound=np.generic)

_SHORTEST_MUTE = 4  # fewer zeros in a row are taken for samples, which integer formats often hold
_SPECTRUM_TRACES = 12
_LEAST_SIGNAL = 0.2  # over the floor of the spectrum; white noise gives less
_MOST_GAIN = 1e4
USUAL_PERIOD = 10.0  # samples, where there are no data to tell


def fade_in(share: ArrayLike) -> Floats:
    """A squared sine that rises from 0 to 1 as `share` does, and is constant beyond."""
    return np.asarray(np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2, np.float32)


def sine_window(length: int) -> Doubles:
    """The window whose square fades in and out. Overlapped by half, those squares add up to 1."""
    return np.sin(np.pi * (np.arange(length) + 0.5) / length)


def evenly_spaced(values: NDArray[Kind], most: int) -> NDArray[Kind]:
    """At most `most` of the values, evenly spaced."""
    count = min(most, len(values))
    return np.asarray(values[(2 * np.arange(count) + 1) * len(values) // max(1, 2 * count)])


def dominant_period(traces: Reals) -> float:
    """In samples, that of the frequency that halves the signal. Every default time follows it.

    The spectrum is that of the median trace, less its white noise. It is weighted by the frequency,
    so that neither swell nor a bubble counts for much.
    """
    with np.errstate(invalid="ignore"):  # signalling NaNs
        some = traces[
            evenly_spaced(np.flatnonzero((np.abs(traces) > 0).any(axis=1)), _SPECTRUM_TRACES)
        ]
        some = np.nan_to_num(some.astype(np.float64), posinf=0, neginf=0)
    slopes = np.diff(some / (np.abs(some).max(axis=1, keepdims=True) + 1e-300))
    size = max(64, traces.shape[1])
    frequencies = np.fft.rfftfreq(size)[1:]
    # Differences leave no strong low frequencies to leak from the ends of a trace.
    power = np.abs(np.fft.rfft(slopes, size)[:, 1:]) ** 2
    power = power[power.any(axis=1)]
    if not len(power):
        return USUAL_PERIOD
    power = np.median(power / power.sum(axis=1, keepdims=True), axis=0)
    power = smoothed(power / np.sin(np.pi * frequencies) ** 2, max(size // 128, 1))
    signal = np.cumsum(np.maximum(power - 3 * np.quantile(power, 0.1), 0) * frequencies)
    if not signal[-1] > _LEAST_SIGNAL * np.quantile(power, 0.1) * frequencies.sum():
        return USUAL_PERIOD
    return float(1 / np.interp(0.5 * signal[-1], signal, frequencies))


def smoothed(spectrum: Doubles, reach: int) -> Doubles:
    """The running mean over `reach` frequencies on either side, mirrored at both ends."""
    box = np.full(2 * reach + 1, 1 / (2 * reach + 1))
    mirrored = np.concatenate([spectrum[reach:0:-1], spectrum, spectrum[-2 : -reach - 2 : -1]])
    return np.convolve(mirrored, box, "valid")


def running_mean(values: Reals, reach: int) -> Reals:
    """The mean of each row and of those within reach. SciPy's would slow every run's start."""
    rows = np.clip(np.arange(-reach - 1, len(values) + reach), 0, len(values) - 1)
    sums = np.cumsum(values[rows], axis=0, dtype=np.float64)
    return (sums[2 * reach + 1 :] - sums[: len(values)]) / (2 * reach + 1)


def display_gain(data: Reals) -> Reals:
    """A smooth gain against time that evens out the decay, and leaves the early quiet quiet."""
    live = data != 0
    if not live.any():
        return np.ones(data.shape[1], np.float32)
    # Mean sizes rather than squares, so that one spike does not dim its whole time.
    size = np.abs(data).sum(axis=0, dtype=np.float64) / np.maximum(live.sum(axis=0), 1)
    reach = len(size) // 24
    size = running_mean(size, reach)
    size = np.maximum.accumulate(size[::-1])[::-1]
    size[live.any(axis=0).nonzero()[0][-1] :] = size[live.any(axis=0)][-1]
    level = running_mean(np.log(np.maximum(size / size[0], 1 / _MOST_GAIN)), 2 * reach)
    return np.asarray(np.exp(level[0] - level), np.float32)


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
    samples = traces.shape[-1]
    moved = np.zeros((*traces.shape[:-1], samples + shifts.max()), traces.dtype)
    places = shifts.reshape(-1, *[1] * (traces.ndim - 1)) + np.arange(samples)
    np.put_along_axis(moved, places, traces, -1)
    return moved
