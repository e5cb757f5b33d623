"""The names of the kinds of array. Samples always run along the last axis."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Reals = NDArray[np.floating[Any]]  # in either precision
Complexes = NDArray[np.complex64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Bytes = NDArray[np.uint8]

LANES = 16  # the float32 values that a kernel works on at once


def whole_lanes(count: int) -> int:
    """The least multiple of LANES that holds `count` values."""
    return -(-count // LANES) * LANES
