"""A quick modeller of small jobs, each with another earth, layout, wavelet and kind of template.

Every path between the surface and the reflectors is one event. A path with legs to the reflectors
i, j, ... has the sum of their vertical times, the hyperbolic moveout of their rms velocity, and the
product of their reflection coefficients, with -1 for each bounce at the surface. Reflectors are
folded and change in strength, and each leg meets its own at the leg's midpoint.

A template holds the same paths, with the errors of one way of predicting them. Times are in periods
of the wavelet, and distances in its wavelengths in water.
"""

import functools
from dataclasses import dataclass

import numpy as np

from benchmarks.cases import Case

SORTS = ("shot", "split spread", "CMP", "common offset")
KINDS = ("right", "one pass", "iterated", "no near offsets", "3D earth", "water layer")
_OVERSAMPLING = 8
_MOST_PATHS, _MOST_LEGS = 400, 7  # the strongest paths of each order are kept


@dataclass(frozen=True)
class Job:
    """A case, and what its scores need. `gain` evens out the decay, if the data have had none."""

    label: str
    case: Case
    gain: np.ndarray
    period: float  # in samples


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


class Undulations:
    """Random smooth functions of distance, with an rms of 1, one for each of `count` things."""

    def __init__(self, rng, count, wavelength):
        wavenumbers = 2 * np.pi / wavelength * rng.lognormal(0, 0.5, (count, 6, 1))
        self._grid = np.linspace(-60, 60, 3001)
        phases = wavenumbers * self._grid + rng.uniform(0, 2 * np.pi, (count, 6, 1))
        self._values = np.sin(phases).sum(axis=1) / np.sqrt(3)

    def __call__(self, which, place):
        position = (place - self._grid[0]) / (self._grid[1] - self._grid[0])
        before, rest = position.astype(int), position % 1
        return (1 - rest) * self._values[which, before] + rest * self._values[which, before + 1]


class Earth:
    """Reflectors under water. The first is the seabed."""

    def __init__(self, rng):
        self.record = log_uniform(rng, 20, 70)
        water = log_uniform(rng, 2.5, self.record / 3)
        count = round(log_uniform(rng, 6, 45))
        self.times = np.r_[water, np.sort(rng.uniform(water + 1, self.record, count))]
        growth = log_uniform(rng, 0.1, 1.2)
        self.velocities = 1 + growth * (1 - water / self.times) * np.sqrt(self.times / self.record)
        below = rng.standard_t(4, count) * log_uniform(rng, 0.1, 0.4) / np.sqrt(count)
        self.coefficients = np.r_[rng.uniform(0.15, 0.5), below.clip(-0.3, 0.3)]
        self.relief = log_uniform(rng, 0.03, 0.8) * np.r_[rng.uniform(0.1, 1), np.ones(count)]
        self.spreading = rng.choice([0.5, 1])  # from a line source, or from a point
        self._fold, self._own = (Undulations(rng, n, 18) for n in (1, count + 1))
        self._strength = Undulations(rng, count + 1, 9)

    def paths(self):
        """For each count of legs, the (paths, legs) reflectors of the paths within the record."""
        every = paths = np.arange(len(self.times))[:, None]
        while len(paths) and paths.shape[1] <= _MOST_LEGS:
            yield paths
            paths = np.c_[paths.repeat(len(every), axis=0), np.tile(every, (len(paths), 1))]
            paths = paths[self.times[paths].sum(axis=1) < self.record]
            paths = paths[np.argsort(-np.abs(self.coefficients[paths].prod(axis=1)))[:_MOST_PATHS]]

    def events(self, paths, sources, offsets):
        """The (paths, traces) times and amplitudes, and the (paths, legs, traces) legs' offsets."""
        reflector = paths[:, :, None]
        moments = (self.times * self.velocities**2)[reflector]
        legs = offsets * moments / moments.sum(axis=1, keepdims=True)
        midpoints = sources + legs.cumsum(axis=1) - legs / 2
        folded = 0.8 * self._fold(0, midpoints) + 0.6 * self._own(reflector, midpoints)
        vertical = (self.times[reflector] + self.relief[reflector] * folded).clip(1).sum(axis=1)
        squared_velocity = moments.sum(axis=1) / self.times[reflector].sum(axis=1)
        times = np.sqrt(vertical**2 + offsets**2 / squared_velocity)
        strengths = self.coefficients[reflector] * (1 + 0.15 * self._strength(reflector, midpoints))
        return times, -(-strengths).prod(axis=1) / times**self.spreading, legs


class Prediction:
    """The errors of one kind of template. Each bounce at the surface adds a delay and a gain."""

    def __init__(self, rng, kind):
        self.kind = kind
        sizes = {"right": (0.002, 0.015), "3D earth": (0.04, 0.16)}
        self._size = log_uniform(rng, *sizes.get(kind, (0.01, 0.05)))
        self._errors, self._bias = Undulations(rng, 2, log_uniform(rng, 8, 40)), rng.normal()
        self._gap = rng.uniform(0.5, 2)
        self._lacks_obliquity = kind != "right" and rng.random() < 0.5
        self.wavelets = 1 if kind == "right" else 2 if kind == "one pass" else rng.integers(1, 3)

    def events(self, paths, times, amplitudes, sources, legs, earth):
        bounces = sources + legs.cumsum(axis=1)[:, :-1]
        delays = self._size * 0.7 * (self._bias + self._errors(0, bounces))
        amplitudes = amplitudes * (1 + 2 * self._size * self._errors(1, bounces)).prod(axis=1)
        if self._lacks_obliquity:
            cosines = earth.times[paths].sum(axis=1, keepdims=True) / times
            amplitudes = amplitudes / cosines.clip(0.3, 1)
        if self.kind in ("one pass", "no near offsets"):  # SRME finds a path once for each bounce
            amplitudes = amplitudes * (paths.shape[1] - 1)
        if self.kind == "no near offsets":
            amplitudes = amplitudes * (0.5 + np.abs(legs) / self._gap / 2).clip(0, 1).min(axis=1)
        if self.kind == "water layer":
            amplitudes = amplitudes * (paths[:, [0, -1]] == 0).any(axis=1, keepdims=True)
        return times + delays.sum(axis=1), amplitudes


def geometry(rng, sort):
    """The (gathers, traces) places of the sources, and the offsets."""
    gather = np.arange(rng.choice([1, 3, 8]))[:, None]
    spacing = rng.uniform(0.15, 0.45)
    along = spacing * np.arange(round(log_uniform(rng, 20, 100))) + 0 * gather
    nearest, shot = rng.uniform(0.3, 3), 2 * spacing * gather + 0 * along
    if sort == "shot":
        return shot, nearest + along
    if sort == "split spread":
        return shot, along - along.mean()
    if sort == "CMP":
        return shot - along / 2, nearest + along
    return along, nearest + shot


def wavelet(rng, frequencies):
    """A band around 1, with any phase, and perhaps a ghost and the echo of a bubble."""
    width = rng.uniform(0.33, 0.55)
    band = np.exp(-0.5 * (np.log(frequencies + 1e-6) / width) ** 2 - (frequencies / 2.2) ** 6)
    ghost = 1 - rng.choice([0, 0.9]) * np.exp(-2j * np.pi * frequencies * rng.uniform(0.15, 0.35))
    bubble = 1 + rng.choice([0, 0.15]) * np.exp(-2j * np.pi * frequencies * rng.uniform(2, 4))
    return band * ghost * bubble * np.exp(2j * np.pi * rng.random())


def spikes(times, amplitudes, rate, length):
    """The (traces, length) sum of (paths, traces) events, each shared between two samples."""
    position = (times * rate).clip(0, length - 2)
    cell = position.astype(int) + length * np.arange(times.shape[1])
    size, rest = length * times.shape[1], position % 1
    pairs = ((cell, 1 - rest), (cell + 1, rest))
    found = sum(np.bincount(at.ravel(), (share * amplitudes).ravel(), size) for at, share in pairs)
    return found.reshape(-1, length)


@functools.lru_cache(maxsize=64)
def random_job(seed):
    """Any six seeds in a row give the six kinds of template."""
    rng = np.random.default_rng([seed, 27])
    sort, kind = SORTS[rng.integers(len(SORTS))], KINDS[seed % len(KINDS)]
    earth, prediction, period = Earth(rng), Prediction(rng, kind), log_uniform(rng, 6.5, 15)
    sources, offsets = geometry(rng, sort)
    shape, sources, offsets = sources.shape, sources.ravel(), offsets.ravel()
    samples = round(earth.record * period)
    size = samples + round(20 * period)  # what wraps round stays outside the record
    rate, length = period * _OVERSAMPLING, size * _OVERSAMPLING

    primaries, multiples, template = np.zeros((3, len(sources), length))
    for paths in earth.paths():
        times, amplitudes, legs = earth.events(paths, sources, offsets)
        heard = times < earth.record + 6
        if paths.shape[1] == 1:
            primaries += spikes(times, amplitudes * heard, rate, length)
            continue
        multiples += spikes(times, amplitudes * heard, rate, length)
        times, amplitudes = prediction.events(paths, times, amplitudes, sources, legs, earth)
        template += spikes(times, amplitudes * heard, rate, length)

    source = wavelet(rng, period * np.fft.rfftfreq(size))
    gain = (np.arange(samples) / period + 1) ** earth.spreading
    applied = gain if rng.random() < 0.5 else np.ones(samples)

    def recorded(traces, wavelets=1):
        spectra = np.fft.rfft(traces)[:, : len(source)] * source**wavelets
        return np.float32(applied * np.fft.irfft(spectra, size)[:, :samples]).reshape(*shape, -1)

    primaries, multiples = recorded(primaries), recorded(multiples)
    noise = log_uniform(rng, 0.01, 0.4) * (multiples / applied).std() * applied
    data = primaries + multiples + np.float32(noise * rng.standard_normal(multiples.shape))
    case = Case(data, primaries, multiples, [recorded(template, prediction.wavelets)])
    return Job(f"{seed}: {sort}, {kind}", case, np.float32(gain / applied), period)
