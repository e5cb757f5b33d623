"""The stages that fit the filters of one template, or of several together."""

from dataclasses import replace

from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.fit import Observed, TemplateFit
from seisdemult.separation.matching.guards.odd_traces import odd_gains
from seisdemult.separation.matching.irls import converge, initial_fit, iterate
from seisdemult.separation.matching.statics import with_statics


def fit_templates(observed: Observed, templates: list[Floats]) -> TemplateFit:
    fit = initial_fit(observed, templates)
    # The first two iterations predict nothing, since their residual still holds the multiples.
    fit = iterate(iterate(fit))
    if observed.stages.odd_trace_guard:
        fit = _with_odd_gains(fit)
    fit = converge(fit)
    return with_statics(fit) if observed.stages.statics else fit


def _with_odd_gains(fit: TemplateFit) -> TemplateFit:
    gains = odd_gains(fit.residual, fit.multiples, fit.weights)
    if (gains == 1).all():
        return fit
    templates = [one * gains[:, None] for one in fit.templates]
    shaped = [one * gains[:, None] for one in fit.shaped]
    return replace(fit, trace_gains=gains, templates=templates, shaped=shaped).with_exact_residual()
