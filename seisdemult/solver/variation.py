"""The term on D h: a bound on the change of each tap from one knot to the next.

The change that leads to a knot is kept in that knot's place; the first and the spare knot hold 0.
"""

from typing import NamedTuple

from seisdemult.compiled import (
    LANES,
    largest,
    load,
    maximum,
    minimum,
    splat,
    store,
    subkernel,
    total,
)
from seisdemult.solver.vectors import TINY, Floats


class Variation(NamedTuple):
    width: int
    bounds: Floats
    stiffness: Floats  # this block of S
    dual: Floats


@subkernel
def cut_changes(variation: Variation, filters: Floats, step: float, pull: Floats) -> float:
    """Add D filters to the dual, and take its projection away. With V = step S dual, set
    pull = D' V and return the conjugate of the term at V."""
    width, conjugate = variation.width, splat(0.0)
    for i in range(0, width, LANES):
        store(pull, i, splat(0.0))
    for i in range(width, len(filters) - width, LANES):
        moved = load(variation.dual, i) + (load(filters, i) - load(filters, i - width))
        bound = load(variation.bounds, i)
        excess = moved - maximum(minimum(moved, bound), -bound)
        store(variation.dual, i, excess)
        force = step * load(variation.stiffness, i) * excess
        store(pull, i - width, load(pull, i - width) - force)
        store(pull, i, force)
        conjugate += abs(force) * bound
    return float(total(conjugate))


@subkernel
def add_change_forces(variation: Variation, filters: Floats, step: float, pull: Floats) -> None:
    """pull += step D' S D filters"""
    width = variation.width
    for i in range(width, len(filters) - width, LANES):
        force = step * load(variation.stiffness, i) * (load(filters, i) - load(filters, i - width))
        store(pull, i - width, load(pull, i - width) - force)
        store(pull, i, load(pull, i) + force)


@subkernel
def limit_changes(variation: Variation, filters: Floats, out: Floats) -> None:
    """Filters that keep the bounds: the mean of two that follow these as fast as they may, one
    forwards in time and one backwards."""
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
