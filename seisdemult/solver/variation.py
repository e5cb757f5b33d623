"""The term on D h: a bound on the change of each tap from one knot to the next.

The change that leads to a knot is kept in that knot's place. The first and the spare knot of each
trace have no bound, so that traces which are laid end to end keep filters of their own.
"""

from typing import NamedTuple

from seisdemult.arrays import LANES, Floats
from seisdemult.compiled import largest, load, maximum, minimum, splat, store, subkernel, total
from seisdemult.solver.vectors import TINY


class Variation(NamedTuple):
    width: int
    bounds: Floats
    dual_steps: Floats  # this block of S
    dual: Floats


@subkernel
def dual_prox_changes(variation: Variation, filters: Floats, step: float, adjoint: Floats) -> float:
    """Add D filters to the dual, and apply the prox of the conjugate by Moreau's identity.

    With V = step S dual, it sets `adjoint` to D' V and returns the conjugate of the term at V.
    """
    width, conjugate = variation.width, splat(0.0)
    for i in range(0, width, LANES):
        store(adjoint, i, splat(0.0))
    for i in range(width, len(filters) - width, LANES):
        moved = load(variation.dual, i) + (load(filters, i) - load(filters, i - width))
        bound = load(variation.bounds, i)
        excess = moved - maximum(minimum(moved, bound), -bound)
        store(variation.dual, i, excess)
        scaled_dual = step * load(variation.dual_steps, i) * excess
        store(adjoint, i - width, load(adjoint, i - width) - scaled_dual)
        store(adjoint, i, scaled_dual)
        conjugate += abs(scaled_dual) * bound
    return float(total(conjugate))


@subkernel
def add_change_gram(variation: Variation, filters: Floats, step: float, adjoint: Floats) -> None:
    """adjoint += step D' S D filters"""
    width = variation.width
    for i in range(width, len(filters) - width, LANES):
        scaled_dual = (
            step * load(variation.dual_steps, i) * (load(filters, i) - load(filters, i - width))
        )
        store(adjoint, i - width, load(adjoint, i - width) - scaled_dual)
        store(adjoint, i, load(adjoint, i) + scaled_dual)


@subkernel
def limit_changes(variation: Variation, filters: Floats, out: Floats) -> None:
    """Set `out` to filters near the given ones that keep the bounds on their changes.

    They are the mean of two rate-limited copies, one run forwards in time and one backwards.
    """
    width, end = variation.width, len(filters) - variation.width
    for lane in range(0, width, LANES):
        value = load(filters, lane)
        for i in range(lane, end, width):
            bound = load(variation.bounds, i)
            value = maximum(minimum(load(filters, i), value + bound), value - bound)
            store(out, i, value)
        value = load(filters, end - width + lane)
        for i in range(end - width + lane, -1, -width):
            bound = load(variation.bounds, i + width)
            value = maximum(minimum(load(filters, i), value + bound), value - bound)
            store(out, i, 0.5 * (load(out, i) + value))


@subkernel
def worst_change(variation: Variation, filters: Floats) -> float:
    """The largest ratio of a change, less its rounding, to its bound."""
    width, worst = variation.width, splat(0.0)
    for i in range(width, len(filters) - width, LANES):
        change = abs(load(filters, i) - load(filters, i - width)) - 1e-6 * abs(load(filters, i))
        worst = maximum(change / (load(variation.bounds, i) + TINY), worst)
    return float(largest(worst))
