"""The separation of one gather, for NumPy arrays."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.config.method import Method, Taps
from seisdemult.config.support import resolve_supports
from seisdemult.config.validate import validate
from seisdemult.cores import usable_cores
from seisdemult.errors import ConfigError, DataError
from seisdemult.separation import pieces
from seisdemult.separation.cost import cost_of
from seisdemult.separation.gather import Recording, record
from seisdemult.separation.neighbours import Request, separate_pieces
from seisdemult.separation.result import Separation

__all__ = ["Separation", "separate", "separate_neighbours"]

_INTERVAL, _TAPER = 0.004, 0.1
_OF_A_RECORDING = ("data", "templates", "interval", "start", "end", "taper", "live")


def separate(
    data: ArrayLike,
    templates: ArrayLike | Sequence[ArrayLike],
    *,
    interval: float = _INTERVAL,
    taps: int | str | Sequence[int | str] = "auto",
    first_lag: int | str | Sequence[int | str] = "auto",
    start: ArrayLike | None = None,
    end: ArrayLike | None = None,
    taper: float = _TAPER,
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
        taper: seconds over which the subtraction fades in after `start` and out before `end`.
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
    request = _request(recording, taps, first_lag, shares, filters, settings)
    if workers is not None and workers < 1:
        raise ConfigError(f"workers is {workers}; expected 1 or more, or None for one on each core")
    threads = min(workers or usable_cores(), request.most_threads)
    spans = pieces.cut_into_spans(*recording.data.shape)
    if len(spans) == 1:
        results = [_separate_span(recording, request, threads, spans[0])]
    else:
        with ThreadPoolExecutor(threads) as pool:
            results = list(pool.map(partial(_separate_span, recording, request, 1), spans))
    whole = pieces.join_spans(results)
    return pieces.lone_trace(whole) if np.ndim(data) == 1 else whole


def separate_neighbours(
    calls: Sequence[Mapping[str, Any]],
    progress: Callable[[int], None] | None = None,
    wanted: Sequence[bool] | None = None,
) -> list[Separation]:
    """Separate consecutive pieces of one survey, which lend one another their statistics.

    Each is given as the arguments of `separate`, and the settings of the first serve them all.
    `progress` is called with each count of traces that are newly finished. A piece that is not
    `wanted` only lends, is not counted, and comes back unchanged.
    """
    if not calls:
        return []
    recordings = [
        record(**{"interval": _INTERVAL, "taper": _TAPER} | _only(call, _OF_A_RECORDING))
        for call in calls
    ]
    if len({(len(one.templates), one.interval) for one in recordings}) > 1:
        raise DataError("the pieces differ in interval or in count of templates; expected neither")
    settings = {key: value for key, value in calls[0].items() if key not in _OF_A_RECORDING}
    threads = settings.pop("workers", None) or usable_cores()
    taps, first_lag = (settings.pop(key, "auto") for key in ("taps", "first_lag"))
    shares, filters = (settings.pop(key, False) for key in ("shares", "filters"))
    request = _request(recordings[0], taps, first_lag, shares, filters, settings)
    return separate_pieces(
        recordings, request, min(threads, request.most_threads), progress, wanted
    )


def _separate_span(
    recording: Recording, request: Request, threads: int, cuts: Sequence[slice]
) -> list[Separation]:
    begun, goes_on = cuts[0].start > 0, cuts[-1].stop < len(recording.data)
    results = []
    for together in pieces.neighbourhoods(len(cuts), begun, goes_on):
        parts = [recording.part(cut) for cut in cuts[together]]
        results += separate_pieces(parts, request, threads)
    return results


def _only(call: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    return {key: call[key] for key in keys if key in call}


def _request(
    recording: Recording,
    taps: object,
    first_lag: object,
    shares: bool,
    filters: bool,
    settings: dict[str, Any],
) -> Request:
    method = validate(Method, settings, "separate()")
    asked = _asked_taps(taps, first_lag, len(recording.templates))
    supports = resolve_supports(method, asked, recording.interval)
    if filters and method.method != "mlfbf":
        raise ConfigError(f"method {method.method} keeps no filters; use mlfbf, or ask for none")
    traces, samples = recording.data.shape
    cost = cost_of(
        method, supports, min(traces, pieces.LONGEST), samples, recording.interval, filters=filters
    )
    cost.refuse_if_too_large()
    return Request(method, supports, shares, filters, cost.most_workers())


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
