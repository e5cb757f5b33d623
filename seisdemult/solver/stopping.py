"""Makes a result of an iterate, and judges whether it is good enough.

Small moves alone prove nothing, since a slow solve moves little. The duality gap does, but it is
finite only for an exactly feasible dual, so its part for the filters is estimated.

Where the bounds nearly admit an exact fit, the objective is close to 0, and no share of it can be
reached. The gap may therefore also be as large as would change the norm of the misfit by a tenth
of the tolerance, times the norm of the data.
"""

import math
from typing import NamedTuple

from seisdemult.arrays import Floats
from seisdemult.compiled import subkernel
from seisdemult.solver.concentration import weighted_size
from seisdemult.solver.convolution import Convolution, convolve, correlate
from seisdemult.solver.metric import Metric, solve_metric
from seisdemult.solver.sparsity import RADIUS, Sparsity, filled, measure_subbands
from seisdemult.solver.state import Conjugates, Iterates, Steps, Work
from seisdemult.solver.transform import add_analysis
from seisdemult.solver.variation import limit_changes, worst_change
from seisdemult.solver.vectors import TINY, combine, dot, fill, multiply

_MARGIN = 5.0  # the bounds and the objective may be off by this many times the tolerance
_EXACT_FIT = 1e-6  # of the data's energy: an objective below this counts as 0
_MISFIT_MARGIN = 0.1  # that tenth
_LEAST_RADIUS = 1e-3  # of the data's own subband; an excess is never relative to less


class Errors(NamedTuple):
    """How far a result is from the optimum. The last three are on the scale of the tolerance."""

    objective: float
    gap: float
    epsilon_excess: float  # over the bound, as a fraction of it
    lambda_excess: float
    beta_excess: float  # in the worst subband
    worst: float
    primal_residual: float  # F y is outside its bounds, or off its prox; a larger S reduces it
    dual_residual: float  # grad Psi + K' S w is not 0; a smaller S reduces it


@subkernel
def make_result(work: Work, within_bounds: bool) -> None:
    """Put `point` into `trial`: as it is, or moved within epsilon, lambda and a beta of 0."""
    model, _, _, sparsity, variation, term, state = work
    filters, may_be_nonzero = state.trial.filters, not within_bounds or not sparsity.bounded
    for band in range(len(sparsity.terms)):
        may_be_nonzero |= sparsity.terms[band, RADIUS] > 0
    multiply(1.0 if may_be_nonzero else 0.0, state.point.primaries, state.trial.primaries)
    if not within_bounds:
        multiply(1.0, state.point.filters, filters)
    else:
        limit_changes(variation, state.point.filters, filters)
        weighted_size(term, filters)
        length = len(filters) // len(term.totals)
        for trace in range(len(term.totals)):
            size, of_trace = term.totals[trace], filters[trace * length : (trace + 1) * length]
            if term.bounded and size > 1:
                multiply(1 / (math.sqrt(size) if term.squared else size), of_trace, of_trace)
    convolve(model, filters, state.trial.multiples)


@subkernel
def measure_errors(work: Work, steps: Steps, conjugates: Conjugates, count: int) -> Errors:
    """Judge the result after `count` iterations."""
    model, transform, metric, sparsity, variation, concentration, state = work
    result, adjoint = state.trial, state.adjoint
    primaries, misfit = result.primaries, state.scratch.primaries
    for band in range(len(sparsity.bands)):
        fill(sparsity.bands[band][: filled(sparsity, band)], 0.0)
    add_analysis(transform, primaries, sparsity.bands)
    penalty_y = measure_subbands(sparsity, sparsity.bands, sparsity.norms)
    size = weighted_size(concentration, result.filters)
    penalty_h = 0.0 if concentration.bounded else size

    combine(1.0, primaries, 1.0, result.multiples, misfit)
    combine(1.0, misfit, -1.0, state.data, misfit)
    misfit_energy, energy = dot(misfit, misfit), dot(state.data, state.data)
    objective = misfit_energy / 2 + penalty_y + penalty_h
    scale = _MARGIN * (objective + _EXACT_FIT * energy)
    scale += _MISFIT_MARGIN * math.sqrt(misfit_energy * energy)
    pairing_h = dot(adjoint.filters, result.filters)
    gap_y = abs(conjugates.primaries + penalty_y - dot(adjoint.primaries, primaries))
    gap_h = abs(conjugates.filters + penalty_h - pairing_h)
    # The dual residual is the fall in the objective that grad Psi + K' S w still promises. For y it
    # is exact. For h it is the product with h, plus the gain that is left if the error falls as
    # 1 / count^2. Beside CVXPY's optimum, that still overstates it in most traces.
    combine(1.0, misfit, 1.0, adjoint.primaries, misfit)
    dual_residual = dot(misfit, misfit) / 2 + abs(
        pairing_h - dot(adjoint.primaries, result.multiples)
    )
    if steps.adapts:
        dual_residual += count / 2 * _next_gain(model, metric, variation.dual_steps, state, steps)

    excess, infeasible_gain = _excess_over_beta(sparsity)
    primal_residual = max(
        excess / _MARGIN, max(infeasible_gain * steps.gamma * steps.dual_step, gap_y) / scale
    )
    change, size = worst_change(variation, result.filters), 0.0
    for trace in range(len(concentration.totals) if concentration.bounded else 0):
        size = max(size, concentration.totals[trace])
    gap, outside = gap_y + gap_h + dual_residual, (max(change, size) - 1) / _MARGIN
    return Errors(
        objective,
        gap,
        max(change - 1, 0.0),
        max(size - 1, 0.0),
        excess,
        max(primal_residual, outside, gap / scale),
        primal_residual,
        dual_residual / scale,
    )


@subkernel
def _excess_over_beta(sparsity: Sparsity) -> tuple[float, float]:
    """The worst excess, and what the objective gains from them all, in units of the dual."""
    worst = gain = 0.0
    for band in range(len(sparsity.norms) if sparsity.bounded else 0):
        radius, whole = sparsity.terms[band, RADIUS], sparsity.first_norms[band]
        excess = max(sparsity.norms[band] - radius, 0.0)
        scale = max(radius, _LEAST_RADIUS * whole) if radius else whole / _MARGIN
        worst = max(worst, excess / (scale + TINY))
        if radius:
            gain += excess * sparsity.thresholds[band]
    return worst, gain


@subkernel
def _next_gain(
    model: Convolution, metric: Metric, change_steps: Floats, state: Iterates, steps: Steps
) -> float:
    """r' M^-1 r for the dual residual r of the filters, which is what one more step would gain."""
    imbalance, move = state.gradient.filters, state.scratch.filters
    correlate(model, state.adjoint.primaries, len(model.lags), imbalance)
    combine(1.0, state.adjoint.filters, -1.0, imbalance, imbalance)
    multiply(steps.primal_step if steps.published else 1.0, imbalance, move)
    if not steps.published:
        solve_metric(metric, change_steps, move)
    return dot(imbalance, move)
