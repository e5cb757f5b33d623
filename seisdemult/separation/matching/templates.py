"""The stages that fit the filters of one template, or of several together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.fit import Observed, TemplateFit
from seisdemult.separation.matching.guards.odd_traces import odd_gains
from seisdemult.separation.matching.irls import converge, initial_fit, iterate
from seisdemult.separation.matching.statics import fit_statics
from seisdemult.separation.matching.trace_filters import fit_trace_filters, neighbourhoods

# A factor on the variance inflation. It is low since the nonstationary filter has already taken
# most of the chance correlation that is measured.
_TRACE_CAUTION = 0.42


def fit_templates(
    observed: Observed, templates: list[Floats], earlier: Sequence[TemplateFit] = ()
) -> TemplateFit:
    fit = initial_fit(observed, templates, earlier)
    # The first two iterations predict nothing, since their residual still holds the multiples.
    fit = iterate(fit, weights=earlier[0].weights if earlier else None)
    fit = iterate(fit)
    fit = _with_odd_gains(fit)
    fit = converge(fit)
    return _with_trace_corrections(fit)


def _with_odd_gains(fit: TemplateFit) -> TemplateFit:
    gains = odd_gains(fit.residual, fit.multiples, fit.weights)
    if (gains == 1).all():
        return fit
    templates = [one * gains[:, None] for one in fit.templates]
    shaped = [one * gains[:, None] for one in fit.shaped]
    return replace(fit, trace_gains=gains, templates=templates, shaped=shaped).with_exact_residual()


def _with_trace_corrections(fit: TemplateFit) -> TemplateFit:
    stages, groups = fit.observed.stages, neighbourhoods(len(fit.residual))
    inflation = fit.observed.inflation(fit.residual, fit.weights, fit.shaped, groups)
    equations = fit.equations(fit.residual, fit.weights, fit.shaped)
    own = fit.coefficients[..., : fit.components]
    filters = np.concatenate(own, axis=-1)
    if stages.statics and (statics := fit_statics(equations, filters, fit.components)) is not None:
        fit = replace(fit, departures=fit.departures + fit.by_template(statics))
        fit = fit.with_exact_residual()
        equations = fit.equations(fit.residual, fit.weights, fit.shaped)
    if not stages.trace_filters:
        return fit
    gains = np.sqrt(np.einsum("jtkc,jtkc->tkj", own, own)).repeat(fit.components, axis=-1)
    corrections, deviation = fit_trace_filters(
        equations, gains, inflation * _TRACE_CAUTION, fit.prior.largest_deviation
    )
    departures = fit.departures + fit.by_template(corrections)
    return replace(fit, departures=departures, trace_deviation=deviation)
