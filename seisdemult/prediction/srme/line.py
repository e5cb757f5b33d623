"""SRME of a 2D line: at each frequency, a product of matrices over the stations of the surface."""

from collections.abc import Callable

from seisdemult.prediction.srme import iteration
from seisdemult.prediction.srme.conditioning import POINT_SOURCE
from seisdemult.prediction.srme.physics import Physics, likeliest
from seisdemult.prediction.srme.station_line import REGULARISED, StationLine, Terms
from seisdemult.prediction.srme.surface import SurfaceProduct


class LineSrme(StationLine):
    def fit(self, progress: Callable[[float], None]) -> tuple[Physics, iteration.Iterations]:
        """Put a shot at every station, and find the physics and the inverse wavelets."""
        self._fill(progress)

        def terms_of(product: SurfaceProduct) -> Terms:
            return lambda frequency: iteration.terms(*product.operands(frequency), self.grid)

        def fitted(physics: Physics) -> iteration.Iterations:
            count = iteration.most_iterations(self.grid) + 1
            series = self._series(terms_of, count, physics, lambda: progress(REGULARISED))
            exponent = POINT_SOURCE * physics.point_source
            return iteration.fit_iterations(iter(series), self.grid, exponent)

        self._physics, self._iterations = likeliest(self.settings, self.grid, fitted)
        return self._physics, self._iterations

    def _predictor(self, product: SurfaceProduct) -> Terms:
        wavelets, by_order = self._iterations.wavelets, self.settings.by_order
        return lambda frequency: iteration.multiples(
            *product.operands(frequency), wavelets[:, frequency], by_order
        )
