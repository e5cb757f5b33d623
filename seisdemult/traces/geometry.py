"""Offsets from the coordinates of sources and receivers."""

import numpy as np

from seisdemult.arrays import Doubles, Integers

# The codes of bytes 89-90 for coordinates that are angles.
_ARC_SECONDS, _DEGREES, _DEGREES_MINUTES_SECONDS = 2, 3, 4
_METRES_IN_A_DEGREE = 111_195.0  # on a sphere of the earth's mean radius


def source_to_receiver(
    sources: Doubles, receivers: Doubles, units: Integers, metres_in_unit: float = 1.0
) -> Doubles:
    """The vector of each trace in the file's unit of length, even if its coordinates are angles."""
    vectors = receivers - sources
    angular = (units >= _ARC_SECONDS) & (units <= _DEGREES_MINUTES_SECONDS)
    if not angular.any():
        return vectors
    start, end = _in_degrees(sources, units), _in_degrees(receivers, units)
    east = ((end[0] - start[0] + 180) % 360 - 180) * np.cos(np.radians((start[1] + end[1]) / 2))
    return np.where(
        angular, _METRES_IN_A_DEGREE / metres_in_unit * np.array([east, end[1] - start[1]]), vectors
    )


def line_direction(vectors: Doubles) -> tuple[float, float]:
    """The direction of the longest vector, turned so that its larger component is positive."""
    if not vectors.any():
        return 0.8, 0.6  # oblique, so that no line along an axis is at right angles to it
    x, y = vectors[:, np.hypot(*vectors).argmax()]
    length = np.copysign(np.hypot(x, y), x if abs(x) >= abs(y) else y)
    return float(x / length), float(y / length)


def signed_lengths(vectors: Doubles, direction: tuple[float, float]) -> Doubles:
    """The length of each vector, negative if it points against the direction."""
    along = direction[0] * vectors[0] + direction[1] * vectors[1]
    return np.asarray(np.where(along < 0, -1, 1) * np.hypot(*vectors))


def _in_degrees(angles: Doubles, units: Integers) -> Doubles:
    degrees, rest = np.divmod(np.abs(angles), 10_000)  # as DDDMMSS.ss
    minutes, seconds = np.divmod(rest, 100)
    unpacked = np.sign(angles) * (degrees + minutes / 60 + seconds / 3600)
    return np.select([units == _ARC_SECONDS, units == _DEGREES], [angles / 3600, angles], unpacked)
