"""Cuts a long gather into overlapping pieces, and fades their results into one another.

A cut depends only on how many traces are left, up to LOOKAHEAD. A stream can therefore be cut
without knowing its length, and exactly as an array of the same traces would be.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdemult.separation.result import Separation

OVERLAP = 24
_USUAL_LENGTH = 120
_LONGEST = 160
LOOKAHEAD = _LONGEST + 1
_SPAN_TRACES, _SPAN_SAMPLES = 1024, 1 << 21


def piece_length(traces_left: int) -> int:
    """The length of the next piece. If any traces remain, the one after it repeats OVERLAP."""
    return traces_left if traces_left <= _LONGEST else _USUAL_LENGTH


def cut(traces: int) -> Iterator[slice]:
    """The pieces of a gather."""
    start = 0
    while (stop := start + piece_length(traces - start)) < traces:
        yield slice(start, stop)
        start = stop - OVERLAP
    yield slice(start, traces)


def span_length(samples: int) -> int:
    """Pieces that start within the same run of this many traces are separated together."""
    return max(1, min(_SPAN_TRACES, _SPAN_SAMPLES // samples))


def spans(traces: int, samples: int) -> list[list[slice]]:
    """The pieces of a gather that begins a file, in the groups that are separated together."""
    length = span_length(samples)
    return [list(group) for _, group in groupby(cut(traces), lambda one: one.start // length)]


def split_tail(piece: Separation) -> tuple[Separation, Separation]:
    """The finished traces of a piece, and those that the next piece repeats."""
    body = combine([piece], lambda array: array[:-OVERLAP])
    return body, replace(combine([piece], lambda array: array[-OVERLAP:]), choices=())


def fade_in(tail: Separation, piece: Separation) -> Separation:
    """A piece, with its first traces faded in from the tail of the piece before."""
    rising = np.sin(np.pi / 2 * (np.arange(OVERLAP) + 0.5) / OVERLAP) ** 2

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


def join(pieces: Sequence[Separation]) -> Separation:
    """A gather, from the results of the pieces that `cut` gave."""
    finished, current = [], pieces[0]
    for piece in pieces[1:]:
        body, tail = split_tail(current)
        finished.append(body)
        current = fade_in(tail, piece)
    if not finished:
        return current
    return combine([*finished, current], lambda *arrays: np.concatenate(arrays))


def lone_trace(result: Separation) -> Separation:
    """The result for a gather of one trace, without the axis of the traces."""
    return combine([result], lambda array: array[0])


def combine(parts: Sequence[Separation], merge: Callable[..., NDArray[Any]]) -> Separation:
    """Apply `merge` to the like arrays of several results."""

    def merged(name: str) -> Any:
        values = [getattr(part, name) for part in parts]
        if name == "choices":
            return sum(values, ())
        if isinstance(values[0], tuple):
            return tuple(merge(*arrays) for arrays in zip(*values, strict=True))
        return merge(*values)

    return Separation(**{name: merged(name) for name in vars(parts[0])})


_combine = combine
