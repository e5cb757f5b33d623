"""Makes a result of an iterate, and judges whether it is good enough.

Small moves alone prove nothing, since a slow solve moves little. The duality gap does, but it is
finite only for an exactly feasible dual, so its part for the filters is estimated.
"""

import math

from seisdemult.compiled import subkernel
from seisdemult.solver.concentration import Concentration, weighted_size
from seisdemult.solver.convolution import Convolution, convolve, correlate
from seisdemult.solver.filter_bank import FilterBank, add_analysis
from seisdemult.solver.metric import Metric, divide
from seisdemult.solver.sparsity import RADIUS, Sparsity, measure_subbands
from seisdemult.solver.state import Conjugates, Iterates, Steps
from seisdemult.solver.variation import Variation, changes_within, limit_changes
from seisdemult.solver.vectors import Floats, combine, dot, fill, multiply

_MARGIN = 5.0  # times the tolerance, for the bounds and for the objective
_EXACT_FIT = 1e-6  # of the data's energy: an objective below this counts as 0
_SLIVER = 1e-3  # of the data's own subband: a smaller beta is met as closely as this one


@subkernel
def make_result(
    model: Convolution,
    sparsity: Sparsity,
    variation: Variation,
    term: Concentration,
    state: Iterates,
    steps: Steps,
) -> None:
    """Put `point` into `trial`, moved inside its bounds where that is cheap."""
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
def is_converged(
    model: Convolution,
    bank: FilterBank,
    metric: Metric,
    sparsity: Sparsity,
    variation: Variation,
    concentration: Concentration,
    state: Iterates,
    steps: Steps,
    conjugates: Conjugates,
    count: int,
    tolerance: float,
) -> bool:
    """Judge the result after `count` iterations."""
    result, pull = state.trial, state.pull
    primaries, misfit = result.primaries, state.spare.primaries
    margin = _MARGIN * tolerance
    for band in range(len(sparsity.bands)):
        fill(sparsity.bands[band], 0.0)
    add_analysis(bank, primaries, sparsity.bands)
    penalty_y = measure_subbands(sparsity, sparsity.bands, sparsity.norms)
    size = weighted_size(concentration, result.filters)
    penalty_h = 0.0 if concentration.bounded else size
    unfair_gain = _gain_from_excess(sparsity, margin) * steps.gamma * steps.stiffness

    combine(1.0, primaries, 1.0, result.multiples, misfit)
    combine(1.0, misfit, -1.0, state.data, misfit)
    objective = dot(misfit, misfit) / 2 + penalty_y + penalty_h
    work_h = dot(pull.filters, result.filters)
    gap = abs(conjugates.primaries + penalty_y - dot(pull.primaries, primaries))
    gap += abs(conjugates.filters + penalty_h - work_h)
    combine(1.0, misfit, 1.0, pull.primaries, misfit)
    gap += dot(misfit, misfit) / 2
    # The force that is left on h: its work along h, and what it would gain in as many iterations
    # again.
    gap += abs(work_h - dot(pull.primaries, result.multiples))
    gap += count * _next_gain(model, metric, variation.stiffness, state, steps)

    return (
        max(gap, unfair_gain) <= margin * (objective + _EXACT_FIT * dot(state.data, state.data))
        and size - penalty_h <= 1 + margin
        and changes_within(variation, result.filters, 1 + margin)
    )


@subkernel
def _gain_from_excess(sparsity: Sparsity, margin: float) -> float:
    """What y gains by lying outside its balls, in units of the dual; infinite if it is too far."""
    gain = 0.0
    for band in range(len(sparsity.norms) * sparsity.bounded):
        radius, whole = sparsity.terms[band, RADIUS], sparsity.first_norms[band]
        excess = max(sparsity.norms[band] - radius, 0.0)
        if excess > (margin * max(radius, _SLIVER * whole) if radius else margin / _MARGIN * whole):
            return math.inf
        if radius:
            gain += excess * sparsity.thresholds[band]
    return gain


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
