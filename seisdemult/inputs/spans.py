"""The units of a run: a piece is fitted alone, and the pieces of a span share a line's filters."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from seisdemult.arrays import Reals
from seisdemult.separation.pieces import OVERLAP, Grid
from seisdemult.separation.probe import Loss
from seisdemult.separation.result import Separation
from seisdemult.separation.sampling import probe_interval, probed_pieces
from seisdemult.traces import Block

Blocks = tuple[Block, ...]  # the same traces of the data, of each template, and of any other file


class Bookmark(NamedTuple):
    """Where a piece starts."""

    trace: int = 0  # counted from 0
    gather: int = 0  # only in the resume records of version 0.1.0
    key: int | None = None  # the gather's value of its first key
    continues: bool = False  # the piece before belongs to the same gather
    checksum: int = 0  # only in the resume records of version 0.1.0


@dataclass(frozen=True)
class Piece:
    """A gather, or a part of a long one whose last OVERLAP traces the next piece repeats."""

    at: Bookmark
    blocks: Blocks
    ends_gather: bool

    @property
    def data(self) -> Block:
        return self.blocks[0]

    @property
    def templates(self) -> Blocks:
        return self.blocks[1:]

    @property
    def own_traces(self) -> int:
        """How many of its traces the next piece does not repeat."""
        return len(self.data) - (0 if self.ends_gather else OVERLAP)


class OutputPiece(NamedTuple):
    """A piece that goes to the outputs. A trial by trace numbers may take just a part of one."""

    source: int  # the index, among the span's pieces, of the one that holds its traces
    piece: Piece


@dataclass(frozen=True)
class Finished:
    """The traces of a piece that no later piece changes, and their result.

    Attributes:
        loss: what a probe in them lost, weighted by the count of traces that it stands for.
        protection: the weights that files gave the samples of the whole piece.
    """

    piece: Piece
    result: Separation
    loss: Loss | None = None
    protection: Reals | None = None

    @cached_property
    def data(self) -> Block:
        return self.piece.data[: self.piece.own_traces]


@dataclass(frozen=True)
class Span:
    """Consecutive pieces that are separated together, and apart from all others.

    Attributes:
        number: counted from 0 in the whole file.
        pieces: all that are separated. If the span starts inside a gather, the first repeats the
            end of the span before, only so that the second can fade in from it.
        outputs: those that are written.
        sample: the excerpts that stand for the line around it. It is empty if the method needs
            none, or if the span `is_whole_input`, and so is its own line.
    """

    number: int
    pieces: list[Piece]
    outputs: list[OutputPiece]
    sample: list[Blocks]
    is_whole_input: bool

    @property
    def traces(self) -> int:
        """How many traces it writes."""
        return sum(output.piece.own_traces for output in self.outputs)

    @property
    def wanted(self) -> list[bool]:
        """For each piece, whether it is written or faded from."""
        sources = {output.source for output in self.outputs}
        return [
            index in sources or (index + 1 in sources and not piece.ends_gather)
            for index, piece in enumerate(self.pieces)
        ]

    def probes(self, is_trial: bool) -> dict[int, float]:
        """The indices of the outputs that a run probes, and how many traces each stands for."""
        samples = self.pieces[0].data.layout.samples
        if not (spans := 1 if is_trial else probe_interval(Grid(samples), self.number)):
            return {}
        sizes = [output.piece.own_traces for output in self.outputs]
        probed = probed_pieces(sizes, self.number, self.is_whole_input)
        if len(probed) == 1:  # the pieces of long gathers take turns, so that every offset is seen
            starts = [
                index for index, (_, piece) in enumerate(self.outputs) if not piece.at.continues
            ]
            first = max((start for start in starts if start <= probed[0]), default=0)
            stop = min((start for start in starts if start > probed[0]), default=len(sizes))
            probed = [first + self.number // spans % (stop - first)]
        return dict.fromkeys(probed, spans * self.traces / len(probed))

    def checksums(self) -> list[int]:
        """For the data and each template, that of the traces that it writes."""
        by_piece = [
            [block[: piece.own_traces].checksum() for block in piece.blocks]
            for _, piece in self.outputs
        ]
        return [sum(column) for column in zip(*by_piece, strict=True)]

    def checksum(self) -> int:
        """Of all the input that its results depend on."""
        checksum = 0
        for blocks in [*(piece.blocks for piece in self.pieces), *self.sample]:
            for block in blocks:
                checksum = zlib.crc32(block.records.data, checksum)
        return checksum


def part(blocks: Blocks, first: int, stop: int) -> Blocks:
    """The traces from `first` to `stop`, counted from the start of the file."""
    return tuple(block[first - blocks[0].first : stop - blocks[0].first] for block in blocks)
