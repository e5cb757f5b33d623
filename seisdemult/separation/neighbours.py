"""Separates neighbouring pieces by the method that was asked for, from and to the data's units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import Reals
from seisdemult.config.method import Method
from seisdemult.config.support import Support
from seisdemult.separation.baselines.shares import comparison_shares
from seisdemult.separation.gather import Gather, Recording, normalise
from seisdemult.separation.orientation import runs_backwards
from seisdemult.separation.pieces import combine
from seisdemult.separation.result import Choices, Fit, Separation

if TYPE_CHECKING:
    from seisdemult.separation.first_pass import FirstPass

Progress = Callable[[int], None]

_BACKWARDS = slice(None, None, -1)


@dataclass(frozen=True)
class Request:
    """The checked settings, and whether the shares and the filters are wanted."""

    method: Method
    supports: Sequence[Support]
    shares: bool
    filters: bool
    most_threads: int
    """As many as memory allows."""


def screens_templates(method: Method) -> bool:
    """Wild traces of a template matter only to the first pass, where traces share filters."""
    return method.method == "mlfbf" and method.runs_first_pass


def separate_pieces(
    recordings: Sequence[Recording],
    request: Request,
    threads: int = 1,
    progress: Progress | None = None,
    wanted: Sequence[bool] | None = None,
) -> list[Separation]:
    """A piece that is not `wanted` lends the others its statistics, and comes back unchanged."""
    screened, progress = screens_templates(request.method), progress or (lambda _: None)
    turned = [screened and runs_backwards(one) for one in recordings]
    recordings = [
        one.part(_BACKWARDS) if turn else one for one, turn in zip(recordings, turned, strict=True)
    ]
    gathers = [normalise(one, screen_templates=screened) for one in recordings]
    wanted = [True] * len(gathers) if wanted is None else wanted
    firsts = _first_passes(gathers, request, wanted)
    results = []
    for number, (recording, gather) in enumerate(zip(recordings, gathers, strict=True)):
        if wanted[number] and number in firsts:
            from seisdemult.separation.mlfbf import fit_by_mlfbf

            fit = fit_by_mlfbf(
                gather,
                firsts.pop(number),
                request.method,
                keep_filters=request.filters,
                threads=threads,
                progress=progress,
            )
        elif wanted[number]:
            fit = (_baseline if gather.processed.any() else _nothing)(gather, request)
            progress(len(gather.data))
        else:
            fit = _nothing(gather, request)
        result = _assemble(recording, gather, fit, request.shares)
        results.append(combine([result], _reversed) if turned[number] else result)
    return results


def _reversed(array: NDArray[Any]) -> NDArray[Any]:
    return array[_BACKWARDS].copy()


def _first_passes(
    gathers: Sequence[Gather], request: Request, wanted: Sequence[bool]
) -> "dict[int, FirstPass]":
    method = request.method
    if method.method != "mlfbf":
        return {}
    from seisdemult.separation.first_pass import first_passes  # only this method waits for numba

    all_lend = any(wanted) and method.runs_first_pass and method.first_pass.neighbours
    needed = {
        number: gather
        for number, gather in enumerate(gathers)
        if gather.processed.any() and (wanted[number] or all_lend)
    }
    return dict(
        zip(needed, first_passes([*needed.values()], method, request.supports), strict=True)
    )


def _baseline(gather: Gather, request: Request) -> Fit:
    method = request.method
    return Fit(comparison_shares(method.method, gather, method, request.supports), Choices())


def _nothing(gather: Gather, request: Request) -> Fit:
    """The fit of a gather whose traces all pass through."""
    traces, samples = gather.data.shape
    shapes = [(traces, one.taps, samples) for one in request.supports if request.filters]
    filters = tuple(np.zeros(shape, np.float32) for shape in shapes)
    return Fit(np.zeros_like(gather.templates), Choices(), filters=filters)


def _assemble(recording: Recording, gather: Gather, fit: Fit, keep_shares: bool) -> Separation:
    """Take the fit to the data's units. Where the gate is shut, the data come out bit for bit."""
    data = recording.data
    gain = gather.gate * data.dtype.type(gather.data_scale)

    def restored(part: Reals) -> Reals:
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
