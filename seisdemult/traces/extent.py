"""Counts the traces of a file whose size is known, without reading it through if it is plain.

A join of two files shows in the size, or in a few probes of the headers. It can escape both if it
is as long as a whole number of traces. The reader then stops there, and asks for a pipe.
"""

import sys

import numpy as np

from seisdemult.traces import head as heads
from seisdemult.traces.fields import sample_count
from seisdemult.traces.gaps import FILLER, trailer_room
from seisdemult.traces.head import HEAD_SIZE
from seisdemult.traces.layout import HEADER_SIZE, Layout, Stated
from seisdemult.traces.limits import MAX_PADDING
from seisdemult.traces.records import Walk, allowing_variation, record_size_at
from seisdemult.traces.source import ByteSource

_PROBES = 32
_MOST_SEARCHED = 64 << 20  # bytes of a file in which a join would leave every header in place


def walk_to_end(source: ByteSource, layout: Layout, stated: Stated) -> Walk:
    """A walk that has met the end of the traces, or else the fault that stops it."""
    walk = Walk(source, allowing_variation(source, layout), stated)
    walk.skip_evenly(_evenly_spaced(source, layout, stated))
    walk.seek(sys.maxsize, release=False)
    return walk


def ends_evenly(source: ByteSource, layout: Layout) -> bool:
    """Whether a source of known size holds whole records and nothing else."""
    return source.size is not None and (source.size - len(layout.head)) % layout.record_size == 0


def _evenly_spaced(source: ByteSource, layout: Layout, stated: Stated) -> int:
    """How many records come before the last trace, if probes find them in place; otherwise 0."""
    assert source.size is not None
    size, first = layout.record_size, source.read(layout.offset(0), HEADER_SIZE)
    could_hide_head = layout.head and (HEAD_SIZE % size == 0 or len(layout.head) % size == 0)
    if could_hide_head and source.size <= _MOST_SEARCHED:
        return 0
    varying = allowing_variation(source, layout)

    def header(trace: int) -> bytes:
        return source.read(layout.offset(trace), HEADER_SIZE)

    def in_place(trace: int) -> bool:
        raw = header(trace)
        marked = (
            sample_count(raw, layout.endian) == layout.samples or raw[114:118] == first[114:118]
        )
        same_size = record_size_at(source, varying, layout.offset(trace), size) == size
        return marked and same_size and any(raw) and not heads.opens_with_text(raw)

    counted = heads.get_rev2(layout.head, layout.endian, "trailer_blocks") > 0
    last = (source.size - len(layout.head) - counted * trailer_room(layout)) // size - 1
    # Where headers are blank or overruled, an even size is all that there is to go by.
    if ends_evenly(source, layout) and not trailer_room(layout):
        blank = not any(any(header(trace)) for trace in (0, *_spread(last)))
        if blank or stated.samples:
            return max(last, 0)
    earliest = max(last - (MAX_PADDING + trailer_room(layout)) // size - 1, 0)
    while last > earliest and not in_place(last) and _is_idle(header(last)):
        last -= 1
    if last <= 0 or not in_place(last):
        return 0
    return last if all(in_place(trace) or not any(header(trace)) for trace in _spread(last)) else 0


def _spread(last: int) -> list[int]:
    """Traces from all over a file, at steps that match no regular pattern in it."""
    golden = np.arange(1, _PROBES + 1) * (5**0.5 - 1) / 2 % 1
    return list(range(last)) if last <= _PROBES else (golden * last).astype(int).tolist()


def _is_idle(header: bytes) -> bool:
    """Whether these bytes could be padding or part of a trailer."""
    content = header.translate(None, FILLER)
    return not content or heads.is_text(content)
