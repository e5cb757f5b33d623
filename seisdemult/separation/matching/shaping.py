"""The shaping filter: one long, stationary filter for each template.

It corrects the wavelet, which an SRME template holds twice (Verschuur, Berkhout and Wapenaar,
Geophysics, 1992). Its causal tail is long, for a bubble's echo. Its lead is short, since a template
that is moved earlier by a shallow water layer matches the primaries.

The prior variance of the taps is the sum of a wavelet's core, a spike and a causal tail, in amounts
chosen by marginal likelihood. A template that has the right wavelet is therefore only scaled.
"""

from dataclasses import dataclass, replace

import numpy as np

from seisdemult.arrays import LANES, Doubles, Floats, Integers
from seisdemult.compiled import kernel, load, store
from seisdemult.separation.numerics.filtering import (
    Fir,
    add_products,
    copy_row,
    correlate,
    weighted_dot,
)
from seisdemult.separation.numerics.marginal_likelihood import (
    Point,
    Posterior,
    Prior,
    SearchRange,
    maximise,
    posterior,
)
from seisdemult.waveforms import evenly_spaced

_LEAD = 1.0  # periods before the bulk shift
_TAIL = 4.9  # periods after it
_DECAY = 0.33  # periods, over which the prior variance of the core falls by e
_HELD = 1e-6  # a factor on a tap's prior variance that keeps it at its mean
_GRAM_TRACES = 4  # from which the normal matrix is estimated
_RIDGE = 3e-6  # outweighs the rounding of float32
_LOG_VARIANCE = SearchRange(-18, 6, 2)
# The logs of the variances of the core, the spike and the tail, from which the search starts.
_FROM_ZERO, _FROM_A_FILTER = (-4.0, -2.0, -14.0), (-8.0, -6.0, -14.0)
_MAIN_DIAGONAL = np.zeros(1, np.int64)


@dataclass(frozen=True)
class Shaping:
    """The (templates, lags) taps, and the mean and the variances of their prior.

    The prior holds the taps that lie over `lead` periods before the bulk shift to their mean.
    """

    taps: Doubles
    expected: Doubles
    period: float
    log_variances: Point
    lead: float = _LEAD

    @classmethod
    def zero(cls, templates: int, period: float) -> "Shaping":
        taps = np.zeros((templates, len(lags_of(period))))
        return cls(taps, taps, period, _FROM_ZERO * templates)

    @classmethod
    def around(cls, taps: Doubles, period: float) -> "Shaping":
        """These filters, which are also the mean of the prior."""
        return cls(taps, taps, period, _FROM_A_FILTER * len(taps))

    def filter(self, template: int) -> Fir:
        return Fir(self.taps[template], -round(_LEAD * self.period))

    def multiples(self, templates: list[Floats]) -> Floats:
        """The sum of the templates under their filters."""
        first, *others = (self.filter(j).apply(panel) for j, panel in enumerate(templates))
        return sum(others, first)


def lags_of(period: float) -> Integers:
    """Those of a shaping filter's taps."""
    return np.arange(-round(_LEAD * period), round(_TAIL * period) + 1)


def update_shaping(
    shaping: Shaping,
    residual: Floats,
    weights: Floats,
    templates: list[Floats],
    inflation: float,
) -> tuple[Shaping, Floats]:
    """Take one Gauss-Newton step. Returns the new filters, and the residual that they leave.

    The prior is first moved towards the most likely one.
    """
    lags, taps = lags_of(shaping.period), (shaping.taps - shaping.expected).ravel()
    first, weighted = int(lags[0]), weights * residual
    gradient = np.concatenate(
        [correlate(weighted, template, first, len(lags)) for template in templates]
    )
    powers = np.array([weighted_dot(panel, panel, weights) + 1e-30 for panel in templates])
    gram = _gram(weights, templates, powers, first, len(lags))
    band, right = _as_band(gram) / inflation, (gradient + gram @ taps) / inflation
    # A tap of this variance would give the template about the power of the data.
    units = (np.count_nonzero(weights > 0) / powers + np.sum(shaping.taps**2, axis=1))[:, None]
    parts = np.array([np.exp(-np.abs(lags) / (_DECAY * shaping.period)), lags == 0, lags > 0])
    parts[:, lags < -round(shaping.lead * shaping.period)] *= _HELD

    def precisions(log_variances: Point) -> Doubles:
        variances: Doubles = units * (np.exp(log_variances).reshape(-1, len(parts)) @ parts)
        return 1 / variances.ravel()

    def fit(log_variances: Point) -> Posterior:
        diagonal = precisions(log_variances)
        prior = Prior(_MAIN_DIAGONAL, diagonal[None], float(np.log(diagonal).sum()))
        return posterior(band, right, prior)

    start = shaping.log_variances
    log_variances, best = maximise(fit, start, [_LOG_VARIANCE] * len(start))
    step = best.mean - taps
    steps = step.reshape(shaping.taps.shape)
    change = replace(shaping, taps=steps).multiples(templates)
    # The Gram matrix saw only a few traces, so a line search on them all finds the step's length.
    damped = inflation * precisions(log_variances) * step
    curvature = weighted_dot(change, change, weights) + damped @ step
    length = float((gradient @ step - damped @ taps) / curvature) if curvature > 0 else 0.0
    updated = replace(shaping, taps=shaping.taps + length * steps, log_variances=log_variances)
    return updated, residual - length * change


def _gram(
    weights: Floats, templates: list[Floats], powers: Doubles, first_lag: int, count: int
) -> Doubles:
    """The normal matrix of a few traces, scaled up to the templates' weighted powers."""
    live = np.flatnonzero(np.einsum("tn,tn->t", weights, sum(map(np.abs, templates))))
    traces = evenly_spaced(live, _GRAM_TRACES)
    some = np.stack([template[traces] for template in templates])
    gram = _lagged_products(some, weights[traces], first_lag, count)
    unlagged = gram.diagonal()[-first_lag::count]
    scale = np.repeat(np.sqrt(powers / (unlagged + 1e-30)), count)
    gram *= np.outer(scale, scale)
    gram += np.diag(np.repeat(_RIDGE * powers, count))
    return gram


def _as_band(matrix: Doubles) -> Doubles:
    """A symmetric matrix as band[j, i] = matrix[j, j + i], with zeros beyond its edge."""
    rows = np.arange(len(matrix))[:, None]
    padded = np.hstack([matrix, np.zeros_like(matrix)])
    return np.asarray(padded[rows, rows + rows.T])


@kernel
def _lagged_products(templates: Floats, weights: Floats, first_lag: int, count: int) -> Doubles:
    number, traces, samples = templates.shape
    size, margin = number * count, abs(first_lag) + count + 4
    rows = np.zeros((number, samples + 2 * margin), np.float32)
    weighted, gram = np.empty(samples, np.float32), np.zeros((size, size), np.float64)
    for trace in range(traces):
        for j in range(number):
            copy_row(templates[j], trace, rows[j], margin)
        for a in range(size):
            template, at = a // count, margin - first_lag - a % count
            for n in range(0, samples, LANES):
                store(weighted, n, load(weights, (trace, n)) * load(rows, (template, at + n)))
            for j in range(template + 1):
                stop = min((j + 1) * count, a + 1)
                add_products(weighted, rows[j], margin - first_lag, gram[a, j * count : stop])
    for a in range(size):
        for b in range(a):
            gram[b, a] = gram[a, b]
    return gram
