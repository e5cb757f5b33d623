"""Priors for values on a grid of knots that change smoothly along both of its axes."""

import functools
import math
from typing import NamedTuple

import numpy as np

from seisdemult.separation.matching.evidence import Prior
from seisdemult.separation.matching.filtering import Doubles


class Chain(NamedTuple):
    """The precision of a process of variance 1 along one axis: its lower diagonals, as rows."""

    diagonals: Doubles
    log_determinant: float


def independent(knots: int) -> Chain:
    return Chain(np.ones((1, knots)), 0.0)


@functools.lru_cache(maxsize=256)
def autoregressive(knots: int, length: float, order: int) -> Chain:
    """A process that forgets over `length` knots: continuous at order 1, smooth at order 2."""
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


def grid_prior(outer: Chain, inner: Chain, log_variances: Doubles) -> Prior:
    """The prior of (outer knots, inner knots, components) values, with independent components."""
    (outer_reach, outer_knots), (inner_reach, inner_knots) = (
        outer.diagonals.shape,
        inner.diagonals.shape,
    )
    components = len(log_variances)
    both_ways = np.zeros((2 * inner_reach - 1, inner_knots))
    for d in range(inner_reach):
        both_ways[inner_reach - 1 + d] = inner.diagonals[d]
        both_ways[inner_reach - 1 - d, d:] = inner.diagonals[d, : inner_knots - d]
    scaled = (both_ways[:, :, None] * np.exp(-log_variances)).reshape(len(both_ways), 1, -1)
    diagonals = outer.diagonals[:, None, :, None] * scaled
    offsets = np.arange(outer_reach)[:, None] * inner_knots + np.arange(
        1 - inner_reach, inner_reach
    )
    lower = slice(inner_reach - 1, None)
    return Prior(
        components * offsets.ravel()[lower],
        diagonals.reshape(offsets.size, -1)[lower],
        components * (outer.log_determinant * inner_knots + inner.log_determinant * outer_knots)
        - outer_knots * inner_knots * float(log_variances.sum()),
    )
