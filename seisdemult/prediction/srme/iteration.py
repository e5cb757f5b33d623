"""The iterations of SRME, and the inverse wavelet of each.

Each predicts M = a P0 W P from the primaries so far, and takes P0 = P - M (Verschuur and
Berkhout, Geophysics, 1997). Its result is a sum of the terms P (W P)^k, with coefficients that
depend on the inverse wavelets alone. So these are fitted on the terms of a few traces, and the
whole line then needs one visit to each frequency.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import tee

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from seisdemult.arrays import Complexes, Doubles, Floats, Integers, Reals
from seisdemult.prediction.band import Signal
from seisdemult.prediction.srme.conditioning import SurfaceGrid

_MOST_ITERATIONS = 14
_FITTED_TRACES, _FITTED_OFFSETS = 800, 100
_SETTLED = 1e-3  # an iteration's change, over the energy of the primaries
_DIVERGING = 1.02  # the primaries' energy, over that after the iteration before
# In dominant periods: half the inverse wavelet, and its tail if it must undo a bubble.
_HALF_LENGTH, _BUBBLE = 1.0, 6.0
_CLEARLY_MORE = 1.015  # times the dB removed
_LEAST_MATCH = 0.25  # of the data's energy where the multiples are
_LONGEST_DELAY = 6.0  # periods, of the source's wavelet
_QUIET = 0.5  # of the mean power: below this, a sample's weight stops growing


@dataclass(frozen=True)
class Iterations:
    """The inverse wavelets, as (iterations, frequencies).

    Attributes:
        removed: the energy that the best fit takes from the fitted traces, in dB.
        settled: False if another iteration would still have changed the result.
        matched: False if the fit explains too little of the data where it puts multiples.
    """

    wavelets: Complexes
    removed: float
    settled: bool
    matched: bool


def most_iterations(grid: Signal) -> int:
    """Each iteration mends one more order of multiples, and the record holds only so many."""
    return min(int(grid.band.samples * grid.band.interval / grid.arrival) + 1, _MOST_ITERATIONS)


def fitted_offsets(grid: SurfaceGrid, shots: int) -> Integers:
    """The offsets of each of some shots on which the inverse wavelets are fitted."""
    step = -(-(grid.farthest + 1 - grid.nearest) // min(_FITTED_TRACES // shots, _FITTED_OFFSETS))
    return np.arange(grid.nearest, grid.farthest + 1, step)


def terms(
    data: Complexes, bounce: Callable[[Complexes], Complexes], grid: Signal
) -> Iterator[Complexes]:
    """P, P W P and so on, where `bounce` multiplies by W P."""
    yield data
    for _ in range(most_iterations(grid)):
        data = bounce(data)
        yield data


def multiples(
    data: Complexes, bounce: Callable[[Complexes], Complexes], wavelets: Complexes, by_order: bool
) -> list[Complexes]:
    """The multiples M, and `by_order` also their part M - M1 that is not of the first order.

    The first order is M1 = a P0 W P0. Since P0 = P - a P0 W P, it is also M1 = M - a M1 W P, which
    needs no other matrix than W P, and is iterated as the primaries are.
    """

    def bounced(arriving: Complexes) -> Complexes:
        predicted = np.zeros_like(arriving)
        for wavelet in wavelets:
            predicted = wavelet * bounce(arriving - predicted)
        return predicted

    whole = bounced(data)
    return [whole, bounced(whole)] if by_order else [whole]


def removed_by_short_wavelets(series: Iterator[Complexes], grid: Signal, exponent: float) -> float:
    """A quicker `fit_iterations(...).removed`, by which choices can be compared."""
    return _WaveletFit(next(series), grid, exponent).iterate(series, tail=0).removed


def fit_iterations(series: Iterator[Complexes], grid: Signal, exponent: float) -> Iterations:
    """Make iterations until they settle, given each term in turn as (traces, frequencies).

    The data have been multiplied by the time to the power `exponent`.

    A long inverse wavelet undoes an air gun's bubble, but it also fits more of the primaries by
    chance. It is kept only if it removes clearly more than a short one. If neither matches, as when
    the earth is far from flat or 2D, a fitted wavelet would only spoil the template's spectrum.
    """
    fit = _WaveletFit(next(series), grid, exponent)
    streams = tee(series, 3)
    short, long = fit.iterate(streams[0], tail=0), fit.iterate(streams[1], tail=_BUBBLE)
    best = long if long.removed > _CLEARLY_MORE * short.removed else short
    return best if best.matched else replace(best, wavelets=fit.plain(next(streams[2])))


class _WaveletFit:
    def __init__(self, data: Complexes, grid: Signal, exponent: float) -> None:
        self._grid, self._band, times = grid, grid.band, grid.band.coarse_times
        # The same gain on the recorded data under any `exponent`, so that results compare.
        gain = (times / grid.arrival + 1) / grid.gain(times, exponent)
        self._gain = gain.astype(np.float32)
        self._data = self._band.coarse_inverse(data)

    def iterate(self, series: Iterator[Complexes], tail: float) -> Iterations:
        """The inverse wavelet may reach `tail` periods beyond its centre."""
        band, data, gain = self._band, self._data, self._gain
        before = energy = _energy(data * gain)
        seen: list[Complexes] = []
        wavelets: list[Complexes] = []
        coefficients = np.ones((1, band.count), np.complex64)
        estimate, lags, settled = np.zeros_like(data), None, False
        for term in series:
            seen.append(term)
            spectra = np.asarray(sum(c * term for c, term in zip(coefficients, seen, strict=True)))
            template, weights = band.coarse_inverse(spectra), self._weights(estimate)
            if lags is None:
                lags = _lags(self._delay(template, weights), tail, self._grid)
            wavelet = self._spectrum(lags, _matching_filter(data, template, weights, lags))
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
        where = np.sqrt(_local_power(estimate * gain)) * gain
        matched = _energy(estimate * where) >= _LEAST_MATCH * _energy(data * where)
        return Iterations(
            np.array(wavelets), float(10 * np.log10(before / energy)), settled, matched
        )

    def plain(self, term: Complexes) -> Complexes:
        """One wavelet that undoes only the source's delay, and the half integral of a line."""
        derivative = np.sqrt(1j * self._band.angular).astype(np.complex64)
        template = self._band.coarse_inverse(derivative * term)
        weights = self._weights(np.zeros_like(template))
        lags = np.array([self._delay(template, weights)])
        # Least squares would shrink the template, so only its sign is fitted.
        where = np.sqrt(_local_power(template * self._gain)) * self._gain
        size = np.sqrt(_LEAST_MATCH * _energy(self._data * where) / _energy(template * where))
        taps = np.copysign(size, _matching_filter(self._data, template, weights, lags))
        return np.asarray(derivative * self._spectrum(lags, taps))[None]

    def _weights(self, multiples: Floats) -> Floats:
        """One over the primaries' local amplitude, so that strong ones do not pull the filter."""
        power = _local_power((self._data - multiples) * self._gain)
        return np.asarray(self._gain * (power + _QUIET) ** -0.5)

    def _delay(self, template: Floats, weights: Floats) -> int:
        """The lag that undoes the delay of the source's wavelet."""
        size, longest = 2 * template.shape[1], _in_samples(_LONGEST_DELAY, self._grid)
        data, template = (fft.rfft(traces * weights, size) for traces in (self._data, template))
        envelope = np.abs(fft.ifft((data * template.conj()).sum(axis=0), size))
        lags = np.arange(-min(_greatest_advance(self._grid), longest, size // 4), 1)
        return int(lags[envelope[lags].argmax()])

    def _spectrum(self, lags: Integers, taps: Reals) -> Complexes:
        delays = np.exp(-1j * self._band.angular[:, None] * lags * self._band.coarse_interval)
        return np.asarray(delays @ taps, np.complex64)


def _energy(traces: Floats) -> float:
    return float(np.square(traces, dtype=np.float64).sum()) + 1e-300


def _local_power(traces: Floats) -> Floats:
    """Over its mean."""
    power = np.abs(ndimage.uniform_filter1d(np.square(traces), 9))
    return np.asarray(power / (power.mean() + np.float32(1e-30)))


def _greatest_advance(grid: Signal) -> int:
    """An advance by the seabed's time would turn multiples into primaries, and fit all too well."""
    return max(int(0.7 * grid.arrival / grid.band.coarse_interval), 2)


def _in_samples(periods: float, grid: Signal) -> int:
    return round(float(periods / grid.dominant / grid.band.coarse_interval))


def _lags(centre: int, tail: float, grid: Signal) -> Integers:
    before, after = (
        _in_samples(length, grid) for length in (_HALF_LENGTH, max(_HALF_LENGTH, tail))
    )
    return np.arange(max(centre - before, -_greatest_advance(grid)), centre + after + 1)


def _matching_filter(data: Floats, template: Floats, weights: Floats, lags: Integers) -> Reals:
    """The weighted least-squares taps."""
    margin = int(np.abs(lags).max())
    windows = sliding_window_view(np.pad(template, [(0, 0), (margin, margin)]), data.shape[1], 1)
    normal: Doubles = np.zeros((len(lags), len(lags) + 1))
    for first in range(0, len(data), 32):
        some = slice(first, first + 32)
        rows = np.concatenate([windows[some, margin - lags], data[some, None]], 1, dtype=np.float64)
        rows *= weights[some, None]
        normal += (rows[:, :-1] @ rows.transpose(0, 2, 1)).sum(axis=0)
    damping = 1e-6 * np.trace(normal) / len(lags) + 1e-300
    return np.linalg.solve(normal[:, :-1] + damping * np.eye(len(lags)), normal[:, -1])
