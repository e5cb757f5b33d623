"""One long filter for each template, for the whole gather.

It mends the wavelet, which an SRME template holds twice. It reaches far back in time, where a
bubble's echo lies, but not far forward: there a template matches the primaries of shallow water.
"""

import numpy as np

from seisdemult.compiled import LANES, kernel, load, store
from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.evidence import Dial, Posterior, Prior, Search, posterior
from seisdemult.separation.matching.filtering import (
    Doubles,
    Fir,
    add_products,
    copy_row,
    correlate,
    weighted_dot,
)
from seisdemult.separation.matching.scales import spread_over

_LEAD, _TAIL, _DECAY = 1.3, 4.9, 0.33  # periods
_GRAM_TRACES = 4
_RIDGE = 3e-6  # outweighs the rounding of float32
_VARIANCE = Dial(-18, 6, 2)
_START = [-4.0, -2.0, -14.0]  # logs of the variances of the core, the spike and the tail
_MAIN_DIAGONAL = np.zeros(1, np.int64)


class Shaping:
    """The filters, improved a step at a time.

    Their prior adds a wavelet's core, a spike and a causal tail, each with a variance chosen by
    the evidence. A template that is already matched is then only scaled.
    """

    def __init__(self, templates: int, period: float) -> None:
        self._first_lag = -round(_LEAD * period)
        lags = np.arange(self._first_lag, round(_TAIL * period) + 1)
        self._parts = np.array([np.exp(-np.abs(lags) / (_DECAY * period)), lags == 0, lags > 0])
        self._search = Search(_START * templates, [_VARIANCE] * len(_START) * templates)
        self._taps = np.zeros((templates, len(lags)))

    def filter(self, template: int) -> Fir:
        return Fir(self._taps[template], self._first_lag)

    def scale(self, template: int, gain: float) -> None:
        self._taps[template] *= gain

    def improve(
        self, residual: Floats, weights: Floats, templates: list[Floats], redundancy: float
    ) -> Floats:
        """Take a Gauss-Newton step, and return what it leaves of the residual."""
        first, count, taps = self._first_lag, self._taps.shape[1], self._taps.ravel()
        weighted = weights * residual
        gradient = np.concatenate([correlate(weighted, one, first, count) for one in templates])
        powers = np.array([weighted_dot(one, one, weights) + 1e-30 for one in templates])
        gram = self._gram(weights, templates, powers)
        band, right = _as_band(gram) / redundancy, (gradient + gram @ taps) / redundancy
        # A tap of this variance would give the template about the power of the data.
        units = (np.count_nonzero(weights > 0) / powers + np.sum(self._taps**2, axis=1))[:, None]

        def precisions(log_variances: list[float]) -> Doubles:
            variances: Doubles = units * (np.exp(log_variances).reshape(-1, 3) @ self._parts)
            return 1 / variances.ravel()

        def fit(log_variances: list[float]) -> Posterior:
            diagonal = precisions(log_variances)
            prior = Prior(_MAIN_DIAGONAL, diagonal[None], float(np.log(diagonal).sum()))
            return posterior(band, right, prior)

        step = self._search.climb(fit).mean - taps
        steps = step.reshape(self._taps.shape)
        changes = [Fir(own, first).apply(one) for own, one in zip(steps, templates, strict=True)]
        change = sum(changes[1:], changes[0])
        # The Gram matrix saw only a few traces, so the length of the step is found on them all.
        pull = redundancy * precisions(self._search.point) * step
        curvature = weighted_dot(change, change, weights) + pull @ step
        length = float((gradient @ step - pull @ taps) / curvature) if curvature > 0 else 0.0
        self._taps += length * steps
        return residual - length * change

    def _gram(self, weights: Floats, templates: list[Floats], powers: Doubles) -> Doubles:
        """The normal matrix of a few traces, scaled up to the templates' weighted powers."""
        count = self._taps.shape[1]
        heard = np.flatnonzero(np.einsum("tn,tn->t", weights, sum(map(np.abs, templates))))
        traces = spread_over(heard, _GRAM_TRACES)
        some = np.stack([one[traces] for one in templates])
        gram = _lagged_products(some, weights[traces], self._first_lag, count)
        unlagged = gram.diagonal()[-self._first_lag :: count]
        scale = np.repeat(np.sqrt(powers / (unlagged + 1e-30)), count)
        gram *= np.outer(scale, scale)
        gram += np.diag(np.repeat(_RIDGE * powers, count))
        return gram


def _as_band(matrix: Doubles) -> Doubles:
    """Each row from its diagonal on. Reading rows one longer moves each a place to the left."""
    size = len(matrix)
    padded = np.zeros((size + 1, 2 * size))
    padded[:size, :size] = matrix
    return padded.ravel()[: size * (2 * size + 1)].reshape(size, -1)[:, :size].copy()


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
            own, at = a // count, margin - first_lag - a % count
            for n in range(0, samples, LANES):
                store(weighted, n, load(weights, (trace, n)) * load(rows, (own, at + n)))
            for j in range(own + 1):
                stop = min((j + 1) * count, a + 1)
                add_products(weighted, rows[j], margin - first_lag, gram[a, j * count : stop])
    for a in range(size):
        for b in range(a):
            gram[b, a] = gram[a, b]
    return gram
