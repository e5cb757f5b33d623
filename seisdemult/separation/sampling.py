"""Chooses the traces that stand for the line around a span, and the pieces that are probed.

Both choices depend only on places in the file, so every worker makes the same ones. They step by
the golden ratio, which spreads them evenly over the channels however many a gather has.
"""

import math

import numpy as np

from seisdemult.arrays import Integers
from seisdemult.separation.pieces import Grid

EXCERPT = 16  # adjacent traces that are taken together, as lateral prediction needs
_EXCERPTS = 20  # in a sample
_REACH = 4  # spans on either side. Neighbouring spans then share eight ninths of their samples
_GOLDEN = (math.sqrt(5) - 1) / 2

_TRACES_A_PROBE = 1900  # with one piece probed in so many, a long run takes about 4 % longer
_FIRST_SPANS = 4  # are all probed, so that a short run has several probes too
_LEAST_PROBED = 48  # traces in a span, so that small gathers are probed several at a time
_LEAST_PROBED_ALONE = 384  # the same for a span that is the whole input


def surroundings(grid: Grid, span: int) -> range:
    """The traces that the sample of a span is drawn from, if the input has them."""
    return range(max(span - _REACH, 0) * grid.length, (span + _REACH + 1) * grid.length)


def fewest_surrounding(grid: Grid) -> int:
    """The fewest traces that the sample of a span is drawn from, unless the input is shorter."""
    return _REACH * grid.length


def excerpts(traces: range, among: int | None = None) -> Integers:
    """The first trace of each excerpt in a range. There are about 20 in every `among` traces.

    By default that is the length of the range. A sparser choice is always a part of a denser one.
    """
    cells = np.arange(-(-traces.start // EXCERPT), -(-traces.stop // EXCERPT))
    share = _EXCERPTS * EXCERPT / (among or len(traces))
    return np.asarray(EXCERPT * cells[cells * _GOLDEN % 1 < share])


def sampled_traces(traces: range) -> Integers:
    """All the traces of the excerpts in a range."""
    chosen = np.add.outer(excerpts(traces), np.arange(EXCERPT)).ravel()
    return np.asarray(chosen[chosen < traces.stop])


def probe_interval(grid: Grid, span: int) -> int:
    """How many spans the probes of this one stand for; 0 if it has none."""
    interval = 1 if span < _FIRST_SPANS else math.ceil(_TRACES_A_PROBE / grid.length)
    return 0 if span % interval else interval


def probed_pieces(sizes: list[int], span: int, is_whole_input: bool) -> list[int]:
    """The indices of the pieces of a span that are probed, given their counts of traces."""
    least = _LEAST_PROBED_ALONE if is_whole_input else _LEAST_PROBED
    count = min(math.ceil(least / np.mean(sizes)), len(sizes))
    phase = (0.5 + span * _GOLDEN) % 1
    return [int((index + phase) * len(sizes) / count) for index in range(count)]
