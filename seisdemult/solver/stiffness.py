"""Chooses S, the weights of the blocks of K in the metric.

A bound on the filters is met fastest by a spring that exerts its force at the bound's own size, so
those weights follow the ratio of each dual to its primal. The subbands share one weight, or y would
not drop out of the metric, and it balances the two kinds of error. That serves tight, loose and
inactive bounds alike. The factors were measured over norms, frames, spacings and trace lengths.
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
from seisdemult.solver.variation import Variation
from seisdemult.solver.vectors import TINY, Floats

_SOFTEST = 0.003  # of the data's own curvature, which is all that an inactive bound keeps
_SILENCE = 1e-6  # the power that stands in where a template, whose peak is 1, has none
_FASTEST_FALL = 0.3  # a dual that passes through 0 must not release its bound at once


@subkernel
def weigh_subbands(stiffness: float, strain: float, drift: float) -> float:
    """S for F y, from its last value and the errors that it left."""
    factor = math.sqrt(math.sqrt((2 * strain + TINY) / (drift + TINY)))
    return min(max(stiffness * min(max(factor, 1 / 3), 3.0), 0.02), 30.0)


@subkernel
def weigh_changes(variation: Variation, forces: Floats, curvature: Floats, spacing: int) -> None:
    """Set S for the changes from the forces on them."""
    width = variation.width
    knots = len(forces) // width
    rigid = float(spacing * knots * knots)  # holds a filter constant along the whole trace
    summed, count = splat(0.0), splat(TINY)
    for i in range(width, len(forces) - width, LANES):
        summed += abs(load(forces, i))
        count += load(variation.bounds, i) > 0.0
    usual = total(summed) / total(count)  # a change that is free now may meet its bound soon
    for i in range(width, len(forces) - width, LANES):
        wanted = (3.0 * abs(load(forces, i)) + 0.5 * usual) / (load(variation.bounds, i) + TINY)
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
        wanted = minimum(5.0 * load(forces, i) / (size + TINY), 1e7 * spacing)
        own = load(roots, i) * load(roots, i) + _SILENCE * spacing
        _reweigh(term.stiffness, term.dual, i, wanted, own)


@subkernel
def _reweigh(stiffness: Floats, dual: Floats, i: int, wanted: Lanes, curvature: Lanes) -> None:
    """Change S, but not the force S dual."""
    old = load(stiffness, i)
    new = maximum(maximum(wanted, _FASTEST_FALL * old), _SOFTEST * curvature)
    store(stiffness, i, new)
    store(dual, i, load(dual, i) * (old / new))
