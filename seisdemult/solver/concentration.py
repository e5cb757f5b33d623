"""The term on L h: sum(weights * rho(L h)), as a penalty or bounded by 1 in each trace.

L is diagonal. It holds the templates for the nuclear norm, and ones for the others.
"""

import math
from typing import NamedTuple

from seisdemult.arrays import LANES, Doubles, Floats
from seisdemult.compiled import load, minimum, splat, store, subkernel, total
from seisdemult.solver.shrinkage import l1_threshold, l2_damping
from seisdemult.solver.vectors import HUGE, TINY, dot


class Concentration(NamedTuple):
    bounded: bool
    grouped: bool
    squared: bool
    members: Floats  # (templates, width): 1 where the tap is the template's
    shares: Floats  # 1 over the size of each tap's group, so that a group is counted once
    gains: Floats  # L
    weights: Floats  # times `shares`
    dual_steps: Floats  # this block of S, which is the same for all of a group
    dual: Floats
    multipliers: Doubles  # of each trace's last projection, and the guess for its next
    totals: Doubles  # the term in each trace, as last measured
    sizes: Floats  # scratch
    rates: Floats  # scratch


@subkernel
def group_sizes(term: Concentration, values: Floats, sizes: Floats) -> None:
    """Give each tap the l2 norm of its group. The two arrays may be the same."""
    if not term.grouped:
        for i in range(0, len(values), LANES):
            store(sizes, i, abs(load(values, i)))
        return
    members, width = term.members, term.members.shape[1]
    for knot in range(0, len(values), width):
        for j in range(len(members)):
            summed = splat(0.0)
            for lane in range(0, width, LANES):
                taps = load(members, (j, lane)) * load(values, knot + lane)
                summed += taps * taps
            size = math.sqrt(total(summed))
            for lane in range(0, width, LANES):
                taps = load(members, (j, lane))
                store(sizes, knot + lane, taps * size + (1.0 - taps) * load(sizes, knot + lane))


@subkernel
def dual_prox_sizes(
    term: Concentration, filters: Floats, step: float, slack: float, adjoint: Floats
) -> float:
    """Add L filters to the dual, and apply the prox of the conjugate by Moreau's identity.

    With V = step S dual, it adds L' V to `adjoint` and returns the conjugate of the term at V.
    """
    dual, sizes, rates, weights = term.dual, term.sizes, term.rates, term.weights
    for i in range(0, len(dual), LANES):
        store(dual, i, load(dual, i) + load(term.gains, i) * load(filters, i))
        dual_step = step * load(term.dual_steps, i) * load(term.shares, i)
        store(rates, i, minimum(load(weights, i) / (dual_step + TINY), HUGE))
    group_sizes(term, dual, sizes)
    conjugate, length = 0.0, len(dual) // len(term.multipliers)
    for trace in range(len(term.multipliers)):
        first, multiplier = trace * length, 1.0
        part, guess = slice(first, first + length), term.multipliers[trace]
        if term.bounded and term.squared:
            multiplier = l2_damping(sizes[part], rates[part], weights[part], guess)
        elif term.bounded:
            multiplier = l1_threshold(sizes[part], rates[part], weights[part], 1.0, guess, slack)
        term.multipliers[trace] = multiplier

        pairing = splat(0.0)
        for i in range(first, first + length, LANES):
            threshold, moved = multiplier * load(rates, i), load(dual, i)
            if term.squared:
                removed = threshold / (threshold + 0.5)
            else:
                removed = minimum(threshold / (load(sizes, i) + TINY), 1.0)
            scaled_dual = step * load(term.dual_steps, i) * removed * moved
            store(dual, i, removed * moved)
            store(adjoint, i, load(adjoint, i) + load(term.gains, i) * scaled_dual)
            pairing += scaled_dual * (moved - removed * moved)
        if term.squared:
            conjugate += total(pairing) * (1.0 if term.bounded else 0.5)
        elif term.bounded:
            conjugate += multiplier
    return conjugate


@subkernel
def weighted_size(term: Concentration, filters: Floats) -> float:
    """Set `totals` to sum(weights * rho(L filters)) for each trace, and return their sum."""
    for i in range(0, len(filters), LANES):
        values = load(term.gains, i) * load(filters, i)
        store(term.sizes, i, values * values if term.squared else values)
    group_sizes(term, term.sizes, term.sizes)
    summed, length = 0.0, len(filters) // len(term.totals)
    for trace in range(len(term.totals)):
        part = slice(trace * length, (trace + 1) * length)
        term.totals[trace] = dot(term.sizes[part], term.weights[part])
        summed += term.totals[trace]
    return summed
