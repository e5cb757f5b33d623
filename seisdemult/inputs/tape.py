"""Reads the inputs forward, and holds the traces that the spans and their samples still need."""

from dataclasses import dataclass, replace

import numpy as np

from seisdemult.inputs.files import Inputs
from seisdemult.inputs.spans import Blocks
from seisdemult.separation.pieces import Grid
from seisdemult.separation.sampling import EXCERPT, excerpts, fewest_surrounding, surroundings
from seisdemult.traces import Block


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
        holding = [chunk for chunk in self._held if chunk.stop > first and chunk.data.first < stop]
        return holding or self._held[-1:]

    def _with_templates(self, chunk: _Chunk) -> Blocks:
        chunk.blocks = chunk.blocks or self._inputs.with_templates(chunk.data)
        return chunk.blocks


def _joined(blocks: list[Block], first: int, stop: int) -> Block:
    return Block.join([block[max(first - block.first, 0) : stop - block.first] for block in blocks])


class Sampler:
    """Gives the samples of spans in rising order.

    Files are read just where the excerpts lie. Inputs that can only be read in order are taken from
    the `tape`, which then runs ahead of the span, and the excerpts behind it are kept.
    """

    def __init__(self, inputs: Inputs, tape: Tape) -> None:
        self._inputs, self._tape = inputs, tape
        self._grid = Grid(inputs.data.layout.samples)
        self._held: dict[int, Blocks] = {}  # by their first traces

    def sample(self, span: int) -> list[Blocks]:
        around = self._surroundings(span)
        firsts = excerpts(around).tolist()
        self._hold(around, firsts)
        return [self._held[first] for first in firsts]

    def keep_ahead_of(self, span: int, trace: int) -> None:
        """Keep what any later span may need of the traces that the tape is about to forget."""
        if self._inputs.range_obstacle:
            around = self._surroundings(span)
            among = min(fewest_surrounding(self._grid), around.stop)
            self._hold(around, excerpts(range(around.start, trace), among).tolist())

    def _surroundings(self, span: int) -> range:
        around = surroundings(self._grid, span)
        if self._inputs.range_obstacle:
            last = self._tape.outline(around.stop - 1, around.stop)
            return range(around.start, min(around.stop, last.first + len(last)))
        return range(around.start, min(around.stop, self._inputs.data.traces or 0))

    def _hold(self, around: range, firsts: list[int]) -> None:
        self._held = {first: blocks for first, blocks in self._held.items() if first in around}
        for first in firsts:
            if first not in self._held:
                self._held[first] = self._read(first)

    def _read(self, first: int) -> Blocks:
        if self._inputs.range_obstacle:
            return self._tape.blocks(first, first + EXCERPT)
        return self._inputs.excerpt(first, EXCERPT)
