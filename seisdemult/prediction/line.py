"""SRME of a 2D line: at each frequency, a product of matrices over the stations of the surface.

The line goes through scratch files, so memory holds only a few shots, or one frequency of the
stations around a block of shots.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import Complexes, Integers, Reals
from seisdemult.prediction import iteration
from seisdemult.prediction.conditioning import SurfaceGrid, spreading_gain
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.offsets import kriging
from seisdemult.prediction.physics import Physics, SrmeSettings, likeliest
from seisdemult.prediction.scratch import SpectraFile
from seisdemult.prediction.stations import station_spectra
from seisdemult.prediction.surface import SeaSurface, SurfaceProduct, aperture_in_stations
from seisdemult.prediction.threads import Result, Threads, batched

_TYPICAL_SHOTS = 9
_BLOCK = 96  # stations
_FITTED_BLOCKS, _FITTED_SHOTS = 2, 24
_FITTED_SPAN = 3000  # offsets in all the fitted shots together
_ROWS_AT_ONCE = 8  # between memory and the scratch files
_FREQUENCIES_AT_ONCE = 8
# The share of the work that is done at the end of each stage.
_REGULARISED, _PREDICTED = 0.6, 0.95


@dataclass(frozen=True)
class ShotLine:
    """The shots of a line that have traces to predict from, in any order.

    Attributes:
        read: gives a shot by its index. Only the caller's thread uses it.
        positions: of the sources along the line, rising towards the receivers.
        traces: the count of each shot's sound traces.
        end: the time at which the latest record ends.
    """

    read: Callable[[int], Ensemble]
    positions: Reals
    traces: Integers
    end: float


class LineSrme:
    """As a context, it holds threads and scratch files. Call `fit`, then `multiples`.

    Each tells `progress` what share of the whole work is done.
    """

    def __init__(
        self, line: ShotLine, settings: SrmeSettings, workers: int, scratch: Path | None
    ) -> None:
        self._line, self.settings, self._scratch = line, settings, scratch
        self._order = np.argsort(line.positions, kind="stable")
        # A shot that lacks most of its traces gets a prediction, but is interpolated as if missed.
        self._usable = self._order[line.traces[self._order] > np.median(line.traces) / 3]
        typical = [line.read(shot) for shot in _spread_over(self._usable, _TYPICAL_SHOTS)]
        self.grid = SurfaceGrid.of(typical, line.end, settings.velocity)
        self.aperture = aperture_in_stations(self.grid, settings.aperture)

        # Lay the stations where most shots fall on them.
        places = (line.positions - line.positions[self._usable[0]]) / self.grid.spacing
        self._places = places - np.angle(np.exp(2j * np.pi * places).sum()) / (2 * np.pi)
        self.stations = int(np.rint(self._places[self._usable[-1]])) + 1
        self._has_gain = np.full(self.stations, settings.spreading == "point")
        self._opened = ExitStack()
        self._threads = Threads(workers)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown(cancel_futures=True)
        self._opened.close()

    @property
    def scratch_size(self) -> int:
        """In bytes."""
        return (
            8
            * self.grid.band.count
            * self.grid.reach
            * (self.stations + (1 + self.settings.by_order) * len(self._order))
        )

    def fit(self, progress: Callable[[float], None]) -> tuple[Physics, iteration.Iterations]:
        """Put a shot at every station, and find the physics and the inverse wavelets."""
        self._data = self._file(self.stations)
        stations = station_spectra(
            lambda k: self._line.read(self._usable[k]),
            self._places[self._usable],
            self.stations,
            self.grid,
            self.settings.spreading == "point",
            self._threads,
        )
        for number, batch in enumerate(batched(stations, _ROWS_AT_ONCE)):
            self._data.write_rows(number * _ROWS_AT_ONCE, batch)
            progress(_REGULARISED * number * _ROWS_AT_ONCE / self.stations)
        self._physics, self._iterations = likeliest(
            self.settings, lambda physics: self._fit(physics, lambda: progress(_REGULARISED))
        )
        return self._physics, self._iterations

    def multiples(self, progress: Callable[[float], None]) -> Iterator[list[Reals]]:
        """The multiples of each shot in turn, and any higher orders, shaped as it is."""
        grid, count, point_source = self.grid, len(self._order), self._physics.point_source
        predicted = [self._file(count) for _ in range(1 + self.settings.by_order)]
        blocks = _blocks(self._places[self._order])
        shares = iter(np.linspace(_REGULARISED, _PREDICTED, len(blocks) * grid.band.count))
        for block in blocks:
            for _ in self._convolve(np.sort(self._order[block]), predicted):
                progress(next(shares))
        self._data.close()

        def shots() -> Iterator[tuple[tuple[Complexes, ...], Ensemble]]:
            for first in range(0, count, _ROWS_AT_ONCE):
                stop = min(first + _ROWS_AT_ONCE, count)
                gathers = map(self._line.read, range(first, stop))
                parts = zip(*(file.read_rows(first, stop) for file in predicted), strict=True)
                yield from zip(parts, gathers, strict=True)
                progress(_PREDICTED + (1 - _PREDICTED) * stop / count)

        size = 32 * grid.reach * grid.band.samples
        return self._threads.stream(
            lambda shot: [grid.as_recorded(part, shot[1], point_source) for part in shot[0]],
            shots(),
            size,
        )

    def _file(self, rows: int) -> SpectraFile:
        shape = self.grid.band.count, rows, self.grid.reach
        return self._opened.enter_context(closing(SpectraFile(shape, self._scratch)))

    def _fit(self, physics: Physics, tick: Callable[[], None]) -> iteration.Iterations:
        """Fit the inverse wavelets away from the line's ends, where bounce points are missing."""
        rows = np.unique(np.rint(self._places[self._usable]).astype(np.int64))
        first = min(self.aperture // 2, self.stations // 4)
        last = max(self.stations - self.grid.farthest // 2, self.stations // 2)
        inner = rows[(rows >= first) & (rows <= last)]
        rows = inner if inner.size else rows
        blocks = _blocks(rows)
        chosen = [rows[blocks[k]] for k in _spread_over(np.arange(len(blocks)), _FITTED_BLOCKS)]
        count = max(min(_FITTED_SHOTS, _FITTED_SPAN // self.grid.reach) // len(chosen), 2)
        shots = [_spread_over(block, count) for block in chosen]
        offsets = iteration.fitted_offsets(self.grid, sum(map(len, shots)))

        def fitted_terms(product: SurfaceProduct, frequency: int) -> Complexes:
            terms = iteration.terms(*product.operands(frequency), self.grid)
            return np.array([product.by_offset(term)[:, offsets].ravel() for term in terms])

        ends = len(offsets) * np.cumsum([0, *map(len, shots)])
        series = np.empty(
            (iteration.most_iterations(self.grid) + 1, ends[-1], self.grid.band.count), np.complex64
        )
        for some, first, stop in zip(shots, ends, ends[1:], strict=False):
            for frequency, terms in enumerate(self._by_frequency(fitted_terms, some, physics)):
                series[:, first:stop, frequency] = terms
                tick()
        return iteration.fit_iterations(iter(series), self.grid, physics.point_source)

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

        def convolve(product: SurfaceProduct, frequency: int) -> None:
            wavelets = self._iterations.wavelets[:, frequency]
            parts = iteration.multiples(
                *product.operands(frequency), wavelets, self.settings.by_order
            )
            for file, part in zip(predicted, parts, strict=True):
                found = mixing @ product.by_offset(part)
                for run in runs:
                    file.write(frequency, int(shots[run[0]]), found[run])

        return self._by_frequency(convolve, around[needed], self._physics)

    def _by_frequency(
        self, work: Callable[[SurfaceProduct, int], Result], rows: Integers, physics: Physics
    ) -> Iterator[Result]:
        surface = SeaSurface(self.grid, physics, self.settings.aperture)
        product = SurfaceProduct(self._data, surface, rows)
        self._set_gain(product.stations, physics.point_source)
        batches = batched(range(self.grid.band.count), _FREQUENCIES_AT_ONCE)
        for results in self._threads.stream(
            lambda batch: [work(product, frequency) for frequency in batch], batches, product.size
        ):
            yield from results

    def _set_gain(self, stations: range, point_source: bool) -> None:
        """Give some stations' data the gain for a point source, or take it away."""
        band, exponent = self.grid.band, 1 if point_source else -1

        def gained(spectra: Complexes) -> Complexes:
            return band.gained(spectra.T, lambda times: spreading_gain(times, True) ** exponent).T

        for batch in batched(stations, _ROWS_AT_ONCE):
            if (wrong := np.flatnonzero(self._has_gain[batch] != point_source)).size:
                rows = self._data.read_rows(batch[0], batch[-1] + 1)
                found = self._threads.stream(gained, [rows[k] for k in wrong], 4 * rows[0].nbytes)
                for k, spectra in zip(wrong, found, strict=True):
                    rows[k] = spectra
                self._data.write_rows(batch[0], list(rows))
                self._has_gain[batch] = point_source


def _blocks(places: NDArray[Any]) -> list[Integers]:
    """The indices of rising places, in groups of equal span, none above _BLOCK stations."""
    span = places[-1] - places[0] + 1
    numbers = (places - places[0]) * np.ceil(span / _BLOCK) // span
    return np.split(np.arange(len(places)), np.flatnonzero(np.diff(numbers)) + 1)


def _spread_over(items: Integers, count: int) -> Integers:
    """At most `count` of them, from the middles of equal parts."""
    return np.take(items, np.unique(((np.arange(count) + 0.5) * len(items) / count).astype(int)))
