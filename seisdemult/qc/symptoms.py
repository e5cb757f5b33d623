"""Signs of harm that show in the result itself, whatever method or setting caused it.

They are measured on every piece of every run, so they use only the powers of short cells in a few
pairs of neighbouring traces.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seisdemult.qc.records import Array
from seisdemult.separation.result import Separation

_PAIRS = 10
_CELLS, _SHORTEST_CELL = 96, 8  # in a trace; samples
# A first arrival stands this far above the quiet cells of its trace, and this near to the peak.
_ABOVE_QUIET, _BELOW_PEAK = 8.0, 0.01
_QUIET_QUANTILE = 0.1
_ARRIVAL_CELLS = 2
_FEWEST_ARRIVALS = 4
_WELL_ABOVE = 0.8  # of the time of the first multiple; the seabed comes at half of it
_DEEPEST_LEVEL = 1e-4  # of the strongest time's power: the most that levelling makes up for
_UNTOUCHED = 0.02  # of a cell's power, for the multiples in it
_RAISED_GAIN = 4.0  # in power
_UNTOUCHED_SHARE = 0.1


@dataclass(frozen=True)
class Symptoms:
    """Shares of energy, which a sound run keeps near 0 or below it.

    Attributes:
        arrival_loss: what the first arrivals lose in at least three traces of four. Multiples
            catch up with them only at far offsets.
        template_leads: for each template, its share that lies well above the first arrivals.
        coherent_noise: the part of `noise` that neighbouring traces share, over `subtracted`.
        noise_coherence: that same part over `noise`.
        added: what `subtracted` or `primaries` has beyond the data.
    """

    arrival_loss: float = 0.0
    template_leads: tuple[float, ...] = ()
    coherent_noise: float = 0.0
    noise_coherence: float = 0.0
    added: float = 0.0


def find_symptoms(data: Array, templates: Sequence[Array], result: Separation) -> Symptoms:
    """Examine the processed traces of a result. Arrays are (traces, samples)."""
    cell = max(data.shape[1] // _CELLS, _SHORTEST_CELL)
    traces = _neighbouring_pairs(np.flatnonzero(result.processed))
    if not len(traces) or data.shape[1] < cell:
        return Symptoms()
    given, subtracted, noise = _in_cells(traces, cell, data, result.subtracted, result.noise)
    predicted = [_power(_in_cells(traces, cell, template)[0]) for template in templates]
    before, after = _power(given), _power(subtracted)
    onsets = _onsets(before)
    loss = _arrival_loss(before, after, onsets)
    if loss > 0 and _multiples_come_first(before, _power(given - subtracted), predicted, onsets):
        loss = 0.0
    return Symptoms(
        loss,
        tuple(_lead(template, onsets) for template in predicted),
        *_coherence(noise, after),
        added=max(_added(before, after), _added(before, _power(subtracted - noise))),
    )


def _neighbouring_pairs(live: NDArray[np.intp]) -> NDArray[np.intp]:
    """Evenly spread pairs of the live traces, one pair after the other; or a lone trace."""
    pairs = min(_PAIRS, len(live) // 2)
    if not pairs:
        return live
    firsts = np.arange(pairs) * (len(live) - 2) // max(pairs - 1, 1)
    return live[np.add.outer(firsts, [0, 1]).ravel()]


def _in_cells(traces: NDArray[np.intp], cell: int, *arrays: Array) -> Array:
    """(arrays, traces, cells, samples) over the first array's peak, with 0 for mutes of NaN."""
    cells = arrays[0].shape[1] // cell
    some = np.array([array[traces, : cells * cell] for array in arrays])
    if not np.isfinite(peak := np.abs(some[0]).max()):
        some[~np.isfinite(some)] = 0
        peak = np.abs(some[0]).max()
    some /= peak or 1
    return some.reshape(len(arrays), len(traces), cells, cell)


def _power(cells: Array) -> Array:
    return np.asarray(np.einsum("ijk,ijk->ij", cells, cells), np.float64)


def _onsets(power: Array) -> NDArray[np.intp]:
    """The cell of each trace's first arrival; 0 if it has no quiet start to stand out from."""
    quiet = np.sort(power, axis=1)[:, int(_QUIET_QUANTILE * power.shape[1])]
    threshold = np.maximum(_ABOVE_QUIET * quiet, _BELOW_PEAK * power.max(axis=1))
    return np.asarray(np.argmax(power > threshold[:, None], axis=1))


def _arrivals(onsets: NDArray[np.intp], cells: int) -> NDArray[np.bool_]:
    since = np.arange(cells) - onsets[:, None]
    return np.asarray((since >= 0) & (since < _ARRIVAL_CELLS) & (onsets[:, None] > 0))


def _arrival_loss(before: Array, after: Array, onsets: NDArray[np.intp]) -> float:
    arrivals, found = _arrivals(onsets, before.shape[1]), onsets > 0
    if np.count_nonzero(found) < max(_FEWEST_ARRIVALS, len(found) // 2):
        return 0.0
    kept = np.sum(after * arrivals, axis=1)[found] / np.sum(before * arrivals, axis=1)[found]
    return float(np.sort(1 - kept)[len(kept) // 4])


def _multiples_come_first(
    data: Array, multiples: Array, templates: Sequence[Array], onsets: NDArray[np.intp]
) -> bool:
    """Whether the first events seem to be true multiples, as in a record that was cut at its top.

    Then a template predicts them at its usual gain, and leaves other strong events alone.
    """
    if data[multiples < _UNTOUCHED * data].sum() < _UNTOUCHED_SHARE * data.sum():
        return False
    first = _arrivals(onsets, data.shape[1])
    removed_first, removed_later = multiples[first].sum(), multiples[~first].sum()
    return any(
        removed_first * template[~first].sum()
        < _RAISED_GAIN * removed_later * template[first].sum()
        for template in templates
    )


def _lead(template: Array, onsets: NDArray[np.intp]) -> float:
    """Judged on the earliest traces, where no mute hides the data's first arrivals."""
    found = np.flatnonzero(onsets)
    if len(found) < max(_FEWEST_ARRIVALS, len(onsets) // 2):
        return 0.0
    earliest = np.argsort(onsets, kind="stable")[: len(onsets) // 3]
    above = np.arange(template.shape[1]) < _WELL_ABOVE * (onsets[earliest, None] - 1)
    return float(np.sum(template[earliest] * above) / (template[earliest].sum() or 1))


def _levelling(power: Array) -> Array:
    """A weight for each time that evens out the decay, so that weak deep events count."""
    level = power.sum(axis=0)
    return np.asarray(1 / (level + (_DEEPEST_LEVEL * level.max() or 1)))


def _coherence(noise: Array, subtracted: Array) -> tuple[float, float]:
    """The levelled energy that pairs of noise traces share, over the subtracted and the noise."""
    if len(noise) < 2 * _FEWEST_ARRIVALS or not noise.any():
        return 0.0, 0.0
    weights = _levelling(subtracted)
    shared = 2 * np.abs(np.einsum("ijk,ijk->j", noise[::2], noise[1::2])) @ weights
    wholes = (power.sum(axis=0) @ weights or np.inf for power in (subtracted, _power(noise)))
    of_subtracted, of_noise = (float(shared / whole) for whole in wholes)
    return of_subtracted, of_noise


def _added(before: Array, after: Array) -> float:
    """The greater of the plain and the levelled share."""
    if not before.any():
        return 0.0
    weights = _levelling(before)
    levelled = (after.sum(axis=0) @ weights) / (before.sum(axis=0) @ weights)
    return float(max(after.sum() / before.sum(), levelled) - 1)
