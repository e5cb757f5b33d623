"""The local filters: short ones that change smoothly in time and across the traces.

This is regularised nonstationary regression (Fomel, Geophysics, 2009). The unknowns c are the
departures of the filters from the identity, on a grid of knots. With A the components of the shaped
templates, W the weights and C the prior's covariance, they minimise

    |residual - A c|_W^2 / inflation + c' C^-1 c

The variances in C are chosen by marginal likelihood: one for each template's gain, one for its
phase, and one for the components that are no filters along a trace. So is the correlation length
across the traces, which may grow but not shrink. Short lengths follow the primaries, and the
likelihood cannot tell that from a better fit. Primaries also give it a small variance v0 by chance,
so each variance v is used as v^2 / (v + v0).
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from seisdemult.arrays import Doubles, Floats
from seisdemult.separation.matching.components import ALONG
from seisdemult.separation.matching.tuning import Tuning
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
from seisdemult.separation.numerics.scales import Scales

_KNOT_TRACES = 24  # between the knots of the grid
_LOG_VARIANCE = SearchRange(-11, 3, 1)  # a deviation from 0.4 % to 4.5 times the filter
_START = (-3.0, -2.0)  # the logs of the variances of gain and of phase, where the search starts
_LONGER = 3  # the log of the factor by which the length across the traces may exceed its least
_BANDWIDTH = -2.5  # the log of the variance of a change of bandwidth, over that of the phase

Search = Literal["none", "coarse", "fine"]  # a coarse one takes long steps, in the variances only


@dataclass(frozen=True)
class LocalPrior:
    """The prior of the local filters' departures from the identity.

    Attributes:
        sizes: each template's count of components.
        point: as logs, each template's variances of gain and of phase, then the variance of the
            other components, and the correlation length across the traces, in knots.
        ranges: in which those are searched.
        time_length: the correlation length in time, in knots.
        chance_variance: as in `Tuning`.
    """

    sizes: list[int]
    point: Point
    ranges: list[SearchRange]
    time_length: float
    chance_variance: float

    @classmethod
    def initial(
        cls, sizes: list[int], most: float | None, scales: Scales, tuning: Tuning
    ) -> "LocalPrior":
        """`most` limits the variances."""
        low, high, step = _LOG_VARIANCE
        high = min(max(math.log(most), low), high) if most else high
        variances = [min(value, high) for value in (*_START * len(sizes), _START[1])]
        length = math.log(tuning.trace_length)
        ranges = [SearchRange(low, high, step)] * len(variances)
        knots = tuning.time_length * scales.period / scales.spacing
        ranges.append(SearchRange(length, length + _LONGER, _LONGER / 2))
        return cls(sizes, (*variances, length), ranges, knots, tuning.chance_variance)

    @property
    def mean(self) -> Floats:
        """The coefficients of the identity."""
        return np.concatenate([np.arange(size) == 0 for size in self.sizes]).astype(np.float32)

    @property
    def deviations(self) -> list[list[float]]:
        """Each template's standard deviations of relative gain, and of phase in radians."""
        deviations = [math.exp(value / 2) for value in self.point[:-2]]
        return [deviations[first : first + 2] for first in range(0, len(deviations), 2)]

    @property
    def traces(self) -> float:
        """The correlation length across the traces, in traces."""
        return math.exp(self.point[-1]) * _KNOT_TRACES


def fit_nonstationary(
    equations: Equations, start: LocalPrior, inflation: float, search: Search
) -> tuple[Floats, LocalPrior, float]:
    """The (traces, knots, unknowns) departures, their prior after that `search`, and their Occam
    penalty, in units of the weighted misfit."""
    traces, knots, size = equations.right.shape
    interpolation = hats(traces, _KNOT_TRACES)
    lateral = len(interpolation)
    band, right = _on_grid(equations, interpolation, inflation)
    in_time = autoregressive(knots, start.time_length, 2)

    def solve(point: Point) -> Posterior:
        *pairs, other, trace_length = point
        log_variances = []
        for gain, phase, count in zip(pairs[::2], pairs[1::2], start.sizes, strict=True):
            log_variances += [gain, phase, phase + _BANDWIDTH] + [other] * (count - ALONG)
        across = autoregressive(lateral, math.exp(trace_length), 2)
        return posterior(band, right, grid_prior(in_time, across, log_variances))

    point = start.point
    if search != "none":
        coarse = [limits._replace(step=2 * limits.step) for limits in start.ranges[:-1]]
        point, _ = maximise(solve, point, coarse if search == "coarse" else start.ranges)
    shrunk = [2 * value - math.log(math.exp(value) + start.chance_variance) for value in point[:-1]]
    likelihood, mean = solve((*shrunk, point[-1]))
    on_knots = mean.reshape(knots, lateral, size).transpose(1, 0, 2).astype(np.float32)
    departures = (interpolation.T @ on_knots.reshape(lateral, -1)).reshape(traces, knots, size)
    penalty = inflation * (float(mean @ right) - likelihood)
    return departures, replace(start, point=point), penalty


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
