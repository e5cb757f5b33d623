"""Local means over the cells of local spectra: (strips, wavenumbers, times, frequencies)."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import Floats

_WAVENUMBERS, _FREQUENCIES = -3, -1  # axes; the first wraps round


class Widths(NamedTuple):
    """The standard deviations of a Gaussian, in cells. Along a width of 0 nothing is smoothed."""

    strips: float
    wavenumbers: float
    times: float
    frequencies: float


def smooth(values: Floats, widths: Widths, frequency_step: int = 1) -> Floats:
    """Along the last four axes. Only every `frequency_step`th frequency is kept."""
    for axis in range(-1, -5, -1):  # the frequencies first, since that may shrink the array
        if width := widths[axis]:
            step = frequency_step if axis == _FREQUENCIES else 1
            values = _along(
                axis, _gaussian(values.shape[axis], width, step, axis == _WAVENUMBERS), values
            )
    return values


def refine(coarse: Floats, frequencies: int) -> Floats:
    """Interpolate from every second frequency to them all."""
    return _along(_FREQUENCIES, _interpolation(frequencies), coarse)


def _along(axis: int, matrix: Floats, values: Floats) -> Floats:
    before, size = values.shape[:axis], values.shape[axis]
    if axis == -1:
        return np.asarray(values.reshape(-1, size) @ matrix.T).reshape(*before, -1)
    after = values.shape[axis + 1 :]
    return np.asarray(matrix @ values.reshape(*before, size, -1)).reshape(*before, -1, *after)


def _distances(places: NDArray[np.generic], size: int, wraps: bool) -> Floats:
    distances = np.abs(np.subtract.outer(places, np.arange(size)))
    return np.asarray(np.minimum(distances, size - distances) if wraps else distances, np.float32)


@functools.lru_cache(maxsize=128)
def _gaussian(size: int, width: float, step: int, wraps: bool) -> Floats:
    scaled = _distances(np.arange(0, size, step), size, wraps) / width
    weights = np.exp(-(np.minimum(scaled, 4) ** 2) / 2) * (scaled < 4)  # tails would be denormal
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


@functools.lru_cache(maxsize=32)
def _interpolation(size: int) -> Floats:
    weights = np.maximum(0, 2 - _distances(np.arange(0, size, 2), size, False).T)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
