"""The fields of a trace header, by segyio's names, SU's names or byte position."""

from dataclasses import dataclass
from difflib import get_close_matches
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from segyio import tracefield
from segyio.su import words

from seisdemult.arrays import Bytes, Doubles, Integers
from seisdemult.errors import ConfigError
from seisdemult.traces.layout import HEADER_SIZE, ORDER, Endian

_UNSIGNED = (115, 117)  # the sample count and the interval


@dataclass(frozen=True)
class Field:
    """A number in the trace header. Bytes count from 1, as in the standard.

    Attributes:
        kind: NumPy's letter: "i" or "u" for an integer, and "f" for an IEEE float.
    """

    name: str
    byte: int
    size: int
    kind: str = "i"

    def read(self, headers: Bytes, endian: Endian) -> Integers:
        """The value in each of (traces, bytes) headers, as a whole number.

        A float with a fraction is given by its bits, so that different values stay different keys.
        """
        stored = self._stored(headers, endian)
        if self.kind != "f":
            return stored.astype(np.int64)
        bits = stored.view(f"{ORDER[endian]}i{self.size}").astype(np.int64)
        values = self.read_real(headers, endian)
        whole = (values == np.rint(values)) & (np.abs(values) < 2.0**63)
        return np.where(whole, np.where(whole, values, 0).astype(np.int64), bits)

    def read_real(self, headers: Bytes, endian: Endian) -> Doubles:
        """The value in each header, with its fraction; 0 where it is not finite."""
        with np.errstate(invalid="ignore"):  # signalling NaNs
            values = self._stored(headers, endian).astype(np.float64)
        return np.where(np.isfinite(values), values, 0)

    def write(self, headers: Bytes, endian: Endian, values: ArrayLike) -> None:
        """Set one value for all headers, or one for each."""
        stored = np.reshape(values, (-1, 1)).astype(self._dtype(endian))
        if self.kind != "f" and not np.array_equal(stored.ravel(), np.ravel(values)):
            raise ValueError(f"{self} holds whole numbers of {self.size} bytes only")
        headers[:, self.columns] = stored.view(np.uint8)

    @property
    def columns(self) -> slice:
        """Its bytes, counted from 0."""
        return slice(self.byte - 1, self.byte - 1 + self.size)

    def _stored(self, headers: Bytes, endian: Endian) -> NDArray[Any]:
        return np.ascontiguousarray(headers[:, self.columns]).view(self._dtype(endian))[:, 0]

    def _dtype(self, endian: Endian) -> str:
        return f"{ORDER[endian]}{self.kind}{self.size}"

    def __str__(self) -> str:
        first = (self.byte - 1) % HEADER_SIZE + 1
        place = f"bytes {first}-{first + self.size - 1}"
        if self.byte > HEADER_SIZE:
            place += " of Extension 1"
        return place if self.name.isdigit() else f"{self.name} ({place})"


_NAMES: dict[int, str] = {byte: name for name, byte in tracefield.keys.items()}
STANDARD_FIELDS = {
    byte: Field(_NAMES[byte], byte, following - byte, "u" if byte in _UNSIGNED else "i")
    for byte, following in pairwise([*sorted(_NAMES), HEADER_SIZE + 1])
}
# Seismic Unix has its own use for bytes 181-240.
SU_FIELDS = (
    Field("d1", 181, 4, "f"),
    Field("f1", 185, 4, "f"),
    Field("d2", 189, 4, "f"),
    Field("f2", 193, 4, "f"),
    Field("ungpow", 197, 4, "f"),
    Field("unscale", 201, 4, "f"),
    Field("ntr", 205, 4),
    Field("mark", 209, 2),
)
_SPELLINGS = {
    name: STANDARD_FIELDS[byte]
    for name, byte in (
        vars(words) | {"stas": 135, "inline": 189, "crossline": 193} | tracefield.keys
    ).items()
    if isinstance(byte, int) and byte in STANDARD_FIELDS
} | {field.name: field for field in (*SU_FIELDS, Field("cable", HEADER_SIZE + 153, 4))}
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
    if byte in STANDARD_FIELDS:
        return STANDARD_FIELDS[byte]
    if byte % 2 == 0 or not 1 <= byte <= HEADER_SIZE - 3:
        raise ConfigError(
            f"no trace header field starts at byte {byte}; expected an odd position from 1 to "
            f"{HEADER_SIZE - 3}, such as 9 for the field record or 21 for the CDP"
        )
    return Field(str(byte), byte, 4)


SAMPLE_COUNT = find_field("ns")
SAMPLE_INTERVAL = find_field("dt")
TRACE_CODE = find_field("trid")
WEIGHTING_FACTOR = find_field("trwf")
TIME_SCALAR = find_field("ScalarTraceHeader")


def header_field(name: str, setting: str) -> Field:
    """The trace header that a setting names."""
    try:
        return find_field(name)
    except ConfigError as error:
        raise ConfigError(f"{setting}: {error}") from None
