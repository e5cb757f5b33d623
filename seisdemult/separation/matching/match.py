"""The smooth estimator on one gather, as the list of its stages."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.separation.estimator import Estimate, Filters, Smoothness, TemplateDiagnostics
from seisdemult.separation.gather import Gather
from seisdemult.separation.matching.combination import best_mixture
from seisdemult.separation.matching.components import ALONG
from seisdemult.separation.matching.conditioning import SUM, condition, restored
from seisdemult.separation.matching.fit import Fit
from seisdemult.separation.matching.irls import fit_filters, start_fit
from seisdemult.separation.matching.line import Line, fit_line
from seisdemult.separation.matching.statics import with_statics
from seisdemult.separation.matching.trace_filters import with_trace_filters
from seisdemult.separation.matching.tuning import Tuning
from seisdemult.separation.numerics.equations import mix
from seisdemult.separation.numerics.filtering import Fir, delayed, spread_taps, weighted_dot
from seisdemult.separation.numerics.scales import Scales
from seisdemult.separation.pieces import LONGEST

_OVERRULING = 1.75  # times the usual significance, with which one gather overrules its line
_UNLIKE = 0.5  # the power of a change to a whole gather's multiples, over theirs from the line
_DIVERGED = 4.0  # the residual's energy over the data's, as when a template is nearly silent
# A likely correction, over the deviation of the trace filters. One trace alone cannot tell its
# primaries from a change of filter, so more room for M+LFBF only does harm.
_CORRECTION = 0.1


def match(
    gather: Gather, scales: Scales, line: Line | None, max_shift: int, tuning: Tuning
) -> Estimate:
    """Match the templates of a gather, whose own scales are given, to its data.

    It starts from the filters of its line. Without a line, or if it is unlike the line, it is a
    line of its own. `max_shift` is in the gather's samples.
    """
    if line is None or not line.scales.is_like(scales):
        line = fit_line(gather, scales, max_shift, tuning)
        return _estimate(gather, line, _fitted(gather, line, tuning)[0], tuning)
    line = replace(line, scales=replace(line.scales, swell=scales.swell))
    fits, is_like_line = _fitted(gather, line, tuning)
    if tuning.unlike_gather_guard and not is_like_line:
        alone = fit_line(gather, scales, max_shift, tuning, _OVERRULING)
        # Partial trust scales the multiples down, so it cannot overrule a fit from the line. Nor
        # can a match at an earlier time beyond the search, which the primaries give as well.
        alignments = alone.alignments.values()
        is_sure = any(
            alignment.trust == 1 or (alignment.shift_beyond or 0) > 0 for alignment in alignments
        )
        if is_sure or (alone.filters and not fits):
            line, fits = alone, _fitted(gather, alone, tuning)[0]
    return _estimate(gather, line, fits, tuning)


def _fitted(gather: Gather, line: Line, tuning: Tuning) -> tuple[list[Fit], bool]:
    """A fit from each of the line's filters, and whether the gather proved to be like the line.

    Templates that hold nothing in this gather are left out.
    """
    if not line.filters:
        return [], False
    panels = condition(gather, line.scales, line.numbers)
    heard = {j for j, panel in panels.templates.items() if weighted_dot(panel, panel, panels.live)}
    filters = (whole.of_only(heard) for whole in line.filters)
    starts = [start_fit(panels, candidate, tuning) for candidate in filters if candidate.templates]
    is_alone = line.traces <= LONGEST  # the line is no more than one piece
    fits = (
        [fit_filters(start, tuning, is_alone) for start in starts] if tuning.data_weight else starts
    )
    all_were_sampled = all(line.alignments[j].significance for j in heard)
    is_like_line = all_were_sampled and any(map(_was_nearly_right, starts, fits))
    return [fit for fit in fits if not _has_diverged(fit)], is_like_line


def _was_nearly_right(start: Fit, fit: Fit) -> bool:
    """Whether the fit left the gain and the phase of the gather as a whole nearly as they were."""
    change, weights = fit.multiples - start.multiples, fit.weights
    explained = sum(
        weighted_dot(column, change, weights) ** 2
        / (weighted_dot(column, column, weights) + 1e-300)
        for column in start.along_columns
    )
    return explained < _UNLIKE * weighted_dot(start.multiples, start.multiples, weights)


def _estimate(gather: Gather, line: Line, fits: list[Fit], tuning: Tuning) -> Estimate:
    mixed = [(_refined(fit, tuning), weight) for fit, weight in best_mixture(fits)]
    scales, samples = line.scales, gather.data.shape[1]
    shares = np.zeros_like(gather.templates)
    filters, used, gains = {}, {}, {}
    for fit, weight in mixed:
        gain = weight * max(line.alignments[j].trust for j in fit.line.templates)
        for j, index, unit, share in _members(fit, line):
            shares[j] = np.float32(gain) * restored(share, samples, scales)
            filters[j], used[j] = _filters(fit, index, gain * unit, scales), (fit, index)
            gains[j] = np.float32(gain * unit)

    def adapt(templates: Floats) -> Floats:
        panels = condition(replace(gather, templates=templates), scales, line.numbers)
        adapted = np.zeros_like(templates)
        for j, (fit, index) in used.items():
            filtered = _filtered(fit, index, panels.templates[j])
            adapted[j] = gains[j] * restored(filtered, samples, scales)
        return adapted

    tried = {j for fit in fits for j in fit.line.templates}
    diagnostics = [_diagnostics(j, line, tried, used.get(j)) for j in range(len(shares))]
    if not mixed:
        return Estimate(shares, filters, 0.0, scales, diagnostics)
    prior, deviation = mixed[0][0].prior, mixed[0][0].trace_deviation
    smoothness = Smoothness(prior.time_length * scales.spacing, prior.traces, deviation)
    return Estimate(
        shares, filters, _CORRECTION * deviation, scales, diagnostics, smoothness, adapt
    )


def _has_diverged(fit: Fit) -> bool:
    data = fit.panels.data
    return not np.vdot(fit.residual, fit.residual) <= _DIVERGED * np.vdot(data, data)


def _refined(fit: Fit, tuning: Tuning) -> Fit:
    if not tuning.data_weight:
        return fit
    fit = with_statics(fit) if tuning.statics else fit
    return with_trace_filters(fit, tuning) if tuning.trace_filters else fit


def _members(fit: Fit, line: Line) -> Iterator[tuple[int, int, float, Floats]]:
    """For each template of a fit: its number, the index and the gain of its filters, its share."""
    if fit.line.templates == (SUM,):
        for j in line.numbers:
            unit = fit.panels.units[j] / fit.panels.units[SUM]
            yield j, 0, unit, np.float32(unit) * _filtered(fit, 0, fit.panels.templates[j])
    elif len(fit.line.templates) == 1:
        yield fit.line.templates[0], 0, 1.0, fit.multiples
    else:
        columns = np.split(fit.columns, fit.firsts[1:])
        coefficients = np.split(fit.coefficients, fit.firsts[1:], axis=2)
        for index, j in enumerate(fit.line.templates):
            yield j, index, 1.0, mix(columns[index], coefficients[index])


def _filtered(fit: Fit, index: int, panel: Floats) -> Floats:
    """Any panel under the filters of one template of a fit, which must have no higher orders."""
    template = delayed(panel, fit.line.shifts[index]) * fit.trace_gains[:, None]
    shaped, components = fit.shaping.filter(index).apply(template), fit.components[index]
    coefficients = np.split(fit.coefficients, fit.firsts[1:], axis=2)[index]
    return mix(components.for_traces_of(shaped).columns([shaped]), coefficients)


def _filters(fit: Fit, index: int, gain: float, scales: Scales) -> Filters:
    """Those of one template of a fit, at the data's own sampling."""
    taps, first_lag = fit.shaping.filter(index)
    first_lag = (first_lag + fit.line.shifts[index]) * scales.decimation
    shaping = Fir(spread_taps(gain * taps, scales.decimation).taps, first_lag)
    first = fit.firsts[index]
    return Filters(
        shaping.then(scales.lowpass()),
        [spread_taps(taps, scales.step) for taps in fit.components[index].along_the_trace()],
        fit.coefficients[..., first : first + ALONG] * fit.trace_gains[:, None, None],
    )


def _diagnostics(
    number: int, line: Line, tried: set[int], used: tuple[Fit, int] | None
) -> TemplateDiagnostics:
    if number not in line.numbers:
        return TemplateDiagnostics(repeated=True)
    is_in_sum = used is not None and used[0].line.templates == (SUM,)
    shift, significance, trust, beyond = line.alignments[SUM if is_in_sum else number]
    aligned = TemplateDiagnostics(
        shift=shift * line.scales.decimation,
        shift_beyond=beyond and beyond * line.scales.decimation,
        significance=significance,
        trust=trust if used or number in tried else 0.0,
    )
    if not used:
        return aligned
    fit, index = used
    gain, phase = fit.prior.deviations[index]
    return replace(
        aligned, as_it_came=fit.line.as_it_came, gain_deviation=gain, phase_deviation=phase
    )
