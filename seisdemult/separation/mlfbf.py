"""The default method after its first pass: bounds from that pass, and then M+LFBF."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from seisdemult.arrays import Doubles, Floats, Objects, as_objects
from seisdemult.config.lengths import samples
from seisdemult.config.method import DEEPEST_AUTOMATIC, Method
from seisdemult.config.support import Support
from seisdemult.separation.bounds.outcome import outcome, useless_templates
from seisdemult.separation.bounds.sparsity import estimate_sparsity, wavelet_frame
from seisdemult.separation.bounds.terms import Terms
from seisdemult.separation.first_pass import FirstPass, no_first_pass
from seisdemult.separation.gather import Gather
from seisdemult.separation.numerics.scales import Scales
from seisdemult.separation.result import Choices, Fit, History
from seisdemult.solver import AnyFrame, DirectionalFrame, FilterModel, solve


def fit_by_mlfbf(
    first: FirstPass,
    method: Method,
    *,
    keep_filters: bool,
    keep_history: bool = False,
    threads: int = 1,
    progress: Callable[[int], None] | None = None,
    applied: FirstPass | None = None,
) -> Fit:
    """Separate a gather that has at least one trace to process, given its first pass.

    With shaped templates the solver finds a correction to the first pass's filters. With the given
    ones it finds the filters themselves, and the first pass is only its start. `progress` is called
    with each count of traces that are newly finished. `applied` is the first pass on other
    templates, whose shares are then returned.
    """
    gather, scales = first.gather, first.scales
    usable, correcting = gather.gate > 0, method.shapes_templates
    model, start = first.on_knots(knot_spacing(method, scales, gather.interval))
    shares = first.shares
    left = gather.data - _total(shares) * usable
    frame = frame_for(method, levels_for(method, scales), gather.data.shape)
    sparsity = estimate_sparsity(left, usable, frame, scales)
    terms = Terms(method, gather, first, model, start, frame, sparsity)

    chosen, data = terms.for_solver(), left if correcting else gather.data
    max_iterations, tolerance = method.stopping_rule
    history: list[Doubles] | None = [] if keep_history else None
    solution = solve(
        data if gather.solved is None else data * gather.solved[:, None],
        _outside_zones(model, first),
        frame,
        chosen,
        max_iterations=max_iterations,
        tolerance=tolerance,
        precondition=method.solver.precondition,
        within_bounds=True,
        history=history,
        start=None if correcting else start,
        threads=threads,
        progress=progress,
    )

    if applied:
        shares, solved = applied.shares, applied.on_knots(model.spacing)[0].shares(solution.filters)
    elif len(first.held) == 1 and gather.protected is None:
        solved = solution.multiples[None]
    else:
        solved = model.shares(solution.filters)
    all_shares = np.zeros_like(gather.templates)
    all_shares[first.held] = shares + solved if correcting else solved
    filters: tuple[Floats, ...] = ()
    if keep_filters:
        origin = first.model.expand(first.filters) if correcting else 0.0
        filters = _by_template(origin + model.expand(solution.filters), first)
    subtracted = data - solution.multiples
    diagnostics, measures, reported = outcome(terms, chosen, solution, left, subtracted)
    return Fit(
        all_shares,
        Choices(
            bounds=terms.described(chosen) | reported,
            first_pass=first.described(),
            lags=first.lags,
            useless_templates=useless_templates(first, all_shares),
            measures=measures,
        ),
        diagnostics=diagnostics,
        first_pass=_total(shares),
        noise=subtracted - solution.primaries,
        converged=solution.converged,
        iterations=solution.iterations.astype(np.int32),
        filters=filters,
        history=None if history is None else _histories(history, method, gather),
    )


def with_noise_of(
    gather: Gather,
    fit: Fit,
    scales: Scales,
    method: Method,
    supports: Sequence[Support],
    threads: int,
) -> Fit:
    """A fit whose filters came from a design, with the noise of the gather that it is applied to.

    That is what M+LFBF finds in the data less the multiples, when it has no templates. It has the
    design's `scales`, so that the two are denoised alike.
    """
    left = gather.data - _total(fit.shares) * (gather.gate > 0)
    rest = replace(gather, data=left, templates=np.zeros_like(gather.templates))
    own = fit_by_mlfbf(
        no_first_pass(rest, scales, method, supports), method, keep_filters=False, threads=threads
    )
    assert fit.diagnostics
    assert own.diagnostics
    diagnostics = own.diagnostics._replace(
        epsilon_active=fit.diagnostics.epsilon_active & gather.processed,
        lambda_active=fit.diagnostics.lambda_active & gather.processed,
    )
    converged = fit.converged & own.converged
    return replace(fit, noise=own.noise, converged=converged, diagnostics=diagnostics)


def knot_spacing(method: Method, scales: Scales, interval: float) -> int:
    if method.solver.knot_spacing != "auto":
        return samples(method.solver.knot_spacing, interval)
    return scales.spacing if method.solver.precondition else 1


def levels_for(method: Method, scales: Scales) -> int:
    """If the settings leave it open, deep enough to put the approximation below the signal."""
    return method.fixed_levels or min(round(math.log2(scales.period)) + 1, DEEPEST_AUTOMATIC)


def frame_for(method: Method, levels: int, shape: tuple[int, ...]) -> AnyFrame:
    if method.frame.type == "directional":
        return DirectionalFrame(levels, *shape)
    return wavelet_frame(method.frame.type, method.frame.wavelet, levels, shape[1])


def _outside_zones(model: FilterModel, first: FirstPass) -> FilterModel:
    """The model with no templates in protected zones, whose zeros would pull at the filters."""
    if (protected := first.gather.protected) is None:
        return model
    lags = [first.lags[j] for j in first.held]
    return FilterModel(model.templates * ~protected, lags, model.spacing)


def _histories(history: list[Doubles], method: Method, gather: Gather) -> Objects:
    """The penalised objective has no unit, since it is divided by the noise's variance."""
    unit = 1.0 if method.penalties else gather.data_scale * gather.data_scale
    pairs = zip(history, gather.processed, strict=True)
    kept = (rows if is_processed else rows[:0] for rows, is_processed in pairs)
    return as_objects([History(*(unit * rows.T[:2]), *rows.T[2:]) for rows in kept])


def _total(shares: Floats) -> Floats:
    return np.asarray(shares[0] if len(shares) == 1 else shares.sum(axis=0))


def _by_template(filters: Doubles, first: FirstPass) -> tuple[Floats, ...]:
    """(traces, samples, taps) filters of the held templates, as (traces, taps, samples) of each."""
    traces, length, _ = filters.shape
    by_template = tuple(np.zeros((traces, len(lags), length), np.float32) for lags in first.lags)
    for index, j in enumerate(first.held):
        by_template[j][:] = filters[..., first.model.owners == index].transpose(0, 2, 1)
    return by_template
