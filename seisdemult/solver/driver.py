"""Takes each problem of a batch from its start to its result."""

from seisdemult.arrays import LANES, Doubles
from seisdemult.compiled import kernel, load, store, subkernel
from seisdemult.solver.convolution import Convolution, convolve, correlate, take_templates
from seisdemult.solver.iteration import iterate
from seisdemult.solver.metric import factorise, take_gram
from seisdemult.solver.preconditioner import next_subband_step, set_change_steps, set_size_steps
from seisdemult.solver.sparsity import (
    THRESHOLD,
    Sparsity,
    clip_at_known_thresholds,
    dual_prox_subbands,
    measure_subbands,
    rescale_dual,
)
from seisdemult.solver.state import (
    Batch,
    Conjugates,
    Iterates,
    Results,
    Steps,
    Work,
    take_filter_terms,
    take_subband_terms,
)
from seisdemult.solver.stopping import make_result, measure_errors
from seisdemult.solver.transform import Transform, add_analysis, synthesise
from seisdemult.solver.vectors import combine, copy_scaled, dot, fill, flush, multiply

_GAMMA = 0.9
_SLACK = 0.01  # of a projection's radius; what is left of it vanishes as the iterates settle
_FIRST_DUAL_STEP = 3.0  # y starts near its optimum, so the primal residual is the larger
_FIRST_CHECK = 5  # a check costs as much as an iteration; a known threshold earns one at once
_LEAST_PAUSE = 8  # iterations between updates of S
_GROWTH = 1.25  # of the iterations between updates of S, so that M is constant for ever longer


@kernel
def solve_problems(
    batch: Batch,
    first: int,
    stop: int,
    work: Work,
    max_iterations: int,
    tolerance: float,
    within_bounds: bool,
    results: Results,
) -> None:
    """Solve the problems of the batch from `first` up to `stop`.

    Their results keep epsilon and lambda if they are preconditioned, or wanted `within_bounds`.
    """
    model, transform, _, sparsity, variation, concentration, state = work
    for t in range(first, stop):
        if batch.data_peaks[t] == 0:
            fill(batch.filters[t], 0.0)
            results.converged[t] = True
            continue
        take_filter_terms(batch, t, variation, concentration)
        take_subband_terms(batch, t, sparsity)
        steps = _start(batch, t, model, transform, sparsity, state)
        small_move = tolerance**2 * dot(state.data, state.data)
        next_check = min(1 if sparsity.terms[0, THRESHOLD] else _FIRST_CHECK, max_iterations)
        count, next_update, done, dual_step = 0, 0, False, _FIRST_DUAL_STEP
        while count < max_iterations and not done:
            if count == next_update and not steps.published:
                steps = _precondition(work, steps, dual_step, count)
                later = max(int(_GROWTH * count), count + _LEAST_PAUSE)
                if _GROWTH * later <= max_iterations:  # a last update needs time to take effect
                    next_update = later
            count += 1
            moved, conjugates = iterate(work, steps)
            if len(results.history):
                _record(work, steps, conjugates, count, results.history[count - 1])
            if count == next_update or (moved <= small_move and count >= next_check):
                next_check = count + 2 + count // 16
                make_result(work, not steps.published)
                errors = measure_errors(work, steps, conjugates, count)
                done = moved <= small_move and errors.worst <= tolerance
                dual_step = next_subband_step(
                    steps.dual_step, errors.primal_residual, errors.dual_residual
                )
        if not done or steps.published:
            make_result(work, within_bounds or not steps.published)
        result, unit, samples = state.trial, batch.data_peaks[t], model.trace_samples
        for index in range(model.traces):
            trace, place = t * model.traces + index, index * model.stride
            copy_scaled(result.primaries, place, unit, results.primaries[trace], 0, samples)
            copy_scaled(result.multiples, place, unit, results.multiples[trace], 0, samples)
        multiply(1.0, result.filters, batch.filters[t])
        results.iterations[t], results.converged[t] = count, done


@subkernel
def _record(work: Work, steps: Steps, conjugates: Conjugates, count: int, row: Doubles) -> None:
    """Measure the iterate as it is. That writes only to scratch, so it changes no result."""
    make_result(work, False)
    errors = measure_errors(work, steps, conjugates, count)
    row[0], row[1] = errors.objective, errors.gap
    row[2], row[3], row[4] = errors.epsilon_excess, errors.lambda_excess, errors.beta_excess


@subkernel
def _start(
    batch: Batch,
    t: int,
    model: Convolution,
    transform: Transform,
    sparsity: Sparsity,
    state: Iterates,
) -> Steps:
    """Start y at the thresholded subbands of z - R h, and its dual at the part that was removed.

    The published iteration starts both at 0.
    """
    point, adjoint, rest = state.point, state.adjoint, state.scratch.primaries
    adapts, factor = False, 1 / batch.data_peaks[t]
    for index in range(model.traces):
        trace, place = t * model.traces + index, index * model.stride
        copy_scaled(batch.data[trace], 0, factor, state.data, place, model.trace_samples)
        for template in range(len(batch.templates)):
            adapts |= batch.template_factors[trace, template] > 0
    take_templates(model, batch.templates, t, batch.template_factors)
    if not batch.published_weights[t]:  # whose templates keep their own scale
        flush(state.data)
        for tap in range(len(model.lags)):
            flush(model.columns[tap])
    multiply(1.0, batch.filters[t], point.filters)
    convolve(model, point.filters, point.multiples)
    for row in (point.primaries, adjoint.primaries, adjoint.filters):
        fill(row, 0.0)
    fill(state.advance.primaries, 0.0)
    fill(state.advance.filters, 0.0)
    combine(1.0, state.data, -1.0, point.multiples, rest)
    add_analysis(transform, rest, sparsity.dual)
    measure_subbands(sparsity, sparsity.dual, sparsity.first_norms)
    if batch.published_weights[t]:
        gamma, weight = batch.published_steps[t], batch.published_weights[t]
        rescale_dual(sparsity, 0.0)
        return Steps(gamma, gamma / weight, weight, True, 1e-6, True)
    if sparsity.terms[0, THRESHOLD]:
        clip_at_known_thresholds(sparsity)
    else:
        dual_prox_subbands(sparsity, 1.0, _SLACK)
    synthesise(transform, sparsity.dual, 1.0, adjoint.primaries)
    combine(1.0, rest, -1.0, adjoint.primaries, point.primaries)
    return Steps(_GAMMA, _GAMMA, 1 / _GAMMA, False, _SLACK, adapts)


@subkernel
def _precondition(work: Work, steps: Steps, dual_step: float, count: int) -> Steps:
    """Choose the rest of S and factor the metric. Keep S w, and restart from v = w."""
    model, _, metric, sparsity, variation, concentration, state = work
    rescale_dual(sparsity, steps.dual_step / dual_step)
    fill(state.advance.primaries, 0.0)
    fill(state.advance.filters, 0.0)
    if steps.adapts:
        on_changes, on_sizes = state.gradient.filters, state.scratch.filters
        if count:
            for i in range(0, len(on_sizes), LANES):
                store(on_changes, i, load(variation.dual_steps, i) * load(variation.dual, i))
                store(on_sizes, i, load(concentration.dual_steps, i) * load(concentration.dual, i))
        else:  # h has no duals yet, so the gradient of the misfit stands in for S w
            take_gram(metric, model)
            correlate(model, state.adjoint.primaries, len(model.lags), on_changes)
            multiply(0.2 * concentration.bounded, on_changes, on_sizes)
            multiply(3.0, on_changes, on_changes)  # a change sums the gradients of several knots
        set_change_steps(variation, on_changes, metric.diagonal, model.spacing, model.stride)
        set_size_steps(concentration, on_sizes, state.point.filters, metric.diagonal, model.spacing)
        size_terms = state.scratch.filters
        for i in range(0, len(size_terms), LANES):
            gain = load(concentration.gains, i)
            store(size_terms, i, load(concentration.dual_steps, i) * gain * gain + 1e-9)
        factorise(metric, dual_step / (1 + dual_step), size_terms, variation.dual_steps)
    return Steps(steps.gamma, steps.primal_step, dual_step, False, steps.slack, steps.adapts)
