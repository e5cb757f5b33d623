"""A gain and a delay for each whole trace, as unequal receivers, shots and swell give.

Primaries are much the same in neighbouring traces, so what sets one trace apart from its
neighbours is measured far more exactly than anything that they share.
"""

import numpy as np

from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.equations import Equations
from seisdemult.separation.matching.filtering import blur
from seisdemult.separation.matching.prediction import FEWEST_TRACES

_NEIGHBOURHOOD = 6.0  # traces
_STRETCH = 3  # knots; alternate stretches of a trace give two independent estimates
_ODD_GAIN, _ODD_EVIDENCE = 0.4, 6.0  # a departure from 1; times that of the median trace


def odd_gains(residual: Floats, multiples: Floats, weights: Floats) -> Floats:
    """For each trace 1, or the gain that its multiples need if it is reversed, weak or hot."""
    weighted = weights * multiples
    pulls, powers = (np.einsum("tn,tn->t", weighted, one) for one in (residual, multiples))
    heard, gains = powers > 0, np.ones(len(residual), np.float32)
    if heard.sum() < FEWEST_TRACES:
        return gains
    amounts, evidence = pulls[heard] / powers[heard], np.abs(pulls[heard]) / np.sqrt(powers[heard])
    beyond_chance = evidence > _ODD_EVIDENCE * np.sort(evidence)[len(evidence) // 2]
    gains[heard] += amounts * (beyond_chance & (np.abs(amounts) > _ODD_GAIN))
    return gains


def fit_statics(equations: Equations, filters: Floats, components: int) -> Floats | None:
    """Corrections to (traces, knots, unknowns) `filters`, or None if the traces are alike."""
    turned = np.zeros_like(filters)
    turned[..., 1::components] = filters[..., ::components]
    turned[..., ::components] = -filters[..., 1::components]
    corrections = [
        amounts[:, None, None] * direction
        for direction in (filters, turned)
        if (amounts := _amounts(equations, direction)) is not None
    ]
    return sum(corrections[1:], corrections[0]) if corrections else None


def _amounts(equations: Equations, direction: Floats) -> Floats | None:
    """How far each trace moves along `direction`, shrunk by how well its two halves agree."""
    traces, knots, _ = direction.shape
    halves = np.eye(2, dtype=np.float32)[np.arange(knots) // _STRETCH % 2]
    pulls = np.einsum("tku,tku->tk", direction, equations.right) @ halves
    blocks = equations.blocks[:, 0] + 2 * equations.blocks[:, 1]
    powers = (
        np.einsum("tku,tku->tk", direction, np.einsum("tkuv,tkv->tku", blocks, direction)) @ halves
    )
    heard = (powers > 0).all(axis=1)
    if heard.sum() < FEWEST_TRACES:
        return None
    pulls, powers = pulls[heard], powers[heard]
    near = blur(traces, _NEIGHBOURHOOD)[heard][:, heard]
    apart = pulls / powers - near @ pulls / (near @ powers)
    whole = np.average(apart, axis=1, weights=powers)

    say = np.sqrt(powers.prod(axis=1, dtype=np.float64))
    agreement = say * apart.prod(axis=1)
    if agreement.sum() <= 3 * np.linalg.norm(agreement):  # within three deviations of chance
        return None
    variance = agreement.sum() / say.sum()
    error = max(0.0, say @ whole**2 / say.sum() - variance) * say.mean() / say
    amounts = np.zeros(traces, np.float32)
    amounts[heard] = whole * variance / (variance + error)
    return amounts
