"""Takes out of a template the copy of the data that has leaked into it, as into a Radon model.

A filter would raise that copy until it cancelled the primaries. The copy shows at the first
arrivals, where a template should hold nothing. A short filter of the data is fitted to the template
there, and if it is a copy, that filter of the data is subtracted from the whole template.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.lateral_prediction import FEWEST_TRACES
from seisdemult.separation.matching.numerics.filtering import Doubles, Fir, as_panel, mean_squares
from seisdemult.separation.matching.numerics.scales import Scales

_ARRIVED = 0.3  # of a trace's peak, which its first arrival reaches
_BEFORE, _AFTER, _REACH = 0.5, 1.5, 0.5  # periods: the window at that time, and the filter's lags
_PREWHITENING = 1e-5
_NEARLY_ALL = 0.9
_NOISE_MARGIN = 3.0
_FAINTEST = 1e-4  # the power of a copy that matters, over that of the template for the same data
# A misfit is the power of the template less the copy, over that of the copy.
_COPIED = 0.3  # the largest misfit of a copy
_EXACT = 1e-3  # a misfit that no prediction of multiples reaches
_CONTRAST = 60.0  # how many times larger the misfit is later, where the template holds multiples
_MOST_ABSENT = 0.1  # the share of the data that may lie where the template is 10 dB below the copy


class Leak(NamedTuple):
    cleaned: Floats
    samples: int
    """The longest stretch at the top of a trace in which the template held only the copy."""


def find_leak(data: Floats, template: Floats, scales: Scales) -> Leak | None:
    if (found := _copy_of_first_arrivals(data, template, scales.period)) is None:
        return None
    (copy, misfit), cell = found, scales.spacing
    cleaned = template - copy
    held, copied, left = (mean_squares(as_panel(x, cell), cell) for x in (template, copy, cleaned))
    # Where the top is cut off, true multiples may come first. But then the template lacks some of
    # the data, or else it fits the data as well later as it does at first.
    lacks_data = copied[held < 0.1 * copied].sum() > _MOST_ABSENT * copied.sum()
    if lacks_data or (misfit > _EXACT and left.sum() < _CONTRAST * misfit * copied.sum()):
        return None
    # What the subtraction leaves above the first multiple is still a trace of the primaries.
    has_multiples = left > np.maximum(10 * misfit * copied, 0.05 * left.mean(axis=1, keepdims=True))
    muted = cell * np.sum(~np.logical_or.accumulate(has_multiples, axis=1), axis=1)
    muted *= copy.any(axis=1)
    cleaned *= np.arange(data.shape[1]) >= muted[:, None]
    return Leak(cleaned, min(int(muted.max()), data.shape[1]))


def _copy_of_first_arrivals(
    data: Floats, template: Floats, period: float
) -> tuple[Floats, float] | None:
    """The filtered data that the template holds, and the misfit of the median first arrival."""
    sizes = np.abs(data)
    peaks = sizes.max(axis=1)
    live = np.flatnonzero(peaks)
    onsets = np.argmax(sizes > _ARRIVED * peaks[:, None], axis=1)[live, None]
    before, after, reach = (round(periods * period) for periods in (_BEFORE, _AFTER, _REACH))

    def around_onsets(traces: Floats, margin: int) -> Doubles:
        times = onsets + np.arange(-before - margin, after + margin)
        inside = (times >= 0) & (times < data.shape[1])
        return np.asarray(traces[live[:, None], times * inside] * inside, np.float64)

    wanted, arrivals = around_onsets(template, 0), around_onsets(data, reach)
    energies, usual = np.sum(wanted**2, axis=1), np.vdot(template, template) / np.vdot(data, data)
    holding = energies > _FAINTEST * usual * np.sum(arrivals**2, axis=1)
    if holding.sum() < max(FEWEST_TRACES, len(live) // 5):
        return None

    wanted, weights = wanted[holding], 1 / energies[holding]
    lagged = sliding_window_view(arrivals[holding], 2 * reach + 1, axis=1)[..., ::-1].copy()
    grams, products = lagged.swapaxes(1, 2) @ lagged, (wanted[:, None] @ lagged)[:, 0]
    for _ in range(2):  # the second fit discounts the traces whose window holds a multiple
        normal = np.tensordot(weights, grams, 1)
        normal += _PREWHITENING * normal[0, 0] * np.eye(len(normal))
        taps = np.linalg.solve(normal, weights @ products)
        fitted = lagged @ taps
        powers = np.sum(fitted**2, axis=1) + 1e-300
        gains = np.sum(fitted * wanted, axis=1) / powers
        errors = np.sum((wanted - gains[:, None] * fitted) ** 2, axis=1)
        misfits = np.where(gains > 0, errors / (gains**2 * powers + 1e-300), np.inf)
        weights = weights / (1 + np.minimum(misfits, 1) / _EXACT)
    # On a part of the traces only an exact copy counts, since shallow multiples arrive that early.
    misfit = float(np.sort(misfits)[len(misfits) // 2])
    if misfit > (_COPIED if holding.mean() > _NEARLY_ALL else _EXACT):
        return None
    clear = misfits <= misfit
    each = np.zeros(len(data), np.float32)
    each[live[holding]] = np.interp(live[holding], live[holding][clear], gains[clear])
    copy = each[:, None] * Fir(taps, -reach).apply(as_panel(data))
    # The fit's error is noise that the data hold and the template does not. Wiener's rule keeps
    # that out of the copy, since a template that held it would be fitted to it.
    noise = np.float32(_NOISE_MARGIN * np.median(errors) / wanted.shape[1])
    power = Fir.triangle(after).apply_to_squares(copy) + np.float32(1e-30)
    return (copy * np.maximum(1 - noise / power, 0))[:, : data.shape[1]], misfit
