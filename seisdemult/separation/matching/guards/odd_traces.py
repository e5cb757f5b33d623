"""Finds the traces that are reversed, weak or hot, in the data or in a template.

They get a gain of their own early, since lateral prediction would spread their misfit.
"""

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.separation.numerics.scales import FEWEST_TRACES

_LEAST_CHANGE = 0.4  # of a gain from 1
_SIGNIFICANT = 6.0  # times the z-score of the median trace
_USUAL_SCORE = 1.5  # what primaries give by chance, even where most traces hold none


def odd_gains(residual: Floats, multiples: Floats, weights: Floats) -> Floats:
    """For each trace 1, or the least-squares gain of its multiples if that is far from 1."""
    weighted = weights * multiples
    products, powers = (np.einsum("tn,tn->t", weighted, one) for one in (residual, multiples))
    live, gains = powers > 0, np.ones(len(residual), np.float32)
    if live.sum() < FEWEST_TRACES:
        return gains
    changes, scores = products[live] / powers[live], np.abs(products[live]) / np.sqrt(powers[live])
    significant = scores > _SIGNIFICANT * max(np.sort(scores)[len(scores) // 2], _USUAL_SCORE)
    gains[live] += changes * (significant & (np.abs(changes) > _LEAST_CHANGE))
    return gains
