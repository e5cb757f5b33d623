"""Cuts the inputs into spans of whole gathers, and long gathers into overlapping pieces.

Span k starts at the gather that starts nearest to trace k times the span's length. If none starts
within reach, it starts at that very trace, inside a long gather. The cut so depends only on the
traces around it: any worker can cut any span, and all agree.
"""

from collections.abc import Iterator
from itertools import count, pairwise
from typing import NamedTuple

from seisdemult.config.gathers import Gathers
from seisdemult.errors import DataError
from seisdemult.inputs.files import Inputs
from seisdemult.inputs.gathers import Divider
from seisdemult.inputs.sensors import interleaved_kinds
from seisdemult.inputs.spans import Blocks, Bookmark, OutputPiece, Piece, Span, part
from seisdemult.inputs.tape import Sampler, Tape
from seisdemult.inputs.trial import Trial
from seisdemult.separation.pieces import LEAST_REACH, LONGEST, OVERLAP, STEP, Grid, cut
from seisdemult.separation.sampling import surroundings
from seisdemult.traces import Block

_CONTEXT = 32  # traces beyond a span's reach, so that a gather's start is seen from both sides
_LONGEST_WHOLE_GATHER = 10_000  # traces


class _Edge(NamedTuple):
    trace: int
    inside_gather: bool = False
    ends_file: bool = False


def cut_spans(
    inputs: Inputs, settings: Gathers, first: int = 0, stop: int | None = None, sampled: bool = True
) -> Iterator[Span]:
    """The spans from number `first` to `stop` that hold selected gathers.

    Unless they are `sampled`, they lack the sample of their line, which only a separation needs.
    """
    cutter = _Cutter(inputs, settings, first, sampled and inputs.shares_line)
    trial = Trial(settings.select) if settings.select else None
    end = cutter.edge(first)
    for number in count(first) if stop is None else range(first, stop):
        if end.ends_file:
            break
        start, end = end, cutter.edge(number + 1)
        gathers = cutter.gathers(start, end)
        is_wanted = not trial or trial.wants_any(gathers, end.trace)
        pieces = cutter.pieces(start, end, gathers) if is_wanted else []
        outputs = [
            OutputPiece(source, piece)
            for source in range(1 if start.inside_gather else 0, len(pieces))
            for piece in (trial.chosen(pieces[source]) if trial else [pieces[source]])
        ]
        is_whole_input = not number and end.ends_file
        sample = cutter.sample(number) if outputs and not is_whole_input else []
        cutter.release(number, end)
        if outputs:
            yield Span(number, pieces, outputs, sample, is_whole_input)
    if trial and not first and stop is None:  # otherwise some gathers were not seen
        trial.report_misses(inputs)


def cut_pieces(inputs: Inputs, settings: Gathers, trace: int = 0) -> Iterator[Piece]:
    """The pieces of the selected gathers that start at or after a trace."""
    grid = Grid(inputs.data.layout.samples)
    first = max(trace - grid.reach, 0) // grid.length
    for span in cut_spans(inputs, settings, first, sampled=False):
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

    def __init__(self, inputs: Inputs, settings: Gathers, first: int, sampled: bool) -> None:
        self._grid = Grid(inputs.data.layout.samples)
        start = self._window(first)[0]
        if sampled and inputs.range_obstacle:
            start = surroundings(self._grid, first).start
        self._tape = Tape(inputs, start)
        self._sampler = Sampler(inputs, self._tape) if sampled else None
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
        starts = self._divider.divide(self._tape.outline(start.trace, end.trace))
        # The pieces at an edge inside a gather need room, even if a jump shows only from here.
        lowest = start.trace + LEAST_REACH * start.inside_gather
        highest = end.trace - LEAST_REACH * end.inside_gather
        return {
            first: key
            for first, key in starts.items()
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
            for traces in cut(first, stop, begun, goes_on, kinds):
                at = Bookmark(
                    traces.start, key=gathers[first], continues=begun or traces.start > first
                )
                pieces.append(
                    Piece(at, part(blocks, traces.start, traces.stop), traces.stop == stop)
                )
        return pieces

    def sample(self, number: int) -> list[Blocks]:
        return self._sampler.sample(number) if self._sampler else []

    def release(self, number: int, end: _Edge) -> None:
        """Forget what only the spans up to this one needed."""
        if self._sampler:
            self._sampler.keep_ahead_of(number, end.trace - STEP)
        self._tape.release(end.trace - STEP)

    def _window(self, number: int) -> tuple[int, int]:
        """The first and the stop of the traces that decide where a span starts."""
        nominal, margin = number * self._grid.length, self._grid.reach + _CONTEXT
        return max(nominal - margin, 0), nominal + margin
