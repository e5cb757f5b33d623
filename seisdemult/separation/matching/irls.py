"""Step 2: fits a gather's shaping and local filters in turn, by reweighted least squares.

Each sample is weighted by one over the local power of the last residual, so that the filters are
measured in the gaps between primaries. This has the aim of L1 subtraction (Guitton and Verschuur,
Geophysical Prospecting, 2004), with weights that follow whole events and not single samples.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.screening import FEWEST_TRACES, odd_gains
from seisdemult.separation.matching.components import Components, Parts
from seisdemult.separation.matching.conditioning import Panels
from seisdemult.separation.matching.fit import Fit
from seisdemult.separation.matching.lateral_prediction import Whitening, whitening
from seisdemult.separation.matching.line import LineFilter
from seisdemult.separation.matching.nonstationary import LocalPrior, Search, fit_nonstationary
from seisdemult.separation.matching.shaping import Shaping, update_shaping
from seisdemult.separation.matching.tuning import Tuning
from seisdemult.separation.numerics.equations import mix, normal_equations
from seisdemult.separation.numerics.filtering import Fir, delayed, sum_across

# For each iteration, whether it predicts laterally, and how it searches for the prior. At first the
# residual holds a crude template's errors, which the prediction would lock in as primaries.
_ITERATIONS: list[tuple[bool, Search]] = [(False, "coarse"), (False, "none"), (True, "fine")]
# Two kinds of fit converge slowly, and get these too: templates that are fitted together, which
# trade their shares in small steps, and a few traces by themselves, whose weights are noisy.
_MORE: list[tuple[bool, Search]] = [(True, "none"), (True, "fine")] * 2
_BEST_FITTED = 0.1  # the share of the multiples, by amplitude, in which a template fits best


def start_fit(panels: Panels, line: LineFilter, tuning: Tuning) -> Fit:
    """The line's filter, as a fit whose local filters are the identity."""
    weighting, shaping = panels.weighting(line.templates, tuning), line.shaping(panels)
    gains = np.ones(len(panels.data), np.float32)
    shaped = _shaped(_parts(panels, line, gains, tuning), shaping)
    multiples = sum((parts[0] for parts in shaped[1:]), shaped[0][0]) * panels.live
    residual = panels.data - multiples
    weights = weighting.of(residual)
    if tuning.odd_trace_guard and tuning.data_weight:
        # Reversed, weak and hot traces get their gains first, or they would pull their neighbours.
        gains = odd_gains(residual, multiples, weights)
        if (gains != 1).any():
            shaped = [[part * gains[:, None] for part in parts] for parts in shaped]
    dips = tuning.dips and len(shaped) == 1  # the cost grows as the cube of the components
    components = [Components.of(parts, weights, panels.scales.step, dips) for parts in shaped]
    most = (
        tuning.most_error * _least_error(residual, multiples, panels) if line.as_it_came else None
    )
    prior = LocalPrior.initial(
        [len(component) for component in components], most, panels.scales, tuning
    )
    knots = panels.data.shape[1] // panels.scales.spacing + 1
    identity = np.tile(prior.mean, (len(panels.data), knots, 1))
    columns = _columns(components, shaped)
    return Fit(
        panels, weighting, line, gains, shaping, shaped, components, columns, identity, prior
    )


def fit_filters(fit: Fit, tuning: Tuning, is_alone: bool) -> Fit:
    """Adapt a fit that has just started to its gather.

    The shaping filters are adapted only once there are local ones, whose work they would otherwise
    try to do. One step is enough from the filter of a whole line, but not if the gather `is_alone`.
    """
    together = len(fit.components) > 1
    is_slow = together or (is_alone and len(fit.residual) < FEWEST_TRACES)
    for number, (may_predict, search) in enumerate(_ITERATIONS + _MORE * is_slow):
        share = may_predict * fit.line.prediction_share
        whitened = whitening(fit.residual, fit.weighting, fit.panels.scales, share)
        residual = whitened(fit.residual)
        weights = fit.weighting.of(residual) if share else fit.weights
        if number == 1 or (number and (is_alone or together)):
            fit, residual = _reshaped(fit, residual, weights, whitened, tuning)
            weights = fit.weighting.of(residual)
        columns = _columns(fit.components, _each(whitened, fit.shaped)) if share else fit.columns
        fit = _with_local_filters(fit, residual, weights, columns, tuning, search)
    return fit


def _reshaped(
    fit: Fit, residual: Floats, weights: Floats, whitened: Whitening, tuning: Tuning
) -> tuple[Fit, Floats]:
    """One Gauss-Newton step of the shaping filters, and the whitened residual that it leaves.

    The Jacobian assumes that the shaping filter, the local filters and the lateral prediction
    commute, which nearly holds since they change slowly.
    """
    templates = _parts(fit.panels, fit.line, fit.trace_gains, tuning)
    by_template = zip(
        fit.components, templates, np.split(fit.coefficients, fit.firsts[1:], 2), strict=True
    )
    adapted = [
        whitened(mix(of_template.columns(parts), mixing))
        for of_template, parts, mixing in by_template
    ]
    as_it_came = fit.line.as_it_came
    inflation = tuning.gather_inflation_as_it_came if as_it_came else tuning.gather_inflation
    inflation *= fit.panels.redundancy / tuning.data_weight
    shaping, residual = update_shaping(fit.shaping, residual, weights, adapted, inflation)
    shaped = _shaped(templates, shaping)
    columns = _columns(fit.components, shaped)
    return replace(fit, shaping=shaping, shaped=shaped, columns=columns), residual


def _with_local_filters(
    fit: Fit, residual: Floats, weights: Floats, columns: Floats, tuning: Tuning, search: Search
) -> Fit:
    """Fit them anew. The residual and the columns are whitened alike, or not at all."""
    scales, identity = fit.panels.scales, fit.prior.mean
    # The equations are those of the whole departure from the identity, as the prior is.
    target = residual + mix(columns, fit.coefficients - identity)
    equations = normal_equations(target, weights, columns, scales.spacing)
    inflation = tuning.local_inflation * fit.panels.redundancy / tuning.data_weight
    departures, prior, penalty = fit_nonstationary(equations, fit.prior, inflation, search)
    return replace(fit, coefficients=departures + identity, prior=prior, occam_penalty=penalty)


def _least_error(residual: Floats, multiples: Floats, panels: Panels) -> float:
    """The power of the residual over that of the multiples, where they fit best.

    A template's error is everywhere, and primaries are not. So this bounds the error, however well
    the primaries elsewhere happen to fit the template.
    """
    window = Fir.triangle(round(panels.scales.period))
    left, fitted = (
        sum_across(window.apply_to_squares(panel), 2)[::2, :: len(window.taps) // 2].ravel() + 1e-20
        for panel in (residual, multiples)
    )
    order = np.argsort(left / fitted)
    amplitudes = np.cumsum(np.sqrt(fitted[order], dtype=np.float64))
    best = order[np.searchsorted(amplitudes, _BEST_FITTED * amplitudes[-1])]
    return float(left[best] / fitted[best])


def _parts(panels: Panels, line: LineFilter, gains: Floats, tuning: Tuning) -> list[Parts]:
    """Each template after its bulk shift and the traces' gains. A lone one has its orders too."""
    templates = [[template] for template in line.shifted(panels)]
    first, *others = line.templates
    if tuning.orders and first in panels.higher_orders and not others:
        templates[0].append(delayed(panels.higher_orders[first], line.shifts[0]))
    return _each(lambda part: part * gains[:, None], templates) if (gains != 1).any() else templates


def _shaped(templates: list[Parts], shaping: Shaping) -> list[Parts]:
    return [[shaping.filter(j).apply(part) for part in parts] for j, parts in enumerate(templates)]


def _each(change: Callable[[Floats], Floats], templates: list[Parts]) -> list[Parts]:
    return [[change(part) for part in parts] for parts in templates]


def _columns(components: Sequence[Components], templates: list[Parts]) -> Floats:
    columns = [
        of_template.columns(parts) for of_template, parts in zip(components, templates, strict=True)
    ]
    return columns[0] if len(columns) == 1 else np.concatenate(columns)
