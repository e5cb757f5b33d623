"""Chooses S, the weights of the blocks of K, which act as the step sizes of the dual variables.

For the bounds on the filters, each weight follows the ratio of its Lagrange multiplier S w to the
size of its primal variable. The subbands share one weight, or y could not be eliminated from the
metric. That weight balances the primal and dual residuals, as in ADMM (Boyd and others, 2011).

These rules serve tight, loose and inactive bounds alike. Their factors were measured over norms,
frames, knot spacings and trace lengths.
"""

import math

from seisdemult.arrays import LANES, Floats
from seisdemult.compiled import Lanes, load, maximum, minimum, splat, sqrt, store, subkernel, total
from seisdemult.solver.concentration import Concentration, group_sizes, weighted_size
from seisdemult.solver.variation import Variation
from seisdemult.solver.vectors import TINY

# The weight of an inactive bound, over the misfit's curvature. The taps of a band-limited template
# have mixtures that change the misfit very little, and a larger weight makes those crawl.
_LEAST_STEP = 3e-6
_SUBBAND_STEPS = 0.01, 30.0  # the least and the most
_SILENCE = 1e-6  # the power that stands in where a template, whose peak is 1, has none
_FASTEST_FALL = 0.15  # a dual that passes through 0 must not release its bound at once


@subkernel
def next_subband_step(dual_step: float, primal_residual: float, dual_residual: float) -> float:
    """S for F y, from its last value and the residuals that it left."""
    factor = math.sqrt((2 * primal_residual + TINY) / (dual_residual + TINY))
    least, most = _SUBBAND_STEPS
    return min(max(dual_step * min(max(factor, 1 / 3), 3.0), least), most)


@subkernel
def set_change_steps(
    variation: Variation, multipliers: Floats, curvature: Floats, spacing: int, stride: int
) -> None:
    """Set S for the changes from their Lagrange multipliers."""
    width = variation.width
    largest_step = stride * stride / spacing  # holds a filter constant along the whole trace
    summed, count = splat(0.0), splat(TINY)
    for i in range(width, len(multipliers) - width, LANES):
        summed += abs(load(multipliers, i))
        count += load(variation.bounds, i) > 0.0
    usual = total(summed) / total(count)  # a change that is free now may meet its bound soon
    for i in range(width, len(multipliers) - width, LANES):
        wanted = (2.0 * abs(load(multipliers, i)) + 0.5 * usual) / (
            load(variation.bounds, i) + TINY
        )
        local_curvature = load(curvature, i) + load(curvature, i - width) + _SILENCE * spacing
        _set_step(
            variation.dual_steps, variation.dual, i, minimum(wanted, largest_step), local_curvature
        )


@subkernel
def set_size_steps(
    term: Concentration, multipliers: Floats, filters: Floats, curvature: Floats, spacing: int
) -> None:
    """Set S for the sizes from their Lagrange multipliers, which it overwrites."""
    sizes, roots, groups = term.sizes, term.rates, splat(0.0)
    budget = float(len(term.totals)) if term.bounded else weighted_size(term, filters)
    for i in range(0, len(multipliers), LANES):
        gain = load(term.gains, i)
        groups += load(term.shares, i)
        store(sizes, i, gain * load(filters, i))
        store(roots, i, sqrt(load(curvature, i) * load(term.shares, i)) / (gain + TINY))
    for values in (multipliers, sizes, roots):
        group_sizes(term, values, values)
    for i in range(0, len(multipliers), LANES):
        # A group at 0 is judged by the size that it would have with an equal share of rho.
        even = budget / total(groups) * load(term.shares, i) / (load(term.weights, i) + TINY)
        size = load(sizes, i) + (sqrt(even) if term.squared else even)
        wanted = minimum(12.0 * load(multipliers, i) / (size + TINY), 1e7 * spacing)
        local_curvature = load(roots, i) * load(roots, i) + _SILENCE * spacing
        _set_step(term.dual_steps, term.dual, i, wanted, local_curvature)


@subkernel
def _set_step(dual_steps: Floats, dual: Floats, i: int, wanted: Lanes, curvature: Lanes) -> None:
    """Change S, and scale the dual so that the Lagrange multiplier S dual stays the same."""
    old = load(dual_steps, i)
    new = maximum(maximum(wanted, _FASTEST_FALL * old), _LEAST_STEP * curvature)
    store(dual_steps, i, new)
    store(dual, i, load(dual, i) * (old / new))
