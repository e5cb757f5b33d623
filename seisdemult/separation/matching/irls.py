"""Fits the shaping and the nonstationary filters in turn, by iteratively reweighted least squares.

Each sample is weighted by one over the local power of the last residual, so that the filters are
measured in the gaps between primaries. This has the aim of L1 subtraction (Guitton and Verschuur,
Geophysical Prospecting, 2004), with weights that follow whole events and not single samples.
"""

import math
from dataclasses import replace

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.screening import FEWEST_TRACES, odd_gains
from seisdemult.separation.matching.fit import Observed, TemplateFit
from seisdemult.separation.matching.guards import squared_gain, template_noise
from seisdemult.separation.matching.lateral_prediction import LateralPrediction
from seisdemult.separation.matching.nonstationary import (
    FilterPrior,
    fit_nonstationary,
)
from seisdemult.separation.matching.shaping import Shaping, update_shaping
from seisdemult.separation.numerics.equations import (
    COMPONENTS,
    TAPS,
    Equations,
    local_basis,
)
from seisdemult.separation.numerics.filtering import Fir, hats, weighted_dot
from seisdemult.separation.numerics.weighting import Weighting

_GROUP_TRACES = 16  # the width over which the variance inflation is measured

_MOST_ITERATIONS = 6
_CONVERGED = 0.015  # the power of an iteration's change to the multiples, over the residual's
_POOR = 0.35  # set on the first shots of a line, where SRME lacks its aperture
_SHRUNK = 0.15  # the share of the multiples that is left in the residual
_POWER_PERIODS = 1.1  # the window of the residual's local power
_NOISE_FLOOR = 10.0  # no residual is taken to be quieter than this times the templates' noise
# The nonstationary filter's factor on the variance inflation. It grows with the count of traces,
# since the primaries of different groups are alike too.
_GRID_CAUTION, _MOST_GRID_CAUTION = 0.5, 2.1


def initial_fit(
    observed: Observed, templates: list[Floats], shifts: tuple[int, ...]
) -> TemplateFit:
    """A fit with no multiples yet."""
    data, live, scales = observed.data, observed.live, observed.scales
    pairs = zip(shifts, templates, strict=True)
    templates = [Fir(np.ones(1), shift).apply(one) for shift, one in pairs]
    count, (traces, samples) = len(templates), data.shape
    noises = [template_noise(one, live, scales) for one in templates]
    floor = _NOISE_FLOOR * float(np.dot(noises, [squared_gain(data, one) for one in templates]))
    weighting = Weighting(
        data, live, scales.period, _POWER_PERIODS, floor * observed.stages.noise_floor
    )
    return TemplateFit(
        observed,
        weighting,
        templates,
        shifts,
        trace_gains=np.ones(traces, np.float32),
        shaping=Shaping.zero(count, scales.period),
        shaped=[],
        bases=np.zeros((count, COMPONENTS, TAPS), np.float32),
        departures=np.zeros((count, traces, samples // scales.spacing + 1, COMPONENTS), np.float32),
        prior=FilterPrior.initial(count),
        residual=data,
    )


def fit_filters(fit: TemplateFit, line: Shaping | None = None, vouched: float = 0.0) -> TemplateFit:
    """Iterate until the multiples stop changing, from none or from the shaping filter of the line.

    From none, the first two iterations do without lateral prediction, which would still predict
    the multiples. Their priors are dropped, since they would trap the later searches.

    A gather that is fitted poorly, though its line has `vouched` for the templates, has multiples
    in its residual. The weights and lateral prediction would both take those for primaries, and
    so leave them there. So the share `doubt = vouched poorness` of the lateral prediction is left
    out, and that share of the surrounding power is a floor under the local power.
    """
    stages = fit.observed.stages
    if line:
        shaped = [line.filter(j).apply(one) for j, one in enumerate(fit.templates)]
        residual = fit.observed.data - sum(shaped) * fit.observed.live
        fit = replace(fit, shaping=line, shaped=shaped, residual=residual)
    else:
        for _ in range(2):
            fit = replace(_iterate(fit), prior=fit.prior)
    fit = _with_odd_gains(fit) if stages.odd_trace_guard else fit
    converged = _CONVERGED / len(fit.templates) ** 3  # templates trade shares in small steps
    lateral = stages.lateral_prediction and len(fit.residual) >= FEWEST_TRACES
    for _ in range(_MOST_ITERATIONS):
        doubt = vouched and vouched * poorness(fit)
        before = replace(fit, weighting=fit.weighting.with_floor(doubt)) if doubt else fit
        fit = _iterate(before, lateral * (1 - doubt))
        if lateral and stages.shrinkage_guard and _has_shrunk(before, fit):
            lateral = False
        elif fit.relative_power(before.residual - fit.residual) <= converged:
            break
    return fit


def poorness(fit: TemplateFit) -> float:
    """1 / (1 + (q / poor)^2), where q is the mean power of the multiples over the residual's."""
    ratio = replace(fit, weighting=fit.weighting.with_floor(0)).relative_power(fit.multiples)
    return 1 / (1 + (ratio / _POOR) ** 2)


def _iterate(fit: TemplateFit, lateral: float = 0.0) -> TemplateFit:
    """One iteration: on the residual, less that share of its `lateral` prediction.

    The residual is exact. The Jacobian assumes that the shaping filter, the local filters and the
    prediction commute, which nearly holds since they change slowly.
    """
    observed, first = fit.observed, not fit.bases.any()  # the first iteration chooses the bases
    prediction = (
        LateralPrediction(fit.residual, fit.weights, observed.scales, lateral) if lateral else None
    )

    def whitened(panel: Floats) -> Floats:
        return prediction.error(panel, observed.live) if prediction else panel

    residual = whitened(fit.residual)
    weights = fit.weighting.of(residual) if lateral else fit.weights
    adapted = fit.templates if first else fit.filtered(fit.templates, fit.coefficients)
    adapted = [whitened(one) for one in adapted]
    inflation = observed.inflation(residual, weights, adapted, hats(len(residual), _GROUP_TRACES))
    shaping, residual = update_shaping(fit.shaping, residual, weights, adapted, inflation)
    shaped = [shaping.filter(j).apply(one) for j, one in enumerate(fit.templates)]
    fit = replace(fit, shaping=shaping, shaped=shaped, inflation=inflation)
    weights, shaped = fit.weighting.of(residual), [whitened(one) for one in shaped]
    if first:
        bases = [local_basis(one * np.sqrt(weights), observed.scales.step) for one in shaped]
        fit = replace(fit, bases=np.array(bases, np.float32))
    if not observed.stages.nonstationary:
        return fit.with_exact_residual()
    # The equations are those of the whole departures and not of a change, as the prior is.
    equations = fit.equations(sum(fit.filtered(shaped, fit.departures), residual), weights, shaped)
    found = fit_nonstationary(equations, fit.prior, inflation * _caution(fit))
    fit = replace(
        fit,
        departures=fit.by_template(found.departures),
        prior=found.prior,
        occam_penalty=found.occam_penalty,
    )
    return _with_gain_in_shaping(fit, equations).with_exact_residual()


def _with_odd_gains(fit: TemplateFit) -> TemplateFit:
    """Reversed, weak and hot traces get gains early, or lateral prediction would spread them."""
    gains = odd_gains(fit.residual, fit.multiples, fit.weights)
    if (gains == 1).all():
        return fit
    templates = [one * gains[:, None] for one in fit.templates]
    shaped = [one * gains[:, None] for one in fit.shaped]
    return replace(fit, trace_gains=gains, templates=templates, shaped=shaped).with_exact_residual()


def _has_shrunk(before: TemplateFit, after: TemplateFit) -> bool:
    """Whether an iteration lost multiples. Lateral prediction does that to a template whose errors
    change from trace to trace, since it leaves little of the template but those errors."""
    missed = weighted_dot(after.residual, after.multiples, before.weights)
    found = weighted_dot(after.multiples, after.multiples, before.weights)
    return missed > _SHRUNK * found and after.misfit(after.residual) > after.misfit(before.residual)


def _caution(fit: TemplateFit) -> float:
    return min(_GRID_CAUTION * math.pow(len(fit.residual), 0.3), _MOST_GRID_CAUTION)


def _with_gain_in_shaping(fit: TemplateFit, equations: Equations) -> TemplateFit:
    """Move the mean gain of the local filters into the shaping filter, so that the prior on the
    local filters sees only their variation."""
    powers = equations.blocks[:, 0].diagonal(axis1=2, axis2=3)
    departures, gains, shaped = fit.departures.copy(), np.ones(len(fit.shaped)), list(fit.shaped)
    for j, own in enumerate(fit.coefficients):
        power = powers[..., j * COMPONENTS]
        if gain := math.sqrt(np.einsum("tk,tkc,tkc", power, own, own) / (power.sum() + 1e-30)):
            departures[j] = own / gain
            departures[j, ..., 0] -= 1
            gains[j], shaped[j] = gain, shaped[j] * gain
    return replace(fit, departures=departures, shaping=fit.shaping.times(gains), shaped=shaped)
