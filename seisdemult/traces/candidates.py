"""The layouts that a file's headers could mean, the most trusted first."""

from collections.abc import Iterable, Iterator

import numpy as np

from seisdemult.traces import head as heads
from seisdemult.traces.fields import sample_count
from seisdemult.traces.head import HEAD_SIZE, MAX_TEXT_BLOCKS, TEXT_SIZE
from seisdemult.traces.layout import ENDIANS, HEADER_SIZE, MAX_SAMPLES, Endian, Layout, Stated
from seisdemult.traces.samples import SAMPLE_FORMATS
from seisdemult.traces.source import ByteSource

MAX_EXTENSIONS = 255
_MOST_SEARCHED_BLOCKS = 1000
_FORMAT_NAMES = {form.code: name for name, form in SAMPLE_FORMATS.items()}


def candidates(source: ByteSource, stated: Stated) -> Iterator[Layout]:
    """Every layout that some header suggests and the user's settings allow."""
    endians = [stated.endian] if stated.endian else ENDIANS
    if stated.format != "su" and source.reaches(HEAD_SIZE):
        for endian in endians:
            yield from _segy_layouts(source, stated, endian)
    if stated.format != "segy":
        name = stated.sample_format or "ieee"
        size, header = SAMPLE_FORMATS[name].size, source.read(0, HEADER_SIZE)
        for endian in endians if _could_be_header(header) else ():
            given = stated.samples or sample_count(header, endian)
            for samples in [given] if given else _counts_of_second_trace(source, 0, size, endian):
                yield Layout("su", endian, name, size, samples)


def labelled_format(head: bytes, endian: Endian) -> str | None:
    """The sample format that the binary header names, if it is one that can be read."""
    return _FORMAT_NAMES.get(heads.get(head, endian, "format"))


def _segy_layouts(source: ByteSource, stated: Stated, endian: Endian) -> Iterator[Layout]:
    fixed = source.read(0, HEAD_SIZE)
    name = stated.sample_format or labelled_format(fixed, endian)
    other_order: Endian = "big" if endian == "little" else "little"
    if name is None or (not stated.endian and labelled_format(fixed, other_order)):
        return
    size = SAMPLE_FORMATS[name].size
    in_head = (heads.get_rev2(fixed, endian, "long_samples"), heads.get(fixed, endian, "samples"))
    for start in _first_trace_offsets(source, fixed, endian):
        header = source.read(start, HEADER_SIZE)
        if not _could_be_header(header):
            continue
        head = source.read(0, start)
        given = [stated.samples] if stated.samples else [*in_head, sample_count(header, endian)]
        counts = _within(given, 1, MAX_SAMPLES)
        counts = counts or _counts_of_second_trace(source, start, size, endian)
        for extensions in _extension_counts(fixed, endian):
            header_size = HEADER_SIZE * (1 + extensions)
            for samples in counts:
                yield Layout("segy", endian, name, size, samples, header_size, head)


def _counts_of_second_trace(source: ByteSource, start: int, size: int, endian: Endian) -> list[int]:
    """After a blank header: each count that is found where it would put the next header."""
    raw = np.frombuffer(source.read(start + HEADER_SIZE + 114, 0xFFFF * size + 2), np.uint8)
    high, low = (raw[:-1], raw[1:]) if endian == "big" else (raw[1:], raw[:-1])
    found = (256 * high.astype(np.int64) + low)[::size]
    return [int(count) for count in np.flatnonzero(found == np.arange(len(found))) if count]


def _first_trace_offsets(source: ByteSource, head: bytes, endian: Endian) -> list[int]:
    declared, found = heads.get(head, endian, "text_blocks"), _count_text_blocks(source)
    if declared == -1 and heads.revision(head):
        declared = _count_to_closing_stanza(source)
    counts = [declared, found, 0] if heads.revision(head) else [found, declared, 0]
    return _within(
        [heads.get_rev2(head, endian, "first_trace"), *(HEAD_SIZE + TEXT_SIZE * n for n in counts)],
        HEAD_SIZE,
        HEAD_SIZE + TEXT_SIZE * MAX_TEXT_BLOCKS,
    )


def _count_to_closing_stanza(source: ByteSource) -> int:
    """Stanzas may hold any alphabet, or binary data. -1 if none closes them."""
    for count in range(_MOST_SEARCHED_BLOCKS):
        if heads.ends_text(source.read(HEAD_SIZE + count * TEXT_SIZE, TEXT_SIZE)):
            return count + 1
    return -1


def _count_text_blocks(source: ByteSource) -> int:
    for count in range(MAX_TEXT_BLOCKS):
        block = source.read(HEAD_SIZE + count * TEXT_SIZE, TEXT_SIZE)
        if heads.ends_text(block):
            return count + 1
        written = block.rstrip(b"\0")
        if len(block) < TEXT_SIZE or not (heads.is_text(written[:80]) and heads.is_text(written)):
            return count
    return 0


def _extension_counts(head: bytes, endian: Endian) -> list[int]:
    """Revision 2.0 gives the count four bytes and 2.1 gives it two; writers mix them up."""
    declared = [heads.get(head, endian, name) for name in ("extensions", "short_extensions")]
    counts = [*declared, 0] if heads.revision(head) == 2 else [0, *declared]
    return _within(counts, 0, MAX_EXTENSIONS)


def _within(values: Iterable[int], least: int, most: int) -> list[int]:
    return [value for value in dict.fromkeys(values) if least <= value <= most]


def _could_be_header(raw: bytes) -> bool:
    return len(raw) == HEADER_SIZE and not heads.is_text(raw)
