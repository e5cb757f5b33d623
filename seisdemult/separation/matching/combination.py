"""Chooses among the fits of several templates: each alone, all together, and their sum.

Templates that predict the same multiples are best fitted alone and averaged, which cancels some of
their errors. Parts of one prediction are best added first. Others must be fitted together. The way
with the least misfit plus Occam penalty is taken.
"""

import numpy as np

from seisdemult.separation.matching.conditioning import SUM
from seisdemult.separation.matching.fit import Fit
from seisdemult.separation.numerics.filtering import weighted_dot

Mixture = list[tuple[Fit, float]]  # fits with weights that add up to 1, the heaviest first


def best_mixture(fits: list[Fit]) -> Mixture:
    """No template is in two of its fits."""
    fits = list({fit.line.templates: fit for fit in fits}.values())
    if len(fits) <= 1:
        return [(fit, 1.0) for fit in fits]

    def cost(mixture: Mixture) -> float:
        """The penalty counts twice, as weights that follow the residual double a fall in misfit."""
        residual = np.sum([np.float32(weight) * fit.residual for fit, weight in mixture], axis=0)
        penalty = sum(weight * fit.occam_penalty for fit, weight in mixture)
        return fits[0].weighting.misfit(residual) + 2 * penalty

    ways = [[(fit, 1.0)] for fit in fits if not _is_alone(fit)]
    if alone := sorted(filter(_is_alone, fits), key=lambda fit: cost([(fit, 1.0)])):
        ways.insert(0, _averaged(alone))
    return min(ways, key=cost)


def _is_alone(fit: Fit) -> bool:
    return len(fit.line.templates) == 1 and SUM not in fit.line.templates


def _averaged(ranked: list[Fit]) -> Mixture:
    """Mix each fit in turn into the better ones, by the weight that minimises the cost."""
    best, *others = ranked
    mixture, residual, penalty = [(best, 1.0)], best.residual, best.occam_penalty
    for fit in others:
        difference = residual - fit.residual
        weights = np.sqrt(best.weights) * np.sqrt(fit.weights)
        slope = weighted_dot(difference, residual, weights) - (fit.occam_penalty - penalty)
        curvature = weighted_dot(difference, difference, weights) + 1e-300
        share = min(max(slope / curvature, 0.0), 1.0)
        mixture = [(earlier, weight * (1 - share)) for earlier, weight in mixture] + [(fit, share)]
        residual = residual - np.float32(share) * difference
        penalty += share * (fit.occam_penalty - penalty)
    return sorted((pair for pair in mixture if pair[1]), key=lambda pair: -pair[1])
