"""Reads what a prediction needs from the headers, with all lengths in metres."""

import numpy as np

from seisdemult.arrays import Doubles, Reals
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.physics import DEEPEST_TOW
from seisdemult.traces import Block, Layout
from seisdemult.traces.geometry import source_to_receiver

_MEASUREMENT_SYSTEM = slice(3254, 3256)  # of the head
_IN_FEET, _FOOT = 2, 0.3048
_ANGLES = (2, 3, 4)  # the units of coordinates that are not lengths


def metres_in_unit(layout: Layout) -> float:
    in_feet = int.from_bytes(layout.head[_MEASUREMENT_SYSTEM], layout.endian) == _IN_FEET
    return _FOOT if in_feet else 1.0


def ensemble(block: Block, by_coordinates: bool = False) -> Ensemble:
    """A gather. Coordinates give finer offsets than the offset header, which has no scalar."""
    offsets = metres_in_unit(block.layout) * block.offsets
    if by_coordinates:
        distances = _metres_in_coordinate(block) * np.hypot(*block.offset_vectors)
        # Where the two disagree, one trace's coordinates are wrong or were never filled in.
        tolerance = 0.1 * np.median(np.abs(offsets))
        agree = (np.abs(distances - np.abs(offsets)) <= tolerance) | (tolerance == 0)
        offsets = np.where(agree, distances, np.abs(offsets))
    return Ensemble(block.values, block.layout.interval, offsets, block.delays, block.live)


def has_coordinates(block: Block) -> bool:
    """Whether the receivers have places, which files without geometry leave at zero."""
    return bool(_points(block, "Group")[:, block.live].any())


def map_coordinates(block: Block, origin: Reals) -> tuple[Reals, Reals]:
    """The sources and the receivers as (2, traces), east and north of a raw `origin`."""
    units, scale = block.field("CoordinateUnits"), _metres_in_coordinate(block)
    start = np.broadcast_to(origin[:, None].astype(np.float64), (2, len(block)))
    sources = scale * source_to_receiver(start, _points(block, "Source"), units)
    return sources, sources + scale * block.offset_vectors


def raw_source(block: Block) -> Reals:
    return np.asarray(np.median(_points(block, "Source")[:, block.live], axis=1))


def tow_depths(block: Block) -> tuple[float, float]:
    """The usual depth of the source and of the receivers; 0 where the headers give none.

    Writers disagree on the sign, and some give the source's as an elevation.
    """
    scalar = block.field("ElevationScalar")
    unit = metres_in_unit(block.layout) * np.maximum(scalar, 1) / np.maximum(-scalar, 1)

    def depth(name: str) -> float:
        found = float(np.median(np.abs(unit * block.real(name))[block.live]))
        return found if found <= DEEPEST_TOW else 0.0

    return depth("SourceDepth") or depth("SourceSurfaceElevation"), depth("ReceiverGroupElevation")


def _points(block: Block, kind: str) -> Doubles:
    return np.array([block.real(f"{kind}X"), block.real(f"{kind}Y")])


def _metres_in_coordinate(block: Block) -> Reals:
    """Angles have been turned into metres already."""
    angular = np.isin(block.field("CoordinateUnits"), _ANGLES)
    return np.where(angular, 1.0, metres_in_unit(block.layout))
