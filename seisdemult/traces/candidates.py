"""The layouts that a file's headers could mean, the most trusted first."""

from collections.abc import Iterable, Iterator

from seisdemult.traces import head as heads
from seisdemult.traces.fields import sample_count
from seisdemult.traces.head import HEAD_SIZE, MAX_TEXT_BLOCKS, TEXT_SIZE
from seisdemult.traces.layout import ENDIANS, HEADER_SIZE, MAX_SAMPLES, Endian, Layout, Stated
from seisdemult.traces.samples import SAMPLE_FORMATS
from seisdemult.traces.source import Source

MAX_EXTENSIONS = 255
_FORMAT_NAMES = {form.code: name for name, form in SAMPLE_FORMATS.items()}


def candidates(source: Source, stated: Stated) -> Iterator[Layout]:
    """Every layout that some header suggests and the user's settings allow."""
    endians = [stated.endian] if stated.endian else ENDIANS
    if stated.format != "su" and source.reaches(HEAD_SIZE):
        for endian in endians:
            yield from _segy_layouts(source, stated, endian)
    if stated.format != "segy":
        name = stated.sample_format or "ieee"
        header = source.read(0, HEADER_SIZE)
        for endian in endians if _could_be_header(header) else ():
            if samples := stated.samples or sample_count(header, endian):
                yield Layout("su", endian, name, SAMPLE_FORMATS[name].size, samples)


def labelled_format(head: bytes, endian: Endian) -> str | None:
    """The sample format that the binary header names, if it is one that can be read."""
    return _FORMAT_NAMES.get(heads.get(head, endian, "format"))


def _segy_layouts(source: Source, stated: Stated, endian: Endian) -> Iterator[Layout]:
    fixed = source.read(0, HEAD_SIZE)
    name = stated.sample_format or labelled_format(fixed, endian)
    other_order: Endian = "big" if endian == "little" else "little"
    if name is None or (not stated.endian and labelled_format(fixed, other_order)):
        return
    for start in _first_trace_offsets(source, fixed, endian):
        header = source.read(start, HEADER_SIZE)
        if not _could_be_header(header):
            continue
        head = source.read(0, start)
        counts = (
            heads.get_rev2(fixed, endian, "long_samples"),
            heads.get(fixed, endian, "samples"),
            sample_count(header, endian),
        )
        for extensions in _extension_counts(fixed, endian):
            size = HEADER_SIZE * (1 + extensions)
            for samples in _within([stated.samples] if stated.samples else counts, 1, MAX_SAMPLES):
                yield Layout("segy", endian, name, SAMPLE_FORMATS[name].size, samples, size, head)


def _first_trace_offsets(source: Source, head: bytes, endian: Endian) -> list[int]:
    declared = HEAD_SIZE + TEXT_SIZE * heads.get(head, endian, "text_blocks")
    found = HEAD_SIZE + TEXT_SIZE * _count_text_blocks(source)
    offsets = [declared, found] if heads.revision(head) else [found, declared]
    return _within(
        [heads.get_rev2(head, endian, "first_trace"), *offsets, HEAD_SIZE],
        HEAD_SIZE,
        HEAD_SIZE + TEXT_SIZE * MAX_TEXT_BLOCKS,
    )


def _count_text_blocks(source: Source) -> int:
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
