"""The separation of one gather, for NumPy arrays."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.arrays import Reals, as_objects
from seisdemult.config.method import Method, Taps
from seisdemult.config.support import resolve_supports
from seisdemult.config.validate import validate
from seisdemult.errors import ConfigError, DataError
from seisdemult.resources import thread_count
from seisdemult.separation.arguments import as_samples, record, with_controls
from seisdemult.separation.cost import cost_of
from seisdemult.separation.gather import Recording
from seisdemult.separation.pieces import LONGEST, Grid, cut_into_spans
from seisdemult.separation.result import History, Separation, combine
from seisdemult.separation.sampling import sampled_traces, surroundings
from seisdemult.separation.span import Separator
from seisdemult.waveforms import dominant_period

__all__ = ["History", "Separation", "separate", "true_bounds"]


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
    protect: ArrayLike | Sequence[Any] = (),
    band: tuple[float, float] | None = None,
    design: tuple[ArrayLike, ArrayLike | Sequence[ArrayLike]] | None = None,
    shares: bool = False,
    filters: bool = False,
    history: bool = False,
    workers: int | None = None,
    **settings: Any,
) -> Separation:
    """Separate a gather into primaries, multiples and noise.

    Args:
        data: the gather, as (traces, samples), or one trace.
        templates: a prediction of the multiples, shaped as the data, or a list of them.
        interval: the time between samples, in seconds.
        taps: the length of the filters, for all templates or for each.
        first_lag: the lag of their first tap, for all templates or for each.
        start: seconds after the first sample before which the data pass through unchanged; one
            time, or one for each trace.
        end: the time after which they pass through again, given as `start` is.
        taper: seconds over which the subtraction fades in after `start` and out before `end`. By
            default, 3 periods of the data.
        live: False for each trace that must pass through. Traces that are all zero, or that are
            not finite or wild in the data or a template, always do. NaN before a trace's first
            nonzero sample or after its last is only a mute.
        protect: zones that pass through untouched, and take no part in the fit. It is a list of
            `(start, end)` pairs, each given as `start` is; or weights shaped as the data, of which
            1 protects a sample and 0 does not.
        band: the lowest and the highest frequency, in Hz, at which anything is removed. The fit
            is weighted towards them.
        design: other data and their templates, shaped as these are. The filters are fitted on
            them, and applied to `templates`.
        shares: also return each template's own part of the multiples.
        filters: also return the filters.
        history: also return the objective, the duality gap and each bound's excess at every
            iteration. That about doubles the solver's time.
        workers: threads; by default, one for each core that may be used.
        **settings: `method`, `strength`, `bounds`, `penalties`, `frame`, `solver`, `first_pass`,
            `unary` and `windowed`, as in a config. `bounds` may also be a list with the bounds of
            each trace, as `true_bounds` gives for a gather.

    Raises:
        ConfigError: a setting is wrong.
        DataError: the arrays do not match.
    """
    recording = record(
        data, templates, interval=interval, start=start, end=end, taper=taper or 0.0, live=live
    )
    recording = with_controls(recording, protect, band, design)
    recording = recording.with_automatic_taper() if taper is None else recording
    methods = _method_of_each_trace(settings, len(recording.data))
    method = methods[0]
    if design is not None and method.method == "plain":
        raise ConfigError("method plain fits no filters. Give no design, or use method mlfbf")
    if methods[1:]:
        recording = replace(recording, bounds=as_objects([of_trace.bounds for of_trace in methods]))
    asked = _asked_taps(taps, first_lag, len(recording.templates))
    period = dominant_period(recording.data)
    for of_trace in methods:  # which checks a list of epsilons against the taps
        supports = resolve_supports(of_trace, asked, interval, period)
    if (filters or history) and method.method != "mlfbf":
        wanted = "filters" if filters else "history"
        raise ConfigError(f"method {method.method} keeps no {wanted}; use mlfbf, or ask for none")
    traces, samples = recording.data.shape
    cost = cost_of(method, supports, min(traces, LONGEST), samples, interval, filters=filters)
    cost.refuse_if_too_large()
    threads, spans = (
        min(thread_count(workers), cost.most_workers()),
        cut_into_spans(traces, samples),
    )
    solver_threads = threads if len(spans) == 1 else 1
    separator = Separator(method, supports, shares, filters, solver_threads, history=history)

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


def true_bounds(
    primaries: ArrayLike,
    filters: Sequence[ArrayLike],
    *,
    filter_norm: str = "l12",
    frame: dict[str, Any] | None = None,
    templates: ArrayLike | Sequence[ArrayLike] | None = None,
    first_lag: int | str | Sequence[int | str] = "auto",
) -> dict[str, Any] | list[dict[str, Any]]:
    """The epsilon, lambda and beta that known primaries and filters just meet, as in the papers.

    The result is what `separate` takes as its `bounds`: a mapping for one trace, and a list of them
    for a gather. Epsilon is the largest change of each tap.

    Args:
        primaries: the gather, as (traces, samples), or one trace.
        filters: for each template, its filters as (traces, taps, samples), or as (taps, samples) if
            all the traces have the same. `Separation.filters` has that form.
        filter_norm: the norm that lambda limits.
        frame: the section `frame` of a config. Give `separate` the same.
        templates: as for `separate`. Only the nuclear norm needs them.
        first_lag: as for `separate`, in samples. Only the nuclear norm needs it.

    Raises:
        ConfigError: a setting is wrong.
        DataError: the arrays do not match.
    """
    from seisdemult.separation.bounds.known import bounds_met_by  # only this waits for numba

    settings = {"bounds": {"beta": 0, "filter_norm": filter_norm}, "frame": frame or {}}
    method = validate(Method, settings, "true_bounds()")
    if templates is None:
        if filter_norm == "nuclear":
            raise ConfigError("filter_norm is nuclear, which weighs the templates. Give templates")
        templates = [primaries] * len(filters)
    recording = record(primaries, templates, interval=1.0)
    given = _as_filters(filters, recording)
    asked = _asked_taps([array.shape[1] for array in given], first_lag, len(given))
    if not all(
        np.isfinite(array).all() for array in (recording.data, *recording.templates, *given)
    ):
        raise DataError("the arrays hold NaN or infinity; expected finite values")
    bounds = bounds_met_by(recording, given, resolve_supports(method, asked, 1.0), method)
    return bounds[0] if np.ndim(primaries) == 1 else bounds


def _as_filters(filters: Sequence[ArrayLike], recording: Recording) -> list[Reals]:
    """For each template, (traces, taps, samples)."""
    (traces, samples), arrays = (
        recording.data.shape,
        [as_samples(given, "filters") for given in filters],
    )
    shapes = [array.shape for array in arrays]
    if len(arrays) != len(recording.templates) or any(
        shape[:-2] not in ((), (traces,)) or shape[-1:] != (samples,) or not min(shape[:-1] or [0])
        for shape in shapes
    ):
        raise DataError(
            f"filters has the shapes {shapes}; expected a list with an array of "
            f"({traces}, taps, {samples}) or (taps, {samples}) for each template"
        )
    return [np.broadcast_to(array, (traces, *array.shape[-2:])) for array in arrays]


def _method_of_each_trace(settings: dict[str, Any], traces: int) -> list[Method]:
    """One for all, unless `bounds` is a list. Then they may differ only in its numbers."""
    if not isinstance(listed := settings.get("bounds"), list | tuple):
        return [validate(Method, settings, "separate()")]
    if len(listed) != traces:
        raise ConfigError(
            f"bounds is a list of {len(listed)}; expected one mapping, or a list with one for each "
            f"of the {traces} traces"
        )
    methods = [
        validate(Method, settings | {"bounds": bounds}, f"separate(), trace {trace}")
        for trace, bounds in enumerate(listed)
    ]
    kinds = [
        (method.bounds.given, method.bounds.units, method.bounds.filter_norm, method.fixed_levels)
        for method in methods
    ]
    if odd := next((trace for trace, kind in enumerate(kinds) if kind != kinds[0]), None):
        raise ConfigError(
            f"the bounds of trace {odd} are of another kind than those of trace 0; expected the "
            "same keys, units, filter_norm and count of subbands, with only other numbers"
        )
    return methods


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
