"""Sums of columns whose coefficients are linear between knots in time, and their fits.

Columns are (columns, traces, samples), and coefficients (traces, knots, columns). The knots are
whole lanes apart, from the first sample to just past the last.
"""

from typing import NamedTuple

import numpy as np

from seisdemult.arrays import LANES, Doubles, Floats, Integers, Reals
from seisdemult.compiled import kernel, load, ramp, splat, store, total
from seisdemult.separation.numerics.filtering import copy_row


class Equations(NamedTuple):
    """For each trace. The unknowns at a knot are the coefficients of the columns."""

    blocks: Floats
    """(traces, 2, knots, unknowns, unknowns): a knot with itself, and with the next."""
    right: Floats
    """(traces, knots, unknowns)"""


def mix(columns: Floats, coefficients: Floats) -> Floats:
    """The sum of the columns, each times its coefficients."""
    return _mix(columns, np.ascontiguousarray(coefficients))


def normal_equations(target: Floats, weights: Floats, columns: Floats, spacing: int) -> Equations:
    """The equations of the coefficients that minimise the weighted misfit of `mix` to `target`."""
    return Equations(*_accumulate(target, weights, columns, spacing))


@kernel
def _mix(columns: Floats, coefficients: Floats) -> Floats:
    size, traces, samples = columns.shape
    knots = coefficients.shape[1]
    spacing = samples // (knots - 1)
    result = np.empty((traces, samples), np.float32)
    for trace in range(traces):
        for knot in range(knots - 1):
            for offset in range(0, spacing, LANES):
                n = knot * spacing + offset
                before = after = splat(0.0)
                for c in range(size):
                    values = load(columns, (c, trace, n))
                    before += coefficients[trace, knot, c] * values
                    after += coefficients[trace, knot + 1, c] * values
                rise = (ramp() + offset) * (1 / spacing)
                store(result, (trace, n), before + rise * (after - before))
    return result


@kernel
def _accumulate(
    target: Floats, weights: Floats, columns: Floats, spacing: int
) -> tuple[Floats, Floats]:
    size, traces, samples = columns.shape
    knots = samples // spacing + 1
    rows = np.empty((size + 1, samples), np.float32)  # one trace of each column, then of the target
    blocks = np.zeros((traces, 2, knots, size, size), np.float32)
    right = np.zeros((traces, knots, size), np.float32)
    for trace in range(traces):
        copy_row(target, trace, rows[size], 0)
        for c in range(size):
            copy_row(columns[c], trace, rows[c], 0)
        for knot in range(knots - 1):
            for a in range(size):
                for b in range(a, size + 1):
                    falling = crossed = rising = splat(0.0)
                    for offset in range(0, spacing, LANES):
                        n, rise = knot * spacing + offset, (ramp() + offset) * (1 / spacing)
                        product = load(rows, (a, n)) * load(weights, (trace, n))
                        product *= load(rows, (b, n))
                        falling += product * ((1 - rise) * (1 - rise))
                        crossed += product * (rise * (1 - rise))
                        rising += product * (rise * rise)
                    if b == size:
                        right[trace, knot, a] += total(falling + crossed)
                        right[trace, knot + 1, a] += total(rising + crossed)
                        continue
                    summed = blocks[trace, 0, knot, a, b] + total(falling)
                    blocks[trace, 0, knot, a, b] = blocks[trace, 0, knot, b, a] = summed
                    blocks[trace, 0, knot + 1, a, b] = total(rising)
                    blocks[trace, 0, knot + 1, b, a] = total(rising)
                    blocks[trace, 1, knot, a, b] = blocks[trace, 1, knot, b, a] = total(crossed)
    return blocks, right


def as_band(blocks: Reals, reaches: Integers, width: int) -> Doubles:
    """The lower band of a matrix of (reaches, places, unknowns, unknowns) blocks.

    A block joins its place to the one that is its reach further on.
    """
    return _as_band(np.ascontiguousarray(blocks, np.float32), reaches, width)


@kernel
def _as_band(blocks: Floats, reaches: Integers, width: int) -> Doubles:
    _, places, size, _ = blocks.shape
    band = np.zeros((places * size, width), np.float64)
    for index in range(len(reaches)):
        for place in range(places):
            for column in range(size):
                below = reaches[index] * size - column
                for row in range(max(-below, 0), size):
                    band[place * size + column, below + row] += blocks[index, place, column, row]
    return band
