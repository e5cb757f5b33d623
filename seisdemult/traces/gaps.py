"""What may stand where a trace is expected: a trailer, padding, or the head of a joined file.

Padding is zeros, blanks, control characters or plain text, but zeros that fill whole records
exactly are blank traces. Joined files must share their sample format, byte order, count and
interval, and are read under the first one's head. A padded SU file shows the next only if that has
two traces.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from seisdemult.errors import DataError
from seisdemult.traces import head as heads
from seisdemult.traces.candidates import first_trace_offsets, labelled_format
from seisdemult.traces.fields import sample_count
from seisdemult.traces.head import ALPHABETS, HEAD_SIZE, TEXT_SIZE
from seisdemult.traces.layout import ENDIANS, HEADER_SIZE, Layout
from seisdemult.traces.limits import MAX_PADDING, MAX_TEXT_BLOCKS, MAX_UNCOUNTED_BLOCKS, over_limit
from seisdemult.traces.source import ByteSource

# Zeros, ones, Ctrl-C, Ctrl-D, Ctrl-Z, line and page ends, and the blanks of ASCII and EBCDIC.
FILLER = b"\0\xff\x03\x04\x1a\r\n\f\x20\x40"

_SHORTEST_MARK = 3  # letters, as in "EOF"
_FIRST_LOOK = 512  # bytes


@dataclass(frozen=True)
class Gap:
    """The bytes after the last trace of a file, or of one of several joined files.

    Attributes:
        start: their offset.
        trailer: how many of them are a revision 2 trailer, which comes first.
        padding: how many of them are padding or an end-of-file mark.
        next_trace: the offset of the next file's first trace; None if no file follows.
    """

    start: int
    trailer: int = 0
    padding: int = 0
    next_trace: int | None = None


def trailer_room(layout: Layout) -> int:
    """The most bytes that a trailer may take."""
    blocks = heads.get_rev2(layout.head, layout.endian, "trailer_blocks")
    return TEXT_SIZE * (MAX_UNCOUNTED_BLOCKS if blocks < 0 else int(min(blocks, MAX_TEXT_BLOCKS)))


def run_end(source: ByteSource, start: int, alphabet: bytes) -> int:
    """Where a run of these bytes ends. It is followed only a little beyond MAX_PADDING."""
    end, step = start, _FIRST_LOOK
    while end - start <= MAX_PADDING:
        raw = source.read(end, step)
        run = len(raw) - len(raw.lstrip(alphabet))
        end += run
        if run < step:
            break
        step = min(2 * step, 1 << 20)
    return end


def find_gap(
    source: ByteSource, layout: Layout, start: int, record: int, trace: int | None = None
) -> Gap | None:
    """The gap that begins at `start`, or None if a trace of `record` bytes does.

    Whole records of zeros are blank traces, unless padding goes on beyond them. `trace` is the
    count of traces before `start`, if that is known.
    """
    blank = (run_end(source, start, b"\0") - start) // record * record
    if not blank or _ends_after_trailer(source, layout, start):
        return _gap_at(source, layout, start, trace)
    next_count = sample_count(source.read(start + blank, HEADER_SIZE), layout.endian)
    if next_count == layout.samples or blank + record > MAX_PADDING:
        return None
    if (later := _gap_at(source, layout, start + blank, None)) and later.trailer:
        return None
    gap = _gap_at(source, layout, start, trace)
    return None if gap and gap.padding in range(record, blank + 1, record) else gap


def _gap_at(source: ByteSource, layout: Layout, start: int, trace: int | None) -> Gap | None:
    for trailer, may_be_padded in _trailers(source, layout, start, trace):
        first = start + trailer
        last = _padding_end(source, first) if may_be_padded else first
        if not source.reaches(last + 1):
            return Gap(start, trailer, last - first)
        if not layout.head:
            next_trace = _su_trace_after(source, layout, first, last)
            return Gap(start, 0, next_trace - first, next_trace) if next_trace else None
        for head in _possible_heads(source, layout, first, last):
            if (next_trace := _first_trace_after(source, layout, head)) is not None:
                return Gap(start, trailer, head - first, next_trace)
    return None


def _ends_after_trailer(source: ByteSource, layout: Layout, start: int) -> bool:
    """Whether just the counted trailer is left."""
    end = start + TEXT_SIZE * heads.get_rev2(layout.head, layout.endian, "trailer_blocks")
    return end > start and source.reaches(end) and not source.reaches(end + 1)


def _trailers(
    source: ByteSource, layout: Layout, start: int, trace: int | None
) -> Iterator[tuple[int, bool]]:
    """The sizes that a trailer could have, and whether each is plain enough to allow padding."""
    room = trailer_room(layout)
    counted = heads.get_rev2(layout.head, layout.endian, "trailer_blocks") > 0
    if counted and source.reaches(start + room):
        yield room, False
    all_read = room and trace == heads.get_rev2(layout.head, layout.endian, "traces") != 0
    if all_read and not source.reaches(start + room + 1):
        assert source.size is not None
        if (source.size - start) % TEXT_SIZE == 0:
            yield source.size - start, False
    text = 0
    while room and source.reaches(start + text + TEXT_SIZE):
        if not heads.opens_with_text(source.read(start + text, TEXT_SIZE)):
            break
        text += TEXT_SIZE
        if text > room and room >= MAX_UNCOUNTED_BLOCKS * TEXT_SIZE:
            excess = "more blocks in its trailer than can be read"
            raise over_limit(source.name, excess, room // TEXT_SIZE, "Write it again with fewer")
    # The last block of text may be the textual header of a joined file.
    for size in dict.fromkeys(min(max(length, 0), room) for length in (text, text - TEXT_SIZE, 0)):
        yield size, True


def _padding_end(source: ByteSource, start: int) -> int:
    """Padding is filler, with perhaps a mark in plain text."""
    end = run_end(source, start, FILLER)
    mark = source.read(end, _SHORTEST_MARK)
    alphabets = [
        alphabet
        for alphabet in ALPHABETS
        if len(mark) == _SHORTEST_MARK and not mark.strip(alphabet)
    ]
    end = max((run_end(source, end, FILLER + alphabet) for alphabet in alphabets), default=end)
    if end - start > MAX_PADDING:
        excess = f"more bytes of padding than can be read, from byte {start + 1:,}"
        raise over_limit(source.name, excess, MAX_PADDING, f"Cut them off with `head -c {start}`")
    return end


def _su_trace_after(source: ByteSource, layout: Layout, first: int, last: int) -> int | None:
    """The offset of a joined SU file, within what looks like padding, as a header's start does.

    It is the one place where two headers in a row give the right count and the same interval.
    """

    def starts_two_traces(place: int) -> bool:
        header = source.read(place, HEADER_SIZE)
        if sample_count(header, layout.endian) != layout.samples or not any(header[116:118]):
            return False
        return source.read(place + layout.record_size + 114, 4) == header[114:118]

    places = range(max(first + 1, last - HEADER_SIZE), last + 1)
    starts = [place for place in places if starts_two_traces(place)]
    return starts[0] if len(starts) == 1 else None


def _possible_heads(source: ByteSource, layout: Layout, first: int, last: int) -> Iterator[int]:
    """Where a head could start within what looks like padding, as its own text does."""
    earliest = max(first, last - 2 * HEAD_SIZE)
    window = source.read(earliest + TEXT_SIZE + 20, last - earliest + 6)
    samples, code = re.escape(layout.head[3220:3222]), re.escape(layout.head[3224:3226])
    for match in re.finditer(b"(?=%b..%b)" % (samples, code), window, re.DOTALL):
        yield earliest + match.start()
    # A head whose sample count or format differs is known only by its text.
    for place in (first, run_end(source, first, FILLER)):
        if place <= last and heads.is_text(source.read(place, TEXT_SIZE)):
            yield place


def _first_trace_after(source: ByteSource, layout: Layout, start: int) -> int | None:
    """The offset of the first trace, if a SEG-Y head begins at `start`."""
    head = source.read(start, HEAD_SIZE)
    textual = heads.opens_with_text(head) or heads.is_text(head[:TEXT_SIZE])
    if len(head) < HEAD_SIZE or heads.is_text(head[TEXT_SIZE:]):
        return None
    same_code = head[3224:3226] == layout.head[3224:3226]
    if not textual:
        if head[:TEXT_SIZE].strip(FILLER) or not same_code:
            return None
    elif same_code or any(labelled_format(head, endian) for endian in ENDIANS):
        _refuse_other_form(source.name, layout, head, start)
    else:
        return None
    offsets = first_trace_offsets(source, start, layout.endian)
    for offset in offsets:
        if sample_count(source.read(offset, HEADER_SIZE), layout.endian) == layout.samples:
            return offset
    return offsets[0] if textual else None


def _refuse_other_form(name: str, layout: Layout, head: bytes, start: int) -> None:
    fields = {"format": "sample format code", "samples": "sample count", "interval": "interval"}
    for field, words in fields.items():
        value, expected = (
            heads.get(binary, layout.endian, field) for binary in (head, layout.head)
        )
        if value and expected and value != expected:
            swapped = field == "format" and not labelled_format(head, layout.endian)
            difference = "the other byte order" if swapped else f"{words} {value}, not {expected}"
            raise DataError(
                f"{name}: another SEG-Y file is joined to it at byte {start + 1:,}, with "
                f"{difference}; expected the form of the first. Give each file a run of its own"
            )
