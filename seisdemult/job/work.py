"""Separates a span: from pieces of the input to their finished results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdemult.config.job import HeaderTime, Job
from seisdemult.config.lengths import duration, seconds
from seisdemult.job.inputs.files import header_field
from seisdemult.job.inputs.spans import Piece, Span
from seisdemult.separation.api import Separation, separate_neighbours
from seisdemult.separation.pieces import _combine, fade_in, split_tail
from seisdemult.separation.result import Samples
from seisdemult.traces import Block


@dataclass(frozen=True)
class Finished:
    """The traces of a piece that no later piece changes, and their result."""

    piece: Piece
    data: Block
    result: Separation


class Recipe:
    """Separates spans. It holds only settings, and so can travel to a worker."""

    def __init__(self, job: Job) -> None:
        self._window = job.window
        for name in ("start", "end"):
            if isinstance(limit := getattr(job.window, name), HeaderTime):
                header_field(limit.header, f"window.{name}.header")
        self.settings = job.method_settings() | {
            "taps": [one.taps for one in job.templates],
            "first_lag": [one.first_lag for one in job.templates],
            "shares": bool(job.output.shares),
            "filters": bool(job.output.filters),
            "workers": 1,
        }

    def arguments(self, piece: Piece) -> dict[str, Any]:
        """A piece as `separate` takes it."""
        data = piece.data
        return {
            "data": data.values,
            "templates": [_without_dead(template) for template in piece.templates],
            "interval": data.layout.interval,
            "start": after_first_sample(self._window.start, data),
            "end": after_first_sample(self._window.end, data),
            "taper": duration(self._window.taper, data.layout.interval),
            "live": data.live,
        }

    def separate(self, span: Span, **overrides: Any) -> list[Finished]:
        """The result for each output of a span. `overrides` replace arguments of `separate`."""
        settings = self.settings | overrides
        results = separate_neighbours([self.arguments(piece) | settings for piece in span.pieces])
        faded = list(_faded(span.pieces, results))
        finished = []
        for source, piece in span.outputs:
            skipped = piece.at.trace - span.pieces[source].at.trace
            own = itemgetter(slice(skipped, skipped + piece.own_traces))
            result = _combine([faded[source]], own)
            finished.append(Finished(piece, piece.data[: piece.own_traces], result))
        return finished


def _faded(pieces: Sequence[Piece], results: Sequence[Separation]) -> Iterator[Separation]:
    """Each piece's result, faded in from the one before, less the traces that the next repeats."""
    tail = None
    for piece, result in zip(pieces, results, strict=True):
        whole = fade_in(tail, result) if tail else result
        body, tail = (whole, None) if piece.ends_gather else split_tail(whole)
        yield body


def _without_dead(template: Block) -> Samples:
    """A killed trace predicts nothing, and must not pull at its neighbours' filters."""
    dead = template.dead[:, None]
    return np.where(dead, 0, template.values) if dead.any() else template.values


def after_first_sample(limit: HeaderTime | str | None, data: Block) -> NDArray[np.float64] | None:
    if limit is None:
        return None
    if isinstance(limit, str):
        return seconds(limit) - data.delays
    units = data.times(limit.header) * 1000
    return units * seconds(limit.scale) + seconds(limit.shift) - data.delays
