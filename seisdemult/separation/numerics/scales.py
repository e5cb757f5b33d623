"""The band that data and templates share, which sets every length of the first pass."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from seisdemult.arrays import LANES, Doubles, Floats
from seisdemult.screening import SWELL_SHARE, swell_share
from seisdemult.separation.numerics.filtering import Fir
from seisdemult.waveforms import evenly_spaced, smoothed

_KNOT_PERIODS = 3.5  # between knots in time: about the length of a wavelet
_TAP_PERIODS = 1 / 9  # between the taps of a short filter, which then reach twice the band
_SPECTRUM_TRACES = 12  # from which a spectrum is estimated
# Samples in a period after decimation. The cost of the shaping filter grows as their cube.
_LEAST_PERIOD, _MOST_PERIOD = 7, 48
_PASSBAND = 0.7  # of the decimated Nyquist frequency, where `Scales.lowpass` is flat
_ALIKE = 1.5  # the largest ratio of two periods that are given the same lengths
_SWELL_IN_TEMPLATES = 0.002  # the most of their energy


@dataclass(frozen=True)
class Scales:
    """Lengths in samples."""

    period: float
    """The dominant period."""
    decimation: int = 1
    """Keeping one sample in this many loses nothing that the templates predict."""
    swell: bool = False
    """The data hold strong energy far below the band of the templates."""

    @property
    def step(self) -> int:
        """Between the taps of a short filter."""
        return self.decimation * max(1, round(_TAP_PERIODS * self.period / self.decimation))

    @property
    def spacing(self) -> int:
        """Between the knots of a filter that changes with time."""
        unit = self.decimation * LANES
        return unit * max(1, round(_KNOT_PERIODS * self.period / unit))

    def is_like(self, other: "Scales") -> bool:
        """Whether the two bands are alike enough to be given the same lengths."""
        return 1 / _ALIKE < self.period / other.period < _ALIKE

    def decimated(self) -> "Scales":
        return Scales(self.period / self.decimation)

    def lowpass(self) -> Fir:
        """The anti-alias filter, which also interpolates decimated filters back."""
        return _lowpass(self.decimation)


@functools.cache
def _lowpass(decimation: int) -> Fir:
    reach = 8 * decimation if decimation > 1 else 0
    lags = np.arange(-reach, reach + 1)
    return Fir(np.sinc(lags / decimation) * np.kaiser(len(lags), 7) / decimation, -reach)


_NO_SIGNAL = Scales(4.0)


def measure_scales(data: Floats, templates: Floats) -> Scales:
    """The scales of (traces, samples) data and (templates, traces, samples) templates."""
    size = max(64, 1 << (data.shape[1] - 1).bit_length())
    frequencies = np.fft.rfftfreq(size)
    predicted = np.sum([power_spectrum(template, size) for template in templates], axis=0)
    recorded = power_spectrum(data, size)
    shared = smoothed(np.sqrt(predicted * recorded), size // 512)
    # White noise lifts the whole spectrum, and would drag its centre towards half of Nyquist.
    signal = np.maximum(shared - np.sort(shared)[len(shared) // 2], 0)
    if not signal.any():
        return _NO_SIGNAL
    period = float(np.clip(signal.sum() / (signal @ frequencies + 1e-30), 3, max(3, size / 8)))

    recorded += power_spectrum(_slowest(data, period), size)
    in_data, in_templates = swell_share(np.array([recorded, predicted]), period)
    swell = bool(in_data > SWELL_SHARE and in_templates < _SWELL_IN_TEMPLATES)

    predicted = smoothed(predicted, size // 128)
    in_band = predicted > 1e-4 * predicted.max() + 3 * np.sort(predicted)[len(predicted) // 10]
    highest = frequencies.max(where=in_band, initial=1 / period)
    lossless = int(min(period / _LEAST_PERIOD, _PASSBAND / 2 / highest))
    return Scales(period, max(lossless, math.ceil(period / _MOST_PERIOD)), swell)


def _slowest(data: Floats, period: float) -> Floats:
    """The trace that is likeliest to hold swell, which a sample of the traces may miss."""
    sums = np.add.reduceat(data, np.arange(0, data.shape[1], round(3 * period)), axis=1)
    slow, whole = (np.einsum("tn,tn->t", traces, traces) for traces in (sums, data))
    return data[[np.argmax(slow / (whole + 1e-30))]]


def power_spectrum(traces: Floats, size: int) -> Doubles:
    """The summed spectra of a few traces, each with an energy of 1."""
    some = traces[evenly_spaced(np.flatnonzero(traces.any(axis=1)), _SPECTRUM_TRACES)]
    power = np.abs(np.fft.rfft(some, size)).astype(np.float64) ** 2
    return np.asarray(np.sum(power / (power.sum(axis=1, keepdims=True) + 1e-300), axis=0))
