"""The names of the kinds of array. Samples always run along the last axis."""

from collections.abc import Sequence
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
Objects = NDArray[np.object_]  # something for each trace, which is cut and joined as the traces are

LANES = 16  # the float32 values that a kernel works on at once


def whole_lanes(count: int) -> int:
    """The least multiple of LANES that holds `count` values."""
    return -(-count // LANES) * LANES


def as_objects(things: Sequence[object]) -> Objects:
    """An entry for each thing, even if that is a sequence itself."""
    return np.fromiter(things, object, len(things))
