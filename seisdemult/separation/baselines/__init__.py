"""The methods that M+LFBF is compared with, or starts from."""

from collections.abc import Sequence

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.config.lengths import samples_or_periods
from seisdemult.config.method import Method
from seisdemult.config.support import Support
from seisdemult.separation.baselines.windowed import windowed_shares
from seisdemult.separation.gather import Gather
from seisdemult.waveforms import dominant_period

# The automatic lengths, in periods.
WINDOW = 30.0  # of windowed filters
_UNARY_WINDOW = 18.0  # of unary ones
_UNARY_DELAY = 0.6  # the largest that those try


def comparison_shares(
    name: str,
    gather: Gather,
    method: Method,
    supports: Sequence[Support],
    others: Floats | None = None,
) -> Floats:
    """Each template's part of the multiples, by the `plain`, `unary` or `windowed` method.

    With `others`, the filters are applied to those in place of the gather's own templates.
    """
    if name == "plain":
        units = gather.template_scales / gather.data_scale
        return np.asarray(gather.templates * units[:, None, None], np.float32)
    usable, period = gather.gate > 0, dominant_period(gather.data)

    def within_trace(length: int | str, periods: float) -> int:
        wanted = samples_or_periods(length, gather.interval, periods, period)
        return min(wanted, 2 * gather.data.shape[1])

    if name == "unary":
        from seisdemult.separation.baselines.unary import unary_shares  # loads SciPy, which is slow

        return unary_shares(
            gather.data * usable,
            gather.templates * usable,
            omega0=method.unary.omega0,
            voices=method.unary.voices,
            window=within_trace(method.unary.window, _UNARY_WINDOW),
            max_delay=within_trace(method.unary.max_delay, _UNARY_DELAY),
            others=others,
        )
    return windowed_shares(
        gather.data,
        gather.templates,
        usable,
        [range(support.first_lag, support.first_lag + support.taps) for support in supports],
        norm=method.windowed.norm,
        window=samples_or_periods(method.windowed.window, gather.interval, WINDOW, period),
        traces=method.windowed.traces,
        damping=method.windowed.damping,
        others=others,
    )
