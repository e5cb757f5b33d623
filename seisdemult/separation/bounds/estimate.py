"""One set of bounds for a whole survey, from the first pass on a few of its gathers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import gennorm

from seisdemult.config.method import LEVELS_FOR_GIVEN_NUMBERS, BoundsSettings, Method
from seisdemult.config.support import Support
from seisdemult.separation.bounds.sparsity import judge_sparsity
from seisdemult.separation.first_pass import first_pass
from seisdemult.separation.gather import Floats, Gather
from seisdemult.separation.matching import measure_scales
from seisdemult.separation.matching.scales import spread_over
from seisdemult.separation.mlfbf import frame_of, knot_spacing

_COEFFICIENTS_FITTED = 4000  # of each subband of each gather


@dataclass(frozen=True)
class Estimate:
    """In the files' own units, for the templates as given and for an l1 norm without weights."""

    epsilon: list[list[float]]
    lambda_: float
    beta: list[float]
    levels: int
    knot_spacing: int
    sigma: float
    powers: list[float]
    """Of the generalised Gaussian that fits each subband best."""


def estimate(gathers: Sequence[Gather], method: Method, supports: Sequence[Support]) -> Estimate:
    """Epsilon is that of the median trace. Lambda and beta are those of the trace that needs most,
    since less would leave multiples in it, or take primaries out.
    """
    unshaped = BoundsSettings(epsilon=0.0, filter_norm=method.bounds.filter_norm)
    given = method.model_copy(update={"bounds": unshaped, "penalties": None})
    levels = LEVELS_FOR_GIVEN_NUMBERS if method.frame.levels == "auto" else method.frame.levels
    scales = [measure_scales(gather.data, gather.templates) for gather in gathers]
    spacing = min(knot_spacing(method, one, gathers[0].interval) for one in scales)
    norm = method.bounds.filter_norm
    changes, rhos, betas, sigmas, coefficients = [], [], [], [], []
    for gather, own_scales in zip(gathers, scales, strict=True):
        first = first_pass(gather, own_scales, given, supports)
        live, scale = gather.processed, gather.data_scale
        (model, filters), usable = first.on_knots(spacing), gather.gate > 0
        changes.append(np.abs(np.diff(filters, axis=1))[live].max(axis=1, initial=0) / spacing)
        rhos.append(model.rho(filters, norm)[live] * (scale if norm == "nuclear" else 1))

        frame = frame_of(method.frame.type, method.frame.wavelet, levels, model.samples)
        left = gather.data - model.apply(filters) * usable
        sparsity = judge_sparsity(left, usable, frame, own_scales)
        betas.append(sparsity.norms[live] * scale)
        sigmas.append(sparsity.sigma[live] * scale)
        bands = frame.analyse(left).swapaxes(0, 1) * (scale / gathers[0].data_scale)
        coefficients.append([spread_over(band[band != 0], _COEFFICIENTS_FITTED) for band in bands])

    epsilon = np.median(np.concatenate(changes), axis=0)
    return Estimate(
        epsilon=[epsilon[own > 0].tolist() for own in model.members()],
        lambda_=float(np.concatenate(rhos).max()),
        beta=np.concatenate(betas).max(axis=0).tolist(),
        levels=levels,
        knot_spacing=spacing,
        sigma=float(np.median(np.concatenate(sigmas))),
        powers=[_best_power(np.concatenate(band)) for band in zip(*coefficients, strict=True)],
    )


def _best_power(coefficients: Floats) -> float:
    if len(coefficients) < 2:
        return float("nan")
    values = coefficients.astype(np.float64)
    return float(gennorm.fit(values / np.abs(values).mean(), 1.0, floc=0)[0])
