"""The sea surface, which turns an upgoing wave into the next, and the sum over bounce points."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from seisdemult.arrays import Complexes, Floats, Integers
from seisdemult.prediction.srme.conditioning import FAR_TAPER, SurfaceGrid
from seisdemult.prediction.srme.physics import Physics
from seisdemult.prediction.srme.scratch import SpectraFile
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


class SurfaceProduct:
    """The matrices of one frequency for the sources at some stations, its `rows`.

    Negative offsets come from reciprocity. Beyond either end of the line, the shot at that end
    stands in for those that were never fired.

    Attributes:
        rows, columns: the stations of the sources, and those of the receivers and bounce points.
        stations: those whose data it reads.
        size: the bytes that one frequency needs.
    """

    def __init__(self, data: SpectraFile, surface: SeaSurface, rows: Integers) -> None:
        self._data, self._surface = data, surface
        offsets, reach, (_, stations, stored) = surface.offsets, surface.grid.reach, data.shape
        columns = np.arange(rows[0] + offsets[0], rows[-1] + reach)[:, None]
        self.rows, self.columns = rows, columns[:, 0]
        sources = np.clip(rows[:, None] + np.minimum(offsets, 0), 0, stations - 1)
        # The last legs end at each column's receiver, and start `offsets` before it.
        last_sources = np.clip(columns - np.maximum(offsets, 0), 0, stations - 1)
        self.stations = range(int(last_sources.min()), int(last_sources.max()) + 1)
        self._first_legs = (sources - self.stations.start) * stored + np.abs(offsets)
        self._last_legs = ((last_sources - self.stations.start) * stored + np.abs(offsets))[
            :, ::-1
        ].copy()
        self._band = np.arange(len(rows))[:, None], (rows - columns[0])[:, None] + offsets
        self._shape = len(rows), len(columns)
        self._transform = fft.next_fast_len(2 * len(columns))
        self.size = 8 * len(columns) * (2 * len(columns) + 3 * len(offsets))

    def operands(self, frequency: int) -> tuple[Complexes, Callable[[Complexes], Complexes]]:
        """P as (rows, columns), and what multiplies such a matrix by W P."""
        data, weights, matrix = self.matrices(frequency)
        factor, count = self._surface.factor(np.array([frequency]), self._transform), self._shape[1]

        def bounce(primaries: Complexes) -> Complexes:
            spectra = fft.fft(primaries * weights, self._transform) * factor
            return np.asarray(fft.ifft(spectra, overwrite_x=True)[:, :count] @ matrix)

        return data, bounce

    def matrices(
        self, frequency: int, file: SpectraFile | None = None
    ) -> tuple[Complexes, Floats, Complexes]:
        """P as (rows, columns), the weights of its bounce points, and P as (columns, columns).

        The last has its weights. They are read from the line's data, or from a like `file`.
        """
        count, reach, stations = self._shape[1], self._surface.grid.reach, self.stations
        recorded = (file or self._data).read(frequency, stations.start, stations.stop).ravel()
        taper = self._surface.taper(np.array([frequency]))[0]
        data, weights = np.zeros(self._shape, np.complex64), np.zeros(self._shape, np.float32)
        data[self._band], weights[self._band] = recorded[self._first_legs], taper

        # Reading the rows back one place shorter slides each along by one: from offset to station.
        skewed = np.zeros((count, count + len(taper)), np.complex64)
        np.multiply(recorded.take(self._last_legs), taper[::-1], out=skewed[:, : len(taper)])
        matrix = skewed.ravel()[:-count].reshape(count, -1)[:, reach - 1 : reach - 1 + count]
        return data, weights, matrix.T

    def by_offset(self, matrix: Complexes) -> Complexes:
        """From (rows, columns) to (rows, offsets from zero)."""
        return np.asarray(matrix[self._band[0], self._band[1][:, self._surface.aperture - 1 :]])
