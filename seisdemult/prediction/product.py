"""The sum over bounce points at one frequency, as a product of matrices."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from seisdemult.arrays import Complexes, Integers
from seisdemult.prediction.scratch import SpectraFile
from seisdemult.prediction.surface import SeaSurface


class SurfaceProduct:
    """The matrices of one frequency for the sources at some stations, its `rows`.

    Negative offsets come from reciprocity. Beyond either end of the line, the shot at that end
    stands in for those that were never fired.

    Attributes:
        stations: those whose data it reads.
        size: the bytes that one frequency needs.
    """

    def __init__(self, data: SpectraFile, surface: SeaSurface, rows: Integers) -> None:
        self._data, self._surface = data, surface
        offsets, (_, stations, reach) = surface.offsets, data.shape
        columns = np.arange(rows[0] + offsets[0], rows[-1] + reach)[:, None]
        sources = np.clip(rows[:, None] + np.minimum(offsets, 0), 0, stations - 1)
        # The last legs end at each column's receiver, and start `offsets` before it.
        last_sources = np.clip(columns - np.maximum(offsets, 0), 0, stations - 1)
        self.stations = range(int(last_sources.min()), int(last_sources.max()) + 1)
        self._first_legs = (sources - self.stations.start) * reach + np.abs(offsets)
        self._last_legs = ((last_sources - self.stations.start) * reach + np.abs(offsets))[
            :, ::-1
        ].copy()
        self._band = np.arange(len(rows))[:, None], (rows - columns[0])[:, None] + offsets
        self._shape = len(rows), len(columns)
        self._transform = fft.next_fast_len(2 * len(columns))
        self.size = 8 * len(columns) * (2 * len(columns) + 3 * len(offsets))

    def operands(self, frequency: int) -> tuple[Complexes, Callable[[Complexes], Complexes]]:
        """P as (rows, columns), and what multiplies such a matrix by W P."""
        number, count, reach = np.array([frequency]), self._shape[1], self._data.shape[2]
        recorded = self._data.read(frequency, self.stations.start, self.stations.stop).ravel()
        taper, factor = (
            self._surface.taper(number)[0],
            self._surface.factor(number, self._transform),
        )
        data, weights = np.zeros(self._shape, np.complex64), np.zeros(self._shape, np.float32)
        data[self._band], weights[self._band] = recorded[self._first_legs], taper

        # Reading the rows back one place shorter slides each along by one: from offset to station.
        skewed = np.zeros((count, count + len(taper)), np.complex64)
        np.multiply(recorded.take(self._last_legs), taper[::-1], out=skewed[:, : len(taper)])
        matrix = skewed.ravel()[:-count].reshape(count, -1)[:, reach - 1 : reach - 1 + count]

        def bounce(primaries: Complexes) -> Complexes:
            spectra = fft.fft(primaries * weights, self._transform) * factor
            return np.asarray(fft.ifft(spectra, overwrite_x=True)[:, :count] @ matrix.T)

        return data, bounce

    def by_offset(self, matrix: Complexes) -> Complexes:
        """From (rows, columns) to (rows, offsets from zero)."""
        return np.asarray(matrix[self._band[0], self._band[1][:, self._surface.aperture - 1 :]])
