"""Trim statics: a gain and a small phase rotation for each trace, for unequal channels.

Primaries bias neighbouring traces alike, so the difference between a trace and its neighbours is
measured well. Two halves of each trace measure it independently, and their covariance tells how
much of it is real.
"""

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.screening import FEWEST_TRACES
from seisdemult.separation.matching.components import ALONG
from seisdemult.separation.matching.fit import Fit
from seisdemult.separation.numerics.equations import mix, normal_equations
from seisdemult.separation.numerics.filtering import triangle_weights

_NEIGHBOURHOOD = 6.0  # traces on either side, with which a trace is compared
_STRETCH = 3  # knots; alternate stretches of a trace give two independent estimates


def with_statics(fit: Fit) -> Fit:
    filters = fit.coefficients[..., fit.along]
    turned = np.zeros_like(filters)  # the filters turned in phase by 90 degrees
    turned[..., 1::ALONG] = filters[..., ::ALONG]
    turned[..., ::ALONG] = -filters[..., 1::ALONG]
    changes = np.stack([fit.multiples, mix(fit.along_columns, turned)])
    blocks, right = normal_equations(fit.residual, fit.weights, changes, fit.panels.scales.spacing)
    # A static is the same at all knots, so the couplings to the adjacent ones count too.
    powers = (blocks[:, 0] + 2 * blocks[:, 1]).diagonal(axis1=2, axis2=3)
    corrections = [
        amounts[:, None, None] * direction
        for index, direction in enumerate((filters, turned))
        if (amounts := _amounts(right[..., index], powers[..., index])) is not None
    ]
    return fit.corrected(np.sum(corrections, axis=0)) if corrections else fit


def _amounts(products: Floats, powers: Floats) -> Floats | None:
    """The static of each trace, shrunk by Wiener's rule; None if they differ only by chance.

    The arguments are the (traces, knots) terms of its least-squares estimate, products / powers.
    """
    traces, knots = products.shape
    halves = np.eye(2, dtype=np.float32)[np.arange(knots) // _STRETCH % 2]
    products, powers = products @ halves, powers @ halves
    live = (powers > 0).all(axis=1)
    if live.sum() < FEWEST_TRACES:
        return None
    products, powers = products[live], powers[live]
    near = triangle_weights(traces, _NEIGHBOURHOOD)[live][:, live]
    anomalies = products / powers - near @ products / (near @ powers)
    whole = np.average(anomalies, axis=1, weights=powers)

    weights = np.sqrt(powers.prod(axis=1, dtype=np.float64))
    agreement = weights * anomalies.prod(axis=1)
    if agreement.sum() <= 3 * np.linalg.norm(agreement):  # within three deviations of chance
        return None
    variance = agreement.sum() / weights.sum()
    error = max(0.0, weights @ whole**2 / weights.sum() - variance) * weights.mean() / weights
    amounts = np.zeros(traces, np.float32)
    amounts[live] = whole * variance / (variance + error)
    return amounts
