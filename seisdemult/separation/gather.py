"""Checks a gather's arrays, and brings them to the one form that every method works on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.arrays import Doubles, Flags, Floats, Reals
from seisdemult.errors import ConfigError, DataError
from seisdemult.separation.wild import corrupt, overpredicted
from seisdemult.waveforms import fade_in, muted, zero_nan_mutes


@dataclass(frozen=True)
class Recording:
    """A gather as it was given. `start`, `end` and `taper` are in samples."""

    data: Reals
    templates: tuple[Reals, ...]
    interval: float
    start: Doubles
    end: Doubles
    taper: float
    live: Flags

    def part(self, traces: slice) -> "Recording":
        return Recording(
            self.data[traces],
            tuple(template[traces] for template in self.templates),
            self.interval,
            self.start[traces],
            self.end[traces],
            self.taper,
            self.live[traces],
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


def record(
    data: ArrayLike,
    templates: ArrayLike | Sequence[ArrayLike],
    *,
    interval: float,
    start: ArrayLike | None = None,
    end: ArrayLike | None = None,
    taper: float = 0.0,
    live: ArrayLike | None = None,
) -> Recording:
    """Check the arguments of `separate` against each other."""
    values = _as_samples(data, "data")
    if values.ndim not in (1, 2) or not values.size:
        raise DataError(f"data has shape {values.shape}; expected (traces, samples), not empty")
    listed = _as_template_list(templates, values.ndim)
    for number, template in enumerate(listed):
        if template.shape != values.shape:
            raise DataError(
                f"template {number} has shape {template.shape}; expected the data's, "
                f"{values.shape}. Give one predicted trace for each trace of the data."
            )
    if not 0 < interval < np.inf:
        raise ConfigError(f"interval is {interval}; expected a positive time in seconds")
    if not 0 <= taper < np.inf:
        raise ConfigError(f"taper is {taper}; expected a time in seconds, 0 or more")
    values = np.atleast_2d(values)

    def per_trace(name: str, given: ArrayLike | None, usual: float) -> Doubles:
        array = np.asarray(usual if given is None else given, np.float64)
        if array.shape not in ((), (len(values),)) or np.isnan(array).any():
            raise ConfigError(
                f"{name} has shape {array.shape} or holds NaN; expected one value, or one for "
                f"each of the {len(values)} traces"
            )
        return np.broadcast_to(array, len(values))

    return Recording(
        values,
        tuple(np.atleast_2d(template) for template in listed),
        interval,
        per_trace("start", start, -np.inf) / interval,
        per_trace("end", end, np.inf) / interval,
        taper / interval,
        per_trace("live", live, True) != 0,
    )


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
    return Gather(
        data, templates, gate, processed, wild, float(scales[0]), scales[1:], recording.interval
    )


def prepare(data: ArrayLike, templates: Sequence[ArrayLike], **options: Any) -> Gather:
    """`record` and `normalise` in one step."""
    return normalise(record(data, templates, **options))


def _as_samples(values: object, name: str) -> Reals:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise DataError(f"{name} has rows of different lengths; expected an array") from error
    if array.dtype.kind not in "fiu":
        raise DataError(f"{name} holds {array.dtype}; expected real numbers")
    single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
    return array.astype(np.float32 if single else np.float64, copy=False)


def _as_template_list(templates: Any, dimensions: int) -> list[Reals]:
    if not hasattr(templates, "__len__") or not len(templates):
        raise DataError("no template was given; expected an array like the data, or a list of them")
    lone = np.ndim(templates[0]) < dimensions
    listed = [templates] if lone else templates
    return [_as_samples(one, f"template {number}") for number, one in enumerate(listed)]


def _window(recording: Recording) -> Floats:
    if np.all(recording.start == -np.inf) and np.all(recording.end == np.inf):
        return np.ones(recording.data.shape, np.float32)
    time = np.arange(recording.data.shape[1])
    inside = np.minimum(time - recording.start[:, None], recording.end[:, None] - time)
    if not recording.taper:
        return np.asarray(inside > -1e-6, np.float32)  # a limit that falls on a sample includes it
    return fade_in(inside / recording.taper)
