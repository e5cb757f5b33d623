"""Says why a file has no layout that can be read."""

import re

from seisdemult.errors import DataError
from seisdemult.traces import head as heads
from seisdemult.traces.candidates import (
    count_text_blocks,
    count_to_closing_stanza,
    labelled_format,
)
from seisdemult.traces.extent import walk_to_end
from seisdemult.traces.head import HEAD_SIZE, TEXT_SIZE
from seisdemult.traces.layout import ENDIANS, HEADER_SIZE, MAX_SAMPLES, Endian, Layout, Stated
from seisdemult.traces.limits import (
    MAX_TEXT_BLOCKS,
    MAX_UNCOUNTED_BLOCKS,
    over_limit,
    refuse_declared_excess,
)
from seisdemult.traces.samples import SAMPLE_FORMATS
from seisdemult.traces.source import ByteSource

_TAPE_LABEL = re.compile(rb"[ \d]{4}SY\d\.\d")
PAIRWISE_SWAPPED = (b"\2\1\4\3", b"\3\4\1\2")
_COMPRESSED = (b"\x1f\x8b\x08", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"PK\3\4")


def unrecognised(source: ByteSource, stated: Stated, layouts: list[Layout]) -> DataError:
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
    for endian in ENDIANS if len(head) == HEAD_SIZE and stated.format != "su" else ():
        if labelled_format(head, endian):
            _refuse_excess(source, head, endian)
    if head[3296:3300] in PAIRWISE_SWAPPED:
        return swapped_in_pairs(name, head)
    if layouts and (stated.format or layouts[0].format == "segy"):
        if source.size is not None:
            walk_to_end(source, layouts[0], stated)  # names the trace at fault, if it can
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
            described = "4, the obsolete fixed point with gain" if code == 4 else code
            return DataError(
                f"{name}: the sample format code (bytes 3225-3226) is {described}; expected 1-3, "
                f"5-12, 15 or 16. If the code is wrong, set {setting}.sample_format to one of "
                + ", ".join(SAMPLE_FORMATS)
            )
    size = "" if source.size is None else f" ({source.size} bytes)"
    return DataError(
        f"{name}{size} is neither SEG-Y nor SU, or is truncated in trace 1 or before: found no "
        "usable binary header, and no trace headers that follow one another. If only its headers "
        f"are wrong, set {setting}.format, {setting}.endian and {setting}.samples"
    )


def swapped_in_pairs(name: str, head: bytes) -> DataError:
    """Text is not swapped, by the standard; in a file that a tape drive swapped, it is."""
    all_swapped = head[1:2] in (b"C", "C".encode("cp037"))
    after_text = f"(head -c {TEXT_SIZE} FILE; tail -c +{TEXT_SIZE + 1} FILE | dd conv=swab)"
    return DataError(
        f"{name}: bytes 3297-3300 say that its bytes are swapped in pairs; expected big-endian or "
        f"little-endian. Convert it with `{'dd conv=swab < FILE' if all_swapped else after_text} "
        "> NEW`"
    )


def _refuse_excess(source: ByteSource, head: bytes, endian: Endian) -> None:
    """Blame a SEG-Y file that cannot be read on any limit that its head goes over."""
    refuse_declared_excess(source.name, head, endian)
    excess, advice = "more extended textual headers than can be read", "Write it again with fewer"
    if count_text_blocks(source, HEAD_SIZE) > MAX_TEXT_BLOCKS:
        raise over_limit(source.name, excess, MAX_TEXT_BLOCKS, advice)
    uncounted = heads.revision(head) and heads.get(head, endian, "text_blocks") == -1
    too_long = uncounted and source.reaches(HEAD_SIZE + TEXT_SIZE * (MAX_UNCOUNTED_BLOCKS + 1))
    if too_long and count_to_closing_stanza(source, HEAD_SIZE) < 0:
        excess = "uncounted extended textual headers, and no closing stanza within the limit"
        raise over_limit(source.name, excess, MAX_UNCOUNTED_BLOCKS, "Count them in bytes 3505-3506")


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
