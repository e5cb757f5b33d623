"""The separation of one gather, for NumPy arrays."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.config.method import Method, Taps
from seisdemult.config.support import Support, resolve_supports
from seisdemult.config.validate import validate
from seisdemult.cores import usable_cores
from seisdemult.errors import ConfigError
from seisdemult.separation import pieces
from seisdemult.separation.baselines.shares import comparison_shares
from seisdemult.separation.gather import Gather, Recording, normalise, record
from seisdemult.separation.result import Choices, Fit, Samples, Separation

__all__ = ["Separation", "separate", "separate_neighbours"]


def separate(
    data: ArrayLike,
    templates: ArrayLike | Sequence[ArrayLike],
    *,
    interval: float = 0.004,
    taps: int | str | Sequence[int | str] = "auto",
    first_lag: int | str | Sequence[int | str] = "auto",
    start: ArrayLike | None = None,
    end: ArrayLike | None = None,
    taper: float = 0.1,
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
            not finite or wild in the data or a template, always do.
        shares: also return each template's own part of the multiples.
        filters: also return the filters.
        workers: threads for a long gather; by default, one for each core that may be used.
        **settings: `method`, `strength`, `bounds`, `penalties`, `frame`, `solver`, `first_pass`,
            `unary` and `windowed`, as in a config.

    Raises:
        ConfigError: a setting is wrong.
        DataError: the arrays do not match.
    """
    method = validate(Method, settings, "separate()")
    recording = record(
        data, templates, interval=interval, start=start, end=end, taper=taper, live=live
    )
    supports = resolve_supports(
        method, _asked_taps(taps, first_lag, len(recording.templates)), interval
    )
    if workers is not None and workers < 1:
        raise ConfigError(f"workers is {workers}; expected 1 or more, or None for one on each core")
    if filters and method.method != "mlfbf":
        raise ConfigError(f"method {method.method} keeps no filters; use mlfbf, or ask for none")

    screened = method.method == "mlfbf" and method.has_automatic_terms  # for the first pass's sake

    def separate_piece(traces: slice) -> Separation:
        piece = recording.part(traces)
        gather = normalise(piece, screen_templates=screened)
        return _assemble(piece, gather, _fit(gather, method, supports, filters), shares)

    cuts = list(pieces.cut(len(recording.data)))
    if len(cuts) == 1:
        whole = separate_piece(cuts[0])
    else:
        with ThreadPoolExecutor(workers or usable_cores()) as pool:
            whole = pieces.join(list(pool.map(separate_piece, cuts)))
    return pieces.lone_trace(whole) if np.ndim(data) == 1 else whole


def separate_neighbours(calls: Sequence[Mapping[str, Any]]) -> list[Separation]:
    """Separate consecutive pieces of one survey, each given as the arguments of `separate`."""
    return [separate(**call) for call in calls]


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


def _fit(gather: Gather, method: Method, supports: Sequence[Support], filters: bool) -> Fit:
    if not gather.processed.any():
        traces, samples = gather.data.shape
        idle = [np.zeros((traces, one.taps, samples), np.float32) for one in supports if filters]
        return Fit(np.zeros_like(gather.templates), Choices(), filters=tuple(idle))
    if method.method != "mlfbf":
        return Fit(comparison_shares(method.method, gather, method, supports), Choices())
    from seisdemult.separation.mlfbf import fit_by_mlfbf  # only this method waits for numba

    return fit_by_mlfbf(gather, method, supports, keep_filters=filters)


def _assemble(recording: Recording, gather: Gather, fit: Fit, keep_shares: bool) -> Separation:
    """Take the fit to the data's units. Where the gate is shut, the data come out bit for bit."""
    data = recording.data
    gain = gather.gate * data.dtype.type(gather.data_scale)

    def restored(part: Samples) -> Samples:
        return np.asarray(part * gain + 0, data.dtype)  # adding 0 clears the sign of -0.0

    multiples = restored(fit.shares.sum(axis=0))
    noise = np.zeros_like(data) if fit.noise is None else restored(fit.noise)
    with np.errstate(invalid="ignore"):  # signalling NaNs in traces that pass through
        subtracted = data - multiples
        primaries = subtracted - noise
    return Separation(
        primaries,
        multiples,
        subtracted,
        noise,
        gather.processed,
        converged=fit.converged | ~gather.processed,
        iterations=(fit.iterations * gather.processed).astype(np.int32),
        choices=(fit.choices,),
        wild=gather.wild,
        shares=tuple(restored(share) for share in fit.shares if keep_shares),
        filters=fit.filters,
    )
