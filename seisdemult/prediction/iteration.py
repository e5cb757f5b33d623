"""The passes of SRME, and the inverse wavelet of each.

A pass predicts M = a P0 W P from the primaries so far, and takes P0 = P - M (Verschuur and
Berkhout, Geophysics, 1997). Its result is a sum of the terms P (W P)^k, with coefficients that
depend on the inverse wavelets alone. So these are fitted on the terms of a few traces, and the
whole line then needs one visit to each frequency.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import tee

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage

from seisdemult.prediction.conditioning import SurfaceGrid, spreading_gain
from seisdemult.prediction.ensemble import Indices, Reals, Spectra, Traces

MOST_PASSES = 12

_FITTED_OFFSETS = 48
_SETTLED = 1e-3  # a pass's change, over the energy of the primaries
_DIVERGING = 1.02  # the primaries' energy, over that after the pass before
_HALF_LENGTH, _HALF_PERIODS = 0.05, 1.1  # s, or periods of the dominant frequency if longer
_BUBBLE = 0.25  # s
_CLEARLY_MORE = 1.015  # times the dB removed
_LONGEST_DELAY = 0.2  # s, of the source's wavelet
_QUIET = 0.1  # of the mean power: below this, a sample's weight stops growing


@dataclass(frozen=True)
class Passes:
    """The inverse wavelets, as (passes, frequencies).

    Attributes:
        removed: the energy that the last pass takes from the fitted traces, in dB.
        settled: False if another pass would still have changed the result.
    """

    wavelets: Spectra
    removed: float
    settled: bool


def fitted_offsets(grid: SurfaceGrid) -> Indices:
    """The offsets on which the inverse wavelets are fitted."""
    step = -(-(grid.farthest + 1 - grid.nearest) // _FITTED_OFFSETS)
    return np.arange(grid.nearest, grid.farthest + 1, step)


def terms(data: Spectra, bounce: Callable[[Spectra], Spectra]) -> Iterator[Spectra]:
    """P, P W P and so on, where `bounce` multiplies by W P."""
    yield data
    for _ in range(MOST_PASSES):
        data = bounce(data)
        yield data


def multiples(data: Spectra, bounce: Callable[[Spectra], Spectra], wavelets: Spectra) -> Spectra:
    """Make the passes."""
    predicted = np.zeros_like(data)
    for wavelet in wavelets:
        predicted = wavelet * bounce(data - predicted)
    return predicted


def fit_passes(series: Iterator[Spectra], grid: SurfaceGrid, point_source: bool) -> Passes:
    """Make passes until they settle, given each term in turn as (traces, frequencies).

    A long inverse wavelet undoes an air gun's bubble, but it also fits more of the primaries by
    chance. It is kept only if it removes clearly more than a short one.
    """
    first, second = tee(series)
    short = _fit_passes(first, grid, point_source, tail=0)
    long = _fit_passes(second, grid, point_source, tail=_BUBBLE)
    return long if long.removed > _CLEARLY_MORE * short.removed else short


def _fit_passes(
    series: Iterator[Spectra], grid: SurfaceGrid, point_source: bool, tail: float
) -> Passes:
    band = grid.band
    # The same gain on the recorded data under either spreading, so that results can be compared.
    times = band.coarse_times
    gain = ((times + grid.arrival) / spreading_gain(times, point_source)).astype(np.float32)
    data = band.coarse_inverse(next(series))
    before = energy = _energy(data * gain)
    seen: list[Spectra] = []
    wavelets: list[Spectra] = []
    coefficients = np.ones((1, band.count), np.complex64)
    estimate, lags, settled = np.zeros_like(data), None, False
    for term in series:
        seen.append(term)
        spectra = sum(c * one for c, one in zip(coefficients, seen, strict=True))
        template = band.coarse_inverse(np.asarray(spectra))
        weights = gain * _robust_weights((data - estimate) * gain)
        if lags is None:
            lags = _lags(data * weights, template * weights, grid, tail)
        taps = _matching_filter(data, template, weights, lags)
        wavelet = np.exp(-1j * band.angular[:, None] * lags * band.coarse_interval) @ taps
        wavelet = wavelet.astype(np.complex64)
        latest = band.coarse_inverse(wavelet * spectra)
        left = _energy((data - latest) * gain)
        if wavelets and not left < _DIVERGING * energy:
            break
        wavelets.append(wavelet)
        settled = _energy((latest - estimate) * gain) <= _SETTLED * left
        estimate, energy = latest, left
        if settled:
            break
        coefficients = np.vstack([coefficients[:1], -wavelet * coefficients])
    return Passes(np.array(wavelets), float(10 * np.log10(before / energy)), settled)


def _energy(traces: Traces) -> float:
    return float(np.square(traces, dtype=np.float64).sum()) + 1e-300


def _robust_weights(primaries: Traces) -> Traces:
    """One over the primaries' local amplitude, so that strong ones do not pull the filter."""
    power = np.abs(ndimage.uniform_filter1d(np.square(primaries), 9))
    return np.asarray((power / (power.mean() + np.float32(1e-30)) + _QUIET) ** -0.5)


def _lags(data: Traces, template: Traces, grid: SurfaceGrid, tail: float) -> Indices:
    """The lags of the inverse wavelet, centred so as to undo the source's delay.

    An advance by the time of the seabed's reflection would turn the multiples into the primaries,
    and would fit all too well. The lags stay short of it.
    """
    interval = grid.band.coarse_interval
    earliest = max(int(0.7 * grid.arrival / interval), 2)
    half = round(max(_HALF_PERIODS / grid.dominant, _HALF_LENGTH) / interval)
    size = 2 * data.shape[1]
    cross = (fft.rfft(data, size) * fft.rfft(template, size).conj()).sum(axis=0)
    envelope = np.abs(fft.ifft(cross, size))
    centres = np.arange(-min(earliest, round(_LONGEST_DELAY / interval), size // 4), 1)
    centre = int(centres[envelope[centres].argmax()])
    return np.arange(max(centre - half, -earliest), centre + max(half, round(tail / interval)) + 1)


def _matching_filter(data: Traces, template: Traces, weights: Traces, lags: Indices) -> Reals:
    """The weighted least-squares taps."""
    margin = int(np.abs(lags).max())
    windows = sliding_window_view(np.pad(template, [(0, 0), (margin, margin)]), data.shape[1], 1)
    normal: NDArray[np.float64] = np.zeros((len(lags), len(lags) + 1))
    for first in range(0, len(data), 32):
        some = slice(first, first + 32)
        rows = np.concatenate([windows[some, margin - lags], data[some, None]], 1, dtype=np.float64)
        rows *= weights[some, None]
        normal += (rows[:, :-1] @ rows.transpose(0, 2, 1)).sum(axis=0)
    damping = 1e-6 * np.trace(normal) / len(lags) + 1e-300
    return np.linalg.solve(normal[:, :-1] + damping * np.eye(len(lags)), normal[:, -1])
