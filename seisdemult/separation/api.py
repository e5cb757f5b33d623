"""The separation of one gather, for NumPy arrays."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.arrays import Doubles, Reals
from seisdemult.config.method import Method, Taps
from seisdemult.config.support import resolve_supports
from seisdemult.config.validate import validate
from seisdemult.errors import ConfigError, DataError
from seisdemult.resources import thread_count
from seisdemult.separation.cost import cost_of
from seisdemult.separation.gather import Recording
from seisdemult.separation.pieces import LONGEST, Grid, cut_into_spans
from seisdemult.separation.result import Separation, combine
from seisdemult.separation.sampling import sampled_traces, surroundings
from seisdemult.separation.span import Separator
from seisdemult.waveforms import dominant_period

__all__ = ["Separation", "separate"]


def separate(
    data: ArrayLike,
    templates: ArrayLike | Sequence[ArrayLike],
    *,
    interval: float = 0.004,
    taps: int | str | Sequence[int | str] = "auto",
    first_lag: int | str | Sequence[int | str] = "auto",
    start: ArrayLike | None = None,
    end: ArrayLike | None = None,
    taper: float | None = None,
    live: ArrayLike | None = None,
    shares: bool = False,
    filters: bool = False,
    workers: int | None = None,
    **settings: Any,
) -> Separation:
    """Separate a gather into primaries, multiples and noise.

    Args:
        data: the gather, as (traces, samples), or one trace.
        templates: a prediction of the multiples, shaped as the data, or a list of them.
        interval: the time between samples, in seconds.
        taps: the length of the filters, for all templates or for each.
        first_lag: the lag of their first tap, likewise.
        start: seconds after the first sample before which the data pass through unchanged; one
            time, or one for each trace.
        end: likewise, the time after which they do.
        taper: seconds over which the subtraction fades in after `start` and out before `end`. By
            default, 3 periods of the data.
        live: False for each trace that must pass through. Traces that are all zero, or that are
            not finite or wild in the data or a template, always do. NaN before a trace's first
            nonzero sample or after its last is only a mute.
        shares: also return each template's own part of the multiples.
        filters: also return the filters.
        workers: threads; by default, one for each core that may be used.
        **settings: `method`, `strength`, `bounds`, `penalties`, `frame`, `solver`, `first_pass`,
            `unary` and `windowed`, as in a config.

    Raises:
        ConfigError: a setting is wrong.
        DataError: the arrays do not match.
    """
    recording = record(
        data, templates, interval=interval, start=start, end=end, taper=taper, live=live
    )
    method = validate(Method, settings, "separate()")
    supports = resolve_supports(
        method,
        _asked_taps(taps, first_lag, len(recording.templates)),
        interval,
        dominant_period(recording.data),
    )
    if filters and method.method != "mlfbf":
        raise ConfigError(f"method {method.method} keeps no filters; use mlfbf, or ask for none")
    traces, samples = recording.data.shape
    cost = cost_of(method, supports, min(traces, LONGEST), samples, interval, filters=filters)
    cost.refuse_if_too_large()
    threads, spans = (
        min(thread_count(workers), cost.most_workers()),
        cut_into_spans(traces, samples),
    )
    separator = Separator(method, supports, shares, filters, threads if len(spans) == 1 else 1)

    def separate_span(number: int, cuts: Sequence[slice]) -> list[Separation]:
        pieces = [
            replace(recording.part(cut), continues=cut.start > 0, ends_gather=cut.stop == traces)
            for cut in cuts
        ]
        around = surroundings(Grid(samples), number)
        sample = recording.part(sampled_traces(range(around.start, min(around.stop, traces))))
        # A span's first piece repeats the end of the span before, only to fade in from it.
        return separator.separate(pieces, sample=sample).results[int(pieces[0].continues) :]

    with ThreadPoolExecutor(threads) as pool:
        numbers = range(len(spans))
        parts = list(chain(*(pool.map if spans[1:] else map)(separate_span, numbers, spans)))
    whole = combine(parts, lambda *arrays: np.concatenate(arrays)) if parts[1:] else parts[0]
    return combine([whole], lambda array: array[0]) if np.ndim(data) == 1 else whole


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
    if taper is not None and not 0 <= taper < np.inf:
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

    recording = Recording(
        values,
        tuple(np.atleast_2d(template) for template in listed),
        interval,
        per_trace("start", start, -np.inf),
        per_trace("end", end, np.inf),
        taper or 0.0,
        per_trace("live", live, True) != 0,
        sensors=np.zeros(len(values), np.int64),
        delays=np.zeros(len(values)),
    )
    return recording.with_automatic_taper() if taper is None else recording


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


def _asked_taps(taps: object, first_lag: object, count: int) -> list[Taps]:
    def for_each(name: str, value: Any) -> list[object]:
        values = list(value) if np.ndim(value) else [value] * count
        if len(values) != count:
            raise ConfigError(
                f"{name} has {len(values)} values; expected one, or one for each of the "
                f"{count} templates"
            )
        return values

    pairs = zip(for_each("taps", taps), for_each("first_lag", first_lag), strict=True)
    return [validate(Taps, {"taps": t, "first_lag": lag}, "separate()") for t, lag in pairs]
