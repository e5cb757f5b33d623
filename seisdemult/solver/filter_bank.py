"""The wavelet transform of one trace, and its adjoint.

Every convolution is causal and kept at full length. Nothing wraps round or is cut off, so
F'F = I holds on the trace's own samples, whatever their number.
"""

from typing import NamedTuple

import numpy as np

from seisdemult.arrays import LANES, Floats, Integers
from seisdemult.compiled import kernel, load, splat, store, subkernel
from seisdemult.solver.vectors import copy_scaled, fill


class FilterBank(NamedTuple):
    taps: Floats  # (2, taps): the low pass and the high pass
    lengths: Integers  # of the trace, and then of each level's output
    phases: Integers  # the first output that each level keeps, if it is decimated
    decimated: bool
    margin: int  # zeros in front of each stage
    stages: Floats  # scratch: the trace and the approximation at each level
    dense: Floats  # scratch: a level's two outputs before decimation


@subkernel
def add_wavelet_analysis(bank: FilterBank, trace: Floats, bands: Floats) -> None:
    """bands += F trace"""
    levels, margin, stages, dense = len(bank.phases), bank.margin, bank.stages, bank.dense
    copy_scaled(trace, 0, 1.0, stages[0], margin, bank.lengths[0])
    for level in range(levels):
        source, smooth, detail = stages[level], stages[level + 1], bands[levels - level]
        count = bank.lengths[level + 1]
        if bank.decimated:
            fill(dense[1], 0.0)
            _split(bank.taps, 1, margin, 2 * count, source, dense[0], dense[1])
            for m in range(count):
                smooth[margin + m] = dense[0, margin + 2 * m + bank.phases[level]]
                detail[m] += dense[1, 2 * m + bank.phases[level]]
        else:
            _split(bank.taps, 1 << level, margin, count, source, smooth, detail)
    for m in range(0, bank.lengths[levels], LANES):
        store(bands, (0, m), load(bands, (0, m)) + load(stages, (levels, margin + m)))


@subkernel
def wavelet_synthesis(bank: FilterBank, bands: Floats, factor: float, trace: Floats) -> None:
    """trace = factor F' bands"""
    levels, margin, stages, dense = len(bank.phases), bank.margin, bank.stages, bank.dense
    copy_scaled(bands[0], 0, 1.0, stages[levels], margin, bank.lengths[levels])
    for level in range(levels - 1, -1, -1):
        smooth, detail, dilation = stages[level + 1], bands[levels - level], 1 << level
        if bank.decimated:
            fill(dense[0], 0.0)
            fill(dense[1], 0.0)
            for m in range(bank.lengths[level + 1]):
                dense[0, margin + 2 * m + bank.phases[level]] = smooth[margin + m]
                dense[1, 2 * m + bank.phases[level]] = detail[m]
            smooth, detail, dilation = dense[0], dense[1], 1
        _merge(bank.taps, dilation, margin, bank.lengths[level], smooth, detail, stages[level])
    copy_scaled(stages[0], margin, factor, trace, 0, bank.lengths[0])


@subkernel
def _split(
    taps: Floats,
    dilation: int,
    margin: int,
    count: int,
    source: Floats,
    smooth: Floats,
    detail: Floats,
) -> None:
    """Two sets of lanes share each pass over the taps. An odd last one is computed twice."""
    last = (count - 1) // LANES * LANES
    for m in range(0, count, 2 * LANES):
        n = min(m + LANES, last)
        low_m = low_n = splat(0.0)
        high_m, high_n = load(detail, m), load(detail, n)
        for k in range(np.uint64(taps.shape[1])):
            shift = margin - np.int64(k) * dilation
            at_m, at_n = load(source, m + shift), load(source, n + shift)
            low_m, low_n = low_m + taps[0, k] * at_m, low_n + taps[0, k] * at_n
            high_m, high_n = high_m + taps[1, k] * at_m, high_n + taps[1, k] * at_n
        store(smooth, margin + m, low_m)
        store(smooth, margin + n, low_n)
        store(detail, m, high_m)
        store(detail, n, high_n)


@subkernel
def _merge(
    taps: Floats,
    dilation: int,
    margin: int,
    count: int,
    smooth: Floats,
    detail: Floats,
    target: Floats,
) -> None:
    """The adjoint of `_split`, in pairs of lanes as that is."""
    last = (count - 1) // LANES * LANES
    for m in range(0, count, 2 * LANES):
        n = min(m + LANES, last)
        low_m = low_n = high_m = high_n = splat(0.0)
        for k in range(np.uint64(taps.shape[1])):
            shift = np.int64(k) * dilation
            low_m += taps[0, k] * load(smooth, margin + m + shift)
            low_n += taps[0, k] * load(smooth, margin + n + shift)
            high_m += taps[1, k] * load(detail, m + shift)
            high_n += taps[1, k] * load(detail, n + shift)
        store(target, margin + m, low_m + high_m)
        store(target, margin + n, low_n + high_n)
    store(target, margin + count, splat(0.0))  # the analysis relies on zeros after the end


@kernel
def analyse_traces(bank: FilterBank, traces: Floats, bands: Floats) -> None:
    for t in range(len(traces)):
        add_wavelet_analysis(bank, traces[t], bands[t])


@kernel
def synthesise_traces(bank: FilterBank, bands: Floats, traces: Floats) -> None:
    for t in range(len(traces)):
        wavelet_synthesis(bank, bands[t], 1.0, traces[t])
