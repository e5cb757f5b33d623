"""Interpolates shots along their dips, which the shot spacing alone would alias.

In each patch of offset and time, the shots are a sum of plane waves with a slope across the shots
and a slope across the offsets. The power of each pair of slopes is shared by all frequencies, so
the low ones, which are not aliased, settle it for the high ones. It is found by sparse Bayesian
learning (MacKay's update), and the missing shots are the mean of the posterior: kriging with the
covariance that those powers give.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from seisdemult.prediction.ensemble import Reals, Spectra, Traces, phasor

_PATCH_PERIODS = 6.0  # of the dominant frequency
_PATCH_OFFSETS = 16
_PATCHES_AT_ONCE = 128
_OFFSET_SLOPES = np.linspace(-0.6, 1.05, 18)  # as shares of the slowness of water
_MOST_SHOT_SLOPES = 128
_USUAL_SLOPE = 1e-4  # s/m at constant offset: a dip of about 5 degrees
_UPDATES, _OVER_RELAXATION = 2, 1.8
_NOISE = 0.002  # of the power at a wavenumber, and again of the mean power at its frequency


class ShotInterpolator:
    """For gathers whose offsets are `spacing` apart."""

    def __init__(
        self, interval: float, spacing: float, velocity: float, dominant: float, highest: float
    ) -> None:
        self._velocity, self._highest = velocity, highest
        self._length = 2 * fft.next_fast_len(round(_PATCH_PERIODS / dominant / interval / 2), True)
        frequencies = fft.rfftfreq(self._length, interval)
        self._frequencies = frequencies[frequencies <= highest + frequencies[1]]
        self._window = np.outer(_sine(_PATCH_OFFSETS), _sine(self._length))
        # How much of a plane wave of each offset slope falls in each wavenumber, aliased or not.
        cycles = self._frequencies[:, None, None] * _OFFSET_SLOPES * spacing / velocity
        miss = (np.arange(_PATCH_OFFSETS)[:, None] / _PATCH_OFFSETS + cycles + 0.5) % 1 - 0.5
        leakage = np.exp(-0.5 * (miss * _PATCH_OFFSETS / 0.6) ** 2) + 1e-4
        self._leakage = leakage.reshape(-1, len(_OFFSET_SLOPES)).astype(np.float32)

    def __call__(self, gathers: list[Traces], known: Reals, wanted: Reals) -> Traces:
        """The (shots, offsets, samples) at the wanted positions along the line."""
        offsets, samples = gathers[0].shape
        across, down = _PATCH_OFFSETS // 2, self._length // 2  # the steps from patch to patch
        rows, columns = -(-offsets // across) + 1, -(-samples // down) + 1
        padded = np.zeros((len(known), (rows + 1) * across, (columns + 1) * down), np.float32)
        inside = np.s_[:, across : across + offsets, down : down + samples]
        padded[inside] = gathers
        patches = sliding_window_view(padded, self._window.shape, (1, 2))[:, ::across, ::down]
        result = np.zeros((len(wanted), rows + 1, across, columns + 1, down), np.float32)
        waves = _PlaneWaves(self._frequencies, self._shot_slopes(known), known, wanted)
        step = max(_PATCHES_AT_ONCE // columns, 1)
        for first in range(0, rows, step):
            found = self._between(patches[:, first : first + step], waves)
            quarters = found.reshape(len(wanted), -1, columns, 2, across, 2, down)
            for i, j in np.ndindex(2, 2):
                quarter = quarters[:, :, :, i, :, j].transpose(0, 1, 3, 2, 4)
                result[:, first + i : first + i + quarter.shape[1], :, j : j + columns] += quarter
        return result.reshape(len(wanted), *padded.shape[1:])[inside]

    def _shot_slopes(self, known: Reals) -> Reals:
        """As finely as the shots resolve them, and up to the steepest that water allows."""
        step = 1 / (1.2 * self._highest * max(np.ptp(known), 1))
        count = min(int(2 / self._velocity / step) + 1, _MOST_SHOT_SLOPES // 2)
        return np.asarray(step * np.arange(-count, count + 1))

    def _between(self, patches: Traces, waves: "_PlaneWaves") -> Traces:
        count = len(self._frequencies)
        spectra = fft.fft(fft.rfft(patches * self._window)[..., :count], axis=-2)
        data = spectra.reshape(len(patches), -1, _PATCH_OFFSETS, count).transpose(3, 0, 2, 1)
        found = _posterior_mean(np.ascontiguousarray(data), waves, self._leakage)
        spectra = fft.ifft(found.transpose(1, 3, 2, 0), axis=-2)
        return np.asarray(fft.irfft(spectra, self._length) * self._window)


class _PlaneWaves:
    """Turns powers by slope into covariances between shots, at each frequency, and back."""

    def __init__(self, frequencies: Reals, slopes: Reals, known: Reals, wanted: Reals) -> None:
        self.slopes, self.known = slopes, len(known)
        angle = -2 * np.pi * frequencies[:, None, None] * slopes
        self.at_known = phasor(angle * (known - known.mean())[:, None])
        self.at_wanted = phasor(angle * (wanted - known.mean())[:, None])
        self._pairs = np.triu_indices(len(known), 1)
        pairs = self.at_known[:, self._pairs[0]] * self.at_known[:, self._pairs[1]].conj()
        ones = np.ones_like(pairs.real[:, :1])
        self._basis = np.concatenate([ones, pairs.real, pairs.imag], axis=1)

    def covariance(self, power: Traces) -> Spectra:
        """(frequencies, slopes, n) to (known, known, frequencies, n)."""
        parts = (self._basis @ power).transpose(1, 0, 2)
        real, imaginary = np.split(parts[1:], 2)
        result = np.empty((self.known, self.known, *parts.shape[1:]), np.complex64)
        upper = real + 1j * imaginary
        result[self._pairs], result[self._pairs[::-1]] = upper, upper.conj()
        result[np.diag_indices(self.known)] = parts[0]
        return result

    def beam(self, diagonal_sum: Traces, upper: Spectra) -> Traces:
        """e' X e for the wave e of each slope, from the upper triangle of a Hermitian X."""
        parts = np.concatenate([diagonal_sum[None], 2 * upper.real, 2 * upper.imag])
        return np.asarray(self._basis.transpose(0, 2, 1) @ parts.transpose(1, 0, 2))

    @property
    def pairs(self) -> tuple[NDArray[np.intp], ...]:
        return self._pairs


def _posterior_mean(data: Spectra, waves: _PlaneWaves, leakage: Traces) -> Spectra:
    """From (frequencies, known shots, wavenumbers, patches) to the same at the wanted shots."""
    frequencies, known, wavenumbers, patches = data.shape
    slopes = len(waves.slopes)
    energy = np.square(np.abs(data)).sum(axis=(1, 2))
    scale = np.sqrt(energy.max(axis=0)) + np.float32(1e-15)
    weight = np.tile((energy / scale**2) ** 0.5 + np.float32(1e-6), wavenumbers)
    observed = (data / scale).reshape(frequencies, known, -1).transpose(1, 0, 2)
    leakage = leakage.reshape(frequencies, wavenumbers, -1)
    pooling = np.ascontiguousarray(leakage.reshape(frequencies * wavenumbers, -1).T)

    def by_frequency(values: Traces) -> Traces:
        """The mean over the wavenumbers, repeated for each."""
        return np.tile(values.reshape(frequencies, wavenumbers, -1).mean(axis=1), wavenumbers)

    def pooled(beams: Traces) -> Traces:
        cells = beams.reshape(frequencies, slopes, wavenumbers, patches).transpose(0, 2, 1, 3)
        return np.asarray(pooling @ cells.reshape(frequencies * wavenumbers, -1))

    prior = ((1 + (waves.slopes / _USUAL_SLOPE) ** 2) ** -1.5).astype(np.float32)
    powers = np.tile(np.repeat(prior, patches), (len(pooling), 1))
    first, second = waves.pairs
    for update in range(_UPDATES + 1):
        cells = (pooling.T @ powers).reshape(frequencies, wavenumbers, slopes, patches)
        power = cells.transpose(0, 2, 1, 3).reshape(frequencies, slopes, -1)
        matrix = waves.covariance(power)
        total = matrix[0, 0].real
        matrix[np.diag_indices(known)] += _NOISE * (total + by_frequency(total))
        _invert_in_place(matrix)
        dual = (matrix * observed).sum(axis=1)
        if update < _UPDATES:
            # Each frequency has its own level, which the ratio below must not see.
            level = by_frequency((dual * observed.conj()).real.sum(axis=0)) + np.float32(1e-12)
            scaled = dual * np.sqrt(weight / level)
            found = waves.beam(
                np.square(np.abs(scaled)).sum(axis=0), scaled[first] * scaled[second].conj()
            )
            expected = waves.beam(weight * np.trace(matrix).real, weight * matrix[first, second])
            ratio = np.clip(pooled(found) / pooled(expected), 1e-3, 1e3)
            powers *= ratio**_OVER_RELAXATION
            by_patch = powers.reshape(-1, patches)
            by_patch /= by_patch.max(axis=0)
            powers += np.float32(1e-9)
    amplitudes = power * (waves.at_known.conj().transpose(0, 2, 1) @ dual.transpose(1, 0, 2))
    mean = (waves.at_wanted @ amplitudes).reshape(frequencies, -1, wavenumbers, patches)
    return np.asarray(mean * scale)


def _invert_in_place(matrix: Spectra) -> None:
    """Gauss-Jordan on the first two axes. LAPACK is ten times slower on matrices so small."""
    for k in range(len(matrix)):
        pivot = 1 / matrix[k, k].real
        column = matrix[:, k].copy()
        column[k] = 0
        matrix[:, k] = 0
        matrix[k, k] = 1
        matrix[k] *= pivot
        matrix -= column[:, None] * matrix[k]


def _sine(length: int) -> Traces:
    """Its squares add up to 1 when it overlaps itself by half."""
    return np.sin(np.pi * (np.arange(length) + 0.5) / length).astype(np.float32)
