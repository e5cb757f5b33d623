"""Divides a piece into subgathers, the traces that can be fitted together, and joins their results.

A subgather holds one kind of sensor. Its traces are padded so that equal times line up, and ordered
so that its events come later from trace to trace. Lateral prediction runs that way, so the result
is the same whichever channel was recorded first.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import Integers
from seisdemult.separation.gather import Recording
from seisdemult.separation.result import Separation, combine
from seisdemult.waveforms import first_breaks, lined_up

_ARRIVED = 0.1  # of a trace's energy
_END_TRACES = 5  # that are looked at near each end
_CLEAR = 2  # samples; a smaller difference, as in a split spread, must not turn only some gathers


@dataclass(frozen=True)
class Subgather:
    """Some traces of a piece.

    Attributes:
        traces: their indices in the piece.
        shifts: for each, the samples by which it starts after the earliest.
        recording: those traces, padded to one time axis.
    """

    traces: Integers
    shifts: Integers
    recording: Recording

    def without_padding(self, result: Separation) -> Separation:
        """A result, with each trace back on its own time axis."""

        def cropped(array: NDArray[Any]) -> NDArray[Any]:
            if array.ndim == 1:
                return array
            samples = array.shape[-1] - self.shifts.max()
            pairs = zip(array, self.shifts, strict=True)
            return np.stack([trace[..., shift : shift + samples] for trace, shift in pairs])

        return combine([result], cropped) if self.shifts.any() else result


def subgathers(piece: Recording, *, oriented: bool) -> list[Subgather]:
    """The subgathers of a piece. Unless they are `oriented`, each keeps the order of its traces.

    Traces that start more than a trace's length apart have no times in common. They go into
    different subgathers, which keeps a padded trace under twice its length.
    """
    shifts = _shifts(piece)
    bands = shifts // piece.data.shape[1]
    parts = []
    for sensor, band in sorted(set(zip(piece.sensors.tolist(), bands.tolist(), strict=True))):
        traces = np.flatnonzero((piece.sensors == sensor) & (bands == band))
        lateness = shifts[traces] - shifts[traces].min()
        recording = _padded(piece if len(traces) == len(shifts) else piece.part(traces), lateness)
        order = slice(None, None, -1 if oriented and runs_backwards(recording.fitted) else 1)
        parts.append(Subgather(traces[order], lateness[order], recording.part(order)))
    return parts


def joined(parts: Sequence[Subgather], results: Sequence[Separation]) -> Separation:
    """A piece's result, in the order of its traces, from the result of each subgather."""
    results = [part.without_padding(result) for part, result in zip(parts, results, strict=True)]
    order = np.argsort(np.concatenate([part.traces for part in parts]))
    if len(parts) == 1 and not order[0]:
        return results[0]
    whole = combine(results, lambda *arrays: np.concatenate(arrays)[order])
    # The first choices stand for the piece, so they must not be those of a dead sensor.
    by_size = sorted(results, key=lambda result: -result.processed.sum())
    return replace(
        whole, choices=tuple(choices for result in by_size for choices in result.choices)
    )


def runs_backwards(recording: Recording) -> bool:
    """Whether the energy arrives clearly later at the first traces than at the last."""
    data = recording.unprotected_data()
    has_signal = (np.abs(data) > 0).any(axis=1)  # which NaN is not
    live = np.flatnonzero(recording.live & has_signal)
    if len(live) < 2 * _END_TRACES:
        return False
    ends = data[np.array([live[:_END_TRACES], live[-_END_TRACES:]])]
    with np.errstate(all="ignore"):  # traces with absurd samples are left out later
        energy = np.cumsum(np.nan_to_num(ends.astype(np.float64)) ** 2, axis=2)
    first, last = np.median(first_breaks(energy, _ARRIVED), axis=1)
    return bool(first > last + _CLEAR)


def _shifts(piece: Recording) -> Integers:
    """Each trace's delay after the earliest, in whole samples. An empty trace's is not trusted."""
    delays = piece.delays
    if (delays == delays[0]).all() or not (heard := piece.live & piece.data.any(axis=1)).any():
        return np.zeros(len(delays), np.int64)
    later = np.where(heard, delays - delays[heard].min(), 0)
    return np.rint(later / piece.interval).astype(np.int64)


def _padded(recording: Recording, shifts: Integers) -> Recording:
    """Delay each trace by its shift. The zeros count as a mute, so nothing is fitted to them."""
    later, zones = shifts * recording.interval, recording.zones
    protection, design = recording.protection, recording.design
    return replace(
        recording.with_templates(lambda template: lined_up(template, shifts)),
        data=lined_up(recording.data, shifts),
        start=recording.start + later,
        end=recording.end + later,
        zones=None if zones is None else zones + later[:, None, None],
        protection=None if protection is None else lined_up(protection, shifts),
        design=None if design is None else lined_up(design, shifts),
    )
