"""Offsets from the coordinates of sources and receivers."""

import numpy as np

from seisdemult.arrays import Doubles, Integers

# The codes of bytes 89-90, which give the units of the coordinates.
_LENGTHS, _ARC_SECONDS, _DEGREES, _DEGREES_MINUTES_SECONDS = 1, 2, 3, 4
COORDINATE_UNITS = {
    _LENGTHS: "lengths",
    _ARC_SECONDS: "seconds of arc",
    _DEGREES: "degrees",
    _DEGREES_MINUTES_SECONDS: "degrees, minutes and seconds",
}
_AGREEING = 0.05  # the relative error of a distance that agrees with its offset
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


def likelier_units(
    sources: Doubles, receivers: Doubles, offsets: Doubles, stated: int, metres_in_unit: float
) -> int | None:
    """The code of the coordinates' real units, if the traces contradict the `stated` code.

    Units are right if the coordinates can be in them, and put the median trace's receiver at its
    offset from the source. Angles that lie off the globe are lengths, whatever the offsets.
    """

    def is_possible(code: int) -> bool:
        places = np.hstack([sources, receivers])
        longitudes, latitudes = np.abs(_in_degrees(places, np.array(code)))
        return code == _LENGTHS or bool(np.median(longitudes) <= 360 and np.median(latitudes) <= 90)

    def agrees(code: int) -> bool:
        vectors = source_to_receiver(sources, receivers, np.array(code), metres_in_unit)
        ratios = np.hypot(*vectors)[offsets != 0] / np.abs(offsets[offsets != 0])
        return bool(len(ratios) and np.median(np.abs(ratios - 1)) < _AGREEING)

    stated = stated if stated in COORDINATE_UNITS else _LENGTHS
    right = [code for code in COORDINATE_UNITS if is_possible(code) and agrees(code)]
    if right:
        return None if stated in right else right[0]
    return None if is_possible(stated) else _LENGTHS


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
