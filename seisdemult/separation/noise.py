"""How much random noise each wavelet coefficient holds.

Every measure here is a ceiling, since signal can only add to it. Taking the lowest that applies
errs towards leaving noise in, and not towards taking primaries out.
"""

import numpy as np
from numpy.typing import NDArray

from seisdemult.compiled import LANES, whole_lanes
from seisdemult.separation.gather import Floats
from seisdemult.separation.matching import Scales
from seisdemult.separation.matching.filtering import as_panel, blur, mean_squares
from seisdemult.separation.matching.prediction import middle_traces, unpredicted
from seisdemult.separation.matching.scales import smoothed, spread_over
from seisdemult.solver import Frame

_SPECTRUM_TRACES = 8
_NEIGHBOURHOOD = 5.0  # traces
_TYPICAL_REACH, _QUIET_REACH = 3, 8  # cells on either side
_QUIET_LIFT = 1.3  # a quiet moment is also a lucky one
_COHERENT = 0.7  # the most of its power that a coherent gather's neighbours fail to predict


class Noise:
    """The noise in traces of primaries and noise, whose coefficients in `frame` are `bands`.

    White noise shows as the floor of the spectrum, and its changes in the finest subband. Noise
    in the signal's own band can be told from primaries only where those are coherent.
    """

    def __init__(
        self, traces: Floats, bands: Floats, usable: NDArray[np.bool_], frame: Frame, scales: Scales
    ) -> None:
        self._frame, self._bands, self._usable = frame, bands, usable
        self._cells = [whole_lanes(max(1, scales.spacing // step)) for step in frame.steps]
        self._near = blur(len(traces), _NEIGHBOURHOOD)
        finest = _running_median(self._cell_power(-1)) / frame.gains[-1] ** 2
        self._white = (finest * _white_share(traces, usable)).astype(np.float32)

        some = as_panel(traces[middle_traces(usable)], scales.spacing)
        error = unpredicted(some, scales)
        coherent = np.mean(error**2) < _COHERENT * np.mean(some**2)
        self._unpredicted = frame.analyse(error[:, : frame.samples]) if coherent else None

    def sigma(self) -> Floats:
        """The deviation of the white noise in each trace."""
        heard = np.count_nonzero(self._white, axis=1)
        return np.sqrt(self._white.sum(axis=1) / np.maximum(heard, 1), dtype=np.float32)

    def variance(self, band: int) -> Floats:
        """Of the noise in each of one subband's coefficients, as (traces, lanes of them)."""
        frame = self._frame
        middles = np.arange(LANES // 2, frame.width, LANES)
        times = middles * frame.steps[band] - frame.delays[band] + frame.delays[-1]
        white = _at(self._white, times / frame.steps[-1] / self._cells[-1])
        variance = white * np.float32(frame.gains[band] ** 2)
        if self._unpredicted is not None:
            quiet = _around(self._cell_power(band), _QUIET_REACH).min(axis=0)
            incoherent = mean_squares(self._unpredicted[:, band], self._cells[band]).mean(axis=0)
            coloured = np.minimum(_QUIET_LIFT * _finite(quiet), smoothed(incoherent, 2))
            variance = np.maximum(variance, _at(coloured, middles / self._cells[band]))
        return np.ascontiguousarray(variance, np.float32)

    def _cell_power(self, band: int) -> Floats:
        """The mean square in cells of a few traces; infinite in a mute or beyond the trace."""
        frame, cell, samples = self._frame, self._cells[band], self._usable.shape[1]
        power = mean_squares(self._bands[:, band], cell)
        edges = np.arange(power.shape[1] + 1) * cell * frame.steps[band] - round(frame.delays[band])
        inside = self._usable[:, np.clip(edges, 0, samples - 1)] & (edges >= 0) & (edges <= samples)
        whole = (inside[:, :-1] & inside[:, 1:]).astype(np.float32)
        counts = self._near @ whole
        mean = self._near @ (power * whole) / np.maximum(counts, 1e-3)
        return np.where(counts > 0, mean, np.float32(np.inf))


def _white_share(traces: Floats, usable: NDArray[np.bool_]) -> float:
    """How much of the upper half of the spectrum lies under the level of its lowest stretch."""
    some = traces[spread_over(np.flatnonzero(usable.any(axis=1)), _SPECTRUM_TRACES)]
    # A second difference leaves no strong low frequencies to leak from the ends of the trace.
    size = max(64, traces.shape[1])
    power = np.sum(np.abs(np.fft.rfft(np.diff(some, 2), size)) ** 2, axis=0)
    upper = slice(size // 4, None)
    power = power[upper] / (2 * np.sin(np.pi * np.fft.rfftfreq(size)[upper])) ** 4
    return float(np.quantile(smoothed(power, len(power) // 8), 0.2) / (power.mean() + 1e-300))


def _around(cells: Floats, reach: int) -> Floats:
    """(2 reach + 1, traces, cells): the cells near each, and infinity beyond the ends."""
    count = cells.shape[1]
    padded = np.full((len(cells), count + 2 * reach), np.inf, np.float32)
    padded[:, reach:-reach] = cells
    return np.stack([padded[:, first : first + count] for first in range(2 * reach + 1)])


def _running_median(cells: Floats) -> Floats:
    """Of the finite cells, leaning low; zero where there is none."""
    ordered = np.sort(_around(cells, _TYPICAL_REACH), axis=0)
    middle = np.maximum(np.isfinite(ordered).sum(axis=0, keepdims=True) - 1, 0) // 2
    return _finite(np.take_along_axis(ordered, middle, axis=0)[0])


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.float32(0))


def _at(cells: Floats, positions: NDArray[np.float64]) -> Floats:
    return cells[:, np.clip(positions.astype(np.intp), 0, cells.shape[1] - 1)]
