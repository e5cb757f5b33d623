"""Trace Header Extension 1 of SEG-Y revision 2, which follows the standard trace header."""

import numpy as np

from seisdemult.arrays import Bytes, Flags, Integers
from seisdemult.traces.fields import Field, find_field
from seisdemult.traces.layout import HEADER_SIZE, Endian

# A standard field, then the place and kind of the eight bytes that override it unless they are 0.
_OVERRIDES = (
    ("tracl", 1, "u"),
    ("tracr", 9, "u"),
    ("fldr", 17, "i"),
    ("cdp", 25, "i"),
    ("sx", 97, "f"),
    ("sy", 105, "f"),
    ("gx", 113, "f"),
    ("gy", 121, "f"),
    ("offset", 129, "f"),
    ("cdpx", 161, "f"),
    ("cdpy", 169, "f"),
)
WIDER_FIELDS = {
    find_field(name): Field(name, HEADER_SIZE + byte, 8, kind) for name, byte, kind in _OVERRIDES
}
# The sizes of all its numbers, in order. Reserved bytes and its name follow them.
EXTENSION_SIZES = (*[8] * 17, 4, 4, 8, 4, 2, 2, 8, 8)

EXTENSION_COUNT = Field("extensions", HEADER_SIZE + 157, 2, "u")
_NAME_COLUMNS = slice(2 * HEADER_SIZE - 8, 2 * HEADER_SIZE)
_NAMES = np.frombuffer(b"SEG00001" + "SEG00001".encode("cp037") + bytes(8), np.uint64)


def has_extension_1(headers: Bytes) -> Flags:
    """For each of (traces, bytes) headers, whether its first extension is the standard's own."""
    if headers.shape[1] < 2 * HEADER_SIZE:
        return np.zeros(len(headers), np.bool_)
    names = np.ascontiguousarray(headers[:, _NAME_COLUMNS]).view(np.uint64)
    return np.asarray((names == _NAMES).any(axis=1))


def extension_counts(headers: Bytes, endian: Endian, most: int) -> Integers:
    """How many extensions each trace says that it has. A count of 0 stands for the most."""
    counts = EXTENSION_COUNT.read(headers, endian) * has_extension_1(headers)
    return np.where(counts > 0, counts, most)
