"""A small correction to each trace's filter, for errors that change faster than the grid."""

import functools
import math
from dataclasses import replace

import numpy as np

from seisdemult.arrays import Doubles, Floats
from seisdemult.separation.matching.fit import TemplateFit
from seisdemult.separation.numerics.equations import COMPONENTS, Equations, as_band
from seisdemult.separation.numerics.filtering import triangle_weights
from seisdemult.separation.numerics.marginal_likelihood import (
    Point,
    Posterior,
    SearchRange,
    maximise,
    posterior,
)
from seisdemult.separation.numerics.priors import autoregressive, grid_prior, independent
from seisdemult.waveforms import evenly_spaced

_VARIANCE, _ALONG = SearchRange(-10, 0, 1), SearchRange(1, 4, 1)  # logs; the length is in knots
_WIDTH = 2.0  # traces; a triangle this wide gives each neighbour half a weight
_MOST_OF_SMOOTH = 0.5  # the cap on the prior deviation, over that of the nonstationary filter
_SEARCH_TRACES = 16  # from which the prior is found
# A factor on the most likely variance, which is biased low once the nonstationary filter has been
# fitted to the same residual.
_VARIANCE_BIAS = 1.5
# A factor on the variance inflation. It is low since the nonstationary filter has already taken
# most of the chance correlation that is measured.
_CAUTION = 0.42


def with_trace_filters(fit: TemplateFit, residual: Floats, freedom: float) -> TemplateFit:
    """Add `freedom` times a correction to each trace's filter, fitted to the residual so far."""
    left = fit if residual is fit.residual else replace(fit, residual=residual)
    groups = triangle_weights(len(residual), _WIDTH)
    inflation = fit.observed.inflation(residual, left.weights, fit.shaped, groups)
    inflation *= _CAUTION
    own = fit.coefficients
    gains = np.sqrt(np.einsum("jtkc,jtkc->tkj", own, own)).repeat(COMPONENTS, axis=-1)
    corrections, deviation = _fit(
        left.residual_equations,
        groups,
        gains,
        inflation,
        fit.prior.largest_deviation,
    )
    departures = fit.departures + fit.by_template(np.float32(freedom) * corrections)
    return replace(
        fit, departures=departures, trace_deviation=freedom * deviation
    ).with_exact_residual()


def _fit(
    equations: Equations,
    groups: Floats,
    gains: Floats,
    inflation: float,
    smooth_deviation: float,
) -> tuple[Floats, float]:
    """The (traces, knots, unknowns) corrections, and their deviation relative to `gains`.

    One deviation for all traces is chosen by marginal likelihood.
    """
    traces, knots, size = equations.right.shape
    here_and_next = np.stack([gains, np.roll(gains, -1, axis=1)], axis=1)
    blocks = equations.blocks * gains[:, None, :, :, None] * here_and_next[:, :, :, None, :]
    blocks = (groups @ blocks.reshape(traces, -1) / inflation).reshape(blocks.shape)
    band = as_band(blocks.swapaxes(0, 1).reshape(2, -1, size, size), np.arange(2), 2 * size)
    right = groups @ (equations.right * gains).reshape(traces, -1) / inflation
    bands, right = band.reshape(traces, -1, 2 * size), right.astype(np.float64)

    def fit(bands: Doubles, right: Doubles, point: Point) -> Posterior:
        along = autoregressive(knots, math.exp(point[1]), 1)
        prior = grid_prior(independent(len(bands)), along, [point[0]] * size)
        return posterior(bands.reshape(-1, 2 * size), right.ravel(), prior)

    most = min(2 * math.log(_MOST_OF_SMOOTH * smooth_deviation), _VARIANCE.high)
    start, ranges = (min(-6.0, most), 2.0), [_VARIANCE._replace(high=most), _ALONG]
    some = evenly_spaced(np.flatnonzero(right.any(axis=1)), _SEARCH_TRACES)
    fit_some = functools.partial(fit, bands[some], right[some])
    (log_variance, log_length), _ = maximise(fit_some, start, ranges)
    mean = fit(bands, right, (log_variance + math.log(_VARIANCE_BIAS), log_length)).mean
    return gains * mean.reshape(gains.shape).astype(np.float32), math.exp(log_variance / 2)
