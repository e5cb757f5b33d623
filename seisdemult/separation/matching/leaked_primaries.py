"""Takes out of a template the copy of the data that has leaked into it, as into a Radon model.

A filter would raise that copy until it cancelled the primaries. The copy shows at the first
arrivals, where a template should hold nothing. If it is a scaled copy of the data there,
the data are subtracted at that scale from the whole template. A filter would fit so short a window
by chance, so only a gain is fitted.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import LANES, Floats, Integers
from seisdemult.screening import FEWEST_TRACES
from seisdemult.separation.gather import Gather
from seisdemult.separation.numerics.filtering import Fir, as_panel, mean_squares
from seisdemult.separation.numerics.scales import Scales
from seisdemult.waveforms import first_breaks

_ABOVE_NOISE = 7.0  # times the noise, at which the first arrival is picked
_ARRIVED = 0.05, 0.3  # that level is kept within these shares of the trace's peak
_BEFORE, _AFTER = 0.5, 1.5  # periods: the window around the pick
_LEAD_IN = 3.0  # periods before a true first arrival that are quiet
_QUIET = 0.05  # of the arrival's power, at most, in those periods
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


def without_leaks(gather: Gather, scales: Scales) -> tuple[Gather, dict[int, int]]:
    """The gather with its templates cleaned, and for each that was, its `Leak.samples`."""
    searched = (_find_leak(gather.data, template, scales) for template in gather.templates)
    if not (leaks := {j: leak for j, leak in enumerate(searched) if leak}):
        return gather, {}
    templates = gather.templates.copy()
    templates[list(leaks)] = [leak.cleaned for leak in leaks.values()]
    # The higher orders are no longer a part of a template that has been cleaned.
    orders = {j: part for j, part in gather.higher_orders.items() if j not in leaks}
    cleaned = replace(gather, templates=templates, higher_orders=orders)
    return cleaned, {j: leak.samples for j, leak in leaks.items()}


def _find_leak(data: Floats, template: Floats, scales: Scales) -> Leak | None:
    if (found := _copy_of_first_arrivals(data, template, scales.period)) is None:
        return None
    (copy, misfit), cell = found, scales.spacing
    cleaned = template - copy
    predicted, copied, left = (
        mean_squares(as_panel(x, cell), cell) for x in (template, copy, cleaned)
    )
    # If the top of the record is cut off, the first arrivals may be true multiples. That is assumed
    # if the template lacks part of the data, or fits the later data nearly as well.
    lacks_data = copied[predicted < 0.1 * copied].sum() > _MOST_ABSENT * copied.sum()
    if lacks_data or (misfit > _EXACT and left.sum() < _CONTRAST * misfit * copied.sum()):
        return None
    # The template is muted above its first multiple, where only remnants of primaries are left.
    has_multiples = left > np.maximum(10 * misfit * copied, 0.05 * left.mean(axis=1, keepdims=True))
    muted = cell * np.sum(~np.logical_or.accumulate(has_multiples, axis=1), axis=1)
    muted *= data.any(axis=1)
    cleaned *= np.arange(data.shape[1]) >= muted[:, None]
    return Leak(cleaned, min(int(muted.max()), data.shape[1]))


def _copy_of_first_arrivals(
    data: Floats, template: Floats, period: float
) -> tuple[Floats, float] | None:
    """The scaled data that the template holds, and the misfit of the median first arrival."""
    live = np.flatnonzero(data.any(axis=1))
    onsets = _onsets(data)[live, None]
    times = onsets + np.arange(-round(_BEFORE * period), round(_AFTER * period))
    inside = (times >= 0) & (times < data.shape[1])
    recorded, predicted = (
        np.asarray(x[live[:, None], times * inside] * inside, np.float64) for x in (data, template)
    )
    powers = np.sum(recorded**2, axis=1)
    gains = np.sum(recorded * predicted, axis=1) / powers
    errors = np.sum((predicted - gains[:, None] * recorded) ** 2, axis=1)
    matters = gains**2 > _FAINTEST * np.vdot(template, template) / np.vdot(data, data)
    misfits = np.where(matters, errors / (gains**2 * powers + 1e-300), np.inf)
    if len(live) < FEWEST_TRACES or (misfit := float(np.sort(misfits)[len(live) // 2])) > _COPIED:
        return None
    lead_in = data[live] * (np.arange(data.shape[1]) < times[:, :1])
    lengths = np.count_nonzero(lead_in, axis=1)
    quiet = np.sum(lead_in**2, axis=1) * times.shape[1] < _QUIET * powers * lengths
    if misfit > _EXACT and np.mean(quiet & (lengths > _LEAD_IN * period)) < 0.5:
        return None  # the top is cut off or muted, so these may be multiples

    clear = misfits <= misfit  # in the other traces, a multiple may follow too closely
    by_trace = np.interp(np.arange(len(data)), live[clear], gains[clear])
    copy = as_panel(by_trace[:, None] * data)
    # The error is noise that the data hold and the template does not. Wiener's rule keeps that out
    # of the copy, since a template that held it would be fitted to it.
    noise = np.float32(_NOISE_MARGIN * np.median(errors) / times.shape[1])
    power = Fir.triangle(round(_AFTER * period)).apply_to_squares(copy) + np.float32(1e-30)
    return (copy * np.maximum(1 - noise / power, 0))[:, : data.shape[1]], misfit


def _onsets(data: Floats) -> Integers:
    sizes, powers = np.abs(data), mean_squares(as_panel(data), LANES)
    noise = np.sqrt(np.sort(powers, axis=1)[:, powers.shape[1] // 20])
    least, most = _ARRIVED
    return first_breaks(sizes, least, np.minimum(_ABOVE_NOISE * noise, most * sizes.max(axis=1)))
