"""Divides a piece into panels, which are the traces that can be fitted together, and joins them.

A panel holds one kind of sensor, and its traces are padded so that equal times line up.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import Integers, Reals
from seisdemult.job.inputs.sensors import sensor_kinds
from seisdemult.separation.pieces import combine
from seisdemult.separation.result import Separation
from seisdemult.traces import Block


@dataclass(frozen=True)
class Panel:
    """Some traces of a piece.

    Attributes:
        traces: their indices in the piece.
        shifts: for each, the samples by which it starts after the earliest.
        is_whole: it is the whole piece, and needs no padding.
    """

    traces: Integers
    shifts: Integers
    is_whole: bool

    def arguments(self, of_piece: dict[str, Any]) -> dict[str, Any]:
        """The panel as `separate` takes it, given the whole piece in that form."""
        if self.is_whole:
            return of_piece
        own = {
            "data": self._padded(of_piece["data"]),
            "templates": [self._padded(template) for template in of_piece["templates"]],
            "live": of_piece["live"][self.traces],
        }
        for name in ("start", "end"):
            if of_piece[name] is not None:
                own[name] = of_piece[name][self.traces] + self.shifts * of_piece["interval"]
        return of_piece | own

    def without_padding(self, result: Separation) -> Separation:
        """The panel's result, with each trace back on its own time axis."""

        def cropped(array: NDArray[Any]) -> NDArray[Any]:
            if array.ndim == 1:
                return array
            samples = array.shape[-1] - self.shifts.max()
            pairs = zip(array, self.shifts, strict=True)
            return np.stack([trace[..., shift : shift + samples] for trace, shift in pairs])

        return combine([result], cropped) if self.shifts.any() else result

    def _padded(self, values: Reals) -> Reals:
        """The zeros count as a mute, so nothing is fitted to them."""
        samples = values.shape[1]
        padded = np.zeros((len(self.traces), samples + self.shifts.max()), values.dtype)
        for row, trace, shift in zip(padded, self.traces, self.shifts, strict=True):
            row[shift : shift + samples] = values[trace]
        return padded


def panels_of(data: Block) -> list[Panel]:
    """The panels of a piece.

    Traces that start more than a trace's length apart have no times in common. They go into
    different panels, which keeps a padded trace under twice its length.
    """
    kinds, shifts = sensor_kinds(data), _shifts(data)
    bands = shifts // data.layout.samples
    panels = []
    for kind, band in sorted(set(zip(kinds.tolist(), bands.tolist(), strict=True))):
        traces = np.flatnonzero((kinds == kind) & (bands == band))
        own = shifts[traces] - shifts[traces].min()
        panels.append(Panel(traces, own, len(traces) == len(data) and not own.any()))
    return panels


def joined(panels: Sequence[Panel], results: Sequence[Separation]) -> Separation:
    """A piece's result, in the order of its traces, from the result of each panel."""
    parts = [panel.without_padding(one) for panel, one in zip(panels, results, strict=True)]
    if len(parts) == 1:
        return parts[0]
    order = np.argsort(np.concatenate([panel.traces for panel in panels]))
    whole = combine(parts, lambda *arrays: np.concatenate(arrays)[order])
    # The first choices stand for the piece, so they must not be those of a dead sensor.
    by_size = sorted(parts, key=lambda part: -part.processed.sum())
    return replace(whole, choices=tuple(one for part in by_size for one in part.choices))


def _shifts(data: Block) -> Integers:
    """Each trace's delay after the earliest, in whole samples. An empty trace's is not trusted."""
    delays = data.delays
    if (delays == delays[0]).all() or not (heard := data.live & data.values.any(axis=1)).any():
        return np.zeros(len(data), np.intp)
    later = np.where(heard, delays - delays[heard].min(), 0)
    return np.rint(later / data.layout.interval).astype(np.intp)
