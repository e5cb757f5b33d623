"""Arithmetic on rows of float32.

It works on whole lanes, except in `copy_scaled`. A row that ends inside a set of lanes must be the
start of a longer one.
"""

import numpy as np

from seisdemult.arrays import LANES, Doubles, Floats
from seisdemult.compiled import load, splat, store, subkernel, total

TINY = 1e-30  # keeps a divisor from zero
HUGE = 1e18  # stands for infinity, and can still be multiplied by 0
_NEGLIGIBLE = 1e-10


@subkernel
def fill(row: Floats, value: float) -> None:
    for n in range(0, len(row), LANES):
        store(row, n, splat(value))


@subkernel
def combine(a: float, x: Floats, b: float, y: Floats, out: Floats) -> None:
    """out = a x + b y"""
    for n in range(0, len(out), LANES):
        store(out, n, a * load(x, n) + b * load(y, n))


@subkernel
def multiply(factor: float, x: Floats, out: Floats) -> None:
    for n in range(0, len(out), LANES):
        store(out, n, factor * load(x, n))


@subkernel
def dot(x: Floats, y: Floats) -> float:
    summed = splat(0.0)
    for n in range(0, len(x), LANES):
        summed += load(x, n) * load(y, n)
    return float(total(summed))


@subkernel
def flush(row: Floats) -> None:
    """Zero what is negligible beside a peak of 1. Its products would be slow denormal numbers."""
    for n in range(0, len(row), LANES):
        values = load(row, n)
        store(row, n, values * (abs(values) > _NEGLIGIBLE))


@subkernel
def copy_scaled(
    source: Floats, first: int, factor: float, target: Floats, place: int, count: int
) -> None:
    """target[place : place + count] = factor * source[first : first + count]"""
    whole = max(count, 0) // LANES * LANES
    for n in range(0, whole, LANES):
        store(target, place + n, factor * load(source, first + n))
    for n in range(whole, count):
        target[place + n] = np.float32(factor) * source[first + n]


def as_floats(values: object) -> Floats:
    """One array type for the kernels, which would be compiled again for any other."""
    return np.require(np.asarray(values), np.float32, ("C", "W", "A"))


def peaks(traces: Floats) -> Doubles:
    """The largest magnitude along the last axis; 0 if its inverse would not fit in float32."""
    peak = np.maximum(traces.max(axis=-1), -traces.min(axis=-1)).astype(np.float64)
    if not np.isfinite(peak).all():
        raise ValueError("found NaN or infinity; expected finite samples")
    return np.where(peak > 1e-37, peak, 0.0)
