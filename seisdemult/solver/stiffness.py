"""Chooses S, the weights of the blocks of K in the metric.

A constraint is met fastest by a spring that exerts its force at its own size, so each weight
follows the ratio of a dual to its primal. That serves tight, loose and inactive bounds alike. The
factors were measured over norms, frames, spacings and trace lengths, and none is critical.
"""

import math

from seisdemult.compiled import (
    LANES,
    Lanes,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    subkernel,
    total,
)
from seisdemult.solver.concentration import Concentration, group_sizes, weighted_size
from seisdemult.solver.sparsity import RADIUS, Sparsity
from seisdemult.solver.variation import Variation
from seisdemult.solver.vectors import TINY, Floats, dot

_SOFTEST = 0.003  # of the data's own curvature, which is all that an inactive bound keeps
_SILENCE = 1e-6  # the power that stands in where a template, whose peak is 1, has none
_FASTEST_FALL = 0.1  # a dual that passes through 0 must not release its bound at once


@subkernel
def weigh_subbands(sparsity: Sparsity, force: float, primaries: Floats) -> float:
    """S for F y, whose dual is `force * sparsity.dual`.

    Only one weight for all subbands lets y drop out of the metric. It lies between what the
    primaries as a whole and their tightest subband would have.
    """
    squares, tightest = splat(0.0), 0.0
    for band in range(len(sparsity.lengths)):
        size = splat(0.0)
        for m in range(0, sparsity.lengths[band], LANES):
            dual = load(sparsity.dual, (band, m))
            squares += dual * dual
            size += abs(dual) * load(sparsity.weights, (band, m))
        tightest = max(tightest, force * total(size) / (sparsity.terms[band, RADIUS] + TINY))
    overall = force * math.sqrt(total(squares) / (dot(primaries, primaries) + TINY))
    tightest = min(tightest, 1e4) if sparsity.bounded else overall
    return min(max(math.sqrt(overall) * math.pow(tightest, 0.75), 0.1), 10.0)


@subkernel
def weigh_changes(variation: Variation, forces: Floats, curvature: Floats, spacing: int) -> None:
    """Set S for the changes from the forces on them."""
    width = variation.width
    knots = len(forces) // width
    rigid = float(spacing * knots * knots)  # holds a filter constant along the whole trace
    for i in range(width, len(forces) - width, LANES):
        wanted = 3.0 * abs(load(forces, i)) / (load(variation.bounds, i) + TINY)
        own = load(curvature, i) + load(curvature, i - width) + _SILENCE * spacing
        _reweigh(variation.stiffness, variation.dual, i, minimum(wanted, rigid), own)


@subkernel
def weigh_sizes(
    term: Concentration, forces: Floats, filters: Floats, curvature: Floats, spacing: int
) -> None:
    """Set S for the sizes from the forces on them, which it spoils."""
    sizes, roots, groups = term.sizes, term.rates, splat(0.0)
    budget = 1.0 if term.bounded else weighted_size(term, filters)
    for i in range(0, len(forces), LANES):
        gain = load(term.gains, i)
        groups += load(term.shares, i)
        store(sizes, i, gain * load(filters, i))
        store(roots, i, sqrt(load(curvature, i) * load(term.shares, i)) / (gain + TINY))
    for values in (forces, sizes, roots):
        group_sizes(term, values, values)
    for i in range(0, len(forces), LANES):
        # A group at 0 is judged by the size that it would have with an equal share of rho.
        even = budget / total(groups) * load(term.shares, i) / (load(term.weights, i) + TINY)
        size = load(sizes, i) + (sqrt(even) if term.squared else even)
        wanted = minimum(3.0 * load(forces, i) / (size + TINY), 1e7 * spacing)
        own = load(roots, i) * load(roots, i) + _SILENCE * spacing
        _reweigh(term.stiffness, term.dual, i, wanted, own)


@subkernel
def _reweigh(stiffness: Floats, dual: Floats, i: int, wanted: Lanes, curvature: Lanes) -> None:
    """Change S, but not the force S dual."""
    old = load(stiffness, i)
    new = maximum(maximum(wanted, _FASTEST_FALL * old), _SOFTEST * curvature)
    store(stiffness, i, new)
    store(dual, i, load(dual, i) * (old / new))
