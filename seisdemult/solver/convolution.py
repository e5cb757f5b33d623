"""The operator R of one problem, from filters on the knots to multiples, and its adjoint.

Filters are one flat row: tap p of knot k is at `k * width + p`. A last knot of zeros follows the
real ones, so that every knot has a next.

A problem of several traces lays them end to end, each with its last knot, and with zeros for the
samples that lie between. R is then block diagonal, and the kernels take it for one long trace.
"""

from typing import NamedTuple

from seisdemult.arrays import LANES, Doubles, Floats, Integers
from seisdemult.compiled import kernel, load, maximum, ramp, splat, store, subkernel, total
from seisdemult.solver.vectors import copy_scaled


class Convolution(NamedTuple):
    traces: int
    trace_samples: int
    stride: int  # from the start of one trace to that of the next
    samples: int  # of all the traces, with the zeros between
    spacing: int
    knots: int
    width: int  # the number of taps, in whole lanes
    owners: Integers  # the template of each tap
    lags: Integers
    columns: Floats  # (taps, samples and zeros): the templates, delayed for each tap
    window: Floats  # scratch


@subkernel
def take_templates(model: Convolution, templates: Floats, problem: int, factors: Doubles) -> None:
    """Fill the columns, given (traces, templates) factors for the whole batch."""
    for index in range(model.traces):
        trace = problem * model.traces + index
        for tap in range(len(model.lags)):
            owner, lag = model.owners[tap], model.lags[tap]
            source, factor = templates[owner, trace], factors[trace, owner]
            place, count = index * model.stride + max(lag, 0), model.trace_samples - abs(lag)
            copy_scaled(source, max(-lag, 0), factor, model.columns[tap], place, count)


@subkernel
def convolve(model: Convolution, filters: Floats, multiples: Floats) -> None:
    """multiples = R filters"""
    spacing, width, columns = model.spacing, model.width, model.columns
    slope = 1.0 / spacing
    for knot in range(model.knots):
        first, here = knot * spacing, knot * width
        # Lanes that overrun the next knot are written again on its turn.
        for n in range(first, min(first + spacing, model.samples), LANES):
            left = right = splat(0.0)
            for tap in range(len(columns)):
                column = load(columns, (tap, n))
                left += filters[here + tap] * column
                right += filters[here + width + tap] * column
            store(multiples, n, left + (ramp() + (n - first)) * slope * (right - left))


@subkernel
def correlate(model: Convolution, signal: Floats, taps: int, out: Floats) -> None:
    """out = R' signal, for the first `taps` taps."""
    spacing, columns, window = model.spacing, model.columns, model.window
    slope = 1.0 / spacing
    for knot in range(model.knots):
        centre = knot * spacing
        first = max(centre - spacing, 0)
        count = min(centre + spacing, model.samples) - first
        for n in range(0, count, LANES):
            hat = maximum(1.0 - abs(ramp() + (first + n - centre)) * slope, 0.0)
            store(window, n, hat * load(signal, first + n))
        for tap in range(0, taps, 2):  # two share each load of the window
            other = min(tap + 1, taps - 1)
            summed = beside = splat(0.0)
            for n in range(0, count, LANES):
                weighted = load(window, n)
                summed += weighted * load(columns, (tap, first + n))
                beside += weighted * load(columns, (other, first + n))
            out[knot * model.width + tap] = total(summed)
            out[knot * model.width + other] = total(beside)


@kernel
def convolve_traces(
    model: Convolution,
    templates: Floats,
    factors: Doubles,
    filters: Floats,
    scratch: Floats,
    multiples: Floats,
) -> None:
    for t in range(len(multiples)):
        take_templates(model, templates, t, factors)
        convolve(model, filters[t], scratch)
        copy_scaled(scratch, 0, 1.0, multiples[t], 0, model.samples)
