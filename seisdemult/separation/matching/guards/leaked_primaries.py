"""Finds primaries that have leaked into a template, as they do into Radon's.

Above the first multiple the template holds nothing else, so a filter can raise them until they
cancel the data. That shows: it takes far more gain than elsewhere, and it erases the first arrival,
which is hardly ever a multiple.
"""

import numpy as np
from numpy.typing import NDArray

from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.fit import Observed, TemplateFit
from seisdemult.separation.matching.lateral_prediction import FEWEST_TRACES
from seisdemult.separation.matching.numerics.filtering import mean_squares

_ARRIVED = 0.05  # of a trace's energy, which has passed once its first arrival has begun
# Either sign is enough: the share of the first arrivals' energy that is erased, and how many times
# that exceeds the template's at its usual gain. Anything less also happens to true multiples.
_SIGNS = [(0.9, 10.0), (0.3, 100.0)]
_RAISED = 2.0  # times the usual gain


def leaked_cells(observed: Observed, fit: TemplateFit) -> NDArray[np.intp]:
    """For each trace, the cells between knots that one template's `fit` must leave alone."""
    cell, none = observed.scales.spacing, np.zeros(len(observed.data), np.intp)
    data = mean_squares(observed.data, cell)
    arrived = data.cumsum(axis=1) > _ARRIVED * data.sum(axis=1, keepdims=True)
    first = arrived & (arrived.cumsum(axis=1) == 1)
    arrivals = data[first].sum()
    erased = arrivals - mean_squares(fit.residual, cell)[first].sum()
    excesses = [excess for share, excess in _SIGNS if erased > share * arrivals]
    if first.sum() < FEWEST_TRACES or not excesses:
        return none
    on_knots = np.linalg.norm(fit.coefficients[0], axis=2)
    gains = np.maximum(on_knots[:, :-1], on_knots[:, 1:])
    template = mean_squares(fit.shaped[0] * observed.live, cell)
    usual = _weighted_median(gains, template)
    if erased <= min(excesses) * usual**2 * template[first].sum():
        return none
    below = np.logical_or.accumulate(arrived & (gains < _RAISED * usual), axis=1)
    return np.asarray(np.sum(~below, axis=1) * first.any(axis=1))


def _weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values, axis=None)
    passed = np.cumsum(weights.ravel()[order], dtype=np.float64)
    return float(values.ravel()[order[np.searchsorted(passed, passed[-1] / 2)]])
