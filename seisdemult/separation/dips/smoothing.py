"""Local means over the cells of local spectra: (strips, wavenumbers, times, frequencies)."""

import functools
from typing import NamedTuple

import numpy as np

from seisdemult.separation.gather import Floats

_WAVENUMBERS = 1  # the axis that wraps round


class Widths(NamedTuple):
    """The standard deviations of a Gaussian, in cells. Along a width of 0 nothing is smoothed."""

    strips: float
    wavenumbers: float
    times: float
    frequencies: float


def smooth(values: Floats, widths: Widths) -> Floats:
    return _apply(values, widths, "same")


def smooth_coarsely(values: Floats, widths: Widths) -> Floats:
    """The same means, but only every second one along the axes that are smoothed widely."""
    return _apply(values, widths, "coarse")


def refine(coarse: Floats, widths: Widths, shape: tuple[int, ...]) -> Floats:
    """Interpolate the result of `smooth_coarsely` back to every cell of `shape`."""
    for axis, (width, size) in enumerate(zip(widths, shape, strict=True)):
        if _stride(width) > 1:
            coarse = _along(axis, _interpolation(size, axis == _WAVENUMBERS), coarse)
    return coarse


def _apply(values: Floats, widths: Widths, kind: str) -> Floats:
    # The widest axes go first, since they may make the array smaller.
    for axis in sorted(range(4), key=lambda axis: -widths[axis]):
        if width := widths[axis]:
            stride = _stride(width) if kind == "coarse" else 1
            matrix = _gaussian(values.shape[axis], width, stride, axis == _WAVENUMBERS)
            values = _along(axis, matrix, values)
    return values


def _stride(width: float) -> int:
    return 2 if width > 1 else 1


def _along(axis: int, matrix: Floats, values: Floats) -> Floats:
    before, size, after = values.shape[:axis], values.shape[axis], values.shape[axis + 1 :]
    if not after:
        return np.asarray(values.reshape(-1, size) @ matrix.T).reshape(*before, -1)
    return np.asarray(matrix @ values.reshape(*before, size, -1)).reshape(*before, -1, *after)


def _distances(size: int, stride: int, wraps: bool) -> Floats:
    distances = np.abs(np.arange(0, size, stride)[:, None] - np.arange(size))
    return np.asarray(np.minimum(distances, size - distances) if wraps else distances, np.float32)


@functools.lru_cache(maxsize=128)
def _gaussian(size: int, width: float, stride: int, wraps: bool) -> Floats:
    scaled = _distances(size, stride, wraps) / width
    weights = np.exp(-(np.minimum(scaled, 5) ** 2) / 2) * (scaled < 4)  # tails would be denormal
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


@functools.lru_cache(maxsize=32)
def _interpolation(size: int, wraps: bool) -> Floats:
    weights = np.maximum(0, 2 - _distances(size, 2, wraps).T)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
