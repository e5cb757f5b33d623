"""Fits the filters of one template, or of several together.

A fit starts from the filters of a neighbour if they suit it, which saves most of the iterations.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.separation.matching.fit import Observed, TemplateFit
from seisdemult.separation.matching.guards import odd_gains
from seisdemult.separation.matching.irls import converge, initial_fit, iterate
from seisdemult.separation.numerics.filtering import weighted_dot

# Borrowed filters must remove this share of what they removed from their own gather.
_GOOD_ENOUGH = 0.85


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


def most_alike(fit: TemplateFit, earlier: Sequence[TemplateFit]) -> TemplateFit | None:
    """The fit whose templates have their energy in most nearly the same places.

    That is the last shot, or its same cable or channels if a shot has been cut into several. Fits
    that were themselves borrowed are passed over, or their errors would build up from shot to shot.
    """
    alike = [
        one
        for one in earlier
        if not one.borrowed
        and one.departures.shape == fit.departures.shape
        and one.observed.scales == fit.observed.scales
    ]
    return max(alike, key=lambda one: np.vdot(one.envelope, fit.envelope), default=None)


def warm_start(fit: TemplateFit, neighbour: TemplateFit) -> TemplateFit | None:
    """`fit` with the filters of `neighbour`, if they suit it."""
    taps = np.zeros_like(neighbour.shaping.taps)
    lags = np.arange(taps.shape[1])
    for j, (own, other) in enumerate(zip(fit.shifts, neighbour.shifts, strict=True)):
        taps[j] = np.interp(lags + own - other, lags, neighbour.shaping.taps[j], 0, 0)
    borrowed = replace(
        fit,
        shaping=neighbour.shaping,
        bases=neighbour.bases,
        departures=neighbour.departures,
        prior=neighbour.prior,
        borrowed=True,
    ).with_shaping(taps)
    (gain, removed), (own_gain, own_removed) = map(_gain_and_removal, (borrowed, neighbour))
    if not removed > _GOOD_ENOUGH * own_removed > 0:
        return None
    return borrowed.scaled(gain / own_gain)  # the weights bias both gains alike


def _gain_and_removal(fit: TemplateFit) -> tuple[float, float]:
    """The best gain for the multiples, and the share of the balanced data that they then remove."""
    data, multiples, weights = fit.observed.data, fit.multiples, fit.data_weights
    product = weighted_dot(data, multiples, weights)
    gain = product / (weighted_dot(multiples, multiples, weights) + 1e-300)
    return gain, gain * product / (weighted_dot(data, data, weights) + 1e-300)
