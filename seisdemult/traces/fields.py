"""The fields of a trace header, by segyio's names, SU's names or byte position."""

from dataclasses import dataclass
from difflib import get_close_matches
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray
from segyio import tracefield
from segyio.su import words

from seisdemult.errors import ConfigError
from seisdemult.traces.layout import HEADER_SIZE, ORDER, Bytes, Endian

_UNSIGNED = (115, 117)  # the sample count and the interval


@dataclass(frozen=True)
class Field:
    """An integer in the trace header. Bytes count from 1, as in the standard."""

    name: str
    byte: int
    size: int

    def read(self, headers: Bytes, endian: Endian) -> NDArray[np.int64]:
        """The value in each of (traces, bytes) headers."""
        stored = np.ascontiguousarray(headers[:, self._columns]).view(self._dtype(endian))
        return stored[:, 0].astype(np.int64)

    def write(self, headers: Bytes, endian: Endian, values: ArrayLike) -> None:
        """Set one value for all headers, or one for each."""
        stored = np.reshape(values, (-1, 1)).astype(self._dtype(endian))
        if not np.array_equal(stored.ravel(), np.ravel(values)):
            raise ValueError(f"{self} holds whole numbers of {self.size} bytes only")
        headers[:, self._columns] = stored.view(np.uint8)

    @property
    def _columns(self) -> slice:
        return slice(self.byte - 1, self.byte - 1 + self.size)

    def _dtype(self, endian: Endian) -> str:
        return f"{ORDER[endian]}{'u' if self.byte in _UNSIGNED else 'i'}{self.size}"

    def __str__(self) -> str:
        place = f"bytes {self.byte}-{self.byte + self.size - 1}"
        return place if self.name.isdigit() else f"{self.name} ({place})"


_NAMES: dict[int, str] = {byte: name for name, byte in tracefield.keys.items()}
_BY_BYTE = {
    byte: Field(_NAMES[byte], byte, following - byte)
    for byte, following in pairwise([*sorted(_NAMES), HEADER_SIZE + 1])
}
_SPELLINGS = {
    name: _BY_BYTE[byte]
    for name, byte in (vars(words) | tracefield.keys).items()
    if isinstance(byte, int) and byte in _BY_BYTE
}
_BY_NAME = {name.lower(): field for name, field in _SPELLINGS.items()}


def find_field(key: str | int | Field) -> Field:
    """The field of a name in any case, or at a byte. Where no field starts, four bytes are read."""
    if isinstance(key, Field):
        return key
    name = str(key).strip().lower()
    if name.removeprefix("-").isdecimal():
        return _field_at(int(name))
    if name in _BY_NAME:
        return _BY_NAME[name]
    spelt = {spelling.lower(): spelling for spelling in _SPELLINGS}
    near = get_close_matches(name, spelt, n=1)
    raise ConfigError(
        f"{key!r} is not a trace header field; "
        + (f"did you mean {spelt[near[0]]}? Give" if near else "give")
        + " a name of segyio's (FieldRecord, CDP) or SU's (fldr, cdp), or a byte position"
    )


def sample_count(header: bytes, endian: Endian) -> int:
    """The count of samples that one trace header gives."""
    return int.from_bytes(header[114:116], endian)


def _field_at(byte: int) -> Field:
    if byte in _BY_BYTE:
        return _BY_BYTE[byte]
    if byte % 2 == 0 or not 1 <= byte <= HEADER_SIZE - 3:
        raise ConfigError(
            f"no trace header field starts at byte {byte}; expected an odd position from 1 to "
            f"{HEADER_SIZE - 3}, such as 9 for the field record or 21 for the CDP"
        )
    return Field(str(byte), byte, 4)


SAMPLE_COUNT = find_field("ns")
SAMPLE_INTERVAL = find_field("dt")
