"""Signs of harm that show in the result itself, whatever method or setting caused it.

They are measured on every piece of every run, so they use only the powers of short cells in a few
pairs of neighbouring traces.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisdemult.arrays import Doubles, Flags, Integers, Reals
from seisdemult.separation.result import Separation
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
_UNTOUCHED = 0.02  # of its power; a cell that loses less is untouched
_UNTOUCHED_SHARE = 0.1  # of the gather's power, in such cells, shows that other events were spared
_EMPTY = 0.01  # of a cell's power; a template that predicts less is empty there
_FEW = 0.03  # of the gather's power; empty cells that hold less are too few to judge by
_HALVED = 0.5  # of its power; a cell that keeps less has been hit
_ERASED = 0.02  # of their power; hit cells that keep less are erased

_PAIRS = 10
_CELLS, _SHORTEST_CELL = 96, 8  # in a trace; samples
_FEWEST_PAIRS = 4
_WINDOW = 256  # samples; random noise correlates by about 0.2 in it, at the best of all lags
_DEEPEST_LEVEL = 1e-4  # of the strongest time's power: the most that levelling makes up for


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
    has_onset = cells.onsets > 0
    since = np.arange(cells.data.shape[1]) - cells.onsets[:, None]
    first = (since >= 0) & (since < _ARRIVAL_CELLS) & has_onset[:, None]
    before, after = (
        np.sum(power * first, axis=1)[has_onset] for power in (cells.data, cells.subtracted)
    )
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


def loss_without_template(cells: CellPowers) -> float:
    """The levelled energy of the multiples over that of the data, where no template holds anything.

    Each template is taken at the gain that its strong cells got, and may be two cells out in time.
    """
    weights, empty = _levelling(cells.data), np.ones(cells.data.shape, np.bool_)
    for template in cells.templates:
        strength = template * weights
        gain = np.vdot(cells.multiples * weights, strength) / (np.vdot(strength, strength) or 1)
        beside = sliding_window_view(np.pad(template, [(0, 0), (2, 2)]), 5, axis=1)
        empty &= gain * beside.sum(axis=2) < _EMPTY * cells.data
    held, removed = (np.sum(power * weights * empty) for power in (cells.data, cells.multiples))
    return float(removed / held) if held > _FEW * np.sum(cells.data * weights) else 0.0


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


@dataclass(frozen=True)
class Symptoms:
    """Shares of energy.

    Attributes:
        arrival_loss: what the first arrivals lose, or all that lies above the first multiple.
        template_leads: for each template, its share that lies well above the first arrivals.
        denoising_loss: what `primaries` lacks of `subtracted`, with the decay evened out.
        noise_coherence: the part of `noise` that neighbouring traces share; 0 if not examined.
        added: what `subtracted` or `primaries` has beyond the data.
        unpredicted_loss: what the data lose where the templates hold nothing.
    """

    arrival_loss: float = 0.0
    template_leads: tuple[float, ...] = ()
    denoising_loss: float = 0.0
    noise_coherence: float = 0.0
    added: float = 0.0
    unpredicted_loss: float = 0.0


def find_symptoms(
    data: Reals,
    templates: Sequence[Reals],
    result: Separation,
    geometry: TraceGeometry,
    allowed_loss: float = 0.0,
) -> Symptoms:
    """Examine the processed traces of a result. Arrays are (traces, samples).

    To save time, the noise is examined only if denoising takes more than `allowed_loss`.
    """
    cell = max(data.shape[1] // _CELLS, _SHORTEST_CELL)
    traces = _neighbouring_pairs(np.flatnonzero(result.processed))
    if not len(traces) or data.shape[1] < cell:
        return Symptoms()
    given, subtracted, noise = _in_cells(traces, cell, data, result.subtracted, result.noise)
    cells = CellPowers(
        _power(given),
        _power(subtracted),
        _power(given - subtracted),
        [_power(_in_cells(traces, cell, template)[0]) for template in templates],
        TraceGeometry(cell * geometry.interval, geometry.delays[traces], geometry.offsets[traces]),
    )
    primaries = _power(subtracted - noise)
    return Symptoms(
        max(loss_of_first_arrivals(cells), loss_above_first_multiple(cells)),
        tuple(template_lead(cells, template) for template in cells.templates),
        *_denoising(noise, cells.subtracted, primaries, allowed_loss),
        added=max(_added(cells.data, cells.subtracted), _added(cells.data, primaries)),
        unpredicted_loss=loss_without_template(cells),
    )


def _neighbouring_pairs(live: Integers) -> Integers:
    """Evenly spread pairs of the live traces, one pair after the other; or a lone trace."""
    pairs = min(_PAIRS, len(live) // 2)
    if not pairs:
        return live
    firsts = np.arange(pairs) * (len(live) - 2) // max(pairs - 1, 1)
    return live[np.add.outer(firsts, [0, 1]).ravel()]


def _in_cells(traces: Integers, cell: int, *arrays: Reals) -> Reals:
    """(arrays, traces, cells, samples) over the first array's peak, with 0 for mutes of NaN."""
    cells = arrays[0].shape[1] // cell
    some = np.array([array[traces, : cells * cell] for array in arrays])
    if not np.isfinite(peak := np.abs(some[0]).max()):
        some[~np.isfinite(some)] = 0
        peak = np.abs(some[0]).max()
    some /= peak or 1
    return some.reshape(len(arrays), len(traces), cells, cell)


def _power(cells: Reals) -> Reals:
    return np.asarray(np.square(cells) @ np.ones(cells.shape[2], cells.dtype), np.float64)


def _levelling(power: Reals) -> Reals:
    """A weight for each time that evens out the decay, so that weak deep events count."""
    level = power.sum(axis=0)
    return np.asarray(1 / (level + (_DEEPEST_LEVEL * level.max() or 1)))


def _denoising(
    noise: Reals, subtracted: Reals, primaries: Reals, allowed_loss: float
) -> tuple[float, float]:
    """The levelled share that denoising takes from the power, and the coherence of the noise."""
    if len(noise) < 2 * _FEWEST_PAIRS or not subtracted.any():
        return 0.0, 0.0
    weights = _levelling(subtracted)
    loss = float(1 - (primaries.sum(axis=0) @ weights) / (subtracted.sum(axis=0) @ weights))
    if loss <= allowed_loss or noise[0].size < _WINDOW // 2:
        return loss, 0.0
    levelled = noise * np.sqrt(weights, dtype=noise.dtype)[:, None]
    return loss, _coherence(levelled.reshape(len(noise), -1))


def _coherence(traces: Reals) -> float:
    """The correlation within pairs of traces, each window at the lag that suits its dip."""
    length = min(_WINDOW, traces.shape[1])
    count = traces.shape[1] // length
    windows = traces[:, -count * length :].reshape(len(traces), count, length)
    spectra = np.fft.rfft(windows)
    correlations = np.fft.irfft(spectra[::2] * spectra[1::2].conj(), length)
    best = np.abs(correlations).max(axis=2)
    return float(2 * best.sum() / (np.vdot(windows, windows) or 1))


def _added(before: Reals, after: Reals) -> float:
    """The greater of the plain and the levelled share."""
    if not before.any():
        return 0.0
    weights = _levelling(before)
    levelled = (after.sum(axis=0) @ weights) / (before.sum(axis=0) @ weights)
    return float(max(after.sum() / before.sum(), levelled) - 1)
