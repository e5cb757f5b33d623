"""Signs of harm that show in the result itself, whatever method or setting caused it.

They are measured on every piece of every run, so they use only the powers of short cells in a few
pairs of neighbouring traces.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seisdemult.qc import arrivals
from seisdemult.qc.arrivals import CellPowers, TraceGeometry
from seisdemult.qc.records import Array
from seisdemult.separation.result import Separation

_PAIRS = 10
_CELLS, _SHORTEST_CELL = 96, 8  # in a trace; samples
_FEWEST_PAIRS = 4
_DEEPEST_LEVEL = 1e-4  # of the strongest time's power: the most that levelling makes up for


@dataclass(frozen=True)
class Symptoms:
    """Shares of energy, which a sound run keeps near 0 or below it.

    Attributes:
        arrival_loss: what the first arrivals lose, or all that lies above the first multiple.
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


def find_symptoms(
    data: Array, templates: Sequence[Array], result: Separation, geometry: TraceGeometry
) -> Symptoms:
    """Examine the processed traces of a result. Arrays are (traces, samples)."""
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
    outputs = (cells.subtracted, _power(subtracted - noise))
    return Symptoms(
        max(arrivals.loss_of_first_arrivals(cells), arrivals.loss_above_first_multiple(cells)),
        tuple(arrivals.template_lead(cells, template) for template in cells.templates),
        *_coherence(noise, cells.subtracted),
        added=max(_added(cells.data, output) for output in outputs),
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
    return np.asarray(np.square(cells) @ np.ones(cells.shape[2], cells.dtype), np.float64)


def _levelling(power: Array) -> Array:
    """A weight for each time that evens out the decay, so that weak deep events count."""
    level = power.sum(axis=0)
    return np.asarray(1 / (level + (_DEEPEST_LEVEL * level.max() or 1)))


def _coherence(noise: Array, subtracted: Array) -> tuple[float, float]:
    """The levelled energy that pairs of noise traces share, over the subtracted and the noise."""
    if len(noise) < 2 * _FEWEST_PAIRS or not noise.any():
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
