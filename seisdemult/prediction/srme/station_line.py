"""A 2D line with a shot at every station of the surface, on which a prediction is a product of
matrices at each frequency.

The line goes through scratch files, so memory holds only a few shots, or one frequency of the
stations around a block of shots.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import Complexes, Integers, Reals
from seisdemult.errors import DataError
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.offsets import kriging
from seisdemult.prediction.srme import iteration
from seisdemult.prediction.srme.conditioning import POINT_SOURCE, SurfaceGrid
from seisdemult.prediction.srme.physics import Physics, SrmeSettings
from seisdemult.prediction.srme.scratch import SpectraFile
from seisdemult.prediction.srme.stations import station_spectra
from seisdemult.prediction.srme.surface import SeaSurface, SurfaceProduct, aperture_in_stations
from seisdemult.prediction.srme.water_depth import gap_warning
from seisdemult.prediction.threads import Result, Threads, batched, within_memory
from seisdemult.waveforms import evenly_spaced

_TYPICAL_SHOTS = 9
_BLOCK = 96  # stations
_FITTED_BLOCKS, _FITTED_SHOTS = 2, 24
_FITTED_SPAN = 3000  # offsets in all the fitted shots together
_ROWS_AT_ONCE = 8  # between memory and the scratch files
_FREQUENCIES_AT_ONCE = 8
REGULARISED = 0.6  # the share of the work that puts a shot at every station
_MOST_STATIONS = 64  # for each shot

Terms = Callable[[int], Iterable[Complexes]]  # gives some (rows, columns) matrices at a frequency


@dataclass(frozen=True)
class ShotLine:
    """The shots of a line that have traces to predict from, in any order.

    Attributes:
        read: gives a shot by its index. Only the caller's thread uses it.
        positions: of the sources along the line, rising towards the receivers.
        traces: the count of each shot's sound traces.
        end: the time at which the latest record ends.
        soundings: (2, shots): the place of each shot's first depth of water, from its source, and
            that depth, which is 0 if it has none.
    """

    read: Callable[[int], Ensemble]
    positions: Reals
    traces: Integers
    end: float
    soundings: Reals | None = None


class StationLine(ABC):
    """Fit it, and call `convolve` and then `multiples`. It holds scratch files until it is closed.

    The fit and `convolve` tell `progress` what share of their work is done.
    """

    VERSIONS: ClassVar[int] = 1  # of each station's shot that are stored

    def __init__(
        self, line: ShotLine, settings: SrmeSettings, threads: Threads, scratch: Path | None
    ) -> None:
        self._line, self.settings, self._scratch = line, settings, scratch
        self._order = np.argsort(line.positions, kind="stable")
        # A shot that lacks most of its traces gets a prediction, but is interpolated as if missed.
        self._usable = self._order[
            line.traces[self._order] > np.median(line.traces[line.traces > 0]) / 3
        ]
        self._typical = evenly_spaced(self._usable, _TYPICAL_SHOTS)
        typical = [line.read(shot) for shot in self._typical]
        self.grid = SurfaceGrid.suited_to(typical, line.end, settings.velocity)
        self.aperture = aperture_in_stations(self.grid, settings.aperture)

        # Lay the stations where most shots fall on them.
        places = (line.positions - line.positions[self._usable[0]]) / self.grid.spacing
        self._places = places - np.angle(np.exp(2j * np.pi * places).sum()) / (2 * np.pi)
        self.stations = int(np.rint(self._places[self._usable[-1]])) + 1
        if len(self._order) > 1 and not 1 < self.stations <= _MOST_STATIONS * len(self._order):
            raise DataError(
                f"the shots are {np.ptp(line.positions) / (len(self._order) - 1):.4g} m apart, and "
                f"the receivers {self.grid.spacing:g} m; expected spacings within a factor of "
                f"{_MOST_STATIONS}. Check the coordinates, or give --shot-spacing"
            )
        within_memory(
            16 * (_BLOCK + self.aperture + self.grid.reach) ** 2
            + 300 * self.grid.reach * self.grid.band.samples
        )
        self._has_gain = np.full(self.stations, settings.spreading == "point")
        self._opened = ExitStack()
        self._threads, self._physics = threads, Physics((), settings.spreading == "point")
        self._shot_size = 8 * self.grid.band.count * self.grid.reach

    def close(self) -> None:
        self._opened.close()

    @property
    def stations_size(self) -> int:
        """The bytes of the scratch files of the stations."""
        return self._shot_size * self.VERSIONS * self.stations

    @property
    def multiples_size(self) -> int:
        """The bytes of the scratch file of the multiples."""
        return self._shot_size * (1 + self.settings.by_order) * len(self._order)

    def gap_warning(self) -> str | None:
        """If the water is too shallow for SRME under these offsets, what says so."""
        return gap_warning([self._line.read(shot) for shot in self._typical], self.grid)

    def convolve(self, progress: Callable[[float], None]) -> None:
        """Predict the spectra of every shot, and give up the stations."""
        grid, count = self.grid, len(self._order)
        self._predicted = predicted = [self._file(count) for _ in range(1 + self.settings.by_order)]
        blocks = _blocks(self._places[self._order])
        shares = iter(np.linspace(REGULARISED, 1, len(blocks) * grid.band.count))
        for block in blocks:
            for _ in self._convolve(np.sort(self._order[block]), predicted):
                progress(next(shares))
        for file in self._stored:
            file.close()

    def multiples(self, shot: int) -> Callable[[], list[Reals]]:
        """Read a shot, and return what any thread may call for its multiples and higher orders."""
        gather, point_source = self._line.read(shot), self._physics.point_source
        return lambda: [
            self.grid.as_recorded(file.read_rows(shot, shot + 1)[0], gather, point_source)
            for file in self._predicted
        ]

    def _file(self, rows: int) -> SpectraFile:
        shape = self.grid.band.count, rows, self.grid.reach
        return self._opened.enter_context(closing(SpectraFile(shape, self._scratch)))

    @abstractmethod
    def _predictor(self, product: SurfaceProduct) -> Terms:
        """What gives the multiples of a product's rows at a frequency, and any higher orders."""

    def _versions(self, station: int, spectra: Complexes) -> list[Complexes]:
        """What is stored of the (frequencies, offsets) of a station's shot."""
        return [spectra]

    def _fill(self, progress: Callable[[float], None]) -> None:
        """Put a shot at every station."""
        self._stored = [self._file(self.stations) for _ in range(self.VERSIONS)]
        stations = station_spectra(
            lambda k: self._line.read(self._usable[k]),
            self._places[self._usable],
            self.stations,
            self.grid,
            self.settings.spreading == "point",
            self._threads,
        )
        versions = (self._versions(*numbered) for numbered in enumerate(stations))
        for number, batch in enumerate(batched(versions, _ROWS_AT_ONCE)):
            for file, rows in zip(self._stored, zip(*batch, strict=True), strict=True):
                file.write_rows(number * _ROWS_AT_ONCE, rows)
            progress(REGULARISED * number * _ROWS_AT_ONCE / self.stations)

    @property
    def _fitted_grid(self) -> SurfaceGrid:
        """The grid, or its part with the offsets that a fit uses."""
        return self.grid

    def _fitted_traces(self) -> tuple[list[Integers], Integers]:
        """Some blocks of stations, and some offsets. The ends of a line lack bounce points."""
        rows = np.unique(np.rint(self._places[self._usable]).astype(np.int64))
        first = min(self.aperture // 2, self.stations // 4)
        last = max(self.stations - self.grid.farthest // 2, self.stations // 2)
        inner = rows[(rows >= first) & (rows <= last)]
        rows = inner if inner.size else rows
        blocks = _blocks(rows)
        chosen = [rows[blocks[k]] for k in evenly_spaced(np.arange(len(blocks)), _FITTED_BLOCKS)]
        count = max(min(_FITTED_SHOTS, _FITTED_SPAN // self._fitted_grid.reach) // len(chosen), 2)
        shots = [evenly_spaced(block, count) for block in chosen]
        return shots, iteration.fitted_offsets(self._fitted_grid, sum(map(len, shots)))

    def _series(
        self,
        terms_of: Callable[[SurfaceProduct], Terms],
        count: int,
        physics: Physics,
        tick: Callable[[], None],
    ) -> Complexes:
        """So many terms of a prediction on the fitted traces, as (terms, traces, frequencies)."""
        shots, offsets = self._fitted_traces()

        def picked(product: SurfaceProduct, terms_at: Terms, frequency: int) -> list[Complexes]:
            return [product.by_offset(term)[:, offsets].ravel() for term in terms_at(frequency)]

        ends = len(offsets) * np.cumsum([0, *map(len, shots)])
        series = np.empty((count, ends[-1], self.grid.band.count), np.complex64)
        for some, first, stop in zip(shots, ends, ends[1:], strict=False):
            product = self._product(some, physics, self._fitted_grid)
            work = partial(picked, product, terms_of(product))
            for frequency, terms in enumerate(self._by_frequency(work, product)):
                series[:, first:stop, frequency] = terms
                tick()
        return series

    def _convolve(self, shots: Integers, predicted: list[SpectraFile]) -> Iterator[None]:
        """Predict at the stations around some shots, and interpolate at constant offset."""
        places = self._places[shots]
        around = np.arange(int(places.min()) - 4, int(places.max()) + 5)
        picks, weights = kriging(around.astype(float), places)
        mixing = np.zeros((len(shots), len(around)), np.complex64)
        np.put_along_axis(mixing, picks, weights, axis=1)
        needed = mixing.any(axis=0)
        mixing = mixing[:, needed]
        runs = np.split(np.arange(len(shots)), np.flatnonzero(np.diff(shots) != 1) + 1)

        product = self._product(around[needed], self._physics, self.grid)
        parts_at = self._predictor(product)

        def convolve(frequency: int) -> None:
            for file, part in zip(predicted, parts_at(frequency), strict=True):
                mixed = mixing @ product.by_offset(part)
                for run in runs:
                    file.write(frequency, int(shots[run[0]]), mixed[run])

        return self._by_frequency(convolve, product)

    def _product(self, rows: Integers, physics: Physics, grid: SurfaceGrid) -> SurfaceProduct:
        surface = SeaSurface(grid, physics, self.settings.aperture)
        product = SurfaceProduct(self._stored[0], surface, rows)
        self._set_gain(product.stations, physics.point_source)
        return product

    def _by_frequency(
        self, work: Callable[[int], Result], product: SurfaceProduct
    ) -> Iterator[Result]:
        batches = batched(range(self.grid.band.count), _FREQUENCIES_AT_ONCE)
        for results in self._threads.stream(
            lambda batch: list(map(work, batch)), batches, self.VERSIONS * product.size
        ):
            yield from results

    def _set_gain(self, stations: range, point_source: bool) -> None:
        """Give some stations' data the gain for a point source, or take it away."""
        band, exponent = self.grid.band, POINT_SOURCE if point_source else -POINT_SOURCE

        def gained(spectra: Complexes) -> Complexes:
            return band.gained(spectra.T, lambda times: self.grid.gain(times, exponent)).T

        for batch in batched(stations, _ROWS_AT_ONCE):
            if (wrong := np.flatnonzero(self._has_gain[batch] != point_source)).size:
                for file in self._stored:
                    rows = file.read_rows(batch[0], batch[-1] + 1)
                    gains = self._threads.stream(gained, list(rows[wrong]), 4 * rows[0].nbytes)
                    rows[wrong] = list(gains)
                    file.write_rows(batch[0], list(rows))
                self._has_gain[batch] = point_source


def _blocks(places: NDArray[Any]) -> list[Integers]:
    """The indices of rising places, in groups of equal span, none above _BLOCK stations."""
    span = places[-1] - places[0] + 1
    numbers = (places - places[0]) * np.ceil(span / _BLOCK) // span
    return np.split(np.arange(len(places)), np.flatnonzero(np.diff(numbers)) + 1)
