"""Short filters that change smoothly in time and across the traces."""

import math

import numpy as np

from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.equations import Equations, as_band
from seisdemult.separation.matching.evidence import Dial, Posterior, Search, posterior
from seisdemult.separation.matching.smoothness import autoregressive, grid_prior

_KNOT_TRACES = 16
_VARIANCE = Dial(-13, 3, 1)
_ALONG, _ACROSS = Dial(0.5, 4, 0.5), Dial(-0.5, 3.5, 0.5)  # logs of lengths in knots
_USUAL_ALONG, _ALONG_PULL = 2.5, 4.0
_FIRST_ACROSS = 0.5  # short, or a change across the traces would not show in the variances
_START = [-3.0, -2.0]  # logs of the variances of gain and of delay
_HIGHER_POWERS = (-2.5, -3.5, -4.5)  # logs of their variances over the delay's


def hats(count: int, spacing: float) -> Floats:
    """(knots, count) weights of linear interpolation, between knots about `spacing` apart."""
    intervals = round((count - 1) / spacing)
    if not intervals:
        return np.ones((1, count), np.float32)
    position = np.arange(count) * intervals / (count - 1)
    distance = np.abs(position - np.arange(intervals + 1)[:, None])
    return np.asarray(np.maximum(0, 1 - distance), np.float32)


def _of_components(gain: float, delay: float) -> list[float]:
    """The logs of their variances. The later ones are a delay's higher powers."""
    return [gain, delay, *(delay + less for less in _HIGHER_POWERS)]


class Surface:
    """Fits each component of each template's filter, as a departure from the shaped template.

    The prior's variances, for gain and for delay, and its two lengths are chosen by the evidence.
    """

    def __init__(self, templates: int, traces: int) -> None:
        self._hats = hats(traces, _KNOT_TRACES)
        # Each knot's weights times those of the knot before it, its own, and the next one's.
        neighbours, none = self._hats[:-1] * self._hats[1:], np.zeros((1, traces), np.float32)
        self._pairs = np.concatenate([none, neighbours, self._hats**2, neighbours, none])
        dials = [_VARIANCE] * 2 * templates + [_ALONG] + [_ACROSS] * (len(self._hats) > 1)
        self.charge = 0.0
        """What the evidence charged the last fit for its freedom, in units of weighted misfit."""
        self._search = Search([*_START * templates, _USUAL_ALONG, _FIRST_ACROSS], dials)

    @property
    def deviations(self) -> list[list[float]]:
        """For each template, how far gain and delay stray, relative to the shaped template."""
        deviations = [math.exp(one / 2) for one in self._search.point[:-2]]
        return [deviations[first : first + 2] for first in range(0, len(deviations), 2)]

    @property
    def straying(self) -> float:
        """Gain and delay together, for the template that strays most."""
        return max(math.hypot(*pair) for pair in self.deviations)

    @property
    def lengths(self) -> tuple[float, float]:
        """Over which the filters change: in knots of time, and in traces."""
        *_, along, across = self._search.point
        return math.exp(along), math.exp(across) * _KNOT_TRACES

    def fit(self, equations: Equations, redundancy: float) -> Floats:
        """The (traces, knots, unknowns) values."""
        traces, knots, size = equations.right.shape
        lateral, components = len(self._hats), size // len(self.deviations)
        summed = self._pairs @ equations.blocks.reshape(traces, -1) / redundancy
        blocks = summed.reshape(3, lateral, 2, knots, size, size).transpose(2, 0, 3, 1, 4, 5)
        reaches = np.array([0, 1, lateral - 1, lateral, lateral + 1])
        width = (2 * lateral + 2) * size + 1  # the prior reaches two knots along and two across
        band = as_band(blocks.reshape(6, -1, size, size)[1:], reaches, width)
        right = (self._hats @ equations.right.reshape(traces, -1)).reshape(lateral, knots, size)
        right = right.transpose(1, 0, 2).ravel().astype(np.float64) / redundancy

        def fit(point: list[float]) -> Posterior:
            *log_variances, along, across = point
            gains, delays = log_variances[::2], log_variances[1::2]
            pairs = zip(gains, delays, strict=True)
            prior = grid_prior(
                autoregressive(knots, math.exp(along), 2),
                autoregressive(lateral, math.exp(across), 2),
                [one for pair in pairs for one in _of_components(*pair)[:components]],
            )
            evidence, mean = posterior(band, right, prior)
            # Filters that change within a few periods can mimic any primary.
            return Posterior(evidence - _ALONG_PULL * (along - _USUAL_ALONG) ** 2, mean)

        evidence, mean = self._search.climb(fit)
        self.charge = redundancy * (float(mean @ right) - evidence)
        on_knots = mean.reshape(knots, lateral, size).transpose(1, 0, 2).astype(np.float32)
        return (self._hats.T @ on_knots.reshape(lateral, -1)).reshape(traces, knots, size)
