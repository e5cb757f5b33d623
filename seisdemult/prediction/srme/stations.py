"""Turns the recorded shots of a line into one shot at every station of the grid.

Shots are interpolated along their dips, in overlapping patches of offset and time.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from seisdemult.arrays import Complexes, Floats, Reals
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.offsets import NEAR_SOURCES, SAME_PLACE
from seisdemult.prediction.srme.conditioning import SurfaceGrid
from seisdemult.prediction.srme.plane_waves import PlaneWaves
from seisdemult.prediction.threads import Threads
from seisdemult.waveforms import sine_window

_WINDOW = 5  # recorded shots, of which the middle three bound the stations that they give
_MOST_STATIONS = 8  # in one task

_PATCH_PERIODS = 6.0  # of the dominant frequency
_PATCH_OFFSETS = 16
_PATCHES_AT_ONCE = 128
_OFFSET_SLOPES = np.linspace(-0.6, 1.05, 18)  # as shares of the slowness of water
_DIFFUSE = 0.5
_MOST_SHOT_SLOPES = 128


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
            interpolated = interpolate(stretch.gathers, grid.spacing * known, grid.spacing * wanted)
            for station, gather in zip(missing, interpolated, strict=True):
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


class ShotInterpolator:
    """For gathers whose offsets are `spacing` apart."""

    def __init__(
        self, interval: float, spacing: float, velocity: float, dominant: float, highest: float
    ) -> None:
        self._velocity, self._highest, self._spacing = velocity, highest, spacing
        self._length = 2 * fft.next_fast_len(round(_PATCH_PERIODS / dominant / interval / 2), True)
        frequencies = fft.rfftfreq(self._length, interval)
        self._frequencies = frequencies[frequencies <= highest + frequencies[1]]
        across, down = (sine_window(n).astype(np.float32) for n in (_PATCH_OFFSETS, self._length))
        self._window = np.outer(across, down)
        # How much of a plane wave of each offset slope falls in each wavenumber, aliased or not.
        cycles = self._frequencies[:, None, None] * _OFFSET_SLOPES * spacing / velocity
        miss = (np.arange(_PATCH_OFFSETS)[:, None] / _PATCH_OFFSETS + cycles + 0.5) % 1 - 0.5
        leakage = np.exp(-0.5 * (miss * _PATCH_OFFSETS / 0.6) ** 2).astype(np.float32)
        # One more row of powers falls in every wavenumber, for what is curved, cut off or noise.
        self._leakage = np.pad(leakage, [(0, 0), (0, 0), (0, 1)], constant_values=_DIFFUSE)

    def __call__(self, gathers: list[Floats], known: Reals, wanted: Reals) -> Floats:
        """The (shots, offsets, samples) at the wanted positions along the line."""
        offsets, samples = gathers[0].shape
        across, down = _PATCH_OFFSETS // 2, self._length // 2  # the steps from patch to patch
        rows, columns = -(-offsets // across) + 1, -(-samples // down) + 1
        padded = np.zeros((len(known), (rows + 1) * across, (columns + 1) * down), np.float32)
        inside = np.s_[:, across : across + offsets, down : down + samples]
        padded[inside] = gathers
        patches = sliding_window_view(padded, self._window.shape, (1, 2))[:, ::across, ::down]
        result = np.zeros((len(wanted), rows + 1, across, columns + 1, down), np.float32)
        waves = PlaneWaves(
            self._frequencies, self._leakage, self._shot_slopes(known), known, wanted
        )
        step = max(_PATCHES_AT_ONCE // columns, 1)
        for first in range(0, rows, step):
            between = self._between(patches[:, first : first + step], waves)
            quarters = between.reshape(len(wanted), -1, columns, 2, across, 2, down)
            for i, j in np.ndindex(2, 2):
                quarter = quarters[:, :, :, i, :, j].transpose(0, 1, 3, 2, 4)
                result[:, first + i : first + i + quarter.shape[1], :, j : j + columns] += quarter
        return result.reshape(len(wanted), *padded.shape[1:])[inside]

    def _shot_slopes(self, known: Reals) -> Reals:
        """As finely as the shots resolve them, and up to the steepest that water allows."""
        step = 1 / (1.2 * self._highest * max(float(np.ptp(known)), self._spacing))
        count = min(int(2 / self._velocity / step) + 1, _MOST_SHOT_SLOPES // 2)
        return np.asarray(step * np.arange(-count, count + 1))

    def _between(self, patches: Floats, waves: PlaneWaves) -> Floats:
        count = len(self._frequencies)
        spectra = fft.fft(fft.rfft(patches * self._window)[..., :count], axis=-2)
        between = waves.between(spectra.reshape(len(patches), -1, _PATCH_OFFSETS, count))
        spectra = fft.ifft(between, axis=-2)
        return np.asarray(fft.irfft(spectra, self._length) * self._window)
