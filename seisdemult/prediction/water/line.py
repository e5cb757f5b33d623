"""The multiples of the water layer along a 2D line."""

from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from seisdemult.arrays import Complexes, Doubles, Integers
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.srme.conditioning import POINT_SOURCE, SurfaceGrid
from seisdemult.prediction.srme.physics import Physics
from seisdemult.prediction.srme.station_line import REGULARISED, StationLine, Terms
from seisdemult.prediction.srme.surface import SurfaceProduct
from seisdemult.prediction.srme.water_depth import depth_by_period
from seisdemult.prediction.water.reflection import (
    TERMS,
    Operands,
    Reflection,
    Response,
    fit_reflection,
)
from seisdemult.prediction.water.seabed import Seabed
from seisdemult.waveforms import fade_in

_PRIMARY = 2.0  # periods after its time at which the seabed's primary is taken to end
_FITTED_OFFSETS = 128  # the nearest; a fit's cost grows as the square of their count
_MENDED = 0.25  # periods of two-way time; the fit of the reflection mends a smaller error


class Model(NamedTuple):
    """What was fitted.

    Attributes:
        factor: by which the given depths were multiplied; None if the data alone gave them.
    """

    seabed: Seabed
    factor: float | None
    point_source: bool
    reflection: Reflection


class LineWater(StationLine):
    VERSIONS: ClassVar[int] = 2  # the shot, and the seabed's primary in it

    def fit(self, progress: Callable[[float], None]) -> Model:
        """Find the seabed, put a shot at every station, and fit the seabed's reflection."""
        given, spreading = self._given_seabed(), self.settings.spreading
        picked = self._picked_seabed(self._typical if given else self._usable, progress)
        seabeds: list[tuple[Seabed, float | None]] = [(given, 1.0) if given else (picked, None)]
        if given:
            scaled = given.scaled_to(picked)
            factor = float(scaled.depths[0] / given.depths[0])
            if np.median(np.abs(scaled.depths - given.depths)) > _MENDED * self._wavelength / 2:
                seabeds.append((scaled, factor))
        # The primary is cut out before the fit, so it goes by the depths that the data bear out.
        self._seabed = seabeds[-1][0]
        self._fill(progress)

        def fitted(seabed: Seabed, factor: float | None, point_source: bool) -> Model:
            reflection = self._fit(seabed, point_source, lambda: progress(REGULARISED))
            return Model(seabed, factor, point_source, reflection)

        def removed(model: Model) -> float:
            return model.reflection.removed

        model = max((fitted(*seabed, spreading == "point") for seabed in seabeds), key=removed)
        if spreading == "auto":
            model = max(model, fitted(model.seabed, model.factor, True), key=removed)
        self._model, self._physics = model, Physics((), model.point_source)
        return model

    @property
    def _fitted_grid(self) -> SurfaceGrid:
        grid = self.grid
        return replace(grid, farthest=min(grid.farthest, grid.nearest + _FITTED_OFFSETS))

    @property
    def _wavelength(self) -> float:
        """The dominant one, in metres."""
        return self.grid.velocity / self.grid.dominant

    def _given_seabed(self) -> Seabed | None:
        """Under each shot, and along the cable of the last, which reaches beyond them all."""
        line, spacing, last = self._line, self.grid.spacing, self._usable[-1]
        distances, depths = np.zeros((2, 1)) if line.soundings is None else line.soundings
        if 2 * np.count_nonzero(depths) <= len(depths):
            return None
        points = np.array([self._places + distances / spacing, depths])[:, depths > 0]
        distances, depths = line.read(last).seabed()
        beyond = np.array([self._places[last] + distances / spacing, depths])
        return Seabed.through(np.hstack([points, beyond[:, beyond[0] > points[0].max()]]))

    def _picked_seabed(self, shots: Integers, progress: Callable[[float], None]) -> Seabed:
        def pick(numbered: tuple[int, Ensemble]) -> tuple[float, float]:
            distance, depth = depth_by_period(numbered[1], self.grid)
            return self._places[numbered[0]] + distance / self.grid.spacing, depth

        def read(shot: int) -> tuple[int, Ensemble]:
            progress(0)
            return shot, self._line.read(shot)

        return Seabed.picked(self._threads.stream(pick, map(read, shots), 8 * self._shot_size))

    def _depths(self, seabed: Seabed, stations: Integers) -> Doubles:
        around = range(stations.min(), stations.max() + 1)
        return seabed.at(around, self._wavelength / self.grid.spacing)[stations - around.start]

    def _versions(self, station: int, spectra: Complexes) -> list[Complexes]:
        grid, (depth,) = self.grid, self._depths(self._seabed, np.array([station]))
        offsets, period = grid.spacing * np.arange(grid.reach)[:, None], 1 / grid.dominant
        primary, multiple = (np.hypot(n * depth, offsets) / grid.velocity for n in (2, 4))
        ends = np.minimum(primary + _PRIMARY * period, multiple + period / 2)
        mute = fade_in(0.5 + (ends - grid.band.coarse_times) / period)
        return [spectra, grid.band.in_time(spectra.T, lambda traces: traces * mute).T]

    def _fit(self, seabed: Seabed, point_source: bool, tick: Callable[[], None]) -> Reflection:
        def terms_of(product: SurfaceProduct) -> Terms:
            response = Response(self._depths(seabed, product.columns), self._fitted_grid)

            def terms(frequency: int) -> list[Complexes]:
                data, operands = self._operands(product, frequency)
                intercept = response.matrix(frequency)
                return [data, *operands.terms(intercept, intercept * response.squared_sines)]

            return terms

        series = self._series(terms_of, TERMS, Physics((), point_source), tick)
        shots, offsets = self._fitted_traces()
        # Every seabed is fitted on the same samples, so that what they remove can be compared.
        depths = np.concatenate([self._depths(self._seabed, some) for some in shots])
        distances = np.tile(self.grid.spacing * offsets, len(depths))
        exponent = POINT_SOURCE * point_source
        return fit_reflection(series, distances, depths.repeat(len(offsets)), self.grid, exponent)

    def _predictor(self, product: SurfaceProduct) -> Terms:
        response = Response(self._depths(self._model.seabed, product.columns), self.grid)

        def multiples(frequency: int) -> list[Complexes]:
            matrix = response.matrix(frequency, *self._model.reflection.spectra[:, frequency])
            return [self._operands(product, frequency)[1].multiples(matrix)]

        return multiples

    def _operands(self, product: SurfaceProduct, frequency: int) -> tuple[Complexes, Operands]:
        """The recorded shots of a product's rows, and all that their multiples are made of."""
        shots, weights, data = product.matrices(frequency)
        seabed = product.matrices(frequency, self._stored[1])[2]
        return shots, Operands(product.rows - product.columns[0], shots * weights, data, seabed)
