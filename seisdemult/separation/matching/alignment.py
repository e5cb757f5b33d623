"""Whether a template predicts anything in the data, and at what bulk shift.

This is generalised cross-correlation (Knapp and Carter, IEEE Trans. ASSP, 1976). The envelope at
wrong lags follows a Rayleigh distribution, whose scale gives the significance of the peak.

The complex correlations of neighbouring gathers are averaged first. A true match has the same
phase in all of them, and one by chance drifts with the geology, so only the true one grows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import Doubles, Floats, Integers
from seisdemult.separation.numerics.weighting import Weighting
from seisdemult.waveforms import evenly_spaced, fade_in, smoothed

_TRACES = 32
# The AGC windows. A short one on the data brings out weak multiples between the primaries.
_DATA_PERIODS, _TEMPLATE_PERIODS = 1.1, 8.0
_CHANCE_PERIODS = 16  # of lag on either side, over which chance correlation is measured
# A peak this far below another, within these periods of it, is only a side lobe.
_SIDE_LOBE, _SIDE_LOBE_PERIODS = 0.3, 5
# The significance that gives half the trust. A search over many shifts finds more by chance, and a
# gather needs more again to overrule its neighbours.
_NEEDED_NEAR, _NEEDED_FAR, _NEEDED_ALONE = 4.0, 5.0, 1.75
_DOUBTFUL = 0.3  # the relative width over which trust goes from none to all
_RAYLEIGH_MEDIAN = 1.1774  # of a Rayleigh distribution with a scale of 1

Correlation = NDArray[np.complexfloating]  # at lags from -reach to reach, over the scale of chance


class Alignment(NamedTuple):
    shift: int
    significance: float
    """The correlation at that shift, in standard deviations of what chance gives."""
    trust: float = 0.0
    """From 0 to 1: how far the template is taken to predict anything."""
    shift_beyond: int | None = None
    """The shift of a better match that lies at or beyond the limit of the search."""

    def undecimated(self, decimation: int) -> "Alignment":
        beyond = self.shift_beyond and self.shift_beyond * decimation
        return self._replace(shift=self.shift * decimation, shift_beyond=beyond)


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

    def correlate(self, template: Floats) -> Correlation:
        spectra, power = self._spectra(template, _TEMPLATE_PERIODS)
        shared = np.sqrt(power * self._data_power)
        whitening = 1 / (shared + 0.1 * shared.max() + 1e-300)
        cross = np.einsum("tf,tf->f", self._data, spectra.conj()) * whitening
        return _over_chance(
            np.fft.ifft(cross, self._size)[np.arange(-self._reach, self._reach + 1)]
        )

    def align(self, own: Correlation, pooled: Correlation) -> Alignment:
        """Judge a gather's `own` correlation, and the mean of it and its neighbours'."""
        if not own.any():
            return Alignment(0, 0.0)
        lags = np.arange(-self._reach, self._reach + 1)
        significance = np.maximum(np.abs(_over_chance(pooled)), np.abs(own) / _NEEDED_ALONE)
        # The neighbours say which peak is right, and the gather itself where its top lies.
        peak = self._nearest_peak(
            np.sqrt(significance * np.hypot(np.abs(own), _NEEDED_NEAR)), np.abs(lags)
        )
        apart = np.abs(lags - lags[peak]) / self._period
        found = float(significance[peak])
        needed = _NEEDED_NEAR if abs(lags[peak]) <= self._period else _NEEDED_FAR
        needed = max(needed, _SIDE_LOBE * significance[apart <= _SIDE_LOBE_PERIODS].max())
        trust = float(fade_in(0.5 + (found / needed - 1) / _DOUBTFUL))
        # If the template matches, only the top of the same peak can lie beyond the search. If it
        # does not, the highest peak at any lag is reported.
        best = int(np.argmax(significance * (apart <= 1) if trust > 0.5 else significance))
        beyond = significance[best] >= _NEEDED_FAR and abs(lags[best]) >= max(self._max_shift, 1)
        return Alignment(int(lags[peak]), found, trust, int(lags[best]) if beyond else None)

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


def _over_chance(correlation: Correlation) -> Correlation:
    scale = np.sort(np.abs(correlation))[len(correlation) // 2] / _RAYLEIGH_MEDIAN
    return np.asarray(correlation / (scale + 1e-300))
