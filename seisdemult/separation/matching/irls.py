"""Fits the shaping and the nonstationary filters in turn, by iteratively reweighted least squares.

Each sample is weighted by one over the local power of the last residual, so that the filters are
measured in the gaps between primaries. This has the aim of L1 subtraction (Guitton and Verschuur,
Geophysical Prospecting, 2004), with weights that follow whole events and not single samples.
"""

import math
from dataclasses import replace

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.separation.matching.fit import Observed, TemplateFit
from seisdemult.separation.matching.guards import squared_gain, template_noise
from seisdemult.separation.matching.lateral_prediction import LateralPrediction
from seisdemult.separation.matching.nonstationary import (
    FilterPrior,
    fit_nonstationary,
    nonstationary_under,
)
from seisdemult.separation.matching.shaping import Shaping, update_shaping
from seisdemult.separation.numerics.equations import (
    COMPONENTS,
    TAPS,
    Equations,
    local_basis,
)
from seisdemult.separation.numerics.filtering import Fir, hats, weighted_dot
from seisdemult.separation.numerics.scales import FEWEST_TRACES
from seisdemult.separation.numerics.weighting import Weighting

_GROUP_TRACES = 16  # the width over which the variance inflation is measured

_MOST_ITERATIONS = 6
_CONVERGED = 0.004  # the power of an iteration's change to the multiples, over their own
_PLAUSIBLE = 0.005  # sound fits lie under this distance, and one in 80 m of water lay at 0.05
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
        weighting.of(data),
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


def iterate(fit: TemplateFit, lateral: bool = False) -> TemplateFit:
    """One iteration: on the residual as it is, or on its `lateral` prediction error.

    The residual is exact. The Jacobian assumes that the shaping filter, the local filters and the
    prediction commute, which nearly holds since they change slowly.
    """
    observed, first = fit.observed, not fit.bases.any()  # the first iteration chooses the bases
    prediction = LateralPrediction(fit.residual, fit.weights, observed.scales) if lateral else None

    def whitened(panel: Floats) -> Floats:
        return prediction.error(panel, observed.live) if prediction else panel

    residual = whitened(fit.residual)
    weights = fit.weighting.of(residual) if lateral else fit.weights
    adapted = fit.templates if first else fit.filtered(fit.templates, fit.coefficients)
    adapted = [whitened(one) for one in adapted]
    inflation = observed.inflation(residual, weights, adapted, hats(len(residual), _GROUP_TRACES))
    shaping, residual = update_shaping(
        fit.shaping, residual, weights, adapted, inflation, search=not fit.borrowed
    )
    shaped = [shaping.filter(j).apply(one) for j, one in enumerate(fit.templates)]
    fit = replace(fit, shaping=shaping, shaped=shaped, inflation=inflation)
    weights, shaped = fit.weighting.of(residual), [whitened(one) for one in shaped]
    if first:
        bases = [local_basis(one * np.sqrt(weights), observed.scales.step) for one in shaped]
        fit = replace(fit, bases=np.array(bases, np.float32))
    if not observed.stages.nonstationary:
        return fit.with_exact_residual()
    equations = _local_equations(fit, residual, weights, shaped)
    found = fit_nonstationary(
        equations, fit.prior, inflation * _caution(fit), keep_lengths=fit.borrowed
    )
    departures = found.departures
    if lateral and observed.stages.plausibility:
        departures = _as_far_as_plausible(fit.with_exact_residual(), departures, found.prior)
    fit = replace(
        fit,
        departures=fit.by_template(departures),
        prior=found.prior,
        occam_penalty=found.occam_penalty,
    )
    return _with_gain_in_shaping(fit, equations).with_exact_residual()


def converge(fit: TemplateFit) -> TemplateFit:
    """Iterate on the lateral prediction error until the multiples stop changing."""
    converged = _CONVERGED / len(fit.templates) ** 3  # templates trade shares in small steps
    lateral = fit.observed.stages.lateral_prediction and len(fit.residual) >= FEWEST_TRACES
    for _ in range(_MOST_ITERATIONS):
        before, fit = fit, iterate(fit, lateral)
        if lateral and fit.observed.stages.shrinkage_guard and _has_shrunk(before, fit):
            lateral = False
            continue
        change = before.residual - fit.residual
        if np.vdot(change, change) <= converged * np.vdot(fit.multiples, fit.multiples):
            break
    return fit


def _has_shrunk(before: TemplateFit, after: TemplateFit) -> bool:
    """Whether an iteration lost multiples. Lateral prediction does that to a template whose errors
    change from trace to trace, since it leaves little of the template but those errors."""
    missed = weighted_dot(after.residual, after.multiples, before.weights)
    found = weighted_dot(after.multiples, after.multiples, before.weights)
    return missed > _SHRUNK * found and after.misfit(after.residual) > after.misfit(before.residual)


def _as_far_as_plausible(fit: TemplateFit, lateral: Floats, prior: FilterPrior) -> Floats:
    """Go from the local filters of a plain fit, x0, towards those of the lateral one, x1.

    Lateral prediction is the more precise, but it takes coherent leftovers of the multiples for
    primaries, and can so confirm a wrong filter. If both fits are sound they differ only by chance
    (Hausman, Econometrica, 1978). With H the plain normal matrix and N the count of samples,

        x = x0 + (x1 - x0) / (1 + d / plausible),    d = (x1 - x0)' H (x1 - x0) / (inflation N)
    """
    observed, groups = fit.observed, hats(len(fit.residual), _GROUP_TRACES)
    inflation = observed.inflation(fit.residual, fit.weights, fit.shaped, groups)
    equations = _local_equations(fit, fit.residual, fit.weights, fit.shaped)
    plain = nonstationary_under(equations, prior, inflation * _caution(fit))
    step = lateral - plain
    distance = equations.powers(step).sum() / (inflation * np.count_nonzero(observed.live))
    return plain + step / np.float32(1 + abs(distance) / _PLAUSIBLE)


def _local_equations(
    fit: TemplateFit, residual: Floats, weights: Floats, shaped: list[Floats]
) -> Equations:
    """Those of the whole departures and not of a change to them, as the prior is on the whole."""
    return fit.equations(sum(fit.filtered(shaped, fit.departures), residual), weights, shaped)


def _caution(fit: TemplateFit) -> float:
    return min(_GRID_CAUTION * math.pow(len(fit.residual), 0.3), _MOST_GRID_CAUTION)


def _with_gain_in_shaping(fit: TemplateFit, equations: Equations) -> TemplateFit:
    """Move the mean gain of the local filters into the shaping filter, so that the prior on the
    local filters sees only their variation."""
    powers = equations.blocks[:, 0].diagonal(axis1=2, axis2=3)
    departures, taps, shaped = fit.departures.copy(), fit.shaping.taps.copy(), list(fit.shaped)
    for j, own in enumerate(fit.coefficients):
        power = powers[..., j * COMPONENTS]
        if gain := math.sqrt(np.einsum("tk,tkc,tkc", power, own, own) / (power.sum() + 1e-30)):
            departures[j] = own / gain
            departures[j, ..., 0] -= 1
            taps[j] *= gain
            shaped[j] = shaped[j] * gain
    return replace(
        fit, departures=departures, shaping=replace(fit.shaping, taps=taps), shaped=shaped
    )
