"""The 3D modeller, against the mirror images of a point source under a plane seabed."""

import numpy as np
import pytest

from benchmarks.earth_3d import NEAREST, SPACING, Layer, shoot


def peak(trace):
    """Its time in seconds, and its size."""
    fine = 16 * np.fft.irfft(np.fft.rfft(trace), 16 * len(trace))
    top = np.argmax(np.abs(fine))
    return 0.004 * top / 16, fine[top]


def test_arrivals_have_the_times_and_sizes_of_the_images():
    shape, depth, reflectivity = (96, 64), 200.0, 0.4
    seabed = Layer(depth, 1500.0, np.zeros(shape), np.full(shape, reflectivity))
    (primaries,), (multiples,) = shoot([seabed], np.array([54]), 10, 180)
    for channel in (0, 9):
        paths = np.hypot(SPACING * (NEAREST + channel), [2 * depth, 4 * depth])
        times, sizes = np.transpose([peak(primaries[channel]), peak(multiples[channel])])
        assert times == pytest.approx(paths / 1500, abs=1e-3)
        assert sizes[1] / sizes[0] == pytest.approx(-reflectivity * paths[0] / paths[1], rel=0.05)
