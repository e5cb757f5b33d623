"""The layouts that a file's headers could mean, the most trusted first."""

from collections.abc import Iterable, Iterator

import numpy as np

from seisdemult.traces import head as heads
from seisdemult.traces.fields import sample_count
from seisdemult.traces.head import HEAD_SIZE, TEXT_SIZE
from seisdemult.traces.layout import ENDIANS, HEADER_SIZE, MAX_SAMPLES, Endian, Layout, Stated
from seisdemult.traces.limits import MAX_EXTENSIONS, MAX_TEXT_BLOCKS, MAX_UNCOUNTED_BLOCKS
from seisdemult.traces.samples import SAMPLE_FORMATS
from seisdemult.traces.source import ByteSource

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
    for start in first_trace_offsets(source, 0, endian):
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
    counts = (256 * high.astype(np.int64) + low)[::size]
    return [int(count) for count in np.flatnonzero(counts == np.arange(len(counts))) if count]


def first_trace_offsets(source: ByteSource, start: int, endian: Endian) -> list[int]:
    """Where the traces could begin, after the SEG-Y head that begins at `start`."""
    head, text = source.read(start, HEAD_SIZE), start + HEAD_SIZE
    declared, counted = heads.get(head, endian, "text_blocks"), count_text_blocks(source, text)
    if declared == -1 and heads.revision(head):
        declared = count_to_closing_stanza(source, text)
    counts = [declared, counted, 0] if heads.revision(head) else [counted, declared, 0]
    sizes = [heads.get_rev2(head, endian, "first_trace")]
    sizes += [HEAD_SIZE + TEXT_SIZE * count for count in counts]
    longest = HEAD_SIZE + TEXT_SIZE * MAX_TEXT_BLOCKS
    return [start + size for size in _within(sizes, HEAD_SIZE, longest)]


def count_to_closing_stanza(source: ByteSource, start: int) -> int:
    """The count of blocks, which may hold any alphabet or binary data; -1 if none closes them."""
    for count in range(MAX_UNCOUNTED_BLOCKS):
        if heads.ends_text(source.read(start + count * TEXT_SIZE, TEXT_SIZE)):
            return count + 1
    return -1


def count_text_blocks(source: ByteSource, start: int) -> int:
    """The count of blocks that are plain text; one over the limit if there are too many."""
    for count in range(MAX_TEXT_BLOCKS + 1):
        block = source.read(start + count * TEXT_SIZE, TEXT_SIZE)
        if heads.ends_text(block):
            return count + 1
        written = block.rstrip(b"\0")
        if len(block) < TEXT_SIZE or not (heads.is_text(written[:80]) and heads.is_text(written)):
            return count
    return MAX_TEXT_BLOCKS + 1


def _extension_counts(head: bytes, endian: Endian) -> list[int]:
    """The header gives the most that a trace may have, in two bytes or four, so fewer are tried."""
    declared = [heads.get(head, endian, name) for name in ("extensions", "short_extensions")]
    fewer = range(1, min(heads.most_extensions(head, endian), MAX_EXTENSIONS + 1))
    counts = [*declared, 0, *fewer] if heads.revision(head) == 2 else [0, *declared]
    return _within(counts, 0, MAX_EXTENSIONS)


def _within(values: Iterable[int], least: int, most: int) -> list[int]:
    return [value for value in dict.fromkeys(values) if least <= value <= most]


def _could_be_header(raw: bytes) -> bool:
    return len(raw) == HEADER_SIZE and not heads.is_text(raw)
