"""Moves traces to other sample times, by a windowed sinc."""

from functools import lru_cache

import numpy as np

from seisdemult.arrays import Doubles, Floats, Integers, Reals
from seisdemult.waveforms import zero_nan_mutes

# A sinc under a Kaiser window. It is accurate to 60 dB up to 0.85 of the lower Nyquist frequency.
_HALF_WIDTH = 16  # in samples of the coarser grid
_KAISER_BETA = 7.0
_ON_GRID = 1e-6  # samples


def resample(traces: Reals, starts: Doubles, step: float, samples: int) -> Reals:
    """Each trace at its positions `start + step * k`, in samples; 0 beyond its ends.

    A step above 1 removes the frequencies that would alias. Mutes of NaN stay mutes of NaN.
    """
    filled = zero_nan_mutes(traces)
    result = np.zeros((len(traces), samples), traces.dtype)
    for start in np.unique(starts):
        rows = starts == start
        result[rows] = _interpolate(filled[rows], float(start), step, samples)
    if filled is not traces:
        positions = np.rint(starts[:, None] + step * np.arange(samples))
        nearest = np.clip(positions, 0, traces.shape[1] - 1).astype(np.intp)
        result[np.take_along_axis(np.isnan(traces) & (filled == 0), nearest, axis=1)] = np.nan
    return result


def _interpolate(traces: Reals, start: float, step: float, samples: int) -> Reals:
    """The sum runs tap by tap, so that no trace's result depends on the others in its block."""
    indices, weights = _taps(traces.shape[1], start, step, samples)
    columns = np.zeros((traces.shape[1] + 1, len(traces)), traces.dtype)  # the last stays 0
    columns[:-1] = traces.T
    total = np.zeros((samples, len(traces)), traces.dtype)
    with np.errstate(invalid="ignore", over="ignore"):
        for index, weight in zip(indices, weights, strict=True):
            total += columns[index] * weight[:, None]
    return total.T


@lru_cache(maxsize=16)
def _taps(length: int, start: float, step: float, samples: int) -> tuple[Integers, Floats]:
    """The (taps, samples) places in a trace and their weights. A place outside it is `length`."""
    positions = start + step * np.arange(samples)
    if step == 1 and abs(start - round(start)) < _ON_GRID:
        indices, weights = np.rint(positions)[None], np.ones((1, samples))
    else:
        stretch = max(step, 1)
        reach = int(np.ceil(_HALF_WIDTH * stretch))
        indices = np.floor(positions) + np.arange(1 - reach, reach + 1)[:, None]
        distances = indices - positions
        taper = np.i0(_KAISER_BETA * np.sqrt(1 - (distances / reach) ** 2)) / np.i0(_KAISER_BETA)
        weights = np.sinc(distances / stretch) / stretch * taper
    inside = (indices >= 0) & (indices < length)
    return np.where(inside, indices, length).astype(np.intp), weights.astype(np.float32)
