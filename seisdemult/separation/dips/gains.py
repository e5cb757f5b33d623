"""Gives the adapted multiples a gain for each dip and frequency, as far as their errors are real.

SRME errs by dip and by order, so events that cross need different gains. In local f-k patches the
multiples get a real gain that changes smoothly from cell to cell, as in curvelet-domain matching
(Herrmann, Wang and Verschuur, Geophysics, 2008).

Such gains would also fit primaries, so one number, the freedom, scales them. It is 0 unless the
gains clearly exceed chance and the primaries have dips of their own.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from seisdemult.separation.dips.freedom import certainty, safety, size
from seisdemult.separation.dips.patches import local_spectra
from seisdemult.separation.dips.regression import (
    Excess,
    excesses,
    local_gains,
    local_sums,
)
from seisdemult.separation.dips.spectra import (
    NARROWEST,
    QUIETEST,
    Spectra,
    Subtraction,
    analyse,
    power,
)
from seisdemult.separation.gather import Floats

_CHANCE_CORRELATION = 0.05  # between the errors of unrelated gathers


class DipGains(NamedTuple):
    correction: Floats | None
    """What the gains add to the multiples, if they have any freedom."""
    freedom: float
    phase_freedom: float
    over_chance: float
    """The ratio of the gains' squared z-scores to those of chance."""


def fit_dip_gains(
    gathers: Mapping[int, Subtraction], together: bool, boldness: float
) -> dict[int, DipGains]:
    """The gains of each gather that is wide enough to have dips, by its number.

    If `together`, gathers with like errors share their local sums. `boldness` scales the freedom.
    """
    groups: dict[object, dict[int, Subtraction]] = defaultdict(dict)
    for number, gather in gathers.items():
        if len(gather.data) >= NARROWEST:
            shape = local_spectra(*gather.data.shape, gather.period).shape
            groups[(shape, gather.period) if together else number][number] = gather
    found: dict[int, DipGains] = {}
    for group in groups.values():
        fitted = _fit(list(group.values()), boldness)
        found.update(zip(group, fitted, strict=True))
    return found


def _fit(subtractions: Sequence[Subtraction], boldness: float) -> list[DipGains]:
    gathers = [analyse(one) for one in subtractions]
    # Gathers lend as far as their errors correlate: the next shots do, and other cables do not.
    correlations = _correlations_of_errors(gathers)
    weights = np.sqrt(np.maximum(correlations - _CHANCE_CORRELATION, 0))
    weights /= weights.sum(axis=1, keepdims=True)
    powers = np.tensordot(weights, [one.residual_power() for one in gathers], 1)
    own_sums = [local_sums(one, own) for one, own in zip(gathers, powers, strict=True)]
    sums = np.tensordot(weights, own_sums, 1)
    statistics = np.tensordot(
        weights, [excesses(*pair) for pair in zip(gathers, sums, strict=True)], 1
    )
    narrowing = np.sqrt(np.sum(weights @ correlations * weights, axis=1))  # of a mean's error
    statistics[..., Excess._fields.index("error")] *= narrowing[:, None]
    each = zip(subtractions, gathers, sums, statistics, strict=True)
    return [
        _applied(gather, own, [Excess(*part) for part in parts], one.gain_deviation, boldness)
        for one, gather, own, parts in each
    ]


def _applied(
    gather: Spectra, sums: Floats, parts: list[Excess], gain_deviation: float, boldness: float
) -> DipGains:
    amplitude, phase = parts
    over_chance = math.exp(max(amplitude.log_ratio, phase.log_ratio))
    if not any(map(certainty, parts)):
        return DipGains(None, 0.0, 0.0, over_chance)
    overlap = gather.overlap()
    if not (scale := boldness * safety(overlap)):
        return DipGains(None, 0.0, 0.0, over_chance)
    freedom = scale * certainty(amplitude) * size(amplitude, gain_deviation, overlap)
    phase_freedom = scale * certainty(phase) * size(phase, 0.0, overlap)
    real, imaginary = local_gains(sums, gather.frame.shape)
    real, imaginary, (a, b) = freedom * real, phase_freedom * imaginary, gather.multiples
    correction = gather.synthesise(np.array([real * a - imaginary * b, real * b + imaginary * a]))
    return DipGains(correction, freedom, phase_freedom, over_chance)


def _correlations_of_errors(gathers: Sequence[Spectra]) -> Floats:
    if len(gathers) == 1:
        return np.ones((1, 1), np.float32)
    errors = np.array([_relative_errors(one).ravel() for one in gathers])
    errors /= np.linalg.norm(errors, axis=1, keepdims=True) + 1e-20
    correlations = np.maximum(errors @ errors.T, 0)
    np.fill_diagonal(correlations, 1)
    return np.asarray(correlations)


def _relative_errors(gather: Spectra) -> Floats:
    """Re(conj(M) R) / (|M|^2 + |R|^2) in each cell, which no strong event can dominate."""
    multiples, residual = gather.multiples[:, :, ::2], gather.residual[:, :, ::2]  # half is plenty
    total = power(multiples) + power(residual) + QUIETEST
    return np.asarray((multiples * residual).sum(axis=0) / total)
