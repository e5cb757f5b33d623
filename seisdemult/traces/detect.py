"""Chooses a file's layout by looking for trace headers where each candidate expects them.

No single header value is believed. The sample count and the interval, bytes 115-118, are the same
in every trace header, so finding them again one record later confirms a layout.
"""

from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum

import numpy as np

from seisdemult.errors import DataError
from seisdemult.traces import head as heads
from seisdemult.traces.candidates import candidates
from seisdemult.traces.extent import ends_evenly, walk_to_end
from seisdemult.traces.fields import sample_count
from seisdemult.traces.gaps import FILLER, find_gap
from seisdemult.traces.layout import HEADER_SIZE, Layout, Stated
from seisdemult.traces.records import allowing_variation, record_size_at
from seisdemult.traces.refusals import PAIRWISE_SWAPPED, swapped_in_pairs, unrecognised
from seisdemult.traces.samples import as_stored, decode
from seisdemult.traces.source import ByteSource

_PROBES = 4


class _Evidence(IntEnum):
    AGAINST = 0
    SOME = 1  # the second header is in place, but most after it are not
    SILENT = 2  # nothing is amiss, but there is one trace, or no count or interval to look for
    CONFIRMED = 3


def detect(source: ByteSource, stated: Stated) -> Layout:
    """The layout, less its interval. Its traces have yet to be counted."""
    layouts = list(candidates(source, stated))
    evidence = [_evidence(source, layout, stated) for layout in layouts]
    if not any(evidence):
        raise unrecognised(source, stated, layouts)
    best = [
        layout for layout, score in zip(layouts, evidence, strict=True) if score == max(evidence)
    ]
    if max(evidence) == _Evidence.CONFIRMED:
        # Headers also recur at each multiple of the true record, and from any later trace on.
        best.sort(key=lambda layout: (layout.record_size, len(layout.head)))
    if len(best) > 1:
        # A size that comes out even is better evidence than one that needs padding or a join.
        even = [layout for layout in best if ends_evenly(source, layout)]
        fitting = [layout for layout in best if _fits(source, layout, stated)]
        confirmed = max(evidence) == _Evidence.CONFIRMED
        best = (
            fitting if confirmed else [layout for layout in fitting if layout in even] or fitting
        ) or best
    chosen = best[0]
    if chosen.format == "segy" and chosen.head[3296:3300] in PAIRWISE_SWAPPED:
        raise swapped_in_pairs(source.name, chosen.head)
    if max(evidence) == _Evidence.SOME and source.size is not None:
        walk_to_end(source, chosen, stated)  # names the trace at fault, if it can
        raise unrecognised(source, stated, [])
    twin = replace(chosen, endian="little")
    return _likelier_order(source, stated, chosen, twin) if twin in best[1:] else chosen


def _evidence(source: ByteSource, layout: Layout, stated: Stated) -> _Evidence:
    first = source.read(layout.offset(0), HEADER_SIZE)
    if _hides_a_header(source, layout, first):
        return _Evidence.AGAINST
    probes = _next_headers(source, layout)
    later = [raw for raw in probes if len(raw) == HEADER_SIZE and not heads.is_text(raw)]
    if _splits_extensions(layout, first, later):
        return _Evidence.AGAINST
    marks = [part for part in (slice(114, 116), slice(116, 118)) if any(first[part])]
    if marks and later:
        marked = [any(raw[part] == first[part] for part in marks) for raw in later]
        # A dead trace may have an empty header.
        if sum(marked) > sum(map(any, later)) / 2:
            return _Evidence.CONFIRMED
        # An auxiliary trace may come first, with a count and an interval of its own.
        counted = sum(sample_count(raw, layout.endian) == layout.samples for raw in later)
        if counted == _PROBES and _mostly_equal(first, later[0]):
            return _Evidence.CONFIRMED
        if marked[0]:
            return _Evidence.SOME
        if any(map(any, later)):
            return _Evidence.AGAINST
    elif source.seekable and source.size and ends_evenly(source, layout):
        last = (source.size - len(layout.head)) // layout.record_size - 1
        far = (source.read(layout.offset(k), HEADER_SIZE) for k in (last // 2, last) if k > 0)
        later += [raw for raw in far if raw.strip(FILLER) and not heads.is_text(raw)]
    if all(_resembles(first, raw, layout) for raw in later) and _fits(source, layout, stated):
        return _Evidence.SILENT
    return _Evidence.AGAINST


def _next_headers(source: ByteSource, layout: Layout) -> Iterator[bytes]:
    """What stands where the headers after the first should be, across any join of two files."""
    varying, offset, size = allowing_variation(source, layout), layout.offset(0), layout.record_size
    for _ in range(_PROBES):
        size = record_size_at(source, varying, offset, size)
        offset += size
        if not source.reaches(offset + HEADER_SIZE):
            return
        if sample_count(source.read(offset, HEADER_SIZE), layout.endian) != layout.samples:
            try:
                gap = find_gap(source, layout, offset, size)
            except DataError:  # it is raised again if this layout is chosen
                return
            if gap and gap.next_trace is None:
                return
            offset = gap.next_trace if gap and gap.next_trace else offset
        yield source.read(offset, HEADER_SIZE)


def _resembles(first: bytes, other: bytes, layout: Layout) -> bool:
    """Whether `other` could be a header of a file whose first has no count and no interval."""
    if sample_count(other, layout.endian) == layout.samples:
        return True
    return not any(other[114:116]) and _mostly_equal(first, other)


def _hides_a_header(source: ByteSource, layout: Layout, first: bytes) -> bool:
    """Whether the first record is really several, under a count that happens to span them."""
    for parts in range(2, layout.record_size // (layout.header_size + 1) + 1):
        record, left = divmod(layout.record_size, parts)
        other = b"" if left else source.read(layout.offset(0) + record, HEADER_SIZE)
        if len(other) == HEADER_SIZE and any(other[114:118]) and other[116:118] == first[116:118]:
            stored = sample_count(other, layout.endian) * layout.sample_size
            if stored in (0, record - layout.header_size) and _mostly_equal(first, other):
                return True
    return False


def _splits_extensions(layout: Layout, first: bytes, later: list[bytes]) -> bool:
    """Whether, under too low a count of extensions, empty ones would pass for blank traces."""
    declared = heads.most_extensions(layout.head, layout.endian)
    has_fewer = layout.header_size < HEADER_SIZE * (1 + declared)
    blanks = sum(not any(raw) for raw in later)
    return has_fewer and any(first) and blanks > 0 and 2 * blanks >= len(later)


def _mostly_equal(first: bytes, other: bytes) -> bool:
    return sum(a != b for a, b in zip(first, other, strict=True)) < HEADER_SIZE / 3


def _fits(source: ByteSource, layout: Layout, stated: Stated) -> bool:
    """Whether the traces can be followed to the end, as far as that has been met."""
    try:
        if source.size is not None:
            walk_to_end(source, layout, stated)
    except DataError:
        return False
    return True


def _likelier_order(source: ByteSource, stated: Stated, big: Layout, little: Layout) -> Layout:
    """For a sample count that reads the same both ways, such as 1028."""
    raw = source.read(big.offset(0), _PROBES * big.record_size)
    whole = len(raw) // big.record_size * big.record_size
    records = np.frombuffer(raw[:whole], np.uint8).reshape(-1, big.record_size)

    def disorder(layout: Layout) -> tuple[float, float]:
        # In the wrong order, neighbouring samples differ wildly in size and counters are huge.
        with np.errstate(invalid="ignore"):
            values = decode(records[:, big.header_size :], layout.sample_format, layout.endian)
            powers = np.frexp(np.nan_to_num(values))[1]
        denormal = powers < np.finfo(np.float32).minexp  # as whole numbers become
        counters = as_stored(records[:, :28], "uint32", layout.endian)
        return np.abs(np.diff(powers)).sum() - powers[denormal].sum(), np.frexp(counters)[1].sum()

    for as_big, as_little in zip(disorder(big), disorder(little), strict=True):
        if max(as_big, as_little) > 2 * min(as_big, as_little):
            return big if as_big < as_little else little
    raise DataError(
        f"{source.name}: its traces have {big.samples} samples in either byte order, and their "
        f"content does not tell which is right; set {stated.setting}.endian to big or little"
    )
