"""Signs of harm that show in the result itself, whatever method or setting caused it.

They are measured on every piece of every run, so they use only the powers of short cells in a few
pairs of neighbouring traces.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisdemult.arrays import Integers, Reals
from seisdemult.qc import arrivals
from seisdemult.qc.arrivals import CellPowers, TraceGeometry
from seisdemult.separation.result import Separation

_PAIRS = 10
_CELLS, _SHORTEST_CELL = 96, 8  # in a trace; samples
_FEWEST_PAIRS = 4
_WINDOW = 256  # samples; random noise correlates by about 0.2 in it, at the best of all lags
_DEEPEST_LEVEL = 1e-4  # of the strongest time's power: the most that levelling makes up for


@dataclass(frozen=True)
class Symptoms:
    """Shares of energy.

    Attributes:
        arrival_loss: what the first arrivals lose, or all that lies above the first multiple.
        template_leads: for each template, its share that lies well above the first arrivals.
        denoising_loss: what `primaries` lacks of `subtracted`, with the decay evened out.
        noise_coherence: the part of `noise` that neighbouring traces share; 0 if not examined.
        added: what `subtracted` or `primaries` has beyond the data.
    """

    arrival_loss: float = 0.0
    template_leads: tuple[float, ...] = ()
    denoising_loss: float = 0.0
    noise_coherence: float = 0.0
    added: float = 0.0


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
        max(arrivals.loss_of_first_arrivals(cells), arrivals.loss_above_first_multiple(cells)),
        tuple(arrivals.template_lead(cells, template) for template in cells.templates),
        *_denoising(noise, cells.subtracted, primaries, allowed_loss),
        added=max(_added(cells.data, cells.subtracted), _added(cells.data, primaries)),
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
