"""The default method: a first pass, bounds from it, then M+LFBF trace by trace."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from seisdemult.config.lengths import samples
from seisdemult.config.method import LEVELS_FOR_GIVEN_NUMBERS, Method
from seisdemult.config.support import Support
from seisdemult.separation.first_pass import FirstPass, first_pass, given_templates, lags_of
from seisdemult.separation.gather import Floats, Gather
from seisdemult.separation.matching import Scales, measure_scales
from seisdemult.separation.matching.filtering import Doubles
from seisdemult.separation.result import Choices, Fit
from seisdemult.separation.sparsity import judge_sparsity
from seisdemult.separation.terms import Terms
from seisdemult.solver import FilterModel, Frame, solve

_TRUST = 0.003  # how far the solver may move the filters of shaped templates, over their size
_ITERATIONS_IF_AUTOMATIC, _ITERATIONS_IF_GIVEN = 100, 10_000

frame_of = functools.lru_cache(maxsize=8)(Frame)


def fit_by_mlfbf(
    gather: Gather, method: Method, supports: Sequence[Support], *, keep_filters: bool
) -> Fit:
    """Separate a gather that has at least one trace to process.

    The first pass has heard from every trace, and the solver hears one at a time. With automatic
    bounds on the filters, the solver therefore works on a correction to the first pass's. With
    given ones it works on the filters themselves, and the first pass is only its start.
    """
    usable, scales = gather.gate > 0, measure_scales(gather.data, gather.templates)
    first = first_pass(gather, scales, method, supports) if method.has_automatic_terms else None
    lags, spacing = lags_of(supports, scales), knot_spacing(method, scales, gather.interval)
    if first and first.model.spacing == spacing:
        model = first.model
    else:
        model = FilterModel(
            first.model.templates if first else given_templates(gather), lags, spacing
        )
    shares = first.model.shares(first.filters) if first else np.zeros_like(gather.templates)
    left = gather.data - shares.sum(axis=0) * usable
    start = on_knots_of(model, first) if first else np.zeros(model.shape)
    correcting = first is not None and method.shapes_templates

    frame = frame_of(
        method.frame.type, method.frame.wavelet, _levels(method, scales), model.samples
    )
    terms = Terms(
        method,
        model,
        frame,
        gather.data_scale,
        filters=_TRUST * start if correcting else start,
        freedom=first.freedom if first else 0,
        judge=lambda: judge_sparsity(left, usable, frame, scales),
    )
    chosen, data = terms.for_solver(), left if correcting else gather.data
    solution = solve(
        data,
        model,
        frame,
        chosen,
        max_iterations=_max_iterations(method),
        tolerance=method.solver.tolerance,
        precondition=method.solver.precondition,
        start=start if first and not correcting else None,
    )

    solved = solution.multiples[None] if len(lags) == 1 else model.shares(solution.filters)
    filters = model.expand(solution.filters) if keep_filters else None
    if first and correcting:
        solved = shares + solved
        filters = None if filters is None else filters + first.model.expand(first.filters)
    choices = Choices(
        bounds=terms.described(chosen, gather.processed),
        first_pass=_described(first, scales, gather.interval) if first else {},
        lags=lags,
        useless_templates=first.useless if first else [],
    )
    return Fit(
        solved,
        choices,
        noise=data - solution.multiples - solution.primaries,
        converged=solution.converged,
        iterations=solution.iterations.astype(np.int32),
        filters=() if filters is None else _by_template(filters, model),
    )


def knot_spacing(method: Method, scales: Scales, interval: float) -> int:
    if method.solver.knot_spacing != "auto":
        return samples(method.solver.knot_spacing, interval)
    return scales.spacing if method.solver.precondition else 1


def on_knots_of(model: FilterModel, first: FirstPass) -> Doubles:
    """The first pass's filters, on another model's knots."""
    if model is first.model:
        return first.filters
    knots = np.minimum(np.arange(model.knots) * model.spacing, model.samples - 1)
    return first.model.expand(first.filters)[:, knots]


def _levels(method: Method, scales: Scales) -> int:
    """Deep enough that the approximation lies below the dominant frequency."""
    if method.frame.levels != "auto":
        return method.frame.levels
    if method.bounds.beta != "auto" or method.penalties is not None:
        return LEVELS_FOR_GIVEN_NUMBERS
    return min(round(math.log2(scales.period)) + 1, 8)


def _max_iterations(method: Method) -> int:
    if method.solver.max_iterations != "auto":
        return method.solver.max_iterations
    automatic = method.shapes_templates and method.bounds.beta == "auto"
    return (
        _ITERATIONS_IF_AUTOMATIC
        if automatic and method.solver.precondition
        else _ITERATIONS_IF_GIVEN
    )


def _by_template(filters: Doubles, model: FilterModel) -> tuple[Floats, ...]:
    taps_first = filters.transpose(0, 2, 1)
    return tuple(taps_first[:, own > 0].astype(np.float32) for own in model.members())


def _described(first: FirstPass, scales: Scales, interval: float) -> dict[str, Any]:
    found, smoothness = first.found, first.found.smoothness
    templates = []
    for j in range(len(first.lags)):
        one: dict[str, Any] = {"used": j in found.adapted, "repeated": j not in found.alignments}
        if alignment := found.alignments.get(j):
            one |= {"shift_s": alignment.shift * interval, "significance": alignment.significance}
        if j in found.adapted:
            gain, delay = smoothness["deviations"][j]
            one |= {"gain_deviation": gain, "phase_deviation": delay}
        templates.append(one)
    described = {"dominant_frequency_hz": 1 / (scales.period * interval), "templates": templates}
    if smoothness:
        described["smoothness"] = {
            "time_s": smoothness["samples"] * interval,
            "traces": smoothness["traces"],
            "trace_deviation": smoothness["detail"],
        }
    return described
