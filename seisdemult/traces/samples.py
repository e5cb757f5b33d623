"""The sample formats of SEG-Y: stored bytes to values, and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import Bytes, Flags, Integers, Reals
from seisdemult.traces.layout import ORDER, Endian


@dataclass(frozen=True)
class SampleFormat:
    """The code in the binary header, the bytes of a sample, and NumPy's letter for its kind."""

    code: int
    size: int
    kind: str


SAMPLE_FORMATS = {
    "ibm": SampleFormat(1, 4, "u"),
    "int32": SampleFormat(2, 4, "i"),
    "int16": SampleFormat(3, 2, "i"),
    "ieee": SampleFormat(5, 4, "f"),
    "float64": SampleFormat(6, 8, "f"),
    "int24": SampleFormat(7, 3, "i"),
    "int8": SampleFormat(8, 1, "i"),
    "int64": SampleFormat(9, 8, "i"),
    "uint32": SampleFormat(10, 4, "u"),
    "uint16": SampleFormat(11, 2, "u"),
    "uint64": SampleFormat(12, 8, "u"),
    "uint24": SampleFormat(15, 3, "u"),
    "uint8": SampleFormat(16, 1, "u"),
}
FLOAT_FORMATS = ("ibm", "ieee", "float64")
MAX_WEIGHTING_FACTOR = 96  # beyond it, weighted samples would leave the range of float32

# An IBM float is a sign, a power of 16 in excess 64, and a fraction of 24 bits.
_IBM_FRACTION = 0xFFFFFF
_IBM_UNITS = np.outer([1, -1], 16.0 ** (np.arange(128) - 70)).ravel()  # by the first byte
_IBM_LARGEST = _IBM_FRACTION * _IBM_UNITS[127]


def as_stored(stored: Bytes, name: str, endian: Endian) -> NDArray[Any]:
    """The bytes of each trace as numbers; IBM floats as their 32 bits."""
    form = SAMPLE_FORMATS[name]
    if form.size != 3:
        return stored.view(f"{ORDER[endian]}{form.kind}{form.size}")
    triples = stored.reshape(len(stored), stored.shape[1] // 3, 3)
    padded = np.zeros((*triples.shape[:2], 4), np.uint8)
    padded[..., :3] = triples if endian == "big" else triples[..., ::-1]
    return np.asarray(padded.view(f">{form.kind}4")[..., 0] >> 8)


def decode(stored: Bytes, name: str, endian: Endian) -> Reals:
    """The values of (traces, bytes) stored samples."""
    numbers = as_stored(stored, name, endian)
    if name == "ibm":
        words = numbers.astype(np.uint32)
        numbers = (words & _IBM_FRACTION) * _IBM_UNITS.take(words >> 24)
    return to_float(numbers, name)


def weighted(values: Reals, factors: Integers) -> Reals:
    """Samples that were stored as integers, each trace's times 2 to the minus its factor."""
    powers = np.where(np.abs(factors) <= MAX_WEIGHTING_FACTOR, -factors, 0)
    return np.ldexp(values, powers[:, None].astype(np.int32)) if powers.any() else values


def to_float(numbers: NDArray[Any], name: str) -> Reals:
    """As float32 if that changes no value. The float64 format keeps its precision regardless."""
    if name == "float64":
        return numbers.astype(np.float64, copy=False)
    with np.errstate(over="ignore", under="ignore"):
        single = numbers.astype(np.float32, copy=False)
    if np.can_cast(numbers.dtype, np.float32) or np.array_equal(single, numbers):
        return single
    return numbers.astype(np.float64, copy=False)


def overflows(values: Reals, name: str) -> Flags:
    """For each trace, whether a float format has no form for one of its values."""
    if name == "ibm":
        return np.asarray(~(np.abs(values).max(axis=1) <= _IBM_LARGEST))
    if name == "ieee" and values.dtype != np.float32:
        too_large = np.isfinite(values) & (np.abs(values) > np.finfo(np.float32).max)
        return np.asarray(too_large.any(axis=1))
    return np.zeros(len(values), np.bool_)


def to_ibm(values: Reals) -> NDArray[np.uint32]:
    """The bits of the nearest IBM floats, for values that do not overflow."""
    mantissa, twos = np.frexp(np.abs(values))
    sixteens = np.maximum((twos + 3) >> 2, -64)
    fraction = np.rint(np.ldexp(mantissa, twos - 4 * sixteens + 24)).astype(np.int32)
    if values.dtype != np.float32:  # only a longer mantissa can round up to the next power of 16
        carry = fraction >> 24
        fraction >>= 4 * carry
        sixteens += carry
    words = ((sixteens + 64) << 24 | fraction).view(np.uint32)
    words |= (values < 0).astype(np.uint32) << 31
    words *= fraction != 0
    return np.asarray(words)


def likelier_format(stored: Bytes, name: str, endian: Endian) -> str | None:
    """Another format of four bytes that these samples resemble more than their own, if any.

    The first hex digit of an IBM fraction is never 0 once normalised, and is 8 or more a quarter
    of the time. The same bits of an IEEE float are 0 for one value in twelve, and 8 or more for
    half. Either kind of float, read as an integer, is never small.
    """
    if SAMPLE_FORMATS[name].size != 4:
        return None
    # Each nonzero value counts once. Sorting finds them many times faster than np.unique does.
    words = np.sort(as_stored(stored, "uint32", endian).astype(np.uint32), axis=None)
    words = words[(np.diff(words, prepend=0) != 0) & (words << 1 != 0)]
    signed = words.size >= 32 and 0.2 < np.mean(words >> 31) < 0.8
    if not signed or np.ptp(words >> 24 & 127) == 0:
        return None
    digit = words >> 20 & 15
    like_ieee = np.mean(digit == 0) > 0.02 and np.mean(digit >= 8) > 0.3
    like_ibm = words.size >= 200 and digit.all() and np.mean(digit >= 8) < 0.35
    if name not in FLOAT_FORMATS and np.abs(words.view(np.int32)).min() < 1 << 27:
        return None
    likelier = "ieee" if like_ieee else "ibm" if like_ibm else name
    return None if likelier == name else likelier
