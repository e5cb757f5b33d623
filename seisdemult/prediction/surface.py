"""The operator that turns one upgoing wave at the sea surface into the next."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from seisdemult.arrays import Complexes, Floats, Integers
from seisdemult.prediction.conditioning import FAR_TAPER, SurfaceGrid
from seisdemult.prediction.physics import Physics
from seisdemult.waveforms import fade_in

_NOTCH_FLOOR = 0.07  # of a ghost's amplitude
_APERTURE = 0.4  # of the farthest offset
_SHORTEST_APERTURE = 12  # spacings
_APERTURE_TAPER = 0.7  # the share that is tapered


def aperture_in_stations(grid: SurfaceGrid, metres: float | None) -> int:
    wanted = metres / grid.spacing if metres else _APERTURE * grid.farthest
    return min(max(round(wanted), _SHORTEST_APERTURE), grid.reach)


class SeaSurface:
    """The factor W of M = a P0 W P, and the range of bounce points.

    P0 and P each hold the ghosts, and a multiple holds them once, so in the bounce point's
    wavenumber W = kz / (sin(kz ds) sin(kz dr)). W also whitens, to keep the inverse wavelet short.

    Attributes:
        aperture: the stations beyond the source, and beyond the receiver, where a wave may bounce.
    """

    def __init__(self, grid: SurfaceGrid, physics: Physics, aperture: float | None) -> None:
        self.grid, self.physics = grid, physics
        self.aperture = aperture_in_stations(grid, aperture)
        self.offsets = np.arange(1 - self.aperture, grid.reach)

    def factor(self, frequencies: Integers, size: int) -> Complexes:
        """W as (frequencies, `size` wavenumbers), for frequencies by their numbers in the band."""
        grid = self.grid
        k = grid.band.angular[frequencies, None] / grid.velocity
        kx = 2 * np.pi * fft.fftfreq(size, grid.spacing)
        kz = -1j * np.sqrt(kx**2 - k**2)  # the root that decays with depth
        factor: NDArray[np.complex128] = kz / k / (10 * np.sqrt(grid.power[frequencies, None]))
        for depth in self.physics.ghosts:
            # Far beyond grazing incidence the ghost's inverse is nil, and its sine would overflow.
            ghost = np.sin(kz.real * depth + 1j * np.maximum(kz.imag * depth, -20))
            ghost /= np.tanh(np.abs(k) * depth)
            factor *= ghost.conj() / (np.abs(ghost) ** 2 + _NOTCH_FLOOR**2)
        return factor.astype(np.complex64)

    def taper(self, frequencies: Integers) -> Floats:
        """The weight of a bounce point, as (frequencies, `offsets`).

        Outside the source and the receiver, both legs of a path lengthen together. At high
        frequencies the sum over such points is aliased beyond some angle, so it stops there.
        """
        grid = self.grid
        wavelength = grid.velocity / np.maximum(grid.band.frequencies[frequencies, None], 1e-3)
        sine = np.minimum(0.9 * wavelength / (2 * grid.spacing), 0.999)
        unaliased = grid.arrival * grid.velocity * sine / np.sqrt(1 - sine**2) / grid.spacing
        aperture = np.clip(unaliased, _SHORTEST_APERTURE, self.aperture)
        behind = fade_in((self.offsets + aperture) / (_APERTURE_TAPER * aperture))
        return behind * fade_in((grid.reach - self.offsets) / (FAR_TAPER + 1))
