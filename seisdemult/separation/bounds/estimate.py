"""One set of bounds for a whole survey, from the first pass on a few of its gathers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import gennorm

from seisdemult.arrays import Doubles, Floats
from seisdemult.config.method import LEVELS_FOR_GIVEN_NUMBERS, BoundsSettings, Method
from seisdemult.separation.bounds.outcome import Removal
from seisdemult.separation.bounds.sparsity import SparsityEstimate, estimate_sparsity
from seisdemult.separation.bounds.terms import (
    EPSILON_OVER_LAMBDA,
    kept_fractions,
    traces_in_a_norm,
)
from seisdemult.separation.first_pass import FirstPass
from seisdemult.separation.gather import Gather
from seisdemult.separation.mlfbf import frame_for, knot_spacing, levels_for
from seisdemult.waveforms import evenly_spaced

_COEFFICIENTS_FITTED = 4000  # of each subband of each gather
_ENOUGH = 0.97  # of what the best length of filter removes
_BETA_MARGIN = 1.2  # for the gathers that were not sampled
_LEAST_CORRECTION = 0.001  # a lambda of 0 could not be turned up by a factor


@dataclass(frozen=True)
class Statistics:
    """What the penalised form needs."""

    sigma: float
    powers: list[float]
    """Of the generalised Gaussian that fits each subband best."""


@dataclass(frozen=True)
class RelativeEstimate:
    """Bounds as fractions."""

    epsilon: float
    lambda_: float
    beta: list[float]
    levels: int
    statistics: Statistics


@dataclass(frozen=True)
class Estimate:
    """In the files' own units, for the templates as given and for an l1 norm without weights."""

    epsilon: list[list[float]]
    lambda_: float
    beta: list[float]
    beta_without_noise: list[float]
    levels: int
    knot_spacing: int
    statistics: Statistics


def once_pasted(method: Method, *, relative: bool) -> Method:
    """The settings as they will be with estimated bounds, as far as the first pass can tell."""
    norm = method.bounds.filter_norm
    if relative:
        bounds = BoundsSettings(units="relative", filter_norm=norm)
    else:
        bounds = BoundsSettings(epsilon=0.0, filter_norm=norm)
    first_pass = method.first_pass
    if first_pass.method == "none":  # the bounds must come from one
        first_pass = first_pass.model_copy(update={"method": "smooth"})
    return method.model_copy(update={"bounds": bounds, "penalties": None, "first_pass": first_pass})


def estimate_relative(passes: Sequence[FirstPass], method: Method) -> RelativeEstimate:
    """The automatic bounds of the median trace, as fractions."""
    levels = round(np.median([levels_for(method, first.scales) for first in passes]))
    samples = [_Sample.of(first, method, levels) for first in passes]
    lambda_ = max(
        float(np.median([first_pass.estimate.correction for first_pass in passes])),
        _LEAST_CORRECTION,
    )
    fractions = np.concatenate([sample.live(kept_fractions(sample.sparsity)) for sample in samples])
    beta = np.minimum(np.median(fractions, axis=0), 1).tolist()
    epsilon = EPSILON_OVER_LAMBDA * lambda_
    return RelativeEstimate(epsilon, lambda_, beta, levels, _statistics(samples))


def shortest_that_serve(candidates: Sequence[Sequence[FirstPass]]) -> int:
    """Of first passes with ever longer filters, the first that removes about as much as any.

    Without shaping, the taps must also hold a bulk shift and the correction of the wavelet.
    """
    removed = np.zeros(len(candidates))
    for index, passes in enumerate(candidates):
        for first in passes:
            data, usable = first.gather.data, first.gather.gate > 0
            left = (data - first.shares.sum(axis=0)) * usable
            removal = Removal(data * usable, first.scales.period)
            removed[index] += removal.of(left)[1]
    return int(np.argmax(removed >= _ENOUGH * removed.max()))


def estimate(passes: Sequence[FirstPass], method: Method) -> Estimate:
    """Bounds that the first pass of every trace meets, which makes it an optimum.

    Epsilon and lambda are those of the trace that needs most, and so are loose for the others. Beta
    must then admit the noise too. If it did not, those loose filters would be spent on the misfit,
    and would take primaries with them.
    """
    norm = method.bounds.filter_norm
    levels = method.fixed_levels or LEVELS_FOR_GIVEN_NUMBERS
    samples = [_Sample.of(first, method, levels) for first in passes]
    spacing = min(
        knot_spacing(method, first_pass.scales, first_pass.gather.interval) for first_pass in passes
    )
    changes, rhos = [], []
    for first in passes:
        gather = first.gather
        (model, filters), live = first.on_knots(spacing), gather.processed
        changes.append(np.abs(np.diff(filters[live], axis=1)).max(axis=(0, 1), initial=0))
        unit = gather.data_scale if norm == "nuclear" else 1
        rhos.append(model.rho(filters, norm)[live].max() * unit)
    epsilon = np.max(changes, axis=0) / spacing
    with_noise = np.concatenate(
        [sample.live(sample.norms) * sample.beta_unit for sample in samples]
    )
    without = np.concatenate(
        [sample.live(sample.sparsity.norms) * sample.beta_unit for sample in samples]
    )
    return Estimate(
        [epsilon[member > 0].tolist() for member in model.members()],
        float(max(rhos)),
        (_BETA_MARGIN * with_noise.max(axis=0)).tolist(),
        without.max(axis=0).tolist(),
        levels,
        spacing,
        _statistics(samples),
    )


@dataclass(frozen=True)
class _Sample:
    """What the first pass leaves of one gather, as the frame sees it."""

    gather: Gather
    sparsity: SparsityEstimate
    norms: Doubles  # l1, of each subband
    beta_unit: float
    coefficients: list[Floats]  # a few from each subband

    @classmethod
    def of(cls, first: FirstPass, method: Method, levels: int) -> "_Sample":
        gather = first.gather
        usable, frame = gather.gate > 0, frame_for(method, levels, gather.data.shape)
        left = gather.data - first.shares.sum(axis=0) * usable
        bands = frame.analyse(left).swapaxes(0, 1)
        return cls(
            gather,
            estimate_sparsity(left, usable, frame, first.scales),
            np.abs(bands).sum(axis=2, dtype=np.float64).T,
            gather.data_scale / traces_in_a_norm(frame, gather),
            [evenly_spaced(band[band != 0], _COEFFICIENTS_FITTED) for band in bands],
        )

    def live(self, rows: Doubles) -> Doubles:
        """A row for each live trace, from one for each trace or one for the gather."""
        processed = self.gather.processed
        return np.broadcast_to(rows, (len(processed), rows.shape[1]))[processed]


def _statistics(samples: Sequence[_Sample]) -> Statistics:
    sigmas, coefficients = [], []
    for sample in samples:
        scale = sample.gather.data_scale
        sigmas.append(sample.sparsity.noise.sigma[sample.gather.processed] * scale)
        coefficients.append([band.astype(np.float64) * scale for band in sample.coefficients])
    powers = [_best_power(np.concatenate(band)) for band in zip(*coefficients, strict=True)]
    return Statistics(float(np.median(np.concatenate(sigmas))), powers)


def _best_power(values: Doubles) -> float:
    if len(values) < 2:
        return float("nan")
    return float(gennorm.fit(values / np.abs(values).mean(), 1.0, floc=0)[0])
