"""What is left for each trace's own filter to mend, once the smooth filters are in place."""

import functools
import math

import numpy as np

from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.equations import Equations, as_band
from seisdemult.separation.matching.evidence import Dial, Posterior, Search, posterior
from seisdemult.separation.matching.filtering import Doubles, blur
from seisdemult.separation.matching.scales import spread_over
from seisdemult.separation.matching.smoothness import autoregressive, grid_prior, independent

_VARIANCE, _ALONG = Dial(-10, 0, 0.5), Dial(1, 4, 1)  # logs; the length is in knots
_WIDTH = 2.0
_MOST_OF_SMOOTH = 0.5  # a template that is right on the whole is not far wrong in single traces
_SEARCH_TRACES = 32
# The fit gets more room than the evidence found, which the surface's fit has biased low. Traces
# that show no sign of differing are still left alone.
_BOLDNESS = 3.5


def neighbourhoods(traces: int) -> Floats:
    """How much each trace is heard in the fit of each: its neighbours get half a say."""
    return blur(traces, _WIDTH)


def fit_detail(
    equations: Equations, gains: Floats, redundancy: float, smooth_deviation: float
) -> tuple[Floats, float]:
    """The (traces, knots, unknowns) corrections, and their deviation relative to `gains`.

    One deviation for all traces is chosen by the evidence. It is near zero unless the traces
    differ in ways that the templates do not.
    """
    traces, knots, size = equations.right.shape

    groups = neighbourhoods(traces)
    later = np.stack([gains, np.roll(gains, -1, axis=1)], axis=1)
    blocks = equations.blocks * gains[:, None, :, :, None] * later[:, :, :, None, :]
    blocks = (groups @ blocks.reshape(traces, -1) / redundancy).reshape(blocks.shape)
    band = as_band(blocks.swapaxes(0, 1).reshape(2, -1, size, size), np.arange(2), 2 * size)
    right = groups @ (equations.right * gains).reshape(traces, -1) / redundancy
    bands, right = band.reshape(traces, -1, 2 * size), right.astype(np.float64)

    def fit(bands: Doubles, right: Doubles, point: list[float]) -> Posterior:
        along = autoregressive(knots, math.exp(point[1]), 1)
        prior = grid_prior(independent(len(bands)), along, [point[0]] * size)
        return posterior(bands.reshape(-1, 2 * size), right.ravel(), prior)

    most = min(2 * math.log(_MOST_OF_SMOOTH * smooth_deviation), _VARIANCE.high)
    search = Search([min(-6.0, most), 2.0], [_VARIANCE._replace(high=most), _ALONG])
    some = spread_over(np.flatnonzero(right.any(axis=1)), _SEARCH_TRACES)
    search.climb(functools.partial(fit, bands[some], right[some]))
    log_variance, log_length = search.point
    mean = fit(bands, right, [log_variance + math.log(_BOLDNESS), log_length]).mean
    return gains * mean.reshape(gains.shape).astype(np.float32), math.exp(log_variance / 2)
