"""The default method: a first pass, bounds from it, then M+LFBF trace by trace."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from seisdemult.config.lengths import samples
from seisdemult.config.method import LEVELS_FOR_GIVEN_NUMBERS, Method
from seisdemult.config.support import Support
from seisdemult.separation.bounds.sparsity import judge_sparsity
from seisdemult.separation.bounds.terms import Terms
from seisdemult.separation.first_pass import FirstPass, first_pass
from seisdemult.separation.gather import Floats, Gather
from seisdemult.separation.matching import Scales, measure_scales
from seisdemult.separation.matching.filtering import Doubles
from seisdemult.separation.result import Choices, Fit
from seisdemult.solver import Frame, solve

# How far the solver may move shaped templates' filters, over what the traces were found to differ
# by. Alone, a trace cannot tell its primaries from a change of filter, so more room only does harm.
_TRUST = 0.05
_DEEPEST = 8  # levels

frame_of = functools.lru_cache(maxsize=8)(Frame)


def fit_by_mlfbf(gather: Gather, *arguments: Any, **options: Any) -> Fit:
    """`_fit_by_mlfbf`. Given only a method and supports, it runs the first pass itself."""
    if not isinstance(arguments[0], FirstPass):
        scales = measure_scales(gather.data, gather.templates)
        first = first_pass(gather, scales, *arguments)
        if first.found.useless and first.found.adapted:  # useless ones get no say in the lengths
            useful = np.delete(gather.templates, first.found.useless, 0)
            scales = measure_scales(gather.data, useful)
            first = first_pass(gather, scales, *arguments)
        arguments = (first, scales, *arguments)
    return _fit_by_mlfbf(gather, *arguments, **options)


def _fit_by_mlfbf(
    gather: Gather,
    first: FirstPass,
    scales: Scales,
    method: Method,
    supports: Sequence[Support],
    *,
    keep_filters: bool,
    threads: int = 1,
    progress: Callable[[int], None] | None = None,
) -> Fit:
    """Separate a gather that has at least one trace to process, given its first pass.

    The first pass fits all the traces together, and the solver fits one at a time. With shaped
    templates, the solver therefore works on a correction to the first pass's filters. With the
    given ones it works on the filters themselves, and the first pass is only its start.
    """
    usable = gather.gate > 0
    model, start = first.on_knots(knot_spacing(method, scales, gather.interval))
    shares = first.shares()
    left = gather.data - shares.sum(axis=0) * usable
    correcting = method.shapes_templates

    levels = _levels(method, scales)
    frame = frame_of(method.frame.type, method.frame.wavelet, levels, model.samples)
    terms = Terms(
        method,
        model,
        frame,
        gather.data_scale,
        filters=_TRUST * first.trace_deviation * start if correcting else start,
        freedom=first.freedom,
        judge=lambda: judge_sparsity(left, usable, frame, scales),
    )
    chosen, data = terms.for_solver(), left if correcting else gather.data
    max_iterations, tolerance = method.stopping_rule
    solution = solve(
        data,
        model,
        frame,
        chosen,
        max_iterations=max_iterations,
        tolerance=tolerance,
        precondition=method.solver.precondition,
        start=None if correcting else start,
    )

    if progress:
        progress(len(data))

    solved = solution.multiples[None] if len(first.held) == 1 else model.shares(solution.filters)
    all_shares = np.zeros_like(gather.templates)
    all_shares[first.held] = shares + solved if correcting else solved
    filters: tuple[Floats, ...] = ()
    if keep_filters:
        origin = first.model.expand(first.filters) if correcting else 0.0
        filters = _by_template(origin + model.expand(solution.filters), first)
    return Fit(
        all_shares,
        Choices(
            bounds=terms.described(chosen, gather.processed) | {"levels": levels},
            first_pass=first.described(scales, gather.interval),
            lags=first.lags,
            useless_templates=first.found.useless,
        ),
        noise=data - solution.multiples - solution.primaries,
        converged=solution.converged,
        iterations=solution.iterations.astype(np.int32),
        filters=filters,
    )


def knot_spacing(method: Method, scales: Scales, interval: float) -> int:
    if method.solver.knot_spacing != "auto":
        return samples(method.solver.knot_spacing, interval)
    return scales.spacing if method.solver.precondition else 1


def _levels(method: Method, scales: Scales) -> int:
    """Deep enough that the approximation lies below the dominant frequency."""
    if method.frame.levels != "auto":
        return method.frame.levels
    if method.bounds.beta != "auto" or method.penalties is not None:
        return LEVELS_FOR_GIVEN_NUMBERS
    return min(round(math.log2(scales.period)) + 1, _DEEPEST)


def _by_template(filters: Doubles, first: FirstPass) -> tuple[Floats, ...]:
    """(traces, samples, taps) filters of the held templates, as (traces, taps, samples) of each."""
    traces, length, _ = filters.shape
    each = tuple(np.zeros((traces, len(lags), length), np.float32) for lags in first.lags)
    for index, j in enumerate(first.held):
        each[j][:] = filters[..., first.model.owners == index].transpose(0, 2, 1)
    return each
