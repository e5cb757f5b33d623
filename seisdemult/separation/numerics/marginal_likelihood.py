"""Linear fits under a Gaussian prior, and the choice of that prior by marginal likelihood.

With normal equations H x = b and a prior of precision Q, twice the log marginal likelihood is

    b' (H + Q)^-1 b  -  log det(H + Q)  +  log det(Q)

up to a constant. The first term rewards the fit, and the others are the Occam penalty for its
freedom (MacKay, "Bayesian interpolation", Neural Computation, 1992).
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Doubles, Integers
from seisdemult.compiled import kernel

_LEAST_RISE = 0.2  # in likelihood; the search stops at a smaller one
_UNROLL = 4

Point = tuple[float, ...]  # the parameters of a prior


class Posterior(NamedTuple):
    likelihood: float
    """Twice the log marginal likelihood."""
    mean: Doubles


class Prior(NamedTuple):
    """A precision matrix, by its lower diagonals: Q[j + offsets[d], j] is diagonals[d, j]."""

    offsets: Integers
    diagonals: Doubles
    log_determinant: float


class SearchRange(NamedTuple):
    """The range of one parameter of a prior, and the steps in which it is searched."""

    low: float
    high: float
    step: float


def posterior(band: Doubles, right: Doubles, prior: Prior) -> Posterior:
    """The fit to normal equations whose H[j + i, j] is band[j, i]."""
    mean, likelihood = _solve_banded(band, right, prior.offsets, prior.diagonals)
    return Posterior(likelihood + prior.log_determinant, mean)


def maximise(
    fit: Callable[[Point], Posterior], start: Point, ranges: Sequence[SearchRange]
) -> tuple[Point, Posterior]:
    """Step along each parameter in turn, for as long as the marginal likelihood rises.

    A parabola then places each between its steps, so that results change smoothly with the data.
    """
    fit, refined = functools.cache(fit), list(start)
    point = tuple(round(one, 9) for one in start)  # so that a step back finds the cached fit

    def moved(axis: int, move: float) -> Point:
        return (*point[:axis], round(point[axis] + move, 9), *point[axis + 1 :])

    for axis, (low, high, step) in enumerate(ranges):
        around: dict[float, float] = {}  # the likelihoods a step above and below the point
        for move in (step, -step):
            while low - 1e-6 <= point[axis] + move <= high + 1e-6:
                around[move], here = fit(moved(axis, move)).likelihood, fit(point).likelihood
                if not around[move] > here + _LEAST_RISE:
                    break
                point, around = moved(axis, move), {}
        refined[axis] = point[axis]
        if len(around) == 2 and (curvature := 2 * here - sum(around.values())) > _LEAST_RISE:
            refined[axis] += step * min(
                max((around[step] - around[-step]) / (2 * curvature), -0.5), 0.5
            )
    return tuple(refined), fit(tuple(refined))


@kernel
def _solve_banded(
    band: Doubles, right: Doubles, offsets: Integers, diagonals: Doubles
) -> tuple[Doubles, float]:
    """Solve by Cholesky's method, and return b' x - log det too. LAPACK would import SciPy."""
    size, width = band.shape
    stride = width + _UNROLL  # padding with zeros spares the unrolled loop its remainder
    factor = np.zeros((size + _UNROLL) * stride, np.float64)
    column, mean = np.empty(width, np.float64), np.zeros(size + width, np.float64)
    for j in range(size):
        mean[j] = right[j]
    likelihood, pivots = 0.0, 1.0
    for j in range(size):
        for i in range(width):
            column[i] = band[j, i]
        for d in range(len(offsets)):
            column[offsets[d]] += diagonals[d, j]
        here = (j + _UNROLL) * stride
        for back in range(1, min(j + 1, width), _UNROLL):
            # Unsigned indices need no test for wrapping round, which lets the loop vectorise.
            p, skip = np.uint64(here - back * (stride - 1)), np.uint64(stride - 1)
            q, r, s = p - skip, p - skip - skip, p - skip - skip - skip
            a, b, c, e = factor[p], factor[q], factor[r], factor[s]
            for k in range(np.uint64(width - back)):
                column[k] -= (
                    a * factor[p + k] + b * factor[q + k] + c * factor[r + k] + e * factor[s + k]
                )
        if not column[0] > 0:
            return np.zeros(size, np.float64), -np.inf
        inverse = 1 / math.sqrt(column[0])
        solved = mean[j] * inverse
        for k in range(np.uint64(width)):
            factor[np.uint64(here) + k] = column[k] * inverse
            mean[np.uint64(j) + k] -= column[k] * inverse * solved
        mean[j] = solved
        likelihood += solved * solved
        pivots *= inverse
        if j % 8 == 7 or j == size - 1:  # a log for each would cost as much as a narrow column
            likelihood, pivots = likelihood + 2 * math.log(pivots), 1.0
    for j in range(size - 1, -1, -1):
        here, remainder = (j + _UNROLL) * stride, mean[j]
        for k in range(np.uint64(1), np.uint64(width)):
            remainder -= factor[np.uint64(here) + k] * mean[np.uint64(j) + k]
        mean[j] = remainder / factor[here]
    return mean[:size], likelihood
