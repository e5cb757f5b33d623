import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

from seisdemult.arrays import LANES, whole_lanes
from seisdemult.compiled import (
    aligned_zeros,
    kernel,
    largest,
    load,
    maximum,
    minimum,
    ramp,
    splat,
    sqrt,
    store,
    subkernel,
    total,
)


@subkernel
def arithmetic(x, y):
    summed = splat(1)
    summed += 2 * x * y - y / 4.0
    return -summed


@kernel
def every_operation(values, out):
    x, y = load(values, 1), load(values, 20)
    store(out, (0, 0), arithmetic(x, y))
    store(out, (1, 0), sqrt(abs(x)))
    store(out, (2, 0), minimum(x, y) + maximum(x, 0.5))
    store(out, (3, 0), (x > y) + 2 * (ramp() < 5))
    return total(x), largest(y)


def test_lanes_do_what_numpy_does():
    values = np.random.default_rng(0).standard_normal(40).astype(np.float32)
    x, y = values[1:17], values[20:36]
    out = np.zeros((4, LANES), np.float32)
    folded = every_operation(values, out)
    expected = [
        -(1 + 2 * x * y - y / 4),
        np.sqrt(abs(x)),
        np.minimum(x, y) + np.maximum(x, 0.5),
        (x > y) + 2 * (np.arange(LANES) < 5),
    ]
    np.testing.assert_allclose(out, expected, atol=1e-6)
    np.testing.assert_allclose(folded, (x.sum(), y.max()), atol=1e-5)


def test_lanes_of_float64_keep_its_precision():
    folded = numba.njit(lambda values: total(abs(load(values, 0) - 1) * 0.1))
    assert folded(np.full(LANES, 1 + 2.0**-40)) == pytest.approx(1.6 * 2.0**-40, rel=1e-14, abs=0)


@pytest.mark.parametrize("values", [np.zeros(40), np.zeros(40, int), np.zeros(80, "f4")[::2]])
def test_only_contiguous_floats_of_one_precision_work_together(values):
    with pytest.raises(TypingError):
        every_operation(values, np.zeros((4, LANES), np.float32))


def test_buffers_start_on_a_cache_line():
    buffers = [aligned_zeros(3, size) for size in range(1, 20)]
    assert {buffer.ctypes.data % 64 for buffer in buffers} == {0}
    assert [whole_lanes(count) for count in (0, 1, 16, 17)] == [0, 16, 16, 32]


def test_numba_s_bounds_check_covers_lanes():
    checked = numba.njit(lambda values, first: total(load(values, first)), boundscheck=True)
    assert checked(np.ones(20, np.float32), 4) == LANES
    for first in (-1, 5):
        with pytest.raises(IndexError):
            checked(np.ones(20, np.float32), first)
