"""Turns headers into the other byte order. Numbers are reversed, and text stays as it is."""

from collections.abc import Iterable

import numpy as np

from seisdemult.arrays import Bytes, Integers
from seisdemult.traces import head as heads
from seisdemult.traces.extension import EXTENSION_SIZES, has_extension_1
from seisdemult.traces.fields import STANDARD_FIELDS, SU_FIELDS
from seisdemult.traces.head import BYTE_ORDER_MARK, HEAD_SIZE, TEXT_SIZE
from seisdemult.traces.layout import HEADER_SIZE, Endian, Layout

# The sizes of the numbers in the binary header, by the byte at which each run of them starts.
_BINARY_NUMBERS = {3201: (4, 4, 4, *[2] * 24), 3503: (2, 2)}
_REVISION_2_NUMBERS = {3261: (4, 4, 4, 8, 8, 4, 4, 4), 3511: (2, 8, 8, 4)}
_REVISION_2_BYTES = (slice(3260, 3300), slice(3506, 3532))


def _reversal(sizes: Iterable[int], length: int) -> Integers:
    """The order of `length` bytes that reverses the numbers, of these sizes, that begin them."""
    order, start = np.arange(length), 0
    for size in sizes:
        order[start : start + size] = np.flip(order[start : start + size])
        start += size
    return order


_SHARED_SIZES = [field.size for byte, field in STANDARD_FIELDS.items() if byte < 181]
_TRACE_HEADER_ORDER = {
    # Bytes 233-240 hold the header's name, or are unassigned.
    "segy": _reversal(
        [field.size for field in STANDARD_FIELDS.values() if field.byte < 233], HEADER_SIZE
    ),
    "su": _reversal([*_SHARED_SIZES, *(field.size for field in SU_FIELDS), *[2] * 15], HEADER_SIZE),
}
_EXTENSION_ORDER = _reversal(EXTENSION_SIZES, HEADER_SIZE)


def swap_trace_headers(headers: Bytes, layout: Layout) -> None:
    """Swap (traces, bytes) headers in place, but for extensions that the standard does not fix."""
    headers[:, :HEADER_SIZE] = headers[:, _TRACE_HEADER_ORDER[layout.format]]
    if (standard := has_extension_1(headers)).any():
        extensions = headers[:, HEADER_SIZE : 2 * HEADER_SIZE]
        extensions[standard] = extensions[standard][:, _EXTENSION_ORDER]


def swapped_head(layout: Layout, endian: Endian) -> bytearray:
    """A SEG-Y head in its other byte order, `endian`. Only revision 2 may be little-endian."""
    head, major = bytearray(layout.head), heads.revision(layout.head)
    for byte, sizes in (_BINARY_NUMBERS | (_REVISION_2_NUMBERS if major == 2 else {})).items():
        numbers = slice(byte - 1, byte - 1 + sum(sizes))
        order = _reversal(sizes, sum(sizes))
        head[numbers] = np.frombuffer(head[numbers], np.uint8)[order].tobytes()
    if major and not heads.get(head, endian, "major_revision"):  # it was a little-endian number
        heads.put(head, endian, major_revision=major, minor_revision=0)
    if major < 2 and endian == "little":
        for unassigned in _REVISION_2_BYTES:  # they would now be read
            head[unassigned] = bytes(unassigned.stop - unassigned.start)
        blocks = (len(head) - HEAD_SIZE) // TEXT_SIZE
        heads.put(head, endian, major_revision=2, minor_revision=0, text_blocks=blocks)
        heads.put(head, endian, fixed_length=1)
    if major == 2 or endian == "little":
        extensions = layout.header_size // HEADER_SIZE - 1
        declared = heads.most_extensions(layout.head, layout.endian) if major == 2 else extensions
        # Revision 2.1 gives two of the count's four bytes to the type of survey.
        if major == 2 and heads.get(head, endian, "minor_revision"):
            survey_type = heads.get(layout.head, layout.endian, "survey_type")
            heads.put(head, endian, short_extensions=declared, survey_type=survey_type)
        else:
            heads.put(head, endian, extensions=declared)
        heads.put(head, endian, byte_order=BYTE_ORDER_MARK)
    return head
