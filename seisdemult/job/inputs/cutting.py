"""Cuts the inputs into gathers, and long gathers into the pieces that `separate` would."""

import logging
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdemult.config.gathers import Gathers
from seisdemult.config.selection import key_range
from seisdemult.errors import ConfigError
from seisdemult.job.inputs.files import Inputs
from seisdemult.separation.pieces import LOOKAHEAD, OVERLAP, piece_length
from seisdemult.traces import Block

_log = logging.getLogger("seisdemult")

Blocks = tuple[Block, ...]  # the same traces of the data and of each template


class Bookmark(NamedTuple):
    """Where a piece starts: enough to cut the inputs again from there."""

    trace: int = 0  # counted from 0
    gather: int = 0  # counted from 0, among those that are selected
    key: int | None = None  # the gather's value of the key
    continues: bool = False  # the piece before belongs to the same gather
    checksum: int = 0  # of all the pieces before


@dataclass(frozen=True)
class Piece:
    """A gather, or a part of a long one whose last OVERLAP traces the next piece repeats."""

    at: Bookmark
    blocks: Blocks
    ends_gather: bool
    checksum: int  # of all the pieces up to and with this one

    @property
    def data(self) -> Block:
        return self.blocks[0]

    @property
    def templates(self) -> Blocks:
        return self.blocks[1:]


def cut_pieces(inputs: Inputs, settings: Gathers, start: Bookmark) -> Iterator[Piece]:
    """The pieces of the selected gathers, from `start` on."""
    at, held, count = start, list[Blocks](), 0

    def take() -> Piece:
        nonlocal at, held, count
        blocks = tuple(Block.join(parts) for parts in zip(*held, strict=True))
        length = piece_length(count)
        own, checksum = _part(blocks, 0, length), at.checksum
        for block in own:
            checksum = zlib.crc32(block.records.data, checksum)
        piece = Piece(at, own, length == count, checksum)
        if piece.ends_gather:
            at, held, count = Bookmark(gather=at.gather + 1, checksum=checksum), [], 0
        else:
            step = length - OVERLAP
            at = at._replace(trace=at.trace + step, continues=True, checksum=checksum)
            held, count = [_part(blocks, step, count)], count - step
        return piece

    for key, run in _runs(inputs, settings, start):
        if held and (key != at.key or run[0].first != at.trace + count):
            yield take()
        if not held:
            at = at._replace(trace=run[0].first, key=key)
        held.append(run)
        count += len(run[0])
        while count >= LOOKAHEAD:
            yield take()
    if held:
        yield take()
    if settings.select and not at.gather:
        raise ConfigError(
            f"gather.select is {', '.join(settings.select)}, but no trace of {inputs.data.name} "
            f"has such a {inputs.key or 'number'}. `seisdemult check` without it shows the range"
        )


def _runs(
    inputs: Inputs, settings: Gathers, start: Bookmark
) -> Iterator[tuple[int | None, Blocks]]:
    """Selected traces that follow each other and share a key, no more than a chunk at a time."""
    ranges = [key_range(entry) for entry in settings.select or ()]
    unmatched = set() if start.trace else set(ranges)  # a resumed run does not see them all
    keyed, previous = inputs.key or settings.key == "none", start.key
    for chunk in inputs.chunks(start.trace):
        skip = max(start.trace - chunk.first, 0)
        keys = _keys(chunk[skip:], inputs, previous)
        previous = int(keys[-1]) if len(keys) else previous
        wanted = np.full(len(keys), not ranges)
        for one in ranges:
            hits = (keys >= one.start) & (keys < one.stop) & ((keys - one.start) % one.step == 0)
            wanted |= hits
            if hits.any():
                unmatched.discard(one)
        if not wanted.any() and not inputs.is_last(chunk):
            continue
        blocks = inputs.with_templates(chunk)
        edges = np.flatnonzero(np.diff(keys if keyed else wanted)) + 1
        for first, stop in pairwise([0, *edges.tolist(), len(keys)]):
            if wanted[first:stop].any():
                yield int(keys[first]) if keyed else None, _part(blocks, skip + first, skip + stop)
    if unmatched and unmatched != set(ranges):  # to match nothing at all is an error
        entries = ", ".join(one for one in settings.select or () if key_range(one) in unmatched)
        _log.warning("gather.select has %s, but %s has no such gather", entries, inputs.data.name)


def _keys(block: Block, inputs: Inputs, previous: int | None) -> NDArray[np.int64]:
    """Each trace's key, or its number if there is none."""
    if not inputs.key:
        return np.arange(len(block)) + block.first + 1
    # A dead trace whose header was never filled in joins the gather before it, or else the first.
    keys = block.field(inputs.key)
    blank = keys == 0
    blank[blank] = ~block.live[blank] | ~block.values[blank].any(axis=1)
    if previous is None:
        previous = next(iter(keys[~blank]), 0)
    latest = np.maximum.accumulate(np.where(blank, 0, np.arange(len(keys)) + 1))
    return np.asarray(np.r_[previous, keys][latest])


def _part(blocks: Blocks, first: int, stop: int) -> Blocks:
    return tuple(block[first:stop] for block in blocks)
