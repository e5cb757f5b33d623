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

from seisdemult.arrays import LANES, Doubles, Integers
from seisdemult.compiled import kernel, load, store, subkernel, total

_LEAST_RISE = 0.2  # in likelihood; the search stops at a smaller one
_PANEL = 4  # columns that are factored together, so that they share each load of an earlier one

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
    point = tuple(round(value, 9) for value in start)  # so that a step back finds the cached fit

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
    # Each column of the factor is kept from the first row of its panel, with zeros after its end.
    rows = -(-(width + _PANEL - 1) // LANES) * LANES
    factor = np.zeros((size + _PANEL, rows + LANES), np.float64)
    remainder, solution = np.zeros(size + rows, np.float64), np.zeros(size + rows, np.float64)
    inverses, forward = np.empty(size, np.float64), np.empty(size, np.float64)
    for j in range(size):
        remainder[j] = right[j]
        for i in range(np.uint64(width)):  # unsigned, so with no test for wrapping round
            factor[j, np.uint64(j % _PANEL) + i] = band[j, i]
        for d in range(len(offsets)):
            factor[j, j % _PANEL + offsets[d]] += diagonals[d, j]
    likelihood = 0.0
    for first in range(0, size, _PANEL):
        _subtract_earlier_columns(factor, first, width, rows)
        pivots, stop = 1.0, min(first + _PANEL, size)
        for j in range(first, stop):
            if not factor[j, j - first] > 0:
                return np.zeros(size, np.float64), -np.inf
            inverses[j] = inverse = 1 / math.sqrt(factor[j, j - first])
            forward[j] = solved = remainder[j] * inverse
            for n in range(0, rows, LANES):
                column = load(factor, (j, n)) * inverse
                store(factor, (j, n), column)
                store(remainder, first + n, load(remainder, first + n) - solved * column)
                for later in range(j + 1, stop):
                    update = factor[j, later - first] * column
                    store(factor, (later, n), load(factor, (later, n)) - update)
            likelihood += solved * solved
            pivots *= inverse
        likelihood += 2 * math.log(pivots)
    for j in range(size - 1, -1, -1):
        first = j - j % _PANEL
        known = load(factor, (j, 0)) * load(solution, first)
        for n in range(LANES, rows, LANES):
            known += load(factor, (j, n)) * load(solution, first + n)
        solution[j] = (forward[j] - total(known)) * inverses[j]
    return solution[:size], likelihood


@subkernel
def _subtract_earlier_columns(factor: Doubles, first: int, width: int, rows: int) -> None:
    """Take from a panel of columns what those of the earlier panels contribute."""
    for n in range(0, rows, LANES):
        a, b = load(factor, (first, n)), load(factor, (first + 1, n))
        c, d = load(factor, (first + 2, n)), load(factor, (first + 3, n))
        for j in range(max(first + n - width + 1, 0), first):
            row = np.uint64(first - (j & -_PANEL))
            k = np.uint64(j)
            column = load(factor, (k, row + np.uint64(n)))
            a -= factor[k, row] * column
            b -= factor[k, row + np.uint64(1)] * column
            c -= factor[k, row + np.uint64(2)] * column
            d -= factor[k, row + np.uint64(3)] * column
        store(factor, (first, n), a)
        store(factor, (first + 1, n), b)
        store(factor, (first + 2, n), c)
        store(factor, (first + 3, n), d)
