"""Our stand-ins for the papers' signals, which were never published.

The sizes and the true filters are the papers'. The rest is the plainest choice: a 25 Hz Ricker
wavelet at 2 ms, primaries with a peak of 1, and multiples with the same energy as the primaries.
"""

from dataclasses import dataclass

import numpy as np

from seisdemult.solver import FilterModel

PERIOD = 20  # samples


@dataclass(frozen=True)
class Truth:
    primaries: np.ndarray  # (traces, samples)
    templates: np.ndarray  # (2, traces, samples)
    taps: tuple[int, int]
    loose_epsilon: tuple[float, float]

    def model(self, spacing, draws=1):
        lags = [range(-(taps // 2), taps - taps // 2) for taps in self.taps]
        return FilterModel(np.tile(self.templates, (1, draws, 1)), lags, spacing)

    def filters(self, model):
        """Boxcars on the model's knots, whose two weights add up to 1."""
        time = np.arange(model.knots) * model.spacing / model.samples
        first = 0.5 + 0.4 * np.cos(2 * np.pi * time)
        weights = np.stack([first, 1 - first], axis=1) / self.taps
        return np.broadcast_to(weights[:, model.owners], model.shape)

    def epsilon(self, which):
        """For each tap: the papers' `loose` bound, or the `true` largest change."""
        if which == "loose":
            return np.repeat(self.loose_epsilon, self.taps)
        return np.abs(np.diff(self.filters(self.model(1))[0], axis=0)).max(axis=0)

    @property
    def multiples(self):
        model = self.model(1)
        return model.apply(self.filters(model))

    def data(self, sigma, draws, seed=1):
        """The traces `draws` times over, each time with other noise."""
        clean = np.tile(self.primaries + self.multiples, (draws, 1))
        return clean + sigma * np.random.default_rng(seed).standard_normal(clean.shape)


def single_trace(samples=1024):
    """Primaries and two templates, each of random reflections about 50 samples apart."""
    rng, count = np.random.default_rng(0), samples // 50
    times = rng.uniform(PERIOD, samples - PERIOD, (3, 1, count))
    series = (rng.standard_normal((3, 1, count, 1)) * _ricker(times, samples)).sum(axis=2)
    return _balanced(series[0], series[1:], (10, 14), (0.1, 0.07))


def crossing_events(traces=64, samples=512):
    """A flat primary, and two dipping multiples that cross it and each other."""
    across = np.linspace(0, 1, traces)
    times = samples * np.array([0.5 + 0 * across, 0.3 + 0.5 * across, 0.8 - 0.45 * across])
    events = _ricker(times, samples)
    return _balanced(events[0], events[1:], (6, 6), (0.1, 0.1))


def snr(truth, estimates):
    """In decibels, for each draw."""
    errors = np.reshape(estimates, (-1, truth.size)) - truth.ravel()
    return 10 * np.log10(np.sum(truth**2) / np.sum(errors**2, axis=1))


def _ricker(times, samples):
    phase = (np.pi * (np.arange(samples) - times[..., None]) / PERIOD) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def _balanced(primaries, templates, taps, loose_epsilon):
    primaries = primaries / np.abs(primaries).max()
    multiples = Truth(primaries, templates, taps, loose_epsilon).multiples
    gain = np.linalg.norm(primaries) / np.linalg.norm(multiples)
    return Truth(primaries, gain * templates, taps, loose_epsilon)
