"""A gather as it was given, and the one form that every method works on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from seisdemult.arrays import Doubles, Flags, Floats, Integers, Objects, Reals
from seisdemult.screening import corrupt, overpredicted
from seisdemult.waveforms import dominant_period, fade_in, muted, zero_nan_mutes

_TAPER = 3.0  # periods


@dataclass(frozen=True)
class Recording:
    """A gather as it was given, or a piece of a long one. Times are in seconds.

    Attributes:
        data: as (traces, samples), and so is each of the templates.
        start, end: for each trace, the limits of the subtraction, after its first sample.
        taper: the time over which the subtraction fades in and out at those limits.
        live: False for each trace that must pass through.
        sensors: for each trace, a code for its kind of sensor.
        delays: the time of each trace's first sample.
        continues: the piece before belongs to the same gather.
        ends_gather: the piece after does not.
        higher_orders: for some templates, by number, the part that is not of the first order.
        bounds: if they differ from trace to trace, the `BoundsSettings` of each.
        solved: if only some traces need M+LFBF, True for those.
    """

    data: Reals
    templates: tuple[Reals, ...]
    interval: float
    start: Doubles
    end: Doubles
    taper: float
    live: Flags
    sensors: Integers
    delays: Doubles
    continues: bool = False
    ends_gather: bool = True
    higher_orders: dict[int, Reals] = field(default_factory=dict)
    bounds: Objects | None = None
    solved: Flags | None = None

    @staticmethod
    def join(parts: Sequence["Recording"]) -> "Recording":
        """The traces of one or more recordings, side by side as a sample for the first pass."""
        first = replace(parts[0], bounds=None, solved=None)
        by_trace: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name, value in vars(first).items()
            if isinstance(value, np.ndarray)
        }
        return replace(
            first,
            **by_trace,
            templates=tuple(
                map(np.concatenate, zip(*(part.templates for part in parts), strict=True))
            ),
            higher_orders={
                j: np.concatenate([part.higher_orders[j] for part in parts])
                for j in first.higher_orders
            },
            continues=False,
            ends_gather=True,
        )

    def with_automatic_taper(self) -> "Recording":
        if not np.isfinite([self.start, self.end]).any():
            return self
        return replace(self, taper=_TAPER * dominant_period(self.data) * self.interval)

    def part(self, traces: slice | Integers) -> "Recording":
        by_trace: dict[str, Any] = {
            name: value[traces]
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray)
        }
        return replace(self.with_templates(lambda template: template[traces]), **by_trace)

    def with_templates(self, change: Callable[[Reals], Reals]) -> "Recording":
        """With a change made to each template, and to each part of one."""
        higher_orders = {j: change(part) for j, part in self.higher_orders.items()}
        return replace(
            self, templates=tuple(map(change, self.templates)), higher_orders=higher_orders
        )


@dataclass(frozen=True)
class Gather:
    """Finite arrays with a peak of 1, and zeros in place of the traces that pass through."""

    data: Floats
    templates: Floats  # (templates, traces, samples)
    gate: Floats  # how much of each sample's subtraction is applied: 0 in mutes, 1 in the window
    processed: Flags
    wild: Flags  # left out, since they would spoil the others
    data_scale: float
    template_scales: Doubles
    interval: float
    sensor: int
    higher_orders: dict[int, Floats]  # in the units of their templates
    bounds: Objects | None  # as in `Recording`
    solved: Flags | None  # as in `Recording`


def normalise(recording: Recording, *, screen_templates: bool = True) -> Gather:
    """Scale each array to a peak of 1, and zero the traces that are dead, non-finite or wild."""
    given = (recording.data, *recording.templates)
    arrays = [zero_nan_mutes(array) for array in given]
    peaks = np.array([np.abs(array).max(axis=1) for array in arrays], np.float64)
    gate = _window(recording) * ~muted(arrays[0])
    if all(array is not template for array, template in zip(arrays[1:], given[1:], strict=True)):
        # Nothing is subtracted where every template is muted with NaN.
        gate[np.isnan(recording.templates).all(axis=0)] = 0
    sound = recording.live & np.isfinite(peaks).all(axis=0) & gate.any(axis=1)
    processed = sound & ~corrupt(peaks, sound)
    scales = peaks.max(axis=1, where=processed, initial=0)
    scales[scales == 0] = 1
    scaled = np.zeros((len(arrays), *recording.data.shape), np.float32)
    for array, scale, target in zip(arrays, scales, scaled, strict=True):
        np.divide(array, array.dtype.type(scale), out=target, where=processed[:, None])
    data, templates = scaled[0], scaled[1:]
    for template in templates if screen_templates else ():
        processed &= ~overpredicted(data, template, gate)
    gate[~processed] = scaled[:, ~processed] = 0
    wild = sound & ~processed
    higher_orders = {
        j: np.where(processed[:, None], part / scales[1 + j], 0).astype(np.float32)
        for j, part in recording.higher_orders.items()
    }
    return Gather(
        data,
        templates,
        gate,
        processed,
        wild,
        float(scales[0]),
        scales[1:],
        recording.interval,
        int(recording.sensors[0]),
        higher_orders,
        recording.bounds,
        recording.solved,
    )


def _window(recording: Recording) -> Floats:
    if np.all(recording.start == -np.inf) and np.all(recording.end == np.inf):
        return np.ones(recording.data.shape, np.float32)
    time = np.arange(recording.data.shape[1])
    start, end = (limit[:, None] / recording.interval for limit in (recording.start, recording.end))
    inside = np.minimum(time - start, end - time)
    if not recording.taper:
        return np.asarray(inside > -1e-6, np.float32)  # a limit that falls on a sample includes it
    return fade_in(inside / (recording.taper / recording.interval))
