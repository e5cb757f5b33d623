"""Step 3: a small correction to each trace's filter, for errors that change faster than the grid.

Each trace has its own least-squares fit to the residual, under a prior that is correlated in time.
One variance for all the traces is chosen by marginal likelihood. It is limited by that of the local
filters' phase: where a prediction has the right times, a fit to single traces finds only primaries.
"""

import math
from dataclasses import replace

import numpy as np

from seisdemult.arrays import Doubles
from seisdemult.separation.matching.components import ALONG
from seisdemult.separation.matching.fit import Fit
from seisdemult.separation.matching.tuning import Tuning
from seisdemult.separation.numerics.equations import as_band, normal_equations
from seisdemult.separation.numerics.marginal_likelihood import (
    Posterior,
    SearchRange,
    maximise,
    posterior,
)
from seisdemult.separation.numerics.priors import autoregressive, grid_prior, independent
from seisdemult.separation.numerics.weighting import variance_inflation
from seisdemult.waveforms import evenly_spaced

_LOG_VARIANCE = SearchRange(-9, 0, 1)  # a deviation from 1 % to the whole; less is not worth a fit
# The variance goes as this power of the data's weight. The search does not, since a lower inflation
# would make it find errors in single traces where there are only primaries.
_STRENGTH_POWER = 3
_SEARCH_TRACES = 16  # from which the variance is found


def with_trace_filters(fit: Fit, tuning: Tuning) -> Fit:
    most = 2 * math.log(
        tuning.most_trace_deviation * max(deviation for _, deviation in fit.prior.deviations)
    )
    if most < _LOG_VARIANCE.low:
        return fit
    period, spacing = fit.panels.scales.period, fit.panels.scales.spacing
    equations = normal_equations(fit.residual, fit.weights, fit.along_columns, spacing)
    traces, knots, size = equations.right.shape
    inflation = variance_inflation(fit.residual, fit.weights, fit.multiples, period)
    inflation *= tuning.trace_inflation
    # The unknowns are fractions of the local filters' size.
    filters = fit.coefficients[..., fit.along].reshape(traces, knots, -1, ALONG)
    gains = np.sqrt(np.einsum("tkjc,tkjc->tkj", filters, filters)).repeat(ALONG, axis=-1)
    here_and_next = np.stack([gains, np.roll(gains, -1, axis=1)], axis=1) / inflation
    blocks = equations.blocks * gains[:, None, :, :, None] * here_and_next[:, :, :, None, :]
    band = as_band(blocks.swapaxes(0, 1).reshape(2, -1, size, size), np.arange(2), 2 * size)
    bands = band.reshape(traces, -1, 2 * size)
    rights = (equations.right * gains).reshape(traces, -1).astype(np.float64) / inflation
    in_time = autoregressive(knots, fit.prior.time_length, 1)

    def solve(bands: Doubles, rights: Doubles, log_variance: float) -> Posterior:
        prior = grid_prior(independent(len(bands)), in_time, [log_variance] * size)
        return posterior(bands.reshape(-1, 2 * size), rights.ravel(), prior)

    search = _LOG_VARIANCE._replace(high=min(most, _LOG_VARIANCE.high))
    some = evenly_spaced(np.flatnonzero(rights.any(axis=1)), _SEARCH_TRACES)
    searched = bands[some], rights[some]
    (log_variance,), _ = maximise(lambda at: solve(*searched, *at), (search.high,), [search])
    log_variance += _STRENGTH_POWER * math.log(tuning.data_weight)
    fractions = solve(bands, rights, log_variance).mean.reshape(gains.shape).astype(np.float32)
    return replace(fit.corrected(gains * fractions), trace_deviation=math.exp(log_variance / 2))
