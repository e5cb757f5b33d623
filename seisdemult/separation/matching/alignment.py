"""Whether a template predicts anything in the data, and at what bulk shift.

This is generalised cross-correlation (Knapp and Carter, IEEE Trans. ASSP, 1976), with both inputs
balanced in time and whitened in frequency. The envelope at wrong lags follows a Rayleigh
distribution, whose scale gives the significance of the peak.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import Doubles, Floats, Integers
from seisdemult.separation.numerics.weighting import Weighting
from seisdemult.waveforms import evenly_spaced, fade_in, smoothed

_TRACES = 64  # that are correlated
_DATA_PERIODS = 1.1  # the data's AGC window; a short one brings out multiples between primaries
_TEMPLATE_PERIODS = 8.0  # the template's AGC window; a long one leaves its silences silent
_CHANCE_PERIODS = 16  # of lag on either side, over which chance correlation is measured
_SIDE_LOBE = 0.3  # a peak this far below another is only a side lobe of it
_SIDE_LOBE_PERIODS = 5  # how far side lobes reach
_SIGNIFICANT = 3.7  # where trust starts; a Rayleigh variable exceeds it once in a thousand
_SIGNIFICANT_FAR = 4.7  # the same beyond one period, since a wider search finds more by chance
_TRUST_WIDTH = 0.22  # the relative range of significance over which trust goes from 0 to 1
_RAYLEIGH_MEDIAN = np.sqrt(2 * np.log(2))  # of a Rayleigh distribution with a scale of 1


class Alignment(NamedTuple):
    shift: int
    significance: float
    """The correlation at that shift, in standard deviations of what chance gives."""
    trust: float = 0.0
    """From 0 to 1: how far the template is taken to predict anything."""
    shift_beyond: int | None = None
    """The shift of a better match that lies at or beyond the limit of the search."""


class Aligner:
    """Correlates templates with (traces, samples) data. Lengths are in samples.

    `strictness` multiplies the significance that a template needs.
    """

    def __init__(
        self, data: Floats, live: Floats, period: float, max_shift: int, strictness: float = 1.0
    ) -> None:
        samples, self._strictness = data.shape[1], strictness
        self._period, self._max_shift = period, min(max_shift, samples // 2)
        reach = min(self._max_shift + round(_CHANCE_PERIODS * period), samples // 2)
        self._lags = np.arange(-reach, reach + 1)
        self._size = -(-(samples + reach) // 128) * 128
        self._traces = evenly_spaced(np.flatnonzero(live.any(axis=1)), _TRACES)
        self._live = live[self._traces]
        self._data, self._data_power = self._spectra(data, _DATA_PERIODS)

    def align(self, template: Floats) -> Alignment:
        spectra, power = self._spectra(template, _TEMPLATE_PERIODS)
        shared = np.sqrt(power * self._data_power)
        whitening = 1 / (shared + 0.1 * shared.max() + 1e-300)
        cross = np.einsum("tf,tf->f", self._data, spectra.conj()) * whitening
        envelope = np.abs(np.fft.ifft(cross, self._size)[self._lags])
        chance = np.sort(envelope)[len(envelope) // 2] / _RAYLEIGH_MEDIAN
        return self.judge(envelope / chance) if chance else Alignment(0, 0.0)

    def judge(self, significances: Doubles) -> Alignment:
        """The alignment, given the significance of the correlation at each lag."""
        lags, strict = self._lags, significances / self._strictness
        peak = self._nearest_peak(strict, np.abs(lags))
        apart = np.abs(lags - lags[peak]) / self._period
        needed = _SIGNIFICANT if abs(lags[peak]) <= self._period else _SIGNIFICANT_FAR
        needed = max(needed, _SIDE_LOBE * strict[apart <= _SIDE_LOBE_PERIODS].max())
        trust = float(fade_in((strict[peak] / needed - 1) / _TRUST_WIDTH))
        # If the template matches, only the top of the same peak can lie beyond the search. If it
        # does not, the highest peak at any lag is reported.
        best = int(np.argmax(strict * (apart <= 1) if trust else strict))
        is_beyond = strict[best] >= _SIGNIFICANT_FAR and abs(lags[best]) >= max(self._max_shift, 1)
        beyond = int(lags[best]) if is_beyond else None
        return Alignment(int(lags[peak]), float(significances[peak]), trust, beyond)

    def _nearest_peak(self, envelope: Doubles, distance: Integers) -> int:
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
