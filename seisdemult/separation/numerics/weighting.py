"""The weights of a residual's samples, and the variance inflation of a weighted fit."""

import numpy as np

from seisdemult.arrays import LANES, Floats, Integers
from seisdemult.compiled import kernel, load, splat, store, total
from seisdemult.separation.numerics.filtering import (
    Fir,
    as_panel,
    copy_row,
    mean_squares,
    sum_across,
    weighted_dot,
)

_FASTEST_DECAY = 0.3  # of the log of the power around a sample, in a period
_LATERAL_REACH = 2  # traces on either side, over which the local power is measured
_NULL_PERIODS = 2.2 + np.arange(4)  # lags at which a template cannot be right, either way
_LEAST_INFLATION = 2.0  # since among sparse events those lags meet no primary
_QUIET_CELL = 0.3  # of the mean power; stronger cells all count alike in the inflation


class Weighting:
    """Weights of one over the local power, so that strong primaries do not pull a filter.

    The local power has a floor: the share `relative_floor` of the power of `panel` around it, plus
    `floor`. Samples that are not `live` weigh nothing.
    """

    def __init__(
        self,
        panel: Floats,
        live: Floats,
        period: float,
        window_periods: float,
        relative_floor: float = 3e-4,
        floor: float = 0.0,
    ) -> None:
        self.live = live
        self._window = Fir.triangle(max(2, round(window_periods * period / 2)))
        cover = sum_across(self._window.apply(live), _LATERAL_REACH)
        least = relative_floor * _surrounding_power(panel, live, period) + floor + 1e-16
        self._floor = np.asarray(least * cover + 1e-30, np.float32)
        self._counts = live * cover

    def of(self, residual: Floats) -> Floats:
        return _weights(self._window.apply_to_squares(residual), self._floor, self._counts)

    def misfit(self, residual: Floats) -> float:
        """The summed log of a residual's local power, which is a negative log likelihood."""
        return -weighted_dot(np.log(self.of(residual) + 1e-30), self.live, self.live)


def _surrounding_power(panel: Floats, live: Floats, period: float) -> Floats:
    """The largest power of the median trace from each time on.

    A floor in proportion to it keeps the silence before the first arrival from passing for a
    perfect fit, and still follows a trace that decays. It falls slowly, so that the same holds for
    the silence after the last event of modelled data.
    """
    power = mean_squares(panel, LANES)[live.any(axis=1)]
    reach = max(1, round(3 * period / LANES))
    broad = Fir.triangle(reach + 1).apply(as_panel(power))[:, : power.shape[1]]
    to_come = np.maximum.accumulate(broad[:, ::-1], axis=1)[:, ::-1]
    typical = np.sort(to_come, axis=0)[len(to_come) // 2]
    decay = np.arange(len(typical)) * (_FASTEST_DECAY * LANES / period)
    logs = np.maximum.accumulate(np.log(typical + 1e-30) + decay) - decay
    return np.repeat(np.exp(logs).astype(np.float32), LANES)


@kernel
def _weights(power: Floats, floor: Floats, counts: Floats) -> Floats:
    result = np.empty(power.shape, np.float32)
    for trace in range(len(power)):
        first, stop = max(0, trace - _LATERAL_REACH), min(len(power), trace + _LATERAL_REACH + 1)
        for n in range(0, power.shape[1], LANES):
            summed = load(floor, (trace, n))
            for other in range(first, stop):
                summed += load(power, (other, n))
            store(result, (trace, n), load(counts, (trace, n)) / summed)
    return result


def variance_inflation(residual: Floats, weights: Floats, template: Floats, period: float) -> float:
    """The count of a trace's samples over their effective count, in a fit of `template`.

    Primaries are band-limited, so they correlate with a template by chance far more than white
    noise would. That correlation is measured at lags where the template cannot be right.
    """
    lags = np.round(np.r_[-_NULL_PERIODS[::-1], _NULL_PERIODS] * period).astype(np.int64)
    cell = LANES * max(1, round(7 * period / LANES))
    products, expected = _chance_products(residual, weights, template, lags, cell)
    if not expected.any():
        return 1.0
    # Normalise each cell by its power, so that the strongest do not decide alone.
    cell_weights = 1 / (expected + _QUIET_CELL * expected.mean(dtype=np.float64))
    return max(
        float(np.vdot(products**2, cell_weights) / np.vdot(expected, cell_weights)),
        _LEAST_INFLATION,
    )


@kernel
def _chance_products(
    residual: Floats, weights: Floats, template: Floats, lags: Integers, cell: int
) -> tuple[Floats, Floats]:
    traces, samples = residual.shape
    margin, cells = max(-lags[0], lags[-1]), -(-samples // cell)
    row = np.zeros(samples + 2 * margin, np.float32)
    products = np.empty((traces, len(lags) * cells), np.float32)
    powers = np.empty((traces, len(lags) * cells), np.float32)
    for trace in range(traces):
        copy_row(template, trace, row, margin)
        for k in range(len(lags)):
            for index in range(cells):
                product = power = splat(0.0)
                for n in range(index * cell, min(samples, (index + 1) * cell), LANES):
                    moved = load(row, margin + n - lags[k])
                    weighted = moved * load(weights, (trace, n))
                    product += weighted * load(residual, (trace, n))
                    power += weighted * moved
                products[trace, k * cells + index] = total(product)
                powers[trace, k * cells + index] = total(power)
    return products, powers
