"""The metric on the filters, once y is eliminated: block tridiagonal in time.

    M = fit * G + L' S L + D' S D

G has one block for each knot, the sum of r r' under the knot's hat. By convexity it is at least
R'R, and equal at a spacing of 1; it leaves only D to couple the knots, and that diagonally.
"""

from typing import NamedTuple

from seisdemult.arrays import LANES, Floats
from seisdemult.compiled import Lanes, load, ramp, splat, store, subkernel
from seisdemult.solver.convolution import Convolution, correlate
from seisdemult.solver.vectors import fill

_RIDGE = 1e-4  # of the diagonal; bounds the condition of a block, so that float32 can invert it


class Metric(NamedTuple):
    gram: Floats  # (knots, taps, width): G
    inverses: Floats  # (knots, taps, width): of the pivot blocks
    diagonal: Floats  # of G, laid out as the filters are
    carried: Floats  # (2, taps, width) scratch
    row: Floats  # scratch


@subkernel
def take_gram(metric: Metric, model: Convolution) -> None:
    knots, taps, width = metric.gram.shape
    for tap in range(taps):
        correlate(model, model.columns[tap], tap + 1, metric.row)
        for knot in range(knots):
            for other in range(tap + 1):
                value = metric.row[knot * width + other]
                metric.gram[knot, tap, other] = metric.gram[knot, other, tap] = value
            metric.diagonal[knot * width + tap] = metric.row[knot * width + tap]


@subkernel
def factorise(metric: Metric, fit: float, size_terms: Floats, change_steps: Floats) -> None:
    """Factor M, given the diagonals L' S L (`size_terms`) and S for D h (`change_steps`).

    This is block Gaussian elimination. A pivot block is E + d, where d is S for the change to the
    next knot, and that knot inherits the Schur complement d - d (E + d)^-1 d. The subtraction would
    cancel when d is large, so it is computed as d (E + d)^-1 E.
    """
    knots, taps, width = metric.gram.shape
    remainder, inherited = metric.carried[0], metric.carried[1]
    for tap in range(taps):
        fill(inherited[tap], 0.0)
    for knot in range(knots):
        block, here, after = metric.inverses[knot], knot * width, (knot + 1) * width
        for lane in range(0, width, LANES):
            added = load(size_terms, here + lane) + _RIDGE * fit * load(
                metric.diagonal, here + lane
            )
            for tap in range(taps):
                unit = _unit(tap - lane)
                values = fit * load(metric.gram, (knot, tap, lane)) + load(inherited, (tap, lane))
                values += unit * added
                store(remainder, (tap, lane), values)
                store(block, (tap, lane), -values - unit * load(change_steps, after + lane))
        _sweep(block, metric.row)
        for lane in range(0, width, LANES):
            for tap in range(taps):
                summed = splat(0.0)
                for other in range(taps):
                    summed += block[tap, other] * load(remainder, (other, lane))
                store(inherited, (tap, lane), change_steps[after + tap] * summed)


@subkernel
def _sweep(block: Floats, row: Floats) -> None:
    """block = -block^-1, by the sweep operator. A definite block needs no pivoting."""
    taps, width = block.shape
    for pivot in range(taps):
        for lane in range(0, width, LANES):
            store(row, lane, load(block, (pivot, lane)))
        for lane in range(0, width, LANES):
            unit = _unit(pivot - lane)
            others = 1.0 - unit
            swept = (load(row, lane) * others - unit) / row[pivot]
            for tap in range(taps):
                store(block, (tap, lane), load(block, (tap, lane)) * others - row[tap] * swept)
            store(block, (pivot, lane), swept)


@subkernel
def _unit(lane: int) -> Lanes:
    return abs(ramp() - lane) < 0.5


@subkernel
def solve_metric(metric: Metric, change_steps: Floats, values: Floats) -> None:
    """values = M^-1 values"""
    knots, taps, width = metric.inverses.shape
    inverses, row = metric.inverses, metric.row
    for knot in range(knots):
        here = knot * width
        for lane in range(0, width, LANES):
            summed, after = splat(0.0), here + width + lane
            for tap in range(taps):
                summed += values[here + tap] * load(inverses, (knot, tap, lane))
            store(row, here + lane, summed)
            store(values, after, load(values, after) + load(change_steps, after) * summed)
    for knot in range(knots - 1, -1, -1):
        here, after = knot * width, (knot + 1) * width
        for lane in range(0, width, LANES):
            summed = load(row, here + lane)
            for tap in range(taps):
                coupled = change_steps[after + tap] * values[after + tap]
                summed += coupled * load(inverses, (knot, tap, lane))
            store(values, here + lane, summed)
