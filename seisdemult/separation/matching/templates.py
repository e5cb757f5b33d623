"""The stages that fit the filters of one template, or of several together."""

from collections.abc import Sequence
from dataclasses import replace

from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.fit import Observed, TemplateFit
from seisdemult.separation.matching.guards.odd_traces import odd_gains
from seisdemult.separation.matching.irls import converge, initial_fit, iterate
from seisdemult.separation.matching.statics import with_statics
from seisdemult.separation.matching.warm_start import most_alike, warm_start


def fit_templates(
    observed: Observed,
    templates: list[Floats],
    shifts: tuple[int, ...],
    earlier: Sequence[TemplateFit],
) -> TemplateFit:
    fit = initial_fit(observed, templates, shifts)
    neighbour = most_alike(fit, earlier)
    warm = warm_start(fit, neighbour) if neighbour else None
    # From nothing, two iterations go without lateral prediction, which would predict the multiples.
    fit = warm or iterate(iterate(fit))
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
