"""What every compiled loop is built with: the decorators, their disk cache, and SIMD lanes."""

from seisdemult.compiled.decorators import kernel, subkernel
from seisdemult.compiled.lanes import (
    Lanes,
    aligned_zeros,
    largest,
    load,
    maximum,
    minimum,
    ramp,
    splat,
    sqrt,
    store,
    total,
)

__all__ = [
    "Lanes",
    "aligned_zeros",
    "kernel",
    "largest",
    "load",
    "maximum",
    "minimum",
    "ramp",
    "splat",
    "sqrt",
    "store",
    "subkernel",
    "total",
]
