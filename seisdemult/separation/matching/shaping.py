"""One long filter for each template, for the whole gather.

It mends the wavelet, which an SRME template holds twice. It reaches far back in time, where a
bubble's echo lies, but not far forward: there a template matches the primaries of shallow water.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.scales import spread_over
from seisdemult.separation.matching.evidence import Dial, Posterior, Prior, climb, posterior
from seisdemult.separation.matching.filtering import Doubles, Fir, correlate

_LEAD, _TAIL, _DECAY = 1.3, 4.9, 0.33  # periods
_GRAM_TRACES = 8
_VARIANCE = Dial(-18, 6, 2)
_START = [-2.0, -2.0, -10.0]


class Shaping:
    """The filters, improved a step at a time.

    Their prior adds a spike, a wavelet's core and a causal tail, each with a variance chosen by
    the evidence. A template that is already matched is then only scaled.
    """

    def __init__(self, templates: int, period: float) -> None:
        self._lags = np.arange(-round(_LEAD * period), round(_TAIL * period) + 1)
        core = np.exp(-np.abs(self._lags) / (_DECAY * period))
        self._parts = np.array([core, self._lags == 0, self._lags > 0])
        self._log_variances = _START * templates
        self.taps = np.zeros((templates, len(self._lags)))

    def filter(self, template: int) -> Fir:
        return Fir(self.taps[template], int(self._lags[0]))

    def improve(
        self, residual: Floats, weights: Floats, templates: list[Floats], redundancy: float
    ) -> Floats:
        """Take a Gauss-Newton step, and return what it leaves of the residual."""
        first, count, taps = int(self._lags[0]), len(self._lags), self.taps.ravel()
        weighted = weights * residual
        gradient = np.concatenate([correlate(weighted, one, first, count) for one in templates])
        powers = np.array([np.vdot(weights * one, one) for one in templates], np.float64) + 1e-30
        gram = self._gram(weights, templates, powers)
        rows = np.arange(len(gram))[:, None]
        band = np.pad(gram, [(0, 0), (0, len(gram))])[rows, rows + rows.T] / redundancy
        right = (gradient + gram @ taps) / redundancy
        # A tap of this variance would give the template about the residual's power.
        units = np.count_nonzero(weights) / powers[:, None] + np.sum(self.taps**2, 1, keepdims=True)

        def precisions(log_variances: list[float]) -> Doubles:
            return 1 / (units * (np.exp(log_variances).reshape(-1, 3) @ self._parts)).ravel()

        def fit(log_variances: list[float]) -> Posterior:
            diagonal = precisions(log_variances)
            prior = Prior(np.zeros(1, np.int64), diagonal[None], float(np.log(diagonal).sum()))
            return posterior(band, right, prior)

        step = climb(fit, self._log_variances, [_VARIANCE] * len(self._log_variances)).mean - taps
        steps = step.reshape(self.taps.shape)
        change = sum(Fir(own, first).apply(one) for own, one in zip(steps, templates, strict=True))
        # The Gram matrix saw only a few traces, so the length of the step is found on them all.
        pull = redundancy * precisions(self._log_variances) * step
        curvature = float(np.vdot(weights * change, change)) + pull @ step
        length = float((gradient @ step - pull @ taps) / curvature) if curvature > 0 else 0.0
        self.taps += length * steps
        return np.asarray(residual - length * change, np.float32)

    def _gram(self, weights: Floats, templates: list[Floats], powers: Doubles) -> Doubles:
        """The normal matrix of a few traces, scaled up to the templates' weighted powers."""
        count, margins = len(self._lags), [(0, 0), (self._lags[-1], -self._lags[0])]
        heard = np.flatnonzero(np.einsum("tn,tn->t", weights, np.abs(templates[0])))
        traces = spread_over(heard, _GRAM_TRACES)
        root = np.sqrt(weights[traces])
        columns = np.empty((len(templates), count, *root.shape), np.float32)
        for own, template in zip(columns, templates, strict=True):
            lagged = sliding_window_view(np.pad(template[traces], margins), root.shape[1], axis=1)
            np.multiply(lagged[:, ::-1].transpose(1, 0, 2), root, out=own)
        matrix = columns.reshape(self.taps.size, root.size)
        gram = (matrix @ matrix.T).astype(np.float64)
        scale = np.repeat(
            np.sqrt(powers / (gram.diagonal()[-self._lags[0] :: count] + 1e-30)), count
        )
        # The ridge outweighs the rounding of float32.
        return gram * scale * scale[:, None] + np.diag(np.repeat(3e-6 * powers, count))
