"""The sparse parabolic model of a gather.

It is sparse in both intercept time and moveout, which resolves events that least squares would
smear together. It is found by accelerated iterative shrinkage, with a threshold that falls with
each iteration. Muted samples take no part in the misfit.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from seisdemult.arrays import Complexes, Flags, Floats, Reals
from seisdemult.prediction.band import SignalSpectrum
from seisdemult.prediction.radon.parabolic import ParabolicRadon
from seisdemult.waveforms import fade_in

_ITERATIONS = 40
_FIRST_THRESHOLD, _LAST_THRESHOLD = 0.7, 0.01  # of the strongest amplitude near that time
_MOST_MOMENTUM = 0.8
MOST_MOVEOUTS = 1000
NEARBY = 6.5  # periods


class Moveouts(NamedTuple):
    """In seconds at the far offset: the range of the model, and the cut within it."""

    least: float
    cut: float
    most: float


class RadonAxes:
    """The moveouts and frequencies that the data need, and the fewest times that hold those."""

    def __init__(
        self, data: Floats, interval: float, earliest: float, moveouts: Moveouts, reach: float
    ) -> None:
        spectrum = SignalSpectrum(data, interval)
        span = moveouts.most - moveouts.least
        count = np.clip(round(1.5 * span * reach * spectrum.highest) + 1, 8, MOST_MOVEOUTS)
        self.moveouts = np.linspace(moveouts.least, moveouts.most, count)
        longest = reach * (max(moveouts.most, 0) - min(moveouts.least, 0))
        padding = min(round(longest / interval), 4 * data.shape[1]) + 16
        self.fine_size = 2 * fft.next_fast_len((data.shape[1] + padding) // 2, real=True)
        period = self.fine_size * interval
        kept = min(int(spectrum.highest * period) + 2, self.fine_size // 2)
        self.frequencies = np.arange(kept) / period
        self.edge = fade_in(np.arange(kept, 0, -1) / (0.1 * kept))
        self.size = min(2 * fft.next_fast_len(kept, real=True), self.fine_size)
        self.interval = period / self.size
        # The times wrap round, and the last ones stand for those before the record.
        ahead = round(min(reach * max(moveouts.most, 0), padding * interval) / self.interval)
        self.times = earliest + self.interval * np.roll(np.arange(self.size) - ahead, -ahead)
        self.period = 1 / spectrum.quantile(0.5)

    def spectra(self, traces: Floats) -> Complexes:
        return np.asarray(fft.rfft(traces)[:, : len(self.frequencies)])

    def traces(self, spectra: Complexes) -> Floats:
        return np.asarray(fft.irfft(spectra, self.size))

    def resampled(self, flags: Flags) -> Flags:
        """From the data's samples to these times; False beyond the record."""
        nearest = np.arange(self.size) * self.fine_size // self.size
        return np.pad(flags, [(0, 0), (0, self.fine_size - flags.shape[1])])[:, nearest]

    def power(self, model: Floats) -> Floats:
        """Over about a period, so that a wavelet is kept or dropped as a whole."""
        half = max(self.samples(0.5), 1)
        return np.asarray(ndimage.uniform_filter1d(np.square(model), 2 * half + 1, mode="wrap"))

    def samples(self, periods: float) -> int:
        return round(float(periods * self.period / self.interval))

    def strongest(self, power: Floats, periods: float) -> Floats:
        length = 2 * self.samples(periods) + 1
        strongest = ndimage.maximum_filter1d(power.max(axis=0), length, mode="wrap")
        level = np.abs(ndimage.uniform_filter1d(strongest, length, mode="wrap"))
        return np.asarray(level + np.float32(1e-4) * level.max() + np.float32(1e-25))


def sparse_model(data: Floats, recorded: Flags, squares: Reals, axes: RadonAxes) -> Floats:
    """As (moveouts, intercept times)."""
    operator = ParabolicRadon(squares, axes.moveouts, axes.frequencies)
    weights = _density_weights(squares, axes)
    observed = axes.traces(fft.rfft(data, axes.fine_size)[:, : len(axes.frequencies)])

    def gradient(model: Floats) -> Floats:
        misfit = (observed - axes.traces(operator.forward(axes.spectra(model)))) * recorded
        return axes.traces(operator.adjoint(axes.spectra(misfit) * weights))

    model = ahead = np.zeros((len(axes.moveouts), axes.size), np.float32)
    level = None
    for count, share in enumerate(np.geomspace(_FIRST_THRESHOLD, _LAST_THRESHOLD, _ITERATIONS)):
        trial = ahead + gradient(ahead)
        power = axes.power(trial)
        if level is None:
            level = axes.strongest(power, NEARBY)
        floor = np.float32(share**2) * level
        trial *= 1 - floor / np.maximum(power, floor)
        ahead = trial + np.float32(min(count / (count + 3), _MOST_MOMENTUM)) * (trial - model)
        model = trial
    return model


def _density_weights(squares: Reals, axes: RadonAxes) -> Floats:
    """The step for each trace and frequency: less where traces crowd together in squared offset.

    This stands in for the inverse of L L', and is scaled so that the iteration is stable.
    """
    centred = ParabolicRadon(squares, axes.moveouts - axes.moveouts.mean(), axes.frequencies)
    triangle = np.bartlett(len(axes.moveouts) + 2)[1:-1, None].astype(np.float32)
    vector = np.ones((len(squares), len(axes.frequencies)), np.complex64)
    weights = 1 / np.abs(centred.forward(triangle * centred.adjoint(vector)))
    vector *= np.random.default_rng(0).standard_normal((len(squares), 1), np.float32) + 1
    for _ in range(8):  # the power method
        vector /= np.linalg.norm(vector, axis=0)
        vector = np.sqrt(weights) * centred.forward(centred.adjoint(np.sqrt(weights) * vector))
    return np.asarray(weights / (1.05 * np.linalg.norm(vector, axis=0)))
