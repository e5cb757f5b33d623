"""SRME of one gather over a flat earth, where every shot would have recorded the same."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from seisdemult.errors import ConfigError
from seisdemult.prediction import iteration
from seisdemult.prediction.conditioning import SurfaceGrid
from seisdemult.prediction.ensemble import Ensemble, Spectra, Traces
from seisdemult.prediction.surface import Physics, SeaSurface

WATER_VELOCITY = 1500.0
DEEPEST_TOW = 100.0

_RANGES = {
    "source_depth": (0, DEEPEST_TOW, "m"),
    "receiver_depth": (0, DEEPEST_TOW, "m"),
    "velocity": (1000, 2000, "m/s"),
    "aperture": (1, 1e5, "m"),
}
_SHALLOW = 2.0  # m: a ghost from so near the surface has no notch in a seismic band
_CLEARLY_MORE = 1.02  # times the dB removed


@dataclass(frozen=True)
class SrmeSettings:
    """None is left to the data. A depth of 0 means that the ghost has been removed."""

    source_depth: float | None = None
    receiver_depth: float | None = None
    velocity: float = WATER_VELOCITY
    aperture: float | None = None
    point_source: bool | None = None

    def __post_init__(self) -> None:
        for name, (least, most, unit) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                words = name.replace("_", " ")
                raise ConfigError(f"the {words} is {value:g}; expected {least} to {most:g} {unit}")


class FlatEarth:
    """The sum over bounce points is then a convolution along the offsets."""

    def __init__(self, gather: Traces, surface: SeaSurface) -> None:
        self._surface, grid = surface, surface.grid
        spectra = grid.spectra(gather, [], surface.physics.point_source)
        self._data = spectra[:, np.abs(surface.offsets)]
        everywhere = np.arange(grid.band.count)
        self._taper = surface.taper(everywhere)
        self._response = fft.fft(self._data * self._taper, surface.size)
        self._response *= surface.factor(everywhere)
        self._zero = surface.aperture - 1  # the column of zero offset
        fitted = self._zero + iteration.fitted_offsets(grid)
        series = (term[:, fitted].T for term in iteration.terms(self._data, self._bounce))
        self.passes = iteration.fit_passes(series, grid, surface.physics.point_source)

    def multiples(self) -> Spectra:
        """As (frequencies, offsets from zero)."""
        wavelets = self.passes.wavelets[..., None]
        return iteration.multiples(self._data, self._bounce, wavelets)[:, self._zero :]

    def _bounce(self, primaries: Spectra) -> Spectra:
        spectra = fft.fft(primaries * self._taper, self._surface.size) * self._response
        columns = slice(self._zero, self._zero + primaries.shape[1])
        return np.asarray(fft.ifft(spectra, overwrite_x=True)[:, columns])


def likeliest_physics(
    gathers: Sequence[Ensemble], grid: SurfaceGrid, settings: SrmeSettings
) -> Physics:
    """Settle what the settings leave open, by which choice removes most from some gathers."""
    depths = (settings.source_depth, settings.receiver_depth)
    known = tuple(depth for depth in depths if depth)
    ghosts = [known + (_SHALLOW,) * count for count in range(depths.count(None), -1, -1)]
    sources = [False, True] if settings.point_source is None else [settings.point_source]
    best = Physics(ghosts[0], sources[0])
    if len(ghosts) == len(sources) == 1:
        return best
    regular = [grid.regular(one) for one in gathers]

    def removed(physics: Physics) -> float:
        surface = SeaSurface(grid, physics, settings.aperture)
        return sum(FlatEarth(one, surface).passes.removed for one in regular)

    most = removed(best)
    choices: list[dict[str, Any]] = [{"ghosts": one} for one in ghosts[1:]]
    for choice in choices + [{"point_source": one} for one in sources[1:]]:
        trial = replace(best, **choice)
        if (found := removed(trial)) > _CLEARLY_MORE * abs(most):
            best, most = trial, found
    return best


def flat_multiples(
    gather: Ensemble, physics: Physics, settings: SrmeSettings
) -> tuple[NDArray[np.floating[Any]], iteration.Passes]:
    """The multiples of a gather, shaped as it is, and the passes that found them."""
    grid = SurfaceGrid.of([gather], gather.end, settings.velocity)
    earth = FlatEarth(grid.regular(gather), SeaSurface(grid, physics, settings.aperture))
    return grid.as_recorded(earth.multiples(), gather, physics.point_source), earth.passes
