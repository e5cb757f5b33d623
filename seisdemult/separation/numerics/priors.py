"""Priors for values on a grid of knots that change smoothly along both of its axes."""

import functools
import math
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Doubles, Integers
from seisdemult.compiled import kernel
from seisdemult.separation.numerics.marginal_likelihood import Prior


class Chain(NamedTuple):
    """The precision of a process of variance 1 along one axis: its lower diagonals, as rows."""

    diagonals: Doubles
    log_determinant: float


def independent(knots: int) -> Chain:
    return Chain(np.ones((1, knots)), 0.0)


@functools.lru_cache(maxsize=256)
def autoregressive(knots: int, length: float, order: int) -> Chain:
    """A process correlated over `length` knots: continuous at order 1, smooth at order 2."""
    pole = math.exp(-order / length)
    neighbours = pole if order == 1 else 2 * pole / (1 + pole**2)  # their correlation
    # Row k of the whitening filter weights knots k, k - 1 and k - 2.
    whitening = np.zeros((knots + 2, 3))
    whitening[1:knots] = np.array([1, -neighbours, 0]) / math.sqrt(1 - neighbours**2)
    whitening[0, 0] = 1
    if order == 2:
        innovation = math.sqrt((1 - pole**2) ** 3 / (1 + pole**2))
        whitening[2:knots] = np.array([1, -2 * pole, pole**2]) / innovation
    diagonals = [
        sum(whitening[k : k + knots, k] * whitening[k : k + knots, k - d] for k in range(d, 3))
        for d in range(min(order + 1, knots))
    ]
    return Chain(np.array(diagonals), 2 * float(np.log(whitening[:knots, 0]).sum()))


def grid_prior(outer: Chain, inner: Chain, log_variances: list[float]) -> Prior:
    """The prior of (outer knots, inner knots, components) values, with independent components."""
    outer_knots, inner_knots = outer.diagonals.shape[1], inner.diagonals.shape[1]
    precisions = np.array([math.exp(-log_variance) for log_variance in log_variances])
    chains = outer.log_determinant * inner_knots + inner.log_determinant * outer_knots
    return Prior(
        *_kronecker(outer.diagonals, inner.diagonals, precisions),
        len(log_variances) * chains - outer_knots * inner_knots * sum(log_variances),
    )


@kernel
def _kronecker(outer: Doubles, inner: Doubles, precisions: Doubles) -> tuple[Integers, Doubles]:
    (outer_reach, outer_knots), (inner_reach, inner_knots) = outer.shape, inner.shape
    size, count = len(precisions), outer_reach * (2 * inner_reach - 1) - (inner_reach - 1)
    offsets = np.empty(count, np.int64)
    diagonals = np.zeros((count, outer_knots * inner_knots * size), np.float64)
    row = 0
    for down in range(outer_reach):
        for aside in range(1 - inner_reach if down else 0, inner_reach):
            offsets[row] = (down * inner_knots + aside) * size
            for k in range(outer_knots):
                for i in range(max(0, -aside), inner_knots):
                    product = outer[down, k] * inner[abs(aside), min(i, i + aside)]
                    for c in range(size):
                        diagonals[row, (k * inner_knots + i) * size + c] = product * precisions[c]
            row += 1
    return offsets, diagonals
