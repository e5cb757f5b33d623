"""Reads the inputs forward, and holds the traces that are still needed."""

from dataclasses import dataclass, replace

import numpy as np

from seisdemult.job.inputs.files import Inputs
from seisdemult.job.inputs.spans import Blocks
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
        found = [one for one in self._held if one.stop > first and one.data.first < stop]
        return found or self._held[-1:]

    def _with_templates(self, chunk: _Chunk) -> Blocks:
        chunk.blocks = chunk.blocks or self._inputs.with_templates(chunk.data)
        return chunk.blocks


def _joined(blocks: list[Block], first: int, stop: int) -> Block:
    return Block.join([one[max(first - one.first, 0) : stop - one.first] for one in blocks])
