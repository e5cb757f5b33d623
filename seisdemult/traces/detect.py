"""Chooses a file's layout by looking for trace headers where each candidate expects them.

No single header value is believed. The sample count and the interval, bytes 115-118, are the same
in every trace header, so finding them again one record later confirms a layout.
"""

import re
from dataclasses import replace
from enum import IntEnum

import numpy as np

from seisdemult.errors import DataError
from seisdemult.traces import head as heads
from seisdemult.traces.candidates import candidates, labelled_format
from seisdemult.traces.extent import find_extent
from seisdemult.traces.fields import sample_count
from seisdemult.traces.head import HEAD_SIZE
from seisdemult.traces.layout import ENDIANS, HEADER_SIZE, MAX_SAMPLES, Layout, Stated
from seisdemult.traces.samples import SAMPLE_FORMATS, as_stored, decode
from seisdemult.traces.source import ByteSource

_PROBES = 4
_TAPE_LABEL = re.compile(rb"[ \d]{4}SY\d\.\d")
_PAIRWISE_SWAPPED = (b"\2\1\4\3", b"\3\4\1\2")
_COMPRESSED = (b"\x1f\x8b\x08", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"PK\3\4")


class _Evidence(IntEnum):
    AGAINST = 0
    SOME = 1  # the second header is in place, but most after it are not
    SILENT = 2  # nothing is amiss, but there is one trace, or no count or interval to look for
    CONFIRMED = 3


def detect(source: ByteSource, stated: Stated) -> Layout:
    """The layout, less its interval. Its traces have yet to be counted."""
    layouts = list(candidates(source, stated))
    evidence = [_evidence(source, layout) for layout in layouts]
    if not any(evidence):
        raise _unrecognised(source, stated, layouts)
    best = [one for one, found in zip(layouts, evidence, strict=True) if found == max(evidence)]
    if max(evidence) == _Evidence.CONFIRMED:
        # Headers also recur at each multiple of the true record, and from any later trace on.
        best.sort(key=lambda layout: (layout.record_size, len(layout.head)))
    best = [layout for layout in best if _fits(source, layout)] or best
    chosen = best[0]
    if chosen.format == "segy" and chosen.head[3296:3300] in _PAIRWISE_SWAPPED:
        raise DataError(
            f"{source.name}: bytes 3297-3300 say that its bytes are swapped in pairs; expected "
            "big-endian or little-endian. Convert it with `dd conv=swab`"
        )
    if max(evidence) == _Evidence.SOME:
        find_extent(source, chosen, stated)  # names the trace at fault, if it can
        if source.size is not None:
            raise _unrecognised(source, stated, [])
    twin = replace(chosen, endian="little")
    return _likelier_order(source, stated, chosen, twin) if twin in best[1:] else chosen


def _evidence(source: ByteSource, layout: Layout) -> _Evidence:
    first = source.read(layout.offset(0), HEADER_SIZE)
    if _hides_a_header(source, layout, first):
        return _Evidence.AGAINST
    probes = [source.read(layout.offset(k), HEADER_SIZE) for k in range(1, _PROBES + 1)]
    later = [raw for raw in probes if len(raw) == HEADER_SIZE and not heads.is_text(raw)]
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
    elif source.seekable and source.size:
        last = (source.size - len(layout.head)) // layout.record_size - 1
        far = (source.read(layout.offset(k), HEADER_SIZE) for k in (last // 2, last) if k > 0)
        later += [raw for raw in far if not heads.is_text(raw)]
    if all(_resembles(first, raw, layout) for raw in later) and _fits(source, layout):
        return _Evidence.SILENT
    return _Evidence.AGAINST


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


def _mostly_equal(first: bytes, other: bytes) -> bool:
    return sum(a != b for a, b in zip(first, other, strict=True)) < HEADER_SIZE / 3


def _fits(source: ByteSource, layout: Layout) -> bool:
    try:
        find_extent(source, layout, None)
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


def _unrecognised(source: ByteSource, stated: Stated, layouts: list[Layout]) -> DataError:
    """Why no layout holds, as exactly as the content allows."""
    name, setting = source.name, stated.setting
    head = source.read(0, HEAD_SIZE)
    if not head:
        return DataError(f"{name} is empty; expected SEG-Y or SU traces")
    if head.startswith(_COMPRESSED):
        return DataError(f"{name} is compressed; expected SEG-Y or SU. Unpack it, or pipe it in")
    if _TAPE_LABEL.match(head):
        return DataError(
            f"{name} starts with a tape label of 128 bytes; expected the textual header first. "
            "Remove the label with `tail -c +129`"
        )
    if layouts and (stated.format or layouts[0].format == "segy"):
        find_extent(source, layouts[0], stated)  # names the trace at fault, if it can
        return DataError(
            f"{name}: read as {layouts[0]}, trace 2 has no header where one is expected. If the "
            f"headers are wrong, set {setting}.samples or {setting}.sample_format"
        )
    if stated.format != "su" and len(head) == HEAD_SIZE:
        if any(labelled_format(head, endian) for endian in ENDIANS):
            return _bad_segy_length(source, stated)
        code = min(heads.get(head, endian, "format") for endian in ENDIANS)
        textual = heads.is_text(head[:80]) and not heads.is_text(head[3200:])
        if not stated.sample_format and (stated.format or textual or code == 4):
            found = "4, the obsolete fixed point with gain" if code == 4 else code
            return DataError(
                f"{name}: the sample format code (bytes 3225-3226) is {found}; expected 1-3, 5-12, "
                f"15 or 16. If the code is wrong, set {setting}.sample_format to one of "
                + ", ".join(SAMPLE_FORMATS)
            )
    size = "" if source.size is None else f" ({source.size} bytes)"
    return DataError(
        f"{name}{size} is neither SEG-Y nor SU, or is truncated in trace 1 or before: found no "
        "usable binary header, and no trace headers that follow one another. If only its headers "
        f"are wrong, set {setting}.format, {setting}.endian and {setting}.samples"
    )


def _bad_segy_length(source: ByteSource, stated: Stated) -> DataError:
    if not source.reaches(HEAD_SIZE + HEADER_SIZE):
        return DataError(
            f"{source.name} ends after its SEG-Y file header, before the samples of trace 1; "
            "expected at least one trace. Copy or write it again"
        )
    return DataError(
        f"{source.name}: found no first trace with a sample count from 1 to {MAX_SAMPLES}, in the "
        f"binary header or in its own; set {stated.setting}.samples, or check "
        f"{stated.setting}.endian if you have set it"
    )
