"""Shares the shaping filter between neighbouring gathers, since the wavelet is the survey's.

Each gather's filter is shrunk towards the mean of them all, by the James-Stein rule. The shrinkage
is full if the filter differs by no more than its own error, and slight for a different wavelet.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seisdemult.arrays import Doubles
from seisdemult.separation.matching.combination import Combination
from seisdemult.separation.matching.fit import TemplateFit
from seisdemult.separation.numerics.filtering import weighted_dot

# The weighted misfit that a shaping filter removes by chance, for each unit of variance inflation.
_CHANCE_MISFIT = 60.0


def share_shaping(found: Sequence[Combination]) -> list[Combination]:
    alike = defaultdict(list)  # the places of the fits that have the same templates and lags
    for number, one in enumerate(found):
        for index, part in enumerate(one.parts):
            alike[part.templates, part.is_sum, one.observed.scales].append((number, index))
    parts = [list(one.parts) for one in found]
    for places in alike.values():
        if len(places) == 1:
            continue
        fits = [parts[number][index].fit for number, index in places]
        shifts = [fit.shifts for fit in fits]
        means = _mean_taps(np.array([fit.shaping.taps for fit in fits]), np.array(shifts))
        for (number, index), fit, mean in zip(places, fits, means, strict=True):
            parts[number][index] = parts[number][index]._replace(fit=_shrunk_towards(fit, mean))
    return [replace(one, parts=own) for one, own in zip(found, parts, strict=True)]


def _mean_taps(taps: Doubles, shifts: Doubles) -> Doubles:
    """The mean shape of (gathers, templates, lags) taps, on each gather's own lags and scale."""
    norms = np.linalg.norm(taps, axis=2, keepdims=True)
    lags = (shifts - shifts.min())[..., None] + np.arange(taps.shape[2])
    aligned = np.zeros((*shifts.shape, lags.max() + 1))
    np.put_along_axis(aligned, lags, taps / (norms + 1e-300), axis=2)
    return np.asarray(norms * np.take_along_axis(aligned.mean(axis=0, keepdims=True), lags, axis=2))


def _shrunk_towards(fit: TemplateFit, mean: Doubles) -> TemplateFit:
    shared, weights = fit.with_shaping(mean), fit.weights
    # Each gather keeps its own gain, since its arrays were normalised alone.
    power = weighted_dot(shared.multiples, shared.multiples, weights) + 1e-300
    gain = weighted_dot(shared.multiples, fit.multiples, weights) / power
    difference = gain * shared.multiples - fit.multiples
    misfit = weighted_dot(difference, difference, weights) + 1e-300
    shrinkage = min(1.0, _CHANCE_MISFIT * fit.inflation / misfit)
    own, towards = 1 - shrinkage, shrinkage * gain
    return replace(
        fit,
        shaping=replace(fit.shaping, taps=own * fit.shaping.taps + towards * mean),
        shaped=[own * a + towards * b for a, b in zip(fit.shaped, shared.shaped, strict=True)],
        residual=np.asarray(fit.residual - shrinkage * difference),
    )
