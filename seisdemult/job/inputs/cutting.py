"""Cuts the inputs into spans of whole gathers, and long gathers into overlapping pieces.

Span k starts at the gather that starts nearest to trace k times the span's length. If none starts
within reach, it starts at that very trace, inside a long gather. The cut so depends only on the
traces around it: any worker can cut any span, and all agree.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from seisdemult.config.gathers import Gathers
from seisdemult.errors import DataError
from seisdemult.job.inputs.files import Inputs
from seisdemult.job.inputs.gathers import Divider
from seisdemult.job.inputs.sensors import interleaved_kinds
from seisdemult.job.inputs.spans import Blocks, Bookmark, OutputPiece, Piece, Span, part
from seisdemult.job.inputs.trial import Trial
from seisdemult.separation.pieces import LEAST_REACH, LONGEST, OVERLAP, STEP, Grid, cut
from seisdemult.traces import Block

_CONTEXT = 32  # traces beyond a span's reach, so that a gather's start is seen from both sides
_LONGEST_WHOLE_GATHER = 10_000  # traces


class _Edge(NamedTuple):
    trace: int
    inside_gather: bool = False
    ends_file: bool = False


def cut_spans(
    inputs: Inputs, settings: Gathers, first: int = 0, stop: int | None = None
) -> Iterator[Span]:
    """The spans from number `first` to `stop` that hold selected gathers."""
    cutter = _Cutter(inputs, settings, first)
    trial = Trial(settings.select) if settings.select else None
    end = cutter.edge(first)
    for number in count(first) if stop is None else range(first, stop):
        if end.ends_file:
            break
        start, end = end, cutter.edge(number + 1)
        gathers = cutter.gathers(start, end)
        is_wanted = not trial or trial.wants_any(gathers, end.trace)
        pieces = cutter.pieces(start, end, gathers) if is_wanted else []
        cutter.release(end)
        outputs = [
            OutputPiece(source, piece)
            for source in range(1 if start.inside_gather else 0, len(pieces))
            for piece in (trial.chosen(pieces[source]) if trial else [pieces[source]])
        ]
        if outputs:
            yield Span(number, pieces, outputs)
    if trial and not first and stop is None:  # otherwise some gathers were not seen
        trial.report_misses(inputs)


def cut_pieces(inputs: Inputs, settings: Gathers, trace: int = 0) -> Iterator[Piece]:
    """The pieces of the selected gathers that start at or after a trace."""
    grid = Grid(inputs.data.layout.samples)
    for span in cut_spans(inputs, settings, max(trace - grid.reach, 0) // grid.length):
        yield from (piece for _, piece in span.outputs if piece.at.trace >= trace)


def whole_gathers(inputs: Inputs, settings: Gathers) -> Iterator[Block]:
    """The data of every gather in one block, whatever a trial selects."""
    parts: list[Block] = []
    for piece in cut_pieces(inputs, settings.model_copy(update={"select": None})):
        parts.append(piece.data[: piece.own_traces])
        if piece.at.trace - parts[0].first > _LONGEST_WHOLE_GATHER:
            raise DataError(
                f"{inputs.data.name}: the gather at trace {parts[0].first + 1:,} has over "
                f"{_LONGEST_WHOLE_GATHER:,} traces; expected a shot or a CMP. Name the header that "
                "marks the gathers, as in --set gather.key=fldr"
            )
        if piece.ends_gather:
            yield Block.join(parts)
            parts = []


def runs_of_traces(inputs: Inputs, count: int) -> Iterator[Block]:
    """The data in blocks of so many traces, whatever their headers."""
    held: list[Block] = []
    for chunk in inputs.chunks(0):
        held.append(chunk)
        while sum(map(len, held)) >= count:
            joined = Block.join(held)
            yield joined[:count]
            held = [joined[count:]]
    if sum(map(len, held)):
        yield Block.join(held)


def span_holding(inputs: Inputs, settings: Gathers, trace: int) -> Span:
    """The span of a selected trace, counted from 0, in inputs that are files."""
    grid = Grid(inputs.data.layout.samples)
    first = max(trace - grid.reach, 0) // grid.length
    for span in cut_spans(inputs, settings, first, first + 2):
        last = span.pieces[-1]
        if trace < last.at.trace + last.own_traces:
            return span
    raise IndexError(f"{inputs.data.name} has no selected trace {trace + 1}")


class _Cutter:
    """Cuts spans in rising order, from the one of a given number on."""

    def __init__(self, inputs: Inputs, settings: Gathers, first: int) -> None:
        self._grid = Grid(inputs.data.layout.samples)
        self._tape = Tape(inputs, self._window(first)[0])
        self._divider = Divider(inputs, settings)

    def edge(self, number: int) -> _Edge:
        """Where a span starts."""
        if not number:
            return _Edge(0)
        nominal, reach = number * self._grid.length, self._grid.reach
        around = self._tape.outline(*self._window(number))
        if (stop := around.first + len(around)) < nominal + reach:
            return _Edge(stop, ends_file=True)
        near = [start for start in self._divider.divide(around) if abs(start - nominal) < reach]
        if not near:
            return _Edge(nominal, inside_gather=True)
        return _Edge(min(near, key=lambda start: abs(start - nominal)))

    def gathers(self, start: _Edge, end: _Edge) -> dict[int, int | None]:
        """The first trace and the key of each gather between two edges."""
        found = self._divider.divide(self._tape.outline(start.trace, end.trace))
        # The pieces at an edge inside a gather need room, even if a jump shows only from here.
        lowest = start.trace + LEAST_REACH * start.inside_gather
        highest = end.trace - LEAST_REACH * end.inside_gather
        return {
            first: key
            for first, key in found.items()
            if first == start.trace or lowest <= first <= highest
        }

    def pieces(self, start: _Edge, end: _Edge, gathers: dict[int, int | None]) -> list[Piece]:
        """The pieces between two edges. Both sides of an edge inside a gather cut the one there."""
        blocks = self._tape.blocks(
            start.trace - STEP * start.inside_gather, end.trace + OVERLAP * end.inside_gather
        )
        pieces = []
        for first, stop in pairwise([*gathers, end.trace]):
            begun = first == start.trace and start.inside_gather
            goes_on = stop == end.trace and end.inside_gather
            is_long = stop - first > LONGEST
            kinds = interleaved_kinds(part(blocks[:1], first, stop)[0]) if is_long else 1
            for one in cut(first, stop, begun, goes_on, kinds):
                at = Bookmark(one.start, key=gathers[first], continues=begun or one.start > first)
                pieces.append(Piece(at, part(blocks, one.start, one.stop), one.stop == stop))
        return pieces

    def release(self, end: _Edge) -> None:
        self._tape.release(end.trace - STEP)

    def _window(self, number: int) -> tuple[int, int]:
        """The first and the stop of the traces that decide where a span starts."""
        nominal, margin = number * self._grid.length, self._grid.reach + _CONTEXT
        return max(nominal - margin, 0), nominal + margin


@dataclass
class _Chunk:
    data: Block
    outline: Block
    blocks: Blocks | None = None  # with the templates, once they have been read

    @property
    def stop(self) -> int:
        return self.data.first + len(self.data)


class Tape:
    """Reads forward from a trace, as far as it is asked to.

    Templates are read only where they are needed, unless the inputs must be read in step, as pipes
    that share a feeder must.
    """

    def __init__(self, inputs: Inputs, start: int) -> None:
        self._inputs, self._chunks = inputs, inputs.chunks(start)
        self._held: list[_Chunk] = []

    def outline(self, first: int, stop: int) -> Block:
        """The headers of the data's traces from `first` to `stop`, or to the end of the file.

        In place of its samples each trace has one value, which is 0 if they all are.
        """
        return _joined([chunk.outline for chunk in self._holding(first, stop)], first, stop)

    def blocks(self, first: int, stop: int) -> Blocks:
        """Those traces in full, of the data and of each template."""
        chunks = [self._with_templates(chunk) for chunk in self._holding(first, stop)]
        return tuple(_joined(list(parts), first, stop) for parts in zip(*chunks, strict=True))

    def release(self, before: int) -> None:
        """Forget the traces ahead of this one."""
        while len(self._held) > 1 and self._held[0].stop <= before:
            del self._held[0]

    def _holding(self, first: int, stop: int) -> list[_Chunk]:
        while not self._held or self._held[-1].stop < stop:
            if (data := next(self._chunks, None)) is None:
                break
            heard = (data.values != 0).any(axis=1, keepdims=True).astype(np.float32)
            self._held.append(_Chunk(data, replace(data, records=data.headers, values=heard)))
            if self._inputs.range_obstacle:
                self._with_templates(self._held[-1])
        found = [one for one in self._held if one.stop > first and one.data.first < stop]
        return found or self._held[-1:]

    def _with_templates(self, chunk: _Chunk) -> Blocks:
        chunk.blocks = chunk.blocks or self._inputs.with_templates(chunk.data)
        return chunk.blocks


def _joined(blocks: list[Block], first: int, stop: int) -> Block:
    return Block.join([one[max(first - one.first, 0) : stop - one.first] for one in blocks])
