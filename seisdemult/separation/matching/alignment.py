"""Whether a template predicts anything in the data, and at what bulk shift.

This is generalised cross-correlation (Knapp and Carter, IEEE Trans. ASSP, 1976). The envelope at
wrong lags follows a Rayleigh distribution, whose scale gives the significance of the peak.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.numerics.filtering import Doubles
from seisdemult.separation.matching.numerics.scales import evenly_spaced, smoothed
from seisdemult.separation.matching.numerics.weighting import Weighting

_TRACES = 32
# The AGC windows. A short one on the data brings out weak multiples between the primaries.
_DATA_PERIODS, _TEMPLATE_PERIODS = 1.1, 8.0
_CHANCE_PERIODS = 16  # of lag on either side, over which chance correlation is measured
# A peak far below a neighbour is the echo of a match that lies beyond `max_shift`.
_SIDE_LOBE_PERIODS, _SIDE_LOBE, _NEARLY = 5, 0.2, 0.7
# Deviations of chance. A search over many shifts finds more by chance than a look near zero.
_NEEDED_NEAR, _NEEDED_FAR = 4.0, 5.0
_WORTH_A_TRIAL = 2.5
_RAYLEIGH_MEDIAN = 1.1774


class Alignment(NamedTuple):
    shift: int
    significance: float
    """The correlation at that shift, in deviations of what chance gives."""
    certain: bool = False
    possible: bool = False
    """Worth a trial fit, if it is not certain."""


class Aligner:
    """Correlates templates with data, both balanced in time and whitened in frequency."""

    def __init__(self, data: Floats, live: Floats, period: float, max_shift: int) -> None:
        samples = data.shape[1]
        self._period, self._max_shift = period, min(max_shift, samples // 2)
        self._reach = min(self._max_shift + round(_CHANCE_PERIODS * period), samples // 2)
        self._size = -(-(samples + self._reach) // 128) * 128
        self._traces = evenly_spaced(np.flatnonzero(live.any(axis=1)), _TRACES)
        self._live = live[self._traces]
        self._data, self._data_power = self._spectra(data, _DATA_PERIODS)

    def align(self, template: Floats) -> Alignment:
        spectra, power = self._spectra(template, _TEMPLATE_PERIODS)
        shared = np.sqrt(power * self._data_power)
        if not shared.any():
            return Alignment(0, 0.0)
        whitening = 1 / (shared + 0.1 * shared.max())
        cross = np.einsum("tf,tf->f", self._data, spectra.conj()) * whitening
        lags = np.arange(-self._reach, self._reach + 1)
        envelope = np.abs(np.fft.ifft(cross, self._size))[lags]
        significance = envelope / (
            np.sort(envelope)[len(envelope) // 2] / _RAYLEIGH_MEDIAN + 1e-300
        )

        peak = self._nearest_peak(envelope, np.abs(lags))
        near = abs(lags[peak]) <= self._period
        found = float(significance[peak])
        highest = significance[np.abs(lags - lags[peak]) <= _SIDE_LOBE_PERIODS * self._period].max()
        certain = found >= max(_NEEDED_NEAR if near else _NEEDED_FAR, _SIDE_LOBE * highest)
        trial = near and found >= max(_WORTH_A_TRIAL, _NEARLY * highest)
        return Alignment(int(lags[peak]), found, bool(certain), bool(certain or trial))

    def _nearest_peak(self, envelope: Doubles, distance: NDArray[np.intp]) -> int:
        """The strong peak nearest to zero lag. The primaries give another, a water period early."""
        allowed = np.concatenate([[0], envelope * (distance <= self._max_shift), [0]])
        middle = allowed[1:-1]
        peaks = (middle >= allowed[:-2]) & (middle >= allowed[2:]) & (middle >= middle.max() / 2)
        return int(np.argmin(np.where(peaks, distance, np.inf)))

    def _spectra(
        self, panel: Floats, periods: float
    ) -> tuple[NDArray[np.complexfloating], Doubles]:
        some = panel[self._traces] * self._live
        weights = Weighting(some, self._live, self._period, periods).of(some)
        spectra = np.fft.rfft(some * np.sqrt(weights), self._size)
        power = np.asarray(np.sum(spectra.real**2 + spectra.imag**2, axis=0), np.float64)
        return spectra, smoothed(power, max(1, round(self._size / 50 / self._period)))
