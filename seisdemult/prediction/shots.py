"""Interpolates shots along their dips, in overlapping patches of offset and time."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from seisdemult.arrays import Floats, Reals
from seisdemult.prediction.plane_waves import PlaneWaves
from seisdemult.waveforms import sine_window

_PATCH_PERIODS = 6.0  # of the dominant frequency
_PATCH_OFFSETS = 16
_PATCHES_AT_ONCE = 128
_OFFSET_SLOPES = np.linspace(-0.6, 1.05, 18)  # as shares of the slowness of water
_DIFFUSE = 0.5
_MOST_SHOT_SLOPES = 128


class ShotInterpolator:
    """For gathers whose offsets are `spacing` apart."""

    def __init__(
        self, interval: float, spacing: float, velocity: float, dominant: float, highest: float
    ) -> None:
        self._velocity, self._highest = velocity, highest
        self._length = 2 * fft.next_fast_len(round(_PATCH_PERIODS / dominant / interval / 2), True)
        frequencies = fft.rfftfreq(self._length, interval)
        self._frequencies = frequencies[frequencies <= highest + frequencies[1]]
        across, down = (sine_window(n).astype(np.float32) for n in (_PATCH_OFFSETS, self._length))
        self._window = np.outer(across, down)
        # How much of a plane wave of each offset slope falls in each wavenumber, aliased or not.
        cycles = self._frequencies[:, None, None] * _OFFSET_SLOPES * spacing / velocity
        miss = (np.arange(_PATCH_OFFSETS)[:, None] / _PATCH_OFFSETS + cycles + 0.5) % 1 - 0.5
        leakage = np.exp(-0.5 * (miss * _PATCH_OFFSETS / 0.6) ** 2).astype(np.float32)
        # One more row of powers falls in every wavenumber, for what is curved, cut off or noise.
        self._leakage = np.pad(leakage, [(0, 0), (0, 0), (0, 1)], constant_values=_DIFFUSE)

    def __call__(self, gathers: list[Floats], known: Reals, wanted: Reals) -> Floats:
        """The (shots, offsets, samples) at the wanted positions along the line."""
        offsets, samples = gathers[0].shape
        across, down = _PATCH_OFFSETS // 2, self._length // 2  # the steps from patch to patch
        rows, columns = -(-offsets // across) + 1, -(-samples // down) + 1
        padded = np.zeros((len(known), (rows + 1) * across, (columns + 1) * down), np.float32)
        inside = np.s_[:, across : across + offsets, down : down + samples]
        padded[inside] = gathers
        patches = sliding_window_view(padded, self._window.shape, (1, 2))[:, ::across, ::down]
        result = np.zeros((len(wanted), rows + 1, across, columns + 1, down), np.float32)
        waves = PlaneWaves(
            self._frequencies, self._leakage, self._shot_slopes(known), known, wanted
        )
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
        step = 1 / (1.2 * self._highest * max(float(np.ptp(known)), 1))
        count = min(int(2 / self._velocity / step) + 1, _MOST_SHOT_SLOPES // 2)
        return np.asarray(step * np.arange(-count, count + 1))

    def _between(self, patches: Floats, waves: PlaneWaves) -> Floats:
        count = len(self._frequencies)
        spectra = fft.fft(fft.rfft(patches * self._window)[..., :count], axis=-2)
        found = waves.between(spectra.reshape(len(patches), -1, _PATCH_OFFSETS, count))
        spectra = fft.ifft(found, axis=-2)
        return np.asarray(fft.irfft(spectra, self._length) * self._window)
