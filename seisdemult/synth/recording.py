"""Turns ray paths into traces."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import Doubles
from seisdemult.synth.earth import WATER_VELOCITY, Paths

Spectrum = Callable[[Doubles], NDArray[np.complex128]]  # of frequency over the peak frequency

_STEPS_PER_PERIOD = 40
_MARGIN_PERIODS = 8  # keeps the tails of late events from wrapping round
_TRACES_AT_ONCE = 16
_ABSORPTION = 0.5  # nepers at the peak frequency, by the end of the record


@dataclass(frozen=True)
class Spread:
    """One shot's receivers and their recording. `structure` is the relief under each, -1 to 1."""

    offsets: Doubles
    structure: Doubles
    samples: int
    interval: float
    frequency: float

    @property
    def duration(self) -> float:
        return self.samples * self.interval


@dataclass(frozen=True)
class Distortion:
    """A smooth error in time and in log amplitude, each a sum of products of cosines.

    Attributes:
        waves: for time and amplitude, for each term, its size, then cycles and phase down the
            record, then cycles and phase across the spread.
    """

    waves: Doubles

    @classmethod
    def draw(cls, rng: np.random.Generator, seconds: float, nepers: float) -> "Distortion":
        """A random distortion of about these root mean squares."""
        waves = rng.uniform([1, 0.3, 0, 0.1, 0], [1, 1.6, 1, 0.7, 1], (2, 4, 5))
        waves[..., 0] = [[seconds], [nepers]]
        return cls(waves)

    def at(self, across: Doubles, down: Doubles) -> Doubles:
        """(2, traces, paths) errors, at fractions of the spread and of the record."""
        size, down_cycles, down_phase, cycles, phase = np.moveaxis(self.waves, 2, 0)[..., None]
        in_time = size * np.cos(2 * np.pi * (down_cycles * down + down_phase))
        in_offset = np.cos(2 * np.pi * (cycles * across + phase))
        return np.asarray(in_offset.transpose(0, 2, 1) @ in_time)


def record(
    paths: Paths, spread: Spread, wavelet: Spectrum, distortion: Distortion | None = None
) -> Doubles:
    """(traces, samples) of hyperbolic events, with spreading, AVO and absorption."""
    finer = math.ceil(_STEPS_PER_PERIOD * spread.frequency * spread.interval)
    margin = _MARGIN_PERIODS / (spread.frequency * spread.interval)
    length = 64 * math.ceil((spread.samples + margin) / 64)
    relative = np.fft.rfftfreq(length, spread.interval) / spread.frequency
    fresh = wavelet(relative) / np.abs(np.fft.irfft(wavelet(relative))).max()
    absorbed = fresh * np.exp(_ABSORPTION * (0.5 - relative))
    age = np.arange(spread.samples) / spread.samples

    traces = np.empty((len(spread.offsets), spread.samples))
    for start in range(0, len(traces), _TRACES_AT_ONCE):
        some = slice(start, start + _TRACES_AT_ONCE)
        times, amplitudes = _arrivals(paths, spread, some, distortion)
        amplitudes *= times < spread.duration + _MARGIN_PERIODS / 2 / spread.frequency
        spikes = _spikes(times * finer / spread.interval, amplitudes, length * finer)
        spectra = np.fft.rfft(spikes)[:, : len(relative)]
        early, late = (np.fft.irfft(spectra * w)[:, : spread.samples] for w in (fresh, absorbed))
        traces[some] = early + age * (late - early)
    return traces


def _arrivals(
    paths: Paths, spread: Spread, some: slice, distortion: Distortion | None
) -> tuple[Doubles, Doubles]:
    offsets = spread.offsets[some, None]
    slowness_squared = paths.time / paths.moment
    vertical = paths.time + spread.structure[some, None] * paths.relief
    times = np.sqrt(vertical**2 + offsets**2 * slowness_squared)
    sine = WATER_VELOCITY * offsets * slowness_squared / times
    # Spherical spreading, of which a gain by the root of time has been taken out.
    amplitudes = paths.amplitude * np.exp(paths.gradient * sine**2) / np.sqrt(times)
    if distortion:
        late, gain = distortion.at(offsets[:, 0] / spread.offsets[-1], paths.time / spread.duration)
        return times + late, amplitudes * np.exp(gain)
    return times, amplitudes


def _spikes(positions: Doubles, amplitudes: Doubles, length: int) -> Doubles:
    """Each amplitude shared between the two steps on either side of its position."""
    positions = np.clip(positions, 0, length - 2)
    before = positions.astype(np.int64)
    later = (amplitudes * (positions - before)).ravel()
    index = (before + length * np.arange(len(before))[:, None]).ravel()
    size = length * len(before)
    spikes = np.bincount(index, amplitudes.ravel() - later, size)
    return np.asarray(spikes + np.bincount(index + 1, later, size), float).reshape(-1, length)
