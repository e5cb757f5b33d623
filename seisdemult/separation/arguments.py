"""Checks the arrays that Python callers give against each other, and makes a recording of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.arrays import Doubles, Reals
from seisdemult.errors import ConfigError, DataError
from seisdemult.separation.gate import Band
from seisdemult.separation.gather import Recording


def record(
    data: ArrayLike,
    templates: ArrayLike | Sequence[ArrayLike],
    *,
    interval: float,
    start: ArrayLike | None = None,
    end: ArrayLike | None = None,
    taper: float | None = 0.0,
    live: ArrayLike | None = None,
) -> Recording:
    """Check the arguments of `separate` against each other."""
    values = as_samples(data, "data")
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
    if taper is not None and not 0 <= taper < np.inf:
        raise ConfigError(f"taper is {taper}; expected a time in seconds, 0 or more")
    values = np.atleast_2d(values)

    recording = Recording(
        values,
        tuple(np.atleast_2d(template) for template in listed),
        interval,
        _per_trace("start", start, -np.inf, len(values)),
        _per_trace("end", end, np.inf, len(values)),
        taper or 0.0,
        _per_trace("live", live, True, len(values)) != 0,
        sensors=np.zeros(len(values), np.int64),
        delays=np.zeros(len(values)),
    )
    return recording.with_automatic_taper() if taper is None else recording


def with_controls(recording: Recording, protect: Any, band: Any, design: Any) -> Recording:
    """With the arguments of `separate` that have these names."""
    return replace(
        _protected(recording, protect),
        band=None if band is None else _as_band(band, recording),
        design=None if design is None else _as_design(design, recording),
    )


def _protected(recording: Recording, protect: Any) -> Recording:
    traces, samples = recording.data.shape
    expected = f"expected a list of (start, end) pairs, or weights of shape {(traces, samples)}"
    if protect is None or (isinstance(protect, list | tuple) and not protect):
        return recording
    if isinstance(protect, list | tuple):
        if not all(isinstance(zone, list | tuple) and len(zone) == 2 for zone in protect):
            raise ConfigError(f"protect holds something other than pairs; {expected}")
        zones = np.array(
            [
                [
                    _per_trace(f"the start of protect[{number}]", start, -np.inf, traces),
                    _per_trace(f"the end of protect[{number}]", end, np.inf, traces),
                ]
                for number, (start, end) in enumerate(protect)
            ]
        )
        if (empty := (zones[:, 0] >= zones[:, 1]).all(axis=1)).any():
            raise ConfigError(
                f"protect[{empty.argmax()}] is empty; expected a start before its end"
            )
        return replace(recording, zones=zones.transpose(2, 0, 1))
    array = np.asarray(protect)
    weights = np.atleast_2d(as_samples(array + 0 if array.dtype == bool else array, "protect"))
    if weights.shape != (traces, samples):
        raise DataError(f"protect has shape {array.shape}; {expected}")
    if not ((weights >= 0) & (weights <= 1)).all():
        raise DataError("protect holds other values than weights; expected those from 0 to 1")
    return replace(recording, protection=weights)


def _as_band(given: Any, recording: Recording) -> Band:
    try:
        band = Band(*map(float, given))
    except (TypeError, ValueError):
        band = Band(np.nan, np.nan)
    if not 0 <= band.low < band.high:
        raise ConfigError(f"band is {given}; expected two frequencies in Hz, such as (0, 25)")
    band.check(recording.data.shape[1], recording.interval, "band")
    return band


def _as_design(given: Any, recording: Recording) -> Reals:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise DataError("design is no pair; expected (data, templates)")
    try:
        design = record(*given, interval=recording.interval)
    except DataError as error:
        raise DataError(f"design: {error}") from None
    theirs, ours = ((of.data.shape, len(of.templates)) for of in (design, recording))
    if theirs != ours:
        raise DataError(
            f"design has data of shape {theirs[0]} and templates to the count of {theirs[1]}; "
            f"expected {ours[0]} and {ours[1]}, as in data and templates"
        )
    return np.stack([design.data, *design.templates], axis=1)


def _per_trace(name: str, given: ArrayLike | None, usual: float, traces: int) -> Doubles:
    array = np.asarray(usual if given is None else given, np.float64)
    if array.shape not in ((), (traces,)) or np.isnan(array).any():
        raise ConfigError(
            f"{name} has shape {array.shape} or holds NaN; expected one value, or one for "
            f"each of the {traces} traces"
        )
    return np.broadcast_to(array, traces)


def as_samples(values: object, name: str) -> Reals:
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
    return [as_samples(template, f"template {number}") for number, template in enumerate(listed)]
