"""The nonstationary matching filter: short filters that change smoothly in time and offset.

This is regularised nonstationary regression (Fomel, Geophysics, 2009), with the smoothness chosen
by marginal likelihood. The unknowns are the departures of the filters from the identity, on a grid
of knots. Their prior has a variance for gain, one for delay, and a correlation length on each axis.
"""

import math
from dataclasses import dataclass

import numpy as np

from seisdemult.arrays import Doubles, Floats
from seisdemult.separation.numerics.equations import Equations, as_band
from seisdemult.separation.numerics.filtering import hats
from seisdemult.separation.numerics.marginal_likelihood import (
    Point,
    Posterior,
    SearchRange,
    maximise,
    posterior,
)
from seisdemult.separation.numerics.priors import autoregressive, grid_prior

_KNOT_TRACES = 16
# The likelihood is flat towards no variance, so its search stops at a deviation of 2 %.
_VARIANCE = SearchRange(-8, 3, 1)
_ALONG, _ACROSS = SearchRange(0.5, 4, 0.5), SearchRange(-0.5, 3.5, 0.5)  # logs of lengths in knots
_FIRST_ALONG, _FIRST_ACROSS = 2.0, 1.0
_START = (-3.0, -2.0)  # logs of the variances of gain and of delay
_BANDWIDTH = -2.5  # the log of the variance of a change of bandwidth, over that of a delay


@dataclass(frozen=True)
class FilterPrior:
    """As logs: each template's variances of gain and of delay, then the two lengths in knots."""

    point: Point

    @classmethod
    def initial(cls, templates: int) -> "FilterPrior":
        return cls((*_START * templates, _FIRST_ALONG, _FIRST_ACROSS))

    @property
    def deviations(self) -> list[list[float]]:
        """Each template's prior standard deviations of relative gain, and of phase in radians."""
        deviations = [math.exp(one / 2) for one in self.point[:-2]]
        return [deviations[first : first + 2] for first in range(0, len(deviations), 2)]

    @property
    def largest_deviation(self) -> float:
        """That of gain and phase together, for the template where it is largest."""
        return max(math.hypot(*pair) for pair in self.deviations)

    @property
    def lengths(self) -> tuple[float, float]:
        """The correlation lengths: in knots of time, and in traces."""
        *_, along, across = self.point
        return math.exp(along), math.exp(across) * _KNOT_TRACES


@dataclass(frozen=True)
class NonstationaryFit:
    departures: Floats
    """(traces, knots, unknowns)"""
    prior: FilterPrior
    occam_penalty: float
    """In units of the weighted misfit."""


def fit_nonstationary(
    equations: Equations, start: FilterPrior, inflation: float
) -> NonstationaryFit:
    """Fit the departures, and move the prior from `start` towards the most likely one."""
    traces, knots, size = equations.right.shape
    interpolation = hats(traces, _KNOT_TRACES)
    lateral = len(interpolation)
    band, right = _on_grid(equations, interpolation, inflation)

    def fit(point: Point) -> Posterior:
        *pairs, along, across = point
        log_variances = []
        for gain, delay in zip(pairs[::2], pairs[1::2], strict=True):
            log_variances += [gain, delay, delay + _BANDWIDTH]
        prior = grid_prior(
            autoregressive(knots, math.exp(along), 2),
            autoregressive(lateral, math.exp(across), 2),
            log_variances,
        )
        return posterior(band, right, prior)

    ranges = [_VARIANCE] * 2 * len(start.deviations) + [_ALONG] + [_ACROSS] * (lateral > 1)
    point, (likelihood, mean) = maximise(fit, start.point, ranges)
    on_knots = mean.reshape(knots, lateral, size).transpose(1, 0, 2).astype(np.float32)
    departures = (interpolation.T @ on_knots.reshape(lateral, -1)).reshape(traces, knots, size)
    penalty = inflation * (float(mean @ right) - likelihood)
    return NonstationaryFit(departures, FilterPrior(point), penalty)


def _on_grid(equations: Equations, weights: Floats, inflation: float) -> tuple[Doubles, Doubles]:
    """Sum the traces' equations onto the grid, ordered by time, then lateral knot, then unknown."""
    (traces, knots, size), lateral = equations.right.shape, len(weights)
    # Each lateral knot's weights times those of the knot before it, its own, and the next one's.
    neighbours, none = weights[:-1] * weights[1:], np.zeros((1, traces), np.float32)
    pairs = np.concatenate([none, neighbours, weights**2, neighbours, none])
    summed = pairs @ equations.blocks.reshape(traces, -1) / inflation
    blocks = summed.reshape(3, lateral, 2, knots, size, size).transpose(2, 0, 3, 1, 4, 5)
    # The first of the six couplings, to the lateral knot before, lies outside the lower band.
    couplings = blocks.reshape(6, -1, size, size)[1:]
    reaches = np.array([0, 1, lateral - 1, lateral, lateral + 1])
    width = (2 * lateral + 2) * size + 1  # the prior reaches two knots along and two across
    right = (weights @ equations.right.reshape(traces, -1)).reshape(lateral, knots, size)
    right = right.transpose(1, 0, 2).ravel().astype(np.float64) / inflation
    return as_band(couplings, reaches, width), right
