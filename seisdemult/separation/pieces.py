"""Cuts a long gather into overlapping pieces, groups them in spans, and joins their results.

The pieces of a span are separated together. A span that starts inside a gather repeats the last
piece of the span before, only to fade in from it, so no span needs another's result.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdemult.separation.result import Separation, combine
from seisdemult.waveforms import sine_window

OVERLAP = 24
STEP = 96  # from one piece of a long gather to the next
LONGEST = 160  # the last piece takes in a short remainder
LEAST_REACH = 3 * STEP // 2  # leaves room for whole pieces on either side of a span's edge

_SPAN_TRACES, _SPAN_SAMPLES = 1024, 1 << 21  # a span is about as long as both allow


class Grid:
    """The nominal places of the spans, for traces of this many samples.

    Attributes:
        length: from one place to the next; a whole count of steps.
        reach: how far from its place a span may start, so as not to split a gather.
    """

    def __init__(self, samples: int) -> None:
        most = min(_SPAN_TRACES, _SPAN_SAMPLES // samples)
        self.length = max(most - most % STEP, 2 * LEAST_REACH)
        self.reach = max(self.length // 4, LEAST_REACH)

    def spans(self, traces: int) -> int:
        """How many spans these traces make. The last takes in a remainder that is within reach."""
        return max((traces - self.reach) // self.length + 1, 1)


def cut(first: int, stop: int, begun: bool, goes_on: bool, kinds: int = 1) -> list[slice]:
    """The pieces of those traces of a gather that lie in one span.

    Args:
        first: the first of the traces.
        stop: the one after the last.
        begun: the gather has traces in the span before.
        goes_on: it has traces in the next span.
        kinds: of sensor that take turns. A piece holds the usual count of traces of each.
    """
    end = stop - STEP + OVERLAP if goes_on else stop
    starts = [first - STEP, first] if begun else [first]
    while end - starts[-1] > kinds * LONGEST:
        starts.append(starts[-1] + kinds * STEP)
    if goes_on:
        starts.append(stop - STEP)
    pieces = [slice(start, following + OVERLAP) for start, following in pairwise(starts)]
    return [*pieces, slice(starts[-1], stop + OVERLAP if goes_on else stop)]


def cut_into_spans(traces: int, samples: int) -> list[list[slice]]:
    """The pieces of each span of a lone gather, as a run cuts a file that holds nothing else."""
    grid = Grid(samples)
    edges = [number * grid.length for number in range(grid.spans(traces))] + [traces]
    return [cut(first, stop, first > 0, stop < traces) for first, stop in pairwise(edges)]


def faded(results: Sequence[Separation], ends_gather: Sequence[bool]) -> Iterator[Separation]:
    """Each piece's result, faded in from the one before, less the traces that the next repeats."""
    tail = None
    for result, is_last in zip(results, ends_gather, strict=True):
        whole = _cross_fade(tail, result) if tail else result
        if is_last:
            tail = None
            yield whole
        else:
            tail = replace(combine([whole], lambda array: array[-OVERLAP:]), choices=())
            yield combine([whole], lambda array: array[:-OVERLAP])


def _cross_fade(tail: Separation, piece: Separation) -> Separation:
    """A piece, with its first traces faded in from the tail of the piece before."""
    rising = sine_window(OVERLAP * 2)[:OVERLAP] ** 2

    def fade(old: NDArray[Any], new: NDArray[Any]) -> NDArray[Any]:
        if new.dtype.kind != "f":
            return new
        weight = rising.astype(new.dtype).reshape(-1, *[1] * (new.ndim - 1))
        head, faded = new[:OVERLAP], new.copy()
        # Equal samples must come out bit for bit, infinite ones too.
        differs = np.isfinite(old) & (old != head)
        differs[piece.wild[:OVERLAP]] = False
        with np.errstate(invalid="ignore"):
            np.copyto(faded[:OVERLAP], old + weight * (head - old), where=differs)
        return faded

    return combine([tail, piece], fade)
