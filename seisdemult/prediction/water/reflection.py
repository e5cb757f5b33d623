"""The seabed's response G between two points of the surface, and its fit to the multiples.

A wave that leaves the surface comes back from the image of its source, at a distance r and an
angle a. With k the wavenumber in water, and points that are dx apart,

    G = (A + B sin^2 a) sqrt(i k / (2 pi r)) cos a exp(-i k r) dx

A and B are short filters: the intercept and the gradient of the seabed's reflection. With the data
P and the seabed's own primary P0, the multiples that bounce in the water at the source, at the
receiver or at both are

    M = -(G P + P G + G P G - G P0)

That is quadratic in A and B, so six terms of a few traces are enough to fit them, by Gauss-Newton
steps on the energy of P - M. A shift of both mends any small error in the depth.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from seisdemult.arrays import Complexes, Floats, Integers, Reals
from seisdemult.prediction.ensemble import phasor
from seisdemult.prediction.srme.conditioning import SurfaceGrid
from seisdemult.waveforms import fade_in

TERMS = 6

# These were set on modelled lines in 50 to 120 m of water, with no offsets under 150 m.
_WIDEST, _FADE = 80.0, 15.0  # degrees: the angle at which G ends, and over which it fades
_HALF_LENGTH = 0.2  # of A and B, in periods; longer ones also predict primaries
_MOST_SHIFT = 0.6  # periods, by which their centre may move to mend the depth
_STEPS = 3
_DAMPING = 0.02  # of the mean diagonal
_QUIET = 0.03  # of the mean power: below this, a sample's weight stops growing
_GUIDED = 1.15  # times the direct wave's time, before which G would predict primaries too
_ALIASED = 0.3  # the share beyond the Nyquist wavenumber over which G fades


class Response:
    """G among some adjacent stations, at which the water has these depths.

    Attributes:
        squared_sines: of the angle between each two stations.
    """

    def __init__(self, depths: Reals, grid: SurfaceGrid) -> None:
        count = len(depths)
        first, last = np.triu_indices(count)
        offsets = grid.spacing * (last - first)
        vertical = 2 * np.interp((first + last) / 2, np.arange(count), depths)
        fade = fade_in((_WIDEST - np.degrees(np.arctan2(offsets, vertical))) / _FADE)
        kept = (fade > 0) & (last - first < grid.reach)
        distances = np.hypot(offsets, vertical)[kept]
        times, cosines = distances / grid.velocity, vertical[kept] / distances
        sizes = fade[kept] * cosines * grid.spacing / np.sqrt(2 * np.pi * distances)
        sizes *= np.exp(grid.band.angular[0].imag * times)  # the band's damping
        # Each pair of stations has one value, after a zero that serves those which are left out.
        pairs = np.pad([times, offsets[kept] / distances, sizes], [(0, 0), (1, 0)])
        self._grid, (self._times, self._sines, self._sizes) = grid, pairs.astype(np.float32)
        self._places = np.zeros((count, count), np.int32)
        self._places[first[kept], last[kept]] = 1 + np.arange(len(times))
        self._places = np.maximum(self._places, self._places.T)
        self.squared_sines = np.square(self._sines)[self._places]

    def matrix(self, frequency: int, intercept: complex = 1, gradient: complex = 0) -> Complexes:
        """G at a frequency of the band, where A and B have these values."""
        grid, sizes = self._grid, self._sizes
        angular = grid.band.angular[frequency]
        if (steepest := angular.real / grid.velocity * grid.spacing / np.pi) > 1:
            sizes = sizes * fade_in(1 + (1 - np.float32(steepest) * self._sines) / _ALIASED)
        root = np.sqrt(1j * angular / grid.velocity)
        a, b = np.array([root * intercept, root * gradient], np.complex64)
        values = phasor(np.float32(-angular.real) * self._times) * sizes
        values *= a + b * self._sines**2 if gradient else a
        return np.asarray(values.take(self._places))


class Operands(NamedTuple):
    """The data at one frequency, for the sources at some `rows` among the stations.

    Attributes:
        shots: P from those sources to all the stations.
        data: P among all the stations.
        seabed: P0 among all the stations.
    """

    rows: Integers
    shots: Complexes
    data: Complexes
    seabed: Complexes

    def multiples(self, response: Complexes) -> Complexes:
        first_legs = response[self.rows]
        at_source = first_legs @ self.data
        return np.asarray(
            first_legs @ self.seabed - at_source - (self.shots + at_source) @ response
        )

    def terms(self, intercept: Complexes, gradient: Complexes) -> Iterator[Complexes]:
        """The parts of -M that go with A, B, A^2, A B and B^2, given G for A = 1 and for B = 1."""
        first, second = (response[self.rows] @ self.data for response in (intercept, gradient))
        for at_source, response in ((first, intercept), (second, gradient)):
            yield at_source + self.shots @ response - response[self.rows] @ self.seabed
        yield first @ intercept
        yield first @ gradient + second @ intercept
        yield second @ gradient


class Reflection(NamedTuple):
    """A and B as (2, frequencies), and the energy that they take from the fitted traces, in dB."""

    spectra: Complexes
    removed: float


def fit_reflection(
    series: Complexes, offsets: Reals, depths: Reals, grid: SurfaceGrid, exponent: float
) -> Reflection:
    """From P and its `Operands.terms`, as (terms, traces, frequencies).

    Each trace has an offset and a depth of water, in metres. The data have been multiplied by the
    time to the power `exponent`.
    """
    band, period, times = grid.band, 1 / grid.dominant, grid.band.coarse_times
    first_multiple = np.hypot(4 * depths, offsets)[:, None] / grid.velocity
    guided = _GUIDED * offsets[:, None] / grid.velocity + period
    window = fade_in((times - first_multiple) / period + 1) * fade_in((times - guided) / period)
    gain = np.asarray((times / grid.arrival + 1) / grid.gain(times, exponent), np.float32)
    data, by_a, by_b, by_aa, by_ab, by_bb = series

    def left_by(a: Complexes, b: Complexes) -> Floats:
        spectra = data + a * (by_a + a * by_aa + b * by_ab) + b * (by_b + b * by_bb)
        return band.coarse_inverse(spectra) * gain

    def weights_of(left: Floats) -> Floats:
        """One over the primaries' local amplitude, so that strong ones do not pull the filters."""
        power = np.abs(ndimage.uniform_filter1d(np.square(left), 9))
        return np.asarray(window / np.sqrt(power / (np.mean(power * window) + 1e-30) + _QUIET))

    spectra = np.zeros((2, band.count), np.complex64)
    before = left = left_by(*spectra)
    # An advance by much of the water's time would turn multiples into primaries.
    reach = round(min(_MOST_SHIFT * period, depths.min() / grid.velocity) / band.coarse_interval)
    shifts, weights = np.arange(-reach, reach + 1), weights_of(left)
    matches = (
        _lagged([band.coarse_inverse(by_a)], shifts, weights * gain) @ (weights * left).ravel()
    )
    half = max(round(_HALF_LENGTH * period / band.coarse_interval), 1)
    lags = shifts[matches.argmin()] + np.arange(-half, half + 1)
    delays = np.exp(-1j * band.angular[:, None] * lags * band.coarse_interval).astype(np.complex64)
    taps = np.zeros((2, len(lags)))
    for _ in range(_STEPS):
        (a, b), weights = spectra, weights_of(left)
        slopes = by_a + 2 * a * by_aa + b * by_ab, by_b + 2 * b * by_bb + a * by_ab
        columns = _lagged([band.coarse_inverse(slope) for slope in slopes], lags, weights * gain)
        normal = np.asarray(columns @ columns.T, np.float64)
        ridge = _DAMPING * np.trace(normal) / len(normal) + 1e-300
        gradient = columns @ (weights * left).ravel() + ridge * taps.ravel()
        taps -= np.linalg.solve(normal + ridge * np.eye(len(normal)), gradient).reshape(taps.shape)
        spectra = np.asarray(taps @ delays.T, np.complex64)
        left = left_by(*spectra)
    energies = [np.square(traces * window, dtype=float).sum() + 1e-300 for traces in (before, left)]
    return Reflection(spectra, float(10 * np.log10(energies[0] / energies[1])))


def _lagged(panels: list[Floats], lags: Integers, weights: Reals) -> Floats:
    """(panels and lags, samples of all traces): each panel, delayed by each lag and weighted."""
    margin, samples = int(np.abs(lags).max()), panels[0].shape[1]
    padded = np.pad(panels, [(0, 0), (0, 0), (margin, margin)])
    delayed = [panel[:, margin - lag :][:, :samples] for panel in padded for lag in lags]
    return np.asarray(np.multiply(delayed, weights, dtype=np.float32).reshape(len(delayed), -1))
