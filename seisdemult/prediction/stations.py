"""Turns the recorded shots of a line into one shot at every station of the grid."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Complexes, Floats, Reals
from seisdemult.prediction.conditioning import SurfaceGrid
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.offsets import NEAR_SOURCES, SAME_PLACE
from seisdemult.prediction.shots import ShotInterpolator
from seisdemult.prediction.threads import Threads

_WINDOW = 5  # recorded shots, of which the middle three bound the stations that they give
_MOST_STATIONS = 8  # in one task


class _Stations(NamedTuple):
    """Some stations, and the recorded shots around them. Positions are in spacings."""

    stations: Reals
    positions: Reals
    gathers: list[Floats]


def station_spectra(
    read: Callable[[int], Ensemble],
    positions: Reals,
    count: int,
    grid: SurfaceGrid,
    point_source: bool,
    threads: Threads,
) -> Iterator[Complexes]:
    """The (frequencies, offsets) of stations 0 to `count` - 1, from shots at rising positions."""
    band = grid.band
    interpolate = ShotInterpolator(
        band.interval, grid.spacing, grid.velocity, grid.dominant, float(band.frequencies[-1])
    )

    def fill(stretch: _Stations) -> list[Floats]:
        distance = np.abs(stretch.stations[:, None] - stretch.positions)
        gathers = [stretch.gathers[shot] for shot in distance.argmin(axis=1)]
        missing = np.flatnonzero(distance.min(axis=1) > SAME_PLACE)
        if missing.size and len(stretch.gathers) > 1:
            known, wanted = stretch.positions, stretch.stations[missing]
            found = interpolate(stretch.gathers, grid.spacing * known, grid.spacing * wanted)
            for station, gather in zip(missing, found, strict=True):
                gathers[station] = gather
        return gathers

    size = 4 * grid.reach * band.samples
    regular = threads.stream(grid.regular, map(read, range(len(positions))), 8 * size)
    stretches = _stretches(regular, positions, count)
    filled = threads.stream(fill, stretches, (_WINDOW + _MOST_STATIONS) * size + 30e6)
    gathers = (gather for stretch in filled for gather in stretch)
    return threads.stream(
        lambda task: grid.spectra(*task, point_source), _with_earlier(gathers, grid), 8 * size
    )


def _stretches(gathers: Iterator[Floats], positions: Reals, count: int) -> Iterator[_Stations]:
    held: deque[Floats] = deque(maxlen=_WINDOW)
    taken = station = 0
    for middle in range(1, len(positions) + 1, 2):
        stop = min(max(middle + _WINDOW // 2 + 1, _WINDOW), len(positions))
        held.extend(next(gathers) for _ in range(taken, stop))
        taken = stop
        is_last = middle + 2 >= len(positions)
        end = count if is_last else min(int(np.ceil(positions[middle + 1])), count)
        for first in range(station, end, _MOST_STATIONS):
            stations = np.arange(first, min(first + _MOST_STATIONS, end), dtype=float)
            yield _Stations(stations, positions[stop - len(held) : stop], list(held))
        station = end
        if is_last:
            return


def _with_earlier(
    gathers: Iterable[Floats], grid: SurfaceGrid
) -> Iterator[tuple[Floats, list[Floats]]]:
    """Each gather with the near traces of those before it, which share its near midpoints."""
    earlier: deque[Floats] = deque(maxlen=grid.nearest // 2 + NEAR_SOURCES)
    for gather in gathers:
        yield gather, list(earlier)
        earlier.append(gather[: 2 * NEAR_SOURCES].copy())
