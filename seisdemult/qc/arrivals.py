"""What a subtraction did at the top of a gather, where there can be only primaries."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Doubles, Flags, Integers, Reals
from seisdemult.waveforms import first_breaks

# A first arrival stands this far above the quiet cells of its trace, and this near to the peak.
_ABOVE_QUIET, _BELOW_PEAK = 8.0, 0.01
_QUIET_QUANTILE = 0.1
_ARRIVAL_CELLS = 2
_FEWEST_TRACES = 4
_WELL_ABOVE = 0.8  # of the time of the first multiple; the seabed comes at half of it

_WATER_SPEED = 1480.0  # metres a second. Offsets in feet only make the top seem thinner
_LEAST_VERTICAL = 0.1  # of an arrival's squared time; the direct wave has none
_SAFE_SHARE = 0.75  # of the time from the first arrival to the first multiple

_RAISED_GAIN = 4.0  # in power, over a template's gain further down
_UNTOUCHED, _UNTOUCHED_SHARE = 0.02, 0.1  # of a cell's power, and of the gather's
_HALVED, _ERASED = 0.5, 0.02  # of their power, that cells keep


class TraceGeometry(NamedTuple):
    """The time between samples, and each trace's delay and offset."""

    interval: float
    delays: Reals
    offsets: Doubles


@dataclass(frozen=True)
class CellPowers:
    """The powers of (traces, cells) of a gather and of its parts."""

    data: Reals
    subtracted: Reals
    multiples: Reals
    templates: Sequence[Reals]
    geometry: TraceGeometry  # of these traces, with the time between cells

    @cached_property
    def onsets(self) -> Integers:
        """The cell of each trace's first arrival; 0 if it has no quiet start to stand out from."""
        quiet = np.sort(self.data, axis=1)[:, int(_QUIET_QUANTILE * self.data.shape[1])]
        return first_breaks(self.data, _BELOW_PEAK, _ABOVE_QUIET * quiet)

    @cached_property
    def has_arrivals(self) -> bool:
        return int(np.count_nonzero(self.onsets)) >= max(_FEWEST_TRACES, len(self.onsets) // 2)


def loss_of_first_arrivals(cells: CellPowers) -> float:
    """The share of their energy that they lose in at least three traces of four.

    Multiples catch up with them only at far offsets. They may also be multiples themselves, in a
    record that was cut at its top; then a template predicts them at its usual gain, and leaves
    other strong events alone.
    """
    if not cells.has_arrivals:
        return 0.0
    found = cells.onsets > 0
    since = np.arange(cells.data.shape[1]) - cells.onsets[:, None]
    first = (since >= 0) & (since < _ARRIVAL_CELLS) & found[:, None]
    before, after = (np.sum(one * first, axis=1)[found] for one in (cells.data, cells.subtracted))
    loss = float(np.sort(1 - after / before)[len(before) // 4])
    if loss <= 0:
        return 0.0
    untouched = cells.data[cells.multiples < _UNTOUCHED * cells.data].sum()
    spares_others = untouched > _UNTOUCHED_SHARE * cells.data.sum()
    return 0.0 if spares_others and not _gain_is_raised(cells, first) else loss


def loss_above_first_multiple(cells: CellPowers) -> float:
    """The share of its energy that the gather loses before any surface multiple can arrive.

    This sees past a direct wave, and finds harm to a few traces or events. A seabed that is too
    weak to pick would put the limit too deep, so the loss counts only if it is unlike that of
    multiples: a template was raised to cause it, or it left nothing at all.
    """
    limit = _before_first_multiple(cells)
    if limit is None:
        return 0.0
    interval, delays, _ = cells.geometry
    top = delays[:, None] + interval * np.arange(1, cells.data.shape[1] + 1) <= limit
    before, after = cells.data[top], cells.subtracted[top]
    if after.sum() >= before.sum():
        return 0.0
    halved = after < _HALVED * before
    is_erased = after[halved].sum() < _ERASED * before[halved].sum()
    loss = float(1 - after.sum() / before.sum())
    return loss if is_erased or _gain_is_raised(cells, top) else 0.0


def template_lead(cells: CellPowers, template: Reals) -> float:
    """The share of a template's energy that lies well above the data's first arrivals.

    It is judged on the earliest traces, where no mute hides those.
    """
    if not cells.has_arrivals:
        return 0.0
    earliest = np.argsort(cells.onsets, kind="stable")[: len(cells.onsets) // 3]
    above = np.arange(template.shape[1]) < _WELL_ABOVE * (cells.onsets[earliest, None] - 1)
    return float(np.sum(template[earliest] * above) / (template[earliest].sum() or 1))


def _before_first_multiple(cells: CellPowers) -> float | None:
    """A time that the seabed's first multiple comes after, on every trace.

    A flat seabed at vertical time t0 arrives at t, where t^2 = t0^2 + (offset / speed)^2, and its
    first multiple at the root of t^2 + 3 t0^2. After NMO, that estimate is early, which is safe.
    """
    interval, delays, offsets = cells.geometry
    times = delays + interval * cells.onsets
    if offsets.any():
        vertical_squared = times**2 - (offsets / _WATER_SPEED) ** 2
    else:  # they may only be missing, so allow for much moveout
        vertical_squared = (times / 2) ** 2
    reflected = (cells.onsets > 0) & (times > 0) & (vertical_squared > _LEAST_VERTICAL * times**2)
    if np.count_nonzero(reflected) < _FEWEST_TRACES:
        return None
    times = times[reflected]
    multiples = np.sqrt(times**2 + 3 * vertical_squared[reflected])
    return float(np.sort(times + _SAFE_SHARE * (multiples - times))[len(times) // 4])


def _gain_is_raised(cells: CellPowers, there: Flags) -> bool:
    """Whether the multiples in some cells are far stronger than any template accounts for."""
    removed_there, removed_elsewhere = cells.multiples[there].sum(), cells.multiples[~there].sum()
    return all(
        removed_there * template[~there].sum()
        >= _RAISED_GAIN * removed_elsewhere * template[there].sum()
        for template in cells.templates
    )
