"""What every compiled loop is built with: the decorators, their disk cache, and SIMD lanes."""

from seisdemult.compiled.decorators import kernel, subkernel
from seisdemult.compiled.lanes import (
    LANES,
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
    whole_lanes,
)

__all__ = [
    "LANES",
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
    "whole_lanes",
]
