"""The experiment of Pham, Duval, Chaux and Pesquet, whose own signals were never published.

The sizes and the true filters are the papers'. The rest is the plainest choice: a 25 Hz Ricker
wavelet at 2 ms, primaries with a peak of 1, and multiples with the same energy as the primaries.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.arrays import Doubles

INTERVAL = 0.002  # seconds
TAPS = (10, 14)  # of each template's filter
_PERIOD = 20  # samples
_REFLECTION_SPACING = 50  # samples, on average


@dataclass(frozen=True)
class Experiment:
    """Primaries, and two templates that boxcar filters turn into the multiples.

    Attributes:
        primaries: (traces, samples)
        templates: (2, traces, samples)
    """

    primaries: Doubles
    templates: Doubles
    taps: tuple[int, int]

    @classmethod
    def balanced(cls, primaries: Doubles, templates: Doubles, taps: tuple[int, int]) -> Self:
        """With primaries that peak at 1, and multiples that have their energy."""
        primaries = primaries / np.abs(primaries).max()
        gain = np.linalg.norm(primaries) / np.linalg.norm(cls(primaries, templates, taps).multiples)
        return cls(primaries, gain * templates, taps)

    @property
    def lags(self) -> list[range]:
        return [range(-(taps // 2), taps - taps // 2) for taps in self.taps]

    def filters(self, times: ArrayLike | None = None) -> list[Doubles]:
        """For each template, (taps, times), at every sample by default.

        Each is a boxcar. Their two weights change slowly, and add up to 1.
        """
        samples = self.primaries.shape[1]
        phase = 2 * np.pi * np.asarray(range(samples) if times is None else times) / samples
        weights = 0.5 + 0.4 * np.cos(phase), 0.5 - 0.4 * np.cos(phase)
        pairs = zip(weights, self.taps, strict=True)
        return [np.tile(weight / taps, (taps, 1)) for weight, taps in pairs]

    @property
    def multiples(self) -> Doubles:
        multiples, samples = np.zeros_like(self.primaries), self.primaries.shape[1]
        for template, lags, filters in zip(self.templates, self.lags, self.filters(), strict=True):
            padded = np.pad(template, ((0, 0), (len(lags), len(lags))))
            for lag, tap in zip(lags, filters, strict=True):
                multiples += tap * padded[:, len(lags) - lag :][:, :samples]
        return multiples

    def data(self, sigma: float, draws: int, seed: int = 1) -> Doubles:
        """The traces `draws` times over, each time with other white noise."""
        clean = np.tile(self.primaries + self.multiples, (draws, 1))
        return np.asarray(clean + sigma * np.random.default_rng(seed).standard_normal(clean.shape))


def single_trace(samples: int = 1024, seed: int = 0) -> Experiment:
    """The primaries and each template are a series of random reflections."""
    rng, count = np.random.default_rng(seed), samples // _REFLECTION_SPACING
    times = rng.uniform(_PERIOD, samples - _PERIOD, (3, 1, count))
    series = (rng.standard_normal((3, 1, count, 1)) * ricker(times, samples)).sum(axis=2)
    return Experiment.balanced(series[0], series[1:], TAPS)


def ricker(times: Doubles, samples: int) -> Doubles:
    """A trace for each of the times, which are in samples."""
    phase = (np.pi * (np.arange(samples) - times[..., None]) / _PERIOD) ** 2
    return np.asarray((1 - 2 * phase) * np.exp(-phase))
