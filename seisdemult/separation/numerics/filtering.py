"""Compiled filters along the traces of a panel.

A panel is a float32 array of (traces, samples), whose samples fill whole lanes.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import LANES, Doubles, Floats, Reals, whole_lanes
from seisdemult.compiled import kernel, load, splat, store, subkernel, total

_BLOCK = 4 * LANES  # four sums at a time hide the latency of a multiply-add


class Fir(NamedTuple):
    """A filter that does not change with time."""

    taps: Doubles
    first_lag: int

    @classmethod
    def triangle(cls, half: int) -> "Fir":
        """A weighted mean that falls to nothing at `half` samples on either side."""
        return cls((half - np.abs(np.arange(1 - half, half))) / half**2, 1 - half)

    def apply(self, panel: Floats) -> Floats:
        return _convolve(panel, self.taps.astype(np.float32), int(self.first_lag), False)

    def apply_to_squares(self, panel: Floats) -> Floats:
        return _convolve(panel, self.taps.astype(np.float32), int(self.first_lag), True)

    def then(self, other: "Fir") -> "Fir":
        return Fir(np.convolve(self.taps, other.taps), self.first_lag + other.first_lag)


def spread_taps(taps: Reals, step: int) -> Fir:
    """Centred taps that are `step` apart."""
    dense = np.zeros((len(taps) - 1) * step + 1)
    dense[::step] = taps
    return Fir(dense, -(len(dense) // 2))


def delayed(panel: Floats, lag: int) -> Floats:
    return Fir(np.ones(1), lag).apply(panel) if lag else panel


def as_panel(traces: NDArray[np.generic], multiple: int = LANES) -> Floats:
    """Traces padded with zeros to a multiple of that many samples."""
    count = traces.shape[-1]
    panel = np.zeros((*traces.shape[:-1], whole_lanes(-(-count // multiple) * multiple)), "f4")
    panel[..., :count] = traces
    return panel


@functools.lru_cache(maxsize=32)
def triangle_weights(count: int, width: float) -> Floats:
    """(count, count) weights, which fall from 1 on the diagonal to 0 at `width` from it."""
    index = np.arange(count)
    return np.asarray(np.maximum(0, 1 - np.abs(index[:, None] - index) / width), np.float32)


def hats(count: int, spacing: float) -> Floats:
    """(knots, count) weights of linear interpolation, between knots about `spacing` apart."""
    intervals = round((count - 1) / spacing)
    if not intervals:
        return np.ones((1, count), np.float32)
    position = np.arange(count) * intervals / (count - 1)
    distance = np.abs(position - np.arange(intervals + 1)[:, None])
    return np.asarray(np.maximum(0, 1 - distance), np.float32)


@subkernel
def copy_row(panel: Floats, trace: int, row: Floats, margin: int) -> None:
    """Copy a trace into the middle of `row`, whose margins of zeros spare a bounds check."""
    for n in range(0, panel.shape[1], LANES):
        store(row, margin + n, load(panel, (trace, n)))


@kernel
def _convolve(panel: Floats, taps: Floats, first_lag: int, squares: bool) -> Floats:
    traces, samples = panel.shape
    margin = abs(first_lag) + len(taps)
    row = np.zeros(samples + 2 * margin + _BLOCK, np.float32)
    sums = np.empty(samples + _BLOCK, np.float32)
    result = np.empty((traces, samples), np.float32)
    for trace in range(traces):
        copy_row(panel, trace, row, margin)
        if squares:
            for n in range(margin, margin + samples, LANES):
                store(row, n, load(row, n) * load(row, n))
        for n in range(0, samples, _BLOCK):
            a = b = c = d = splat(0.0)
            for k in range(len(taps)):
                at, tap = margin + n - first_lag - k, taps[k]
                a += tap * load(row, at)
                b += tap * load(row, at + LANES)
                c += tap * load(row, at + 2 * LANES)
                d += tap * load(row, at + 3 * LANES)
            store(sums, n, a)
            store(sums, n + LANES, b)
            store(sums, n + 2 * LANES, c)
            store(sums, n + 3 * LANES, d)
        for n in range(0, samples, LANES):
            store(result, (trace, n), load(sums, n))
    return result


@subkernel
def add_products(values: Floats, row: Floats, first: int, sums: Doubles) -> None:
    """sums[k] += the sum over n of values[n] row[first + n - k]. It reads 3 lags too many."""
    for k in range(0, len(sums), 4):
        a = b = c = d = splat(0.0)
        for n in range(0, len(values), LANES):
            at, some = first + n - k, load(values, n)
            a += some * load(row, at)
            b += some * load(row, at - 1)
            c += some * load(row, at - 2)
            d += some * load(row, at - 3)
        found = total(a), total(b), total(c), total(d)
        for i in range(min(4, len(sums) - k)):
            sums[k + i] += found[i]


@kernel
def correlate(panel: Floats, delayed: Floats, first_lag: int, count: int) -> Doubles:
    """The adjoint of a `Fir` in its taps: the sum of panel[n] delayed[n - lag], for each lag."""
    margin = abs(first_lag) + count + 4
    row, sums = np.zeros(panel.shape[1] + 2 * margin, np.float32), np.zeros(count, np.float64)
    for trace in range(len(panel)):
        copy_row(delayed, trace, row, margin)
        add_products(panel[trace], row, margin - first_lag, sums)
    return sums


@kernel
def weighted_dot(first: Floats, second: Floats, weights: Floats) -> float:
    """The sum of the products of three panels."""
    result = 0.0
    for trace in range(len(first)):
        summed = splat(0.0)
        for n in range(0, first.shape[1], LANES):
            at = trace, n
            summed += load(weights, at) * load(first, at) * load(second, at)
        result += total(summed)
    return result


@kernel
def left_by(multiples: Floats, data: Floats, live: Floats) -> Floats:
    """The residual: data - multiples * live."""
    residual = np.empty(data.shape, np.float32)
    for trace in range(len(data)):
        for n in range(0, data.shape[1], LANES):
            at = trace, n
            store(residual, at, load(data, at) - load(multiples, at) * load(live, at))
    return residual


@kernel
def mean_squares(panel: Floats, cell: int) -> Floats:
    """The power in each run of `cell` samples, as (traces, cells). A cell is whole lanes."""
    result = np.empty((len(panel), panel.shape[1] // cell), np.float32)
    for trace in range(len(panel)):
        for index in range(result.shape[1]):
            summed = splat(0.0)
            for n in range(index * cell, (index + 1) * cell, LANES):
                summed += load(panel, (trace, n)) * load(panel, (trace, n))
            result[trace, index] = total(summed) / cell
    return result


@kernel
def sum_across(panel: Floats, reach: int) -> Floats:
    """Each trace added to those within `reach` of it."""
    traces, samples = panel.shape
    result = np.empty((traces, samples), np.float32)
    for trace in range(traces):
        for n in range(0, samples, LANES):
            summed = splat(0.0)
            for other in range(max(0, trace - reach), min(traces, trace + reach + 1)):
                summed += load(panel, (other, n))
            store(result, (trace, n), summed)
    return result
