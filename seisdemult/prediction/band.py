"""The frequencies that hold the signal, and the damped Fourier transform to and from them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, ndimage

from seisdemult.arrays import Complexes, Floats, Reals
from seisdemult.waveforms import dominant_period, fade_in

_PADDING = 1.3
_DAMPING = 3.5  # nepers over the padded length
_EDGE = 0.12  # the share of the band that is tapered
_SMOOTHING = 0.12  # of the dominant frequency
_GAIN_FLOOR = 1.1  # periods: the time below which a gain in time levels off


class SignalSpectrum:
    """The smoothed power spectrum of some traces."""

    def __init__(self, traces: Floats, interval: float) -> None:
        length = traces.shape[1]
        self.frequencies = fft.rfftfreq(length, interval)
        ending = fade_in(np.arange(length, 0, -1) / (0.05 * length))
        power = (np.abs(fft.rfft(traces * ending)) ** 2).mean(axis=0, dtype=np.float64)
        width = _SMOOTHING * length / dominant_period(traces)
        floor = 1e-5 * power.max() + 1e-30
        self.power = np.exp(ndimage.gaussian_filter1d(np.log(power + floor), width))

    def quantile(self, share: float) -> float:
        """The frequency below which lies a share of the signal.

        White noise is left out, and a weight of the frequency keeps swell noise from counting.
        """
        noise = min(2 * float(np.quantile(self.power, 0.1)), 0.5 * self.power.max())
        total = np.cumsum(np.maximum(self.power - noise, 0) * self.frequencies)
        return float(self.frequencies[max(np.searchsorted(total, share * total[-1]), 1)])

    @property
    def highest(self) -> float:
        """The top of a band that holds all the signal below its taper."""
        return min(self.quantile(0.9995) / (1 - _EDGE), float(self.frequencies[-1]))


class DampedBand:
    """Spectra at the complex frequencies w - i sigma, up to a highest one.

    Damping by exp(-sigma t) commutes with convolution. It weakens what wraps round in time, so that
    many iterations of SRME can be made at one frequency without a return to time.
    """

    def __init__(
        self, samples: int, interval: float, highest: float, padding: float = _PADDING
    ) -> None:
        self.samples, self.interval = samples, interval
        self._size = 2 * fft.next_fast_len(int(padding * samples / 2) + 8, real=True)
        self._period = self._size * interval
        self._sigma = _DAMPING / self._period
        self.count = min(int(highest * self._period) + 2, self._size // 2)
        self.frequencies = np.arange(self.count) / self._period
        self._edge = fade_in(np.arange(self.count, 0, -1) / (_EDGE * self.count))
        self._coarse_size = 2 * fft.next_fast_len(self.count + 1, real=True)
        self.coarse_interval = self._period / self._coarse_size

    @cached_property
    def angular(self) -> NDArray[np.complex128]:
        return np.asarray(2 * np.pi * self.frequencies - 1j * self._sigma)

    @cached_property
    def coarse_times(self) -> Reals:
        """The fewest samples of the record that hold the band."""
        return np.arange(0, self.samples * self.interval, self.coarse_interval)

    def forward(self, traces: Floats) -> Complexes:
        damping = np.exp(-self._sigma * self.interval * np.arange(self.samples), dtype=np.float32)
        return np.asarray(fft.rfft(traces * damping, self._size)[..., : self.count])

    def inverse(self, spectra: Complexes) -> Floats:
        return self._in_time(spectra, self._size, self.interval * np.arange(self.samples))

    def gained(self, spectra: Complexes, gain: Callable[[Reals], Floats]) -> Complexes:
        """The spectra of the same traces, times a smooth function of time."""
        times = self.coarse_interval * np.arange(self._coarse_size)
        traces = fft.irfft(spectra, self._coarse_size) * gain(times)
        return np.asarray(fft.rfft(traces)[..., : self.count])

    def in_time(self, spectra: Complexes, change: Callable[[Floats], Floats]) -> Complexes:
        """The spectra after a change to their traces, which are given at `coarse_times`."""
        undamping = np.exp(self._sigma * self.coarse_times, dtype=np.float32)
        traces = fft.irfft(spectra, self._coarse_size)[..., : len(undamping)] * undamping
        return np.asarray(
            fft.rfft(change(traces) / undamping, self._coarse_size)[..., : self.count]
        )

    def coarse_inverse(self, spectra: Complexes) -> Floats:
        """The traces at `coarse_times`, apart from a constant factor."""
        return self._in_time(spectra, self._coarse_size, self.coarse_times)

    def _in_time(self, spectra: Complexes, size: int, times: Reals) -> Floats:
        traces = fft.irfft(spectra * self._edge, size)[..., : len(times)]
        return np.asarray(traces * np.exp(self._sigma * times, dtype=np.float32))


@dataclass(frozen=True, eq=False)
class Signal:
    """What the iterations of SRME must know of the data.

    Attributes:
        dominant: the frequency that halves the signal.
        power: of a near trace, at each frequency of the band.
        arrival: the time of the seabed's reflection at zero offset, where it is earliest.
    """

    band: DampedBand
    dominant: float
    power: Reals
    arrival: float

    @classmethod
    def of(
        cls,
        spectrum: SignalSpectrum,
        samples: int,
        interval: float,
        arrivals: ArrayLike,
        padding: float = _PADDING,
    ) -> "Signal":
        band = DampedBand(samples, interval, spectrum.highest, padding)
        power = np.interp(band.frequencies, spectrum.frequencies, spectrum.power)
        arrival = max(float(np.quantile(np.asarray(arrivals), 0.1)), 4 * interval)
        return cls(band, spectrum.quantile(0.5), power, arrival)

    @property
    def period(self) -> float:
        """The dominant one, in samples."""
        return 1 / (self.dominant * self.band.interval)

    def gain(self, times: Reals, exponent: float) -> Floats:
        """A power of the time, which is 1 at the seabed."""
        times = np.hypot(times, _GAIN_FLOOR / self.dominant)
        return np.asarray((times / self.arrival) ** exponent, np.float32)
