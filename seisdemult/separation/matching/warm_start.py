"""Starts a gather's fit from the filters of a neighbour, which saves most of the iterations."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seisdemult.separation.matching.fit import TemplateFit
from seisdemult.separation.numerics.filtering import weighted_dot

# Borrowed filters must remove this share of what they removed from their own gather.
_GOOD_ENOUGH = 0.85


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
