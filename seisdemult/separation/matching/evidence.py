"""Linear fits under a Gaussian prior, and the choice of that prior by its evidence.

With normal equations H x = b and a prior of precision Q, twice the log of the evidence is

    b' (H + Q)^-1 b  -  log det(H + Q)  +  log det(Q)

up to a constant. It rewards a fit and charges for the freedom that the fit took.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdemult.compiled import kernel
from seisdemult.separation.matching.filtering import Doubles

_WORTHWHILE = 0.2
_UNROLL = 4


class Posterior(NamedTuple):
    evidence: float
    mean: Doubles


class Prior(NamedTuple):
    """A precision matrix, by its lower diagonals: Q[j + offsets[d], j] is diagonals[d, j]."""

    offsets: NDArray[np.int64]
    diagonals: Doubles
    log_determinant: float


class Dial(NamedTuple):
    """The range of one parameter of a prior, and the steps in which it is searched."""

    low: float
    high: float
    step: float


def posterior(band: Doubles, right: Doubles, prior: Prior) -> Posterior:
    """The fit to normal equations whose H[j + i, j] is band[j, i]."""
    mean, evidence = _solve_banded(band, right, prior.offsets, prior.diagonals)
    return Posterior(evidence + prior.log_determinant, mean)


class Search:
    """The parameters of a prior. They follow the evidence as the fit around them improves."""

    def __init__(self, start: Sequence[float], dials: Sequence[Dial]) -> None:
        self.point, self._dials = list(start), dials

    def climb(self, fit: Callable[[list[float]], Posterior]) -> Posterior:
        """Move along each axis in turn, for as long as the evidence grows."""
        best, point = fit(self.point), self.point
        for axis, dial in enumerate(self._dials):
            start = point[axis]
            for step in (dial.step, -dial.step):
                while dial.low <= point[axis] + step <= dial.high:
                    trial = fit([*point[:axis], point[axis] + step, *point[axis + 1 :]])
                    if not trial.evidence > best.evidence + _WORTHWHILE:
                        break
                    best = trial
                    point[axis] += step
                if point[axis] != start:
                    break
        return best


@kernel
def _solve_banded(
    band: Doubles, right: Doubles, offsets: NDArray[np.int64], diagonals: Doubles
) -> tuple[Doubles, float]:
    """Cholesky's method, a column at a time. LAPACK's would hold the GIL and import SciPy."""
    size, width = band.shape
    stride = width + _UNROLL  # zeros after each column and before the first end every sum
    factor = np.zeros((size + _UNROLL) * stride, np.float64)
    column, mean = np.empty(width, np.float64), np.zeros(size + width, np.float64)
    for j in range(size):
        mean[j] = right[j]
    evidence, pivots = 0.0, 1.0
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
        evidence += solved * solved
        pivots *= inverse
        if j % 8 == 7 or j == size - 1:  # a log for each would cost as much as a narrow column
            evidence, pivots = evidence + 2 * math.log(pivots), 1.0
    for j in range(size - 1, -1, -1):
        here, remainder = (j + _UNROLL) * stride, mean[j]
        for k in range(np.uint64(1), np.uint64(width)):
            remainder -= factor[np.uint64(here) + k] * mean[np.uint64(j) + k]
        mean[j] = remainder / factor[here]
    return mean[:size], evidence
