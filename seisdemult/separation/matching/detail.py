"""What is left for each trace's own filter to mend, once the smooth filters are in place."""

import math

import numpy as np

from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.equations import COMPONENTS, Equations, as_band
from seisdemult.separation.matching.evidence import Dial, Posterior, climb, posterior
from seisdemult.separation.matching.filtering import blur
from seisdemult.separation.matching.smoothness import autoregressive, grid_prior, independent

_VARIANCE, _ALONG = Dial(-12, 0, 0.5), Dial(1, 4, 1)  # logs; the length is in knots
_WIDTH = 2.0
# The fit gets more room than the evidence found, which the surface's fit has biased low. Traces
# that show no sign of differing are still left alone.
_BOLDNESS = 3.5


def neighbourhoods(traces: int) -> Floats:
    """How much each trace is heard in the fit of each: its neighbours get half a say."""
    return blur(traces, _WIDTH)


def fit_detail(equations: Equations, filters: Floats, redundancy: float) -> tuple[Floats, float]:
    """The (traces, knots, unknowns) corrections, and their deviation relative to `filters`.

    One deviation for all traces is chosen by the evidence. It is near zero unless the traces
    differ in ways that the templates do not.
    """
    traces, knots, size = equations.right.shape
    same_template = np.kron(np.eye(size // COMPONENTS), np.ones((COMPONENTS,) * 2)).astype(
        np.float32
    )
    gains = np.sqrt(np.square(filters) @ same_template)
    groups = neighbourhoods(traces)
    later = np.stack([gains, np.roll(gains, -1, axis=1)], axis=1)
    blocks = equations.blocks * gains[:, None, :, :, None] * later[:, :, :, None, :]
    blocks = (groups @ blocks.reshape(traces, -1) / redundancy).reshape(blocks.shape)
    band = as_band(blocks.swapaxes(0, 1).reshape(2, -1, size, size), np.arange(2), 2 * size)
    right = (groups @ (equations.right * gains).reshape(traces, -1)).ravel().astype(
        np.float64
    ) / redundancy

    def fit(point: list[float]) -> Posterior:
        along = autoregressive(knots, math.exp(point[1]), 1)
        return posterior(band, right, grid_prior(independent(traces), along, [point[0]] * size))

    point = [-6.0, 2.0]
    climb(fit, point, [_VARIANCE, _ALONG])
    mean = fit([point[0] + math.log(_BOLDNESS), point[1]]).mean
    return gains * mean.reshape(gains.shape).astype(np.float32), math.exp(point[0] / 2)
