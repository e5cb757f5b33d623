"""Lateral prediction: takes out of a panel what neighbouring traces predict of the primaries.

Filters that are fitted to the prediction error are no longer biased by primaries that cross the
multiples. This is pattern-based subtraction with t-x prediction-error filters (Spitz, The Leading
Edge, 1999; Guitton, Geophysics, 2005).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import LANES, Doubles, Flags, Floats, Integers
from seisdemult.compiled import kernel, load, splat, sqrt, store, subkernel, total
from seisdemult.screening import FEWEST_TRACES
from seisdemult.separation.numerics.filtering import (
    copy_row,
    mean_squares,
    triangle_weights,
    weighted_dot,
)
from seisdemult.separation.numerics.scales import Scales
from seisdemult.separation.numerics.weighting import Weighting

_DEPTH, _TAPS = 2, 5  # each of the two traces before gives five samples
_INPUTS = _DEPTH * _TAPS
_CELL_TRACES = 16  # a cell is this wide, and as long as the spacing of the knots
_BLUR_ACROSS, _BLUR_ALONG = 1.3, 2.5  # cells on either side that a cell's filter is fitted to
_DAMPING = 0.01  # of the power; deeper prediction would only raise the templates' own noise


class LateralPrediction:
    """A prediction-error filter for each cell of a panel, fitted to the residual around it."""

    def __init__(self, residual: Floats, weights: Floats, scales: Scales) -> None:
        self._cell, self._step = scales.spacing, scales.step
        grams = _cell_grams(residual, weights, self._cell, self._step)
        across, along = (
            triangle_weights(grams.shape[0], _BLUR_ACROSS),
            triangle_weights(grams.shape[1], _BLUR_ALONG),
        )
        grams = along @ (across @ grams.reshape(len(grams), -1)).reshape(*grams.shape[:2], -1)
        grams = grams.reshape(*grams.shape[:2], _INPUTS + 1, _INPUTS + 1)
        ridge = (_DAMPING * grams[..., -1:, -1:] + 1e-9) * np.eye(_INPUTS)
        fitted = np.linalg.solve(grams[..., :-1, :-1] + ridge, grams[..., :-1, -1:])
        self._filters = fitted[..., 0].astype(np.float32)

    def error(self, panel: Floats, mask: Floats, share: float = 1.0) -> Floats:
        """`panel * mask` less that share of its prediction. It may be nonzero off the mask."""
        filters = np.float32(share) * self._filters
        return _prediction_error(panel * mask, filters, self._cell, self._step)


@dataclass(frozen=True)
class Whitening:
    """Takes a `share` of a prediction from the live samples of a panel; without one, nothing.

    A dead trace spoils the prediction of those after it, so they are given zeros.
    """

    prediction: LateralPrediction | None
    share: float
    live: Floats
    is_spoilt: Flags

    def __call__(self, panel: Floats) -> Floats:
        if not self.prediction:
            return panel
        error = self.prediction.error(panel, self.live, self.share)
        error[self.is_spoilt] = 0
        return error


def whitening(residual: Floats, weighting: Weighting, scales: Scales, share: float) -> Whitening:
    """The residual's prediction-error filter. There is none if half of the traces are spoilt."""
    is_live = weighting.live.any(axis=1)
    is_spoilt = np.convolve(~is_live, np.ones(_DEPTH + 1))[:-_DEPTH] > 0
    predicts = share and len(residual) >= FEWEST_TRACES and 2 * np.sum(~is_spoilt) > is_live.sum()
    prediction = LateralPrediction(residual, weighting.of(residual), scales) if predicts else None
    return Whitening(prediction, share, weighting.live, is_spoilt)


def noise_share(multiples: Floats, whitened: Floats, weights: Floats, scales: Scales) -> float:
    """The share of random noise in the weighted power of some multiples once they are `whitened`.

    Least squares shrinks a filter by this share. The prediction takes out the multiples that dip
    as primaries do, and leaves their noise, so it raises the share.
    """
    noise = template_noise(multiples, (weights > 0).astype(np.float32), scales)
    return noise * float(weights.sum()) / (weighted_dot(whitened, whitened, weights) + 1e-300)


def template_noise(template: Floats, live: Floats, scales: Scales) -> float:
    """An upper estimate of its variance: the tenth percentile of the lateral prediction error."""
    some = middle_traces(live)
    panel = template[some] * live[some]
    error = unpredicted(panel, scales)
    # Zeros at either end of a trace are a mute, and say nothing of the noise between them.
    filled = mean_squares(panel[-len(error) :], scales.spacing) > 0
    inside = (filled.cumsum(axis=1) > 1) & (filled[:, ::-1].cumsum(axis=1) > 1)[:, ::-1]
    power = np.sort(mean_squares(error, scales.spacing)[inside])
    return float(power[len(power) // 10]) if len(power) else 0.0


def middle_traces(live: NDArray[np.generic]) -> Integers:
    """A few adjacent live traces, enough to measure how coherent a gather is."""
    live = np.flatnonzero(live.any(axis=1))
    return live[max(0, (len(live) - _CELL_TRACES) // 2) :][:_CELL_TRACES]


def unpredicted(panel: Floats, scales: Scales) -> Floats:
    """The prediction error of all but the first traces. Too few traces come back unchanged."""
    if len(panel) < FEWEST_TRACES:
        return panel
    everywhere = np.ones_like(panel)
    return LateralPrediction(panel, everywhere, scales).error(panel, everywhere)[_DEPTH:]


@subkernel
def _copy_neighbours(panel: Floats, trace: int, rows: Floats, step: int) -> None:
    for back in range(min(_DEPTH, trace)):
        copy_row(panel, trace - 1 - back, rows[back], _TAPS // 2 * step)


@kernel
def _cell_grams(residual: Floats, weights: Floats, cell: int, step: int) -> Doubles:
    """The weighted products of the inputs and, last, the sample that they predict."""
    traces, samples = residual.shape
    cells, size = samples // cell, _INPUTS + 1
    rows = np.zeros((_DEPTH, samples + _TAPS * step), np.float32)
    columns = np.empty((cells, size, _CELL_TRACES // 2 * cell), np.float32)
    grams = np.zeros((-(-traces // _CELL_TRACES), cells, size, size), np.float64)
    for group in range(len(grams)):
        filled, first = 0, max(_DEPTH, group * _CELL_TRACES)
        for trace in range(first, min(traces, (group + 1) * _CELL_TRACES), 2):  # half is plenty
            _copy_neighbours(residual, trace, rows, step)
            for index in range(cells):
                for offset in range(0, cell, LANES):
                    n, to = index * cell + offset, filled + offset
                    root = sqrt(load(weights, (trace, n)))
                    for i in range(_INPUTS):
                        values = load(rows, (i // _TAPS, n + i % _TAPS * step))
                        store(columns, (index, i, to), root * values)
                    store(columns, (index, _INPUTS, to), root * load(residual, (trace, n)))
            filled += cell
        for index in range(cells):
            for i in range(size):
                for j in range(i + 1):
                    summed = splat(0.0)
                    for n in range(0, filled, LANES):
                        summed += load(columns, (index, i, n)) * load(columns, (index, j, n))
                    grams[group, index, i, j] = grams[group, index, j, i] = total(summed)
    return grams


@kernel
def _prediction_error(panel: Floats, filters: Floats, cell: int, step: int) -> Floats:
    traces, samples = panel.shape
    rows = np.zeros((_DEPTH, samples + _TAPS * step), np.float32)
    result = np.empty((traces, samples), np.float32)
    for trace in range(traces):
        _copy_neighbours(panel, trace, rows, step)
        for index in range(samples // cell):
            for n in range(index * cell, (index + 1) * cell, LANES):
                error = load(panel, (trace, n))
                for i in range(_INPUTS):
                    values = load(rows, (i // _TAPS, n + i % _TAPS * step))
                    error -= filters[trace // _CELL_TRACES, index, i] * values
                store(result, (trace, n), error)
    return result
