"""Gives the adapted multiples a gain for each dip and frequency, as far as their errors are real.

SRME errs by dip and by order, so events that cross need different gains. In local f-k patches the
multiples get a real gain that changes smoothly from cell to cell, as in curvelet-domain matching
(Herrmann, Wang and Verschuur, Geophysics, 2008).

Such gains would also fit primaries that share their dips with the multiples. So one number, the
freedom, scales them. It is 0 unless the gains clearly exceed chance, and grows with their variance.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from seisdemult.separation.dips.patches import local_spectra
from seisdemult.separation.dips.regression import Excess, excesses, local_gains, local_sums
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
# The freedom starts to rise at a ratio to chance that even sound filters leave, plus some standard
# errors. It has its full value once the ratio is higher still by the share `_RISE`.
_SOUND_RATIO, _STANDARD_ERRORS, _RISE = 1.15, 2.0, 0.3
_FOR_PHASE = 0.7  # errors of phase get less freedom, since the 1D filters mend most of them
_USUAL_VARIANCE = 0.015  # of the gains, which earns a freedom of 1
_MOST_FREEDOM = 1.8
_ENOUGH_DOMINANCE = 0.5  # weaker multiples get less freedom, since their gains are mostly noise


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
        fitted = _fit([analyse(gather) for gather in group.values()], boldness)
        found.update(zip(group, fitted, strict=True))
    return found


def _fit(gathers: Sequence[Spectra], boldness: float) -> list[DipGains]:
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
    fitted = []
    for gather, own, pooled, factor in zip(gathers, sums, statistics, narrowing, strict=True):
        amplitude, phase = (
            Excess(log_ratio, factor * error, *rest) for log_ratio, error, *rest in pooled
        )
        freedoms = boldness * _freedom(amplitude), _FOR_PHASE * boldness * _freedom(phase)
        correction = _correction(gather, own, *freedoms) if any(freedoms) else None
        fitted.append(
            DipGains(
                correction, *freedoms, float(np.exp(max(amplitude.log_ratio, phase.log_ratio)))
            )
        )
    return fitted


def _correction(gather: Spectra, sums: Floats, freedom: float, phase_freedom: float) -> Floats:
    real, imaginary = local_gains(sums, gather.frame.shape)
    real, imaginary, (a, b) = freedom * real, phase_freedom * imaginary, gather.multiples
    return gather.synthesise(np.array([real * a - imaginary * b, real * b + imaginary * a]))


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


def _freedom(found: Excess) -> float:
    """The size of the errors, times the certainty that fitting them does more good than harm."""
    # Errors may be real in the gaps between primaries, while the primaries set the gains elsewhere.
    ratio = np.exp(found.log_ratio) * min(found.reliability, 1)
    threshold = _SOUND_RATIO * np.exp(_STANDARD_ERRORS * found.error)
    rise = np.clip((ratio / threshold - 1) / _RISE, 0, 1)
    certainty = np.sin(np.pi / 2 * rise) ** 2 * min(found.dominance / _ENOUGH_DOMINANCE, 1) ** 2
    return float(certainty * min(np.cbrt(found.variance / _USUAL_VARIANCE), _MOST_FREEDOM))
