"""The unary or the windowed method as the first pass, as in the papers' workflow."""

from collections.abc import Sequence

import numpy as np

from seisdemult.config.method import Method
from seisdemult.config.support import Support
from seisdemult.separation.baselines import comparison_shares
from seisdemult.separation.baselines.windowed import windowed_filters
from seisdemult.separation.estimator import Estimate, Filters, TemplateDiagnostics
from seisdemult.separation.gather import Gather
from seisdemult.separation.numerics.filtering import Fir
from seisdemult.separation.numerics.scales import Scales

# The automatic bounds admit whatever these filters do, so rough or large ones would leave M+LFBF
# room to fit primaries. These values did best on the sample data.
_WINDOW_KNOTS, _WINDOW_TRACES = 8, 31
_DAMPING = 1e-3  # of the templates' power


def comparison_estimate(
    gather: Gather, scales: Scales, method: Method, supports: Sequence[Support]
) -> Estimate:
    """The bounds need filters, so windowed L1 ones are fitted to that method's multiples.

    Their windows are shorter the greater the strength, and at its least hold the whole gather.
    """
    shares = comparison_shares(method.first_pass.method, gather, method, supports)
    traces, samples = gather.data.shape
    length = 1 / max(method.data_weight, 1 / (traces * samples))
    lags = [range(support.first_lag, support.first_lag + support.taps) for support in supports]
    coefficients = windowed_filters(
        shares.sum(axis=0),
        gather.templates,
        gather.gate > 0,
        lags,
        np.arange(0, samples + scales.spacing, scales.spacing),
        window=min(round(length * _WINDOW_KNOTS * scales.spacing), 4 * samples),
        traces=round(length * _WINDOW_TRACES),
        damping=_DAMPING,
    )
    spike = np.ones(1)
    filters = {
        j: Filters(Fir(spike, 0), [Fir(spike, lag) for lag in lags[j]], taps)
        for j, taps in enumerate(coefficients)
    }
    return Estimate(shares, filters, 0.0, scales, [TemplateDiagnostics()] * len(shares))
