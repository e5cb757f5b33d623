"""SRME of one gather over a flat earth, where every shot would have recorded the same."""

import numpy as np
from scipy import fft

from seisdemult.arrays import Complexes, Floats, Reals
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.offsets import receiver_spacing
from seisdemult.prediction.srme import iteration
from seisdemult.prediction.srme.conditioning import (
    FAR_TAPER,
    MOST_OFFSETS,
    POINT_SOURCE,
    SurfaceGrid,
)
from seisdemult.prediction.srme.physics import Physics, SrmeSettings, likeliest
from seisdemult.prediction.srme.surface import SeaSurface

_BYTES_A_SAMPLE = 60  # of the grid; somewhat more than its arrays take at their peak


class FlatEarth:
    """The sum over bounce points is then a convolution along the offsets."""

    def __init__(self, gather: Floats, surface: SeaSurface) -> None:
        grid, self._size = surface.grid, fft.next_fast_len(5 * len(surface.offsets) // 2)
        spectra = grid.spectra(gather, [], surface.physics.point_source)
        self._data = spectra[:, np.abs(surface.offsets)]
        everywhere = np.arange(grid.band.count)
        self._taper = surface.taper(everywhere)
        self._response = fft.fft(self._data * self._taper, self._size)
        self._response *= surface.factor(everywhere, self._size)
        self._zero = surface.aperture - 1  # the column of zero offset
        fitted = self._zero + iteration.fitted_offsets(grid, shots=1)
        series = (term[:, fitted].T for term in iteration.terms(self._data, self._bounce, grid))
        self.iterations = iteration.fit_iterations(
            series, grid, POINT_SOURCE * surface.physics.point_source
        )

    def multiples(self, by_order: bool) -> list[Complexes]:
        """All of them, and any higher orders, as (frequencies, offsets from zero)."""
        wavelets = self.iterations.wavelets[..., None]
        parts = iteration.multiples(self._data, self._bounce, wavelets, by_order)
        return [part[:, self._zero :] for part in parts]

    def _bounce(self, primaries: Complexes) -> Complexes:
        spectra = fft.fft(primaries * self._taper, self._size) * self._response
        columns = slice(self._zero, self._zero + primaries.shape[1])
        return np.asarray(fft.ifft(spectra, overwrite_x=True)[:, columns])


def flat_physics(gather: Ensemble, settings: SrmeSettings) -> tuple[Physics, SurfaceGrid]:
    """The physics that suits a gather best, and its grid."""
    grid = SurfaceGrid.suited_to([gather], gather.end, settings.velocity)
    regular = grid.regular(gather)

    def fit(physics: Physics) -> iteration.Iterations:
        return FlatEarth(regular, SeaSurface(grid, physics, settings.aperture)).iterations

    return likeliest(settings, grid, fit)[0], grid


def flat_multiples(
    gather: Ensemble, physics: Physics, settings: SrmeSettings
) -> tuple[list[Reals], iteration.Iterations]:
    """A gather's multiples and any higher orders, and the iterations that found them."""
    grid = SurfaceGrid.suited_to([gather], gather.end, settings.velocity)
    earth = FlatEarth(grid.regular(gather), SeaSurface(grid, physics, settings.aperture))
    parts = earth.multiples(settings.by_order)
    return [
        grid.as_recorded(part, gather, physics.point_source) for part in parts
    ], earth.iterations


def flat_memory(gather: Ensemble) -> float:
    """The most bytes that `flat_multiples` needs, which is on a grid that has been refined."""
    distances = np.abs(gather.offsets[gather.sound])
    offsets = min(2 * distances.max() / receiver_spacing(distances), MOST_OFFSETS) + 2 * FAR_TAPER
    return float(_BYTES_A_SAMPLE * offsets * gather.end / gather.interval)
