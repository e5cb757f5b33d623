"""The term on F y: an l1 ball, or a penalty, for each subband of the primaries."""

from typing import NamedTuple

import numpy as np

from seisdemult.arrays import LANES, Doubles, Floats, Integers
from seisdemult.compiled import load, maximum, minimum, splat, store, subkernel, total
from seisdemult.solver.shrinkage import l1_threshold, shrink_power
from seisdemult.solver.vectors import multiply

RADIUS, THRESHOLD, KAPPA1, KAPPA2, POWER = range(5)


class Sparsity(NamedTuple):
    bounded: bool
    lengths: Integers
    terms: Doubles  # (bands, 5): RADIUS to POWER. THRESHOLD is the one to start from, or 0
    weights: Floats  # (bands, width), at most 1
    dual: Floats  # (bands, width)
    thresholds: Doubles  # of the last projection, and the guess for the next
    norms: Doubles  # of each subband, as last measured
    first_norms: Doubles  # of the subbands of the data less the starting multiples
    bands: Floats  # scratch


@subkernel
def filled(sparsity: Sparsity, band: int) -> int:
    """A subband's length in whole lanes, so that no lane runs past the end of a slice of it."""
    return int(-(-sparsity.lengths[band] // LANES) * LANES)


@subkernel
def dual_prox_subbands(sparsity: Sparsity, dual_step: float, slack: float) -> float:
    """Apply the prox of the conjugate by Moreau's identity: dual -= prox of g / dual_step at dual.

    Returns the conjugate of the term at `dual_step * dual`.
    """
    conjugate = 0.0
    for band in range(len(sparsity.lengths)):
        row, weights, count = sparsity.dual[band], sparsity.weights[band], sparsity.lengths[band]
        terms = sparsity.terms[band]
        threshold = terms[KAPPA1] / dual_step
        if sparsity.bounded:
            guess = sparsity.thresholds[band]
            threshold = l1_threshold(
                row[: filled(sparsity, band)], weights, weights, terms[RADIUS], guess, slack
            )
            sparsity.thresholds[band] = threshold
            conjugate += dual_step * threshold * terms[RADIUS]
        if terms[KAPPA2] > 0:
            weight = terms[KAPPA2] / dual_step
            conjugate += dual_step * _dual_prox_power(row, count, threshold, weight, terms[POWER])
        else:
            _clip(row[: filled(sparsity, band)], weights, threshold)
    return conjugate


@subkernel
def clip_at_known_thresholds(sparsity: Sparsity) -> None:
    """What `dual_prox_subbands` does, with the thresholds given and not searched for."""
    for band in range(len(sparsity.lengths)):
        threshold = sparsity.thresholds[band] = sparsity.terms[band, THRESHOLD]
        _clip(sparsity.dual[band][: filled(sparsity, band)], sparsity.weights[band], threshold)


@subkernel
def _clip(row: Floats, weights: Floats, threshold: float) -> None:
    for m in range(0, len(row), LANES):
        limit = min(threshold, 1e30) * load(weights, m)
        store(row, m, maximum(minimum(load(row, m), limit), -limit))


@subkernel
def _dual_prox_power(
    row: Floats, count: int, threshold: float, weight: float, power: float
) -> float:
    conjugate = 0.0
    for m in range(count):
        excess = abs(row[m]) - threshold
        if excess > 0:
            kept = shrink_power(excess, weight, power)
            row[m] -= np.copysign(kept, row[m])
            conjugate += (excess - kept) * kept * (1 - 1 / power)
    return conjugate


@subkernel
def rescale_dual(sparsity: Sparsity, factor: float) -> None:
    for band in range(len(sparsity.lengths)):
        row = sparsity.dual[band][: filled(sparsity, band)]
        multiply(factor, row, row)
        sparsity.thresholds[band] *= factor


@subkernel
def measure_subbands(sparsity: Sparsity, bands: Floats, norms: Doubles) -> float:
    """Set `norms` to the weighted l1 norms of the bands, and return their penalty."""
    penalty = 0.0
    for band in range(len(sparsity.lengths)):
        row, terms, summed = bands[band], sparsity.terms[band], splat(0.0)
        for m in range(0, sparsity.lengths[band], LANES):
            summed += abs(load(row, m)) * load(sparsity.weights, (band, m))
        norms[band] = total(summed)
        penalty += terms[KAPPA1] * norms[band]
        if terms[KAPPA2] > 0:
            for m in range(sparsity.lengths[band]):
                penalty += terms[KAPPA2] * abs(row[m]) ** terms[POWER]
    return penalty
