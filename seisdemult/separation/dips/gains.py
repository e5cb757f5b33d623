"""Gives the adapted multiples a gain for each dip and frequency, as far as their errors are real.

SRME errs by dip and by order, so events that cross need different gains. In local f-k patches the
multiples get a complex gain that changes smoothly from cell to cell, as in curvelet-domain matching
(Herrmann, Wang and Verschuur, Geophysics, 2008).

Such gains would also fit primaries, so each of their two parts is scaled by a freedom. It is 0
unless the primaries have dips of their own and the gains clearly exceed chance.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.separation.dips.regression import Excess, excesses, local_gains, local_sums
from seisdemult.separation.dips.spectra import (
    NARROWEST,
    QUIETEST,
    Spectra,
    Subtraction,
    analyse,
    power,
)
from seisdemult.waveforms import fade_in

_CHANCE_CORRELATION = 0.05  # between the errors of unrelated gathers

# The gains are applied once their ratio to chance exceeds that of a good template by some standard
# errors. They are applied in full at `_RISE` times that threshold.
_SOUND_RATIO, _STANDARD_ERRORS, _RISE = 1.25, 2.0, 1.3
_DISTINCT, _ALIKE = 0.85, 0.92  # overlaps of the dips, between which the freedom falls to 0
_UNMENDED = 0.12  # the share of the 1D filters' variance in gain that they are taken to leave
_MOST_DEVIATION = 0.4  # a larger one comes from unlike gains in time, which the 1D filters mend
# The size is a power of the variance over the usual one, up to a cap.
_USUAL_VARIANCE, _GROWTH, _MOST_FREEDOM = 0.0135, 0.6, 1.8


class DipGains(NamedTuple):
    overlap: float
    """How alike the dips of the residual and of the multiples are, from 0 to 1."""
    over_chance: float | None = None
    """The gains' squared z-scores over those of chance; None if the dips are too alike to ask."""
    freedom: float = 0.0
    phase_freedom: float = 0.0
    correction: Floats | None = None
    """What the gains add to the multiples, if they have any freedom."""


class _Candidate(NamedTuple):
    spectra: Spectra
    overlap: float
    gain_deviation: float


def fit_dip_gains(
    gathers: Mapping[int, Subtraction], together: bool, boldness: float
) -> dict[int, DipGains]:
    """The gains of each gather that is wide enough to have dips, by its number.

    If `together`, gathers with like errors share their local sums. `boldness` scales the freedoms.
    """
    found: dict[int, DipGains] = {}
    groups: dict[object, dict[int, _Candidate]] = defaultdict(dict)
    for number, gather in gathers.items():
        if len(gather.data) < NARROWEST:
            continue
        spectra = analyse(gather)
        found[number] = DipGains(overlap := spectra.overlap())
        if safety(overlap):
            group = (spectra.frame.shape, gather.period) if together else number
            groups[group][number] = _Candidate(spectra, overlap, gather.gain_deviation)
    for members in groups.values():
        found.update(zip(members, _fit(list(members.values()), boldness), strict=True))
    return found


def _fit(gathers: Sequence[_Candidate], boldness: float) -> list[DipGains]:
    spectra = [one.spectra for one in gathers]
    # Each gather is weighted by how well its errors correlate with this one's. Those of adjacent
    # shots do, and those of other cables do not.
    correlations = _correlations_of_errors(spectra)
    weights = np.sqrt(np.maximum(correlations - _CHANCE_CORRELATION, 0))
    weights /= weights.sum(axis=1, keepdims=True)

    powers = np.tensordot(weights, [one.residual_power() for one in spectra], 1)
    own_sums = [local_sums(*pair) for pair in zip(spectra, powers, strict=True)]
    sums = np.tensordot(weights, own_sums, 1)
    own_excesses = [excesses(*pair) for pair in zip(spectra, sums, strict=True)]
    pooled = np.tensordot(weights, own_excesses, 1)
    # A mean over gathers has a smaller standard error, as far as their errors are independent.
    narrowing = np.sqrt(np.sum((weights @ correlations) * weights, axis=1))
    pooled[..., Excess._fields.index("error")] *= narrowing[:, None]
    return [
        _apply(gather, own, Excess(*amplitude), Excess(*phase), boldness)
        for gather, own, (amplitude, phase) in zip(gathers, sums, pooled, strict=True)
    ]


def _apply(
    gather: _Candidate, sums: Floats, amplitude: Excess, phase: Excess, boldness: float
) -> DipGains:
    spectra, overlap, gain_deviation = gather
    scale = boldness * safety(overlap)
    freedom = scale * certainty(amplitude) * size(amplitude, gain_deviation, overlap)
    phase_freedom = scale * certainty(phase) * size(phase, 0.0, overlap)
    over_chance = math.exp(max(amplitude.log_ratio, phase.log_ratio))
    if not freedom and not phase_freedom:
        return DipGains(overlap, over_chance)
    real, imaginary = local_gains(sums, spectra.frame.shape)
    real, imaginary = freedom * real, phase_freedom * imaginary
    a, b = spectra.multiples
    product = np.array([real * a - imaginary * b, real * b + imaginary * a])  # of complex numbers
    return DipGains(overlap, over_chance, freedom, phase_freedom, spectra.synthesise(product))


def _correlations_of_errors(gathers: Sequence[Spectra]) -> Floats:
    if len(gathers) == 1:
        return np.ones((1, 1), np.float32)
    errors = np.array([_relative_errors(one).ravel() for one in gathers])
    errors /= np.linalg.norm(errors, axis=1, keepdims=True) + 1e-20
    correlations = np.maximum(errors @ errors.T, 0)
    np.fill_diagonal(correlations, 1)
    return np.asarray(correlations)


def _relative_errors(gather: Spectra) -> Floats:
    """Re(conj(M) R) / (|M|^2 + |R|^2) at every second wavenumber. No strong event dominates it."""
    multiples, residual = gather.multiples[:, :, ::2], gather.residual[:, :, ::2]
    total = power(multiples) + power(residual) + QUIETEST
    return np.asarray((multiples * residual).sum(axis=0) / total)


def certainty(found: Excess) -> float:
    """From 0 to 1: that the gains show errors of the template, and not chance."""
    margin = found.log_ratio - math.log(_SOUND_RATIO) - _STANDARD_ERRORS * found.error
    return _ramp(margin / math.log(_RISE))


def safety(overlap: float) -> float:
    """From 0 to 1: how well real errors can be fitted without harm to the primaries.

    It is 0 where the primaries share the multiples' dips, as over flat layers at short offsets.
    """
    return _ramp((_ALIKE - overlap) / (_ALIKE - _DISTINCT))


def size(found: Excess, gain_deviation: float, overlap: float) -> float:
    """About 1 for plain SRME. It grows with the errors, and as the primaries' dips differ."""
    variance = found.variance + _UNMENDED * min(gain_deviation, _MOST_DEVIATION) ** 2
    return min(math.pow(variance / (_USUAL_VARIANCE * max(overlap, 0.5)), _GROWTH), _MOST_FREEDOM)


def _ramp(value: float) -> float:
    return float(fade_in(value))
