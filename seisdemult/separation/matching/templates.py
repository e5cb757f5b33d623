"""The stages that fit the filters of one template, or of several together."""

from collections.abc import Sequence
from dataclasses import replace

from seisdemult.arrays import Floats
from seisdemult.separation.matching.fit import Observed, TemplateFit
from seisdemult.separation.matching.guards.odd_traces import odd_gains
from seisdemult.separation.matching.irls import converge, initial_fit, iterate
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
    fit = warm or _cold_start(fit)
    if observed.stages.odd_trace_guard:
        fit = _with_odd_gains(fit)
    return converge(fit)


def _cold_start(fit: TemplateFit) -> TemplateFit:
    """Two iterations without lateral prediction, which would still predict the multiples.

    Their priors are dropped. They come from a crude residual, and would trap the later searches
    among filters that are too stiff.
    """
    for _ in range(2):
        fit = replace(iterate(fit), prior=fit.prior)
    return fit


def _with_odd_gains(fit: TemplateFit) -> TemplateFit:
    gains = odd_gains(fit.residual, fit.multiples, fit.weights)
    if (gains == 1).all():
        return fit
    templates = [one * gains[:, None] for one in fit.templates]
    shaped = [one * gains[:, None] for one in fit.shaped]
    return replace(fit, trace_gains=gains, templates=templates, shaped=shaped).with_exact_residual()
