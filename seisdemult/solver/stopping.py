"""Makes a result of an iterate, and judges whether it is good enough.

Small moves alone prove nothing, since a slow solve moves little. The duality gap does, but it is
finite only for an exactly feasible dual, so its part for the filters is estimated.
"""

import math
from typing import NamedTuple

from seisdemult.compiled import subkernel
from seisdemult.solver.concentration import weighted_size
from seisdemult.solver.convolution import Convolution, convolve, correlate
from seisdemult.solver.filter_bank import add_analysis
from seisdemult.solver.metric import Metric, divide
from seisdemult.solver.sparsity import RADIUS, Sparsity, measure_subbands
from seisdemult.solver.state import Conjugates, Iterates, Steps, Work
from seisdemult.solver.variation import limit_changes, worst_change
from seisdemult.solver.vectors import TINY, Floats, combine, dot, fill, multiply

_MARGIN = 5.0  # the bounds and the objective may be off by this many times the tolerance
_EXACT_FIT = 1e-6  # of the data's energy: an objective below this counts as 0
_SLIVER = 1e-3  # of the data's own subband: a smaller beta is met as closely as this one


class Errors(NamedTuple):
    """Relative errors of a result, on the scale of the tolerance."""

    worst: float
    strain: float  # y is not where its term wants it, which a stiffer term mends
    drift: float  # the forces do not balance, which a softer term mends


@subkernel
def make_result(work: Work, steps: Steps) -> None:
    """Put `point` into `trial`, moved inside its bounds where that is cheap."""
    model, _, _, sparsity, variation, term, state = work
    filters, may_be_nonzero = state.trial.filters, steps.published > 0 or not sparsity.bounded
    for band in range(len(sparsity.terms)):
        may_be_nonzero |= sparsity.terms[band, RADIUS] > 0
    multiply(1.0 if may_be_nonzero else 0.0, state.point.primaries, state.trial.primaries)
    if steps.published:
        multiply(1.0, state.point.filters, filters)
    else:
        limit_changes(variation, state.point.filters, filters)
        size = weighted_size(term, filters)
        if term.bounded and size > 1:
            multiply(1 / (math.sqrt(size) if term.squared else size), filters, filters)
    convolve(model, filters, state.trial.multiples)


@subkernel
def measure_errors(work: Work, steps: Steps, conjugates: Conjugates, count: int) -> Errors:
    """Judge the result after `count` iterations."""
    model, bank, metric, sparsity, variation, concentration, state = work
    result, pull = state.trial, state.pull
    primaries, misfit = result.primaries, state.spare.primaries
    for band in range(len(sparsity.bands)):
        fill(sparsity.bands[band], 0.0)
    add_analysis(bank, primaries, sparsity.bands)
    penalty_y = measure_subbands(sparsity, sparsity.bands, sparsity.norms)
    size = weighted_size(concentration, result.filters)
    penalty_h = 0.0 if concentration.bounded else size

    combine(1.0, primaries, 1.0, result.multiples, misfit)
    combine(1.0, misfit, -1.0, state.data, misfit)
    objective = dot(misfit, misfit) / 2 + penalty_y + penalty_h
    scale = _MARGIN * (objective + _EXACT_FIT * dot(state.data, state.data))
    work_h = dot(pull.filters, result.filters)
    gap_y = abs(conjugates.primaries + penalty_y - dot(pull.primaries, primaries))
    gap_h = abs(conjugates.filters + penalty_h - work_h)
    # The forces that are left: on y, what it would gain; on h, its work along h, and what it
    # would gain in as many iterations again.
    combine(1.0, misfit, 1.0, pull.primaries, misfit)
    drift = dot(misfit, misfit) / 2 + abs(work_h - dot(pull.primaries, result.multiples))
    drift += count * _next_gain(model, metric, variation.stiffness, state, steps)

    excess, unfair_gain = _excess_over_beta(sparsity)
    strain = max(excess, max(unfair_gain * steps.gamma * steps.stiffness, gap_y) / scale)
    outside = (max(size - penalty_h, worst_change(variation, result.filters)) - 1) / _MARGIN
    return Errors(max(strain, outside, (gap_y + gap_h + drift) / scale), strain, drift / scale)


@subkernel
def _excess_over_beta(sparsity: Sparsity) -> tuple[float, float]:
    """The worst excess, and what the objective gains from them all, in units of the dual."""
    worst = gain = 0.0
    for band in range(len(sparsity.norms) * sparsity.bounded):
        radius, whole = sparsity.terms[band, RADIUS], sparsity.first_norms[band]
        excess = max(sparsity.norms[band] - radius, 0.0)
        scale = _MARGIN * max(radius, _SLIVER * whole) if radius else whole
        worst = max(worst, excess / (scale + TINY))
        if radius:
            gain += excess * sparsity.thresholds[band]
    return worst, gain


@subkernel
def _next_gain(
    model: Convolution, metric: Metric, links: Floats, state: Iterates, steps: Steps
) -> float:
    force, move = state.slope.filters, state.spare.filters
    correlate(model, state.pull.primaries, len(model.lags), force)
    combine(1.0, state.pull.filters, -1.0, force, force)
    multiply(steps.published or 1.0, force, move)
    if not steps.published:
        divide(metric, links, move)
    return dot(force, move)
