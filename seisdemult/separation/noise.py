"""How much random noise each wavelet coefficient holds.

Every estimate here is a ceiling, since signal can only add to it. Taking the lowest that applies
errs towards leaving noise in, and not towards taking primaries out.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from seisdemult.compiled import LANES, whole_lanes
from seisdemult.separation.gather import Floats
from seisdemult.separation.matching import Scales
from seisdemult.separation.matching.bandwidth import smoothed, spread_over
from seisdemult.separation.matching.filtering import Doubles, as_panel
from seisdemult.separation.matching.prediction import FEWEST_TRACES, LateralPrediction
from seisdemult.solver import Frame

_SPECTRUM_TRACES, _PREDICTED_TRACES = 8, 16
_LATERAL_REACH = 4
_QUIET_REACH = 8  # cells, on either side, in which a quiet moment is looked for
_COHERENT = 0.7  # the most of its power that a coherent gather's neighbours fail to predict
_QUIET_LIFT = 1.3  # a quiet moment is also a lucky one


class Noise:
    """The noise in traces of primaries and noise, whose coefficients in `frame` are `bands`.

    White noise shows as the floor of the spectrum. Noise in the signal's own band can be told
    from primaries only where those are coherent from trace to trace.
    """

    def __init__(
        self, traces: Floats, bands: Floats, usable: NDArray[np.bool_], frame: Frame, scales: Scales
    ) -> None:
        self._frame, self._bands, self._usable = frame, bands, usable
        self._cells = [whole_lanes(max(1, scales.spacing // step)) for step in frame.steps]
        index = np.arange(len(traces))
        self._near = (np.abs(index[:, None] - index) <= _LATERAL_REACH).astype(np.float32)

        finest = np.sort(self._cell_power(frame.bands - 1), axis=1)
        quiet = finest[index, np.isfinite(finest).sum(axis=1) // 4] / frame.gains[-1] ** 2
        self.white: Doubles = np.minimum(_QUIET_LIFT * quiet, _spectral_floor(traces, usable))
        """The variance of the white noise in each trace."""
        self._unpredicted = _unpredicted(traces, usable, frame, scales)

    def variance(self, band: int) -> Floats:
        """Of the noise in each of one subband's coefficients, as (traces, lanes of them)."""
        lanes = self._frame.width // LANES
        white = (self.white[:, None] * self._frame.gains[band] ** 2).astype(np.float32)
        if self._unpredicted is None:
            return np.repeat(white, lanes, axis=1)
        padded = np.pad(self._cell_power(band), [(0, 0), (_QUIET_REACH,) * 2], "edge")
        quiet = sliding_window_view(padded, padded.shape[1] - 2 * _QUIET_REACH, axis=1).min(axis=1)
        unpredicted = smoothed(
            _mean_squares(self._unpredicted[:, band], self._cells[band]).mean(axis=0), 2
        )
        coloured = np.minimum(np.where(np.isfinite(quiet), _QUIET_LIFT * quiet, 0), unpredicted)
        cell_of_lane = np.minimum(np.arange(lanes) * LANES // self._cells[band], quiet.shape[1] - 1)
        return np.ascontiguousarray(np.maximum(white, coloured)[:, cell_of_lane], np.float32)

    def _cell_power(self, band: int) -> Floats:
        """The mean square in cells of a few traces; infinite in a mute or beyond the trace."""
        frame, cell, samples = self._frame, self._cells[band], self._usable.shape[1]
        power = _mean_squares(self._bands[:, band], cell)
        edges = np.arange(power.shape[1] + 1) * cell * frame.steps[band] - round(frame.delays[band])
        inside = self._usable[:, np.clip(edges, 0, samples - 1)] & (edges >= 0) & (edges <= samples)
        whole = (inside[:, :-1] & inside[:, 1:]).astype(np.float32)
        counts = self._near @ whole
        mean = self._near @ (power * whole) / np.maximum(counts, 1)
        return np.where(counts > 0, mean, np.float32(np.inf))


def _mean_squares(panel: Floats, cell: int) -> Floats:
    cell = min(cell, panel.shape[1])
    cells = panel[:, : panel.shape[1] // cell * cell].reshape(len(panel), -1, cell)
    return np.asarray(np.einsum("tcn,tcn->tc", cells, cells) / cell)


def _spectral_floor(traces: Floats, usable: NDArray[np.bool_]) -> float:
    """The variance of white noise that would fill the spectrum up to its lowest stretch."""
    some = spread_over(np.flatnonzero(usable.any(axis=1)), _SPECTRUM_TRACES)
    time = np.arange(traces.shape[1])
    taper = np.sin(np.pi / 2 * np.minimum(1, 20 * (np.minimum(time, time[::-1]) + 1) / len(time)))
    power = np.sum(np.abs(np.fft.rfft(traces[some] * taper**2)) ** 2, axis=0)
    floor = np.quantile(smoothed(power, len(power) // 32), 0.1)
    return float(floor / np.sum(usable[some] * taper**4))


def _unpredicted(
    traces: Floats, usable: NDArray[np.bool_], frame: Frame, scales: Scales
) -> Floats | None:
    """The coefficients of what a few traces' neighbours fail to predict, if they predict much."""
    live = np.flatnonzero(usable.any(axis=1))
    some = live[max(0, (len(live) - _PREDICTED_TRACES) // 2) :][:_PREDICTED_TRACES]
    if len(some) < FEWEST_TRACES:
        return None
    panel = as_panel(traces[some], scales.spacing)
    prediction = LateralPrediction(panel, np.ones_like(panel), scales.spacing, scales.step)
    error = prediction.error(panel)[2:, : frame.samples]
    if not np.vdot(error, error) < _COHERENT * np.vdot(panel[2:], panel[2:]):
        return None
    return frame.analyse(error)
