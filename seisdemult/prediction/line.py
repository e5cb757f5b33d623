"""SRME of a 2D line: at each frequency, a product of matrices over the stations of the surface.

The line passes through scratch files, so memory holds only a few shots, or one frequency of the
stations around a block of shots.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from seisdemult.prediction import iteration
from seisdemult.prediction.conditioning import SurfaceGrid
from seisdemult.prediction.ensemble import Ensemble, Indices, Reals, Spectra
from seisdemult.prediction.flat import SrmeSettings, likeliest_physics
from seisdemult.prediction.offsets import kriging
from seisdemult.prediction.product import SurfaceProduct
from seisdemult.prediction.scratch import SpectraFile
from seisdemult.prediction.stations import station_spectra
from seisdemult.prediction.surface import SeaSurface
from seisdemult.prediction.threads import Threads, batched

_TYPICAL_SHOTS, _TRIAL_SHOTS = 9, 3
_BLOCK = 96  # stations
_FITTED_BLOCKS, _FITTED_SHOTS = 2, 24
_SHOTS_AT_ONCE = 12  # between memory and the scratch files
_FREQUENCIES_AT_ONCE = 8
# The share of the work that is done at the end of each stage.
_REGULARISED, _PREDICTED = 0.5, 0.95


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
    traces: Indices
    end: float


class LineSrme:
    """As a context, it holds threads and scratch files. Call `predict`, then `multiples`."""

    def __init__(
        self, line: ShotLine, settings: SrmeSettings, workers: int, scratch: Path | None
    ) -> None:
        self._line, self._scratch = line, scratch
        self._order = np.argsort(line.positions, kind="stable")
        # A shot that lacks most of its traces gets a prediction, but is interpolated as if missed.
        self._usable = self._order[line.traces[self._order] > np.median(line.traces) / 3]
        typical = [line.read(shot) for shot in _spread_over(self._usable, _TYPICAL_SHOTS)]
        self.grid = grid = SurfaceGrid.of(typical, line.end, settings.velocity)
        trial = [typical[k] for k in _spread_over(np.arange(len(typical)), _TRIAL_SHOTS)]
        self.physics = likeliest_physics(trial, grid, settings)
        self.surface = SeaSurface(grid, self.physics, settings.aperture)

        # Lay the stations where most shots fall on them.
        places = (line.positions - line.positions[self._usable[0]]) / grid.spacing
        self._places = places - np.angle(np.exp(2j * np.pi * places).sum()) / (2 * np.pi)
        self.stations = round(self._places[self._usable[-1]]) + 1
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
        return int(8 * self.grid.band.count * self.grid.reach * (self.stations + len(self._order)))

    def predict(self, progress: Callable[[float], None]) -> iteration.Passes:
        """Do most of the work, and tell `progress` what share of it is done."""
        with closing(self._file(self.stations)) as data:
            self._regularise(data, lambda share: progress(_REGULARISED * share))
            passes = self._fit(data, lambda: progress(_REGULARISED))
            self._predicted = self._opened.enter_context(closing(self._file(len(self._order))))
            span = _PREDICTED - _REGULARISED
            self._convolve(data, passes, lambda share: progress(_REGULARISED + span * share))
        return passes

    def multiples(self, progress: Callable[[float], None]) -> Iterator[NDArray[np.floating[Any]]]:
        """The multiples of each shot in turn, shaped as it is."""
        grid, count = self.grid, len(self._order)

        def shots() -> Iterator[tuple[Spectra, Ensemble]]:
            for first in range(0, count, _SHOTS_AT_ONCE):
                stop = min(first + _SHOTS_AT_ONCE, count)
                spectra = np.empty((stop - first, grid.band.count, grid.reach), np.complex64)
                for frequency in range(grid.band.count):
                    spectra[:, frequency] = self._predicted.read(frequency, first, stop)
                yield from zip(spectra, map(self._line.read, range(first, stop)), strict=True)
                progress(_PREDICTED + (1 - _PREDICTED) * stop / count)

        return self._threads.stream(
            lambda shot: grid.as_recorded(*shot, self.physics.point_source),
            shots(),
            32 * grid.reach * grid.band.samples,
        )

    def _file(self, rows: int) -> SpectraFile:
        return SpectraFile((self.grid.band.count, rows, self.grid.reach), self._scratch)

    def _regularise(self, data: SpectraFile, progress: Callable[[float], None]) -> None:
        stations = station_spectra(
            lambda k: self._line.read(self._usable[k]),
            self._places[self._usable],
            self.stations,
            self.grid,
            self.physics.point_source,
            self._threads,
        )
        done = 0
        for batch in batched(stations, _SHOTS_AT_ONCE):
            for frequency, rows in enumerate(np.stack(batch, axis=1)):
                data.write(frequency, done, rows)
            done += len(batch)
            progress(done / self.stations)

    def _fit(self, data: SpectraFile, tick: Callable[[], None]) -> iteration.Passes:
        """Fit the inverse wavelets away from the line's ends, where bounce points are missing."""
        rows = np.unique(np.rint(self._places[self._usable]).astype(np.int64))
        first = min(self.surface.aperture // 2, self.stations // 4)
        last = max(self.stations - self.grid.farthest // 2, self.stations // 2)
        inner = rows[(rows >= first) & (rows <= last)]
        rows = inner if inner.size else rows
        blocks = _blocks(rows)
        chosen = _spread_over(np.arange(len(blocks)), _FITTED_BLOCKS)
        offsets = iteration.fitted_offsets(self.grid)

        def fitted_terms(product: SurfaceProduct, frequency: int) -> Spectra:
            terms = iteration.terms(*product.operands(frequency))
            return np.array([product.by_offset(term)[:, offsets].ravel() for term in terms])

        parts = []
        for block in (rows[blocks[k]] for k in chosen):
            product = SurfaceProduct(
                data, self.surface, _spread_over(block, _FITTED_SHOTS // len(chosen))
            )
            parts.append(np.stack(list(self._by_frequency(fitted_terms, product, tick)), axis=-1))
        series = (np.concatenate(term) for term in zip(*parts, strict=True))
        return iteration.fit_passes(series, self.grid, self.physics.point_source)

    def _convolve(
        self, data: SpectraFile, passes: iteration.Passes, progress: Callable[[float], None]
    ) -> None:
        blocks = _blocks(self._places[self._order])
        steps = iter(np.linspace(0, 1, len(blocks) * self.grid.band.count))
        for block in blocks:
            for _ in self._convolve_block(data, passes, np.sort(self._order[block])):
                progress(next(steps))

    def _convolve_block(
        self, data: SpectraFile, passes: iteration.Passes, shots: Indices
    ) -> Iterator[None]:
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
            found = iteration.multiples(*product.operands(frequency), passes.wavelets[:, frequency])
            found = mixing @ product.by_offset(found)
            for run in runs:
                self._predicted.write(frequency, int(shots[run[0]]), found[run])

        product = SurfaceProduct(data, self.surface, around[needed])
        return self._by_frequency(convolve, product, lambda: None)

    def _by_frequency(
        self,
        work: Callable[[SurfaceProduct, int], Any],
        product: SurfaceProduct,
        tick: Callable[[], None],
    ) -> Iterator[Any]:
        batches = batched(range(self.grid.band.count), _FREQUENCIES_AT_ONCE)
        for results in self._threads.stream(
            lambda batch: [work(product, frequency) for frequency in batch], batches, product.size
        ):
            tick()
            yield from results


def _blocks(places: NDArray[Any]) -> list[Indices]:
    """The indices of rising places, in groups of equal span, none above _BLOCK stations."""
    span = places[-1] - places[0] + 1
    numbers = (places - places[0]) * np.ceil(span / _BLOCK) // span
    return np.split(np.arange(len(places)), np.flatnonzero(np.diff(numbers)) + 1)


def _spread_over(items: Indices, count: int) -> Indices:
    """At most `count` of them, from the middles of equal parts."""
    return np.take(items, np.unique(((np.arange(count) + 0.5) * len(items) / count).astype(int)))
