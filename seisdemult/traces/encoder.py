"""The bytes of an output."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.arrays import Bytes, Flags, Reals
from seisdemult.errors import ConfigError, OutputError
from seisdemult.traces import head as heads
from seisdemult.traces.block import Block
from seisdemult.traces.byte_order import swap_trace_headers, swapped_head
from seisdemult.traces.extension import extension_counts
from seisdemult.traces.fields import (
    SAMPLE_COUNT,
    SAMPLE_INTERVAL,
    TIME_SCALAR,
    WEIGHTING_FACTOR,
    find_field,
)
from seisdemult.traces.layout import HEADER_SIZE, Endian, Format, Layout
from seisdemult.traces.samples import FLOAT_FORMATS, SAMPLE_FORMATS, as_stored, overflows, to_ibm

_LARGEST_SHORT = 0xFFFF
_SU_OWN_BYTES = slice(180, HEADER_SIZE)
_SU_TRACE_COUNT = find_field("ntr")


class Encoder:
    """Makes an output that keeps the headers, the byte order and any float format of its input.

    Args:
        layout: the input's.
        format: the output's.
        name: what messages call the output.
        repeat: how many output traces each input trace gives, all under its header.
        subset: True if some input traces are left out.
        endian: the output's byte order, if the user has chosen one.

    Attributes:
        head: the bytes before the first trace.
        record_size: the bytes that one input trace gives, its repeats included. If the input's
            header extensions vary, this is the most.
        warnings: what other programs may find wrong with the output.
    """

    def __init__(
        self,
        layout: Layout,
        format: Format,
        *,
        name: str = "the output",
        repeat: int = 1,
        subset: bool = False,
        endian: Endian | None = None,
    ) -> None:
        self._layout, self._format, self._name = layout, format, name
        self._repeat, self._subset, self._endian = repeat, subset, endian or layout.endian
        keeps_samples = format == "segy" and layout.sample_format in FLOAT_FORMATS
        self._sample_format = layout.sample_format if keeps_samples else "ieee"
        self._header_size = layout.header_size if format == "segy" else HEADER_SIZE
        sample_size = SAMPLE_FORMATS[self._sample_format].size
        self.record_size = repeat * (self._header_size + layout.samples * sample_size)
        self._microseconds = _short_interval(layout, name) if "su" in (format, layout.format) else 0
        self.head = self._segy_head() if format == "segy" else b""
        self.warnings = list(self._warnings(chosen=endian is not None))

    def encode(self, block: Block, values: Reals) -> memoryview:
        """The records of (traces, samples) values, or of (traces, repeat, samples)."""
        layout = self._layout
        values = values.reshape(len(block) * self._repeat, layout.samples)
        if (bad := overflows(values, self._sample_format)).any():
            row = int(bad.argmax())
            raise OutputError(
                f"{self._name}: trace {block.first + row // self._repeat + 1} reaches "
                f"{np.abs(values[row]).max():g}, which {self._sample_format.upper()} floats "
                "cannot hold; scale the input down"
            )
        records = np.empty((len(values), self.record_size // self._repeat), np.uint8)
        records[:, : self._header_size] = np.repeat(self._headers(block), self._repeat, axis=0)
        self._store(records[:, self._header_size :], values, block)
        if layout.varying_extensions and self._format == "segy":
            return records[np.repeat(self._bytes_in_file(block), self._repeat, axis=0)].data
        return records.reshape(-1).data

    def trailer(self, trailer: bytes) -> bytes:
        """What follows the last trace, given the input's trailer."""
        return trailer if self._format == "segy" else b""

    def _segy_head(self) -> bytes:
        layout, endian = self._layout, self._endian
        code = SAMPLE_FORMATS[self._sample_format].code
        if layout.format == "su":
            lines = ["CONVERTED FROM SU BY SEISDEMULT. TRACE HEADER BYTES 1-180 ARE AS IN SU."]
            return heads.new_head(lines, endian, code, layout.samples, self._microseconds)
        head = bytearray(layout.head) if endian == layout.endian else swapped_head(layout, endian)
        heads.put(head, endian, format=code)
        if declared := heads.get_rev2(layout.head, layout.endian, "traces"):
            # Zero means that the count is not given.
            total = 0 if self._subset or layout.joined else declared * self._repeat
            heads.put(head, endian, traces=total if total < 1 << 64 else 0)
        return bytes(head)

    def _headers(self, block: Block) -> Bytes:
        """The input's trace headers, less whatever would be untrue of the output."""
        layout, endian = self._layout, self._layout.endian
        headers = block.headers[:, : self._header_size].copy()
        if layout.sample_format not in FLOAT_FORMATS:
            WEIGHTING_FACTOR.write(headers, endian, 0)
        if self._format == "su":  # it has nowhere else for the count and the interval
            SAMPLE_COUNT.write(headers, endian, layout.samples)
            if layout.format == "segy" and self._microseconds:
                SAMPLE_INTERVAL.write(headers, endian, self._microseconds)
            if layout.format == "segy" or self._subset or self._repeat > 1:
                _SU_TRACE_COUNT.write(headers, endian, 0)
        elif layout.format == "su":
            # SEG-Y readers would take SU's floats for coordinates and line numbers.
            headers[:, _SU_OWN_BYTES] = 0
            TIME_SCALAR.write(headers, endian, block.time_scalars)
        if self._endian != endian:
            swap_trace_headers(headers, layout)
        return headers

    def _bytes_in_file(self, block: Block) -> Flags:
        """For each output record, False where it would hold an extension that its trace lacks."""
        most = self._header_size // HEADER_SIZE - 1
        ends = HEADER_SIZE * (1 + extension_counts(block.headers, self._layout.endian, most))
        byte = np.arange(self.record_size // self._repeat)
        return np.asarray((byte < ends[:, None]) | (byte >= self._header_size))

    def _store(self, target: Bytes, values: Reals, block: Block) -> None:
        name = self._sample_format
        numbers = as_stored(target, name, self._endian)
        with np.errstate(invalid="ignore", under="ignore"):
            numbers[:] = to_ibm(values) if name == "ibm" else values
            if name != self._layout.sample_format or self._repeat != 1:
                return
            # IBM floats and NaNs have several forms; an unchanged one keeps its own.
            same = (
                values == block.values
                if name == "ibm"
                else np.isnan(values) & np.isnan(block.values)
            )
        np.copyto(numbers, as_stored(block.stored, name, self._layout.endian), where=same)

    def _warnings(self, chosen: bool) -> Iterator[str]:
        """The tools that read the input can read an output of the same format and byte order."""
        if self._format != self._layout.format and not chosen:
            if (self._format, self._endian) == ("segy", "little"):
                yield (
                    f"{self._name} will be little-endian SEG-Y, which segyread and segyio.open "
                    "refuse by default; for them, set output.endian to big"
                )
            if (self._format, self._endian) == ("su", "big"):
                yield (
                    f"{self._name} will be big-endian SU, which a native build of Seismic Unix on "
                    "a PC refuses; for that, set output.endian to little"
                )
        if self._endian != self._layout.endian and self._header_size > 2 * HEADER_SIZE:
            yield (
                f"{self._name}: header extensions other than Extension 1 keep the input's byte "
                "order, since their layout is their vendor's own"
            )


def new_file(
    values: Reals,
    interval: float,
    fields: Mapping[str, ArrayLike] | None = None,
    *,
    format: Format = "segy",
    endian: Endian = "big",
    sample_format: str = "ieee",
    text: Sequence[str] = (),
) -> tuple[bytes, bytes]:
    """The head and the records of a new file of (traces, samples) values.

    `fields` gives header values by name, one for all traces or one for each, and `text` the lines
    of the textual header. The records of further calls may be appended.
    """
    if sample_format not in FLOAT_FORMATS:
        raise ValueError(f"only {FLOAT_FORMATS} are written, not {sample_format}")
    form, samples = SAMPLE_FORMATS[sample_format], values.shape[1]
    microseconds = round(interval * 1e6)
    head = heads.new_head(text, endian, form.code, samples, microseconds)
    layout = Layout(
        "segy", endian, sample_format, form.size, samples, HEADER_SIZE, head, interval, True
    )
    records = np.zeros((len(values), layout.record_size), np.uint8)
    for key, value in {"trid": 1, "ns": samples, "dt": microseconds, **(fields or {})}.items():
        find_field(key).write(records, endian, value)
    encoder = Encoder(layout, format)
    blank = Block(layout, 0, records, np.zeros_like(values))
    return encoder.head, bytes(encoder.encode(blank, values))


def _short_interval(layout: Layout, name: str) -> int:
    """The interval in whole microseconds, or 0 if unknown, for headers with two bytes for it."""
    microseconds = layout.interval * 1e6 if layout.interval_known else 0
    whole = round(microseconds)
    if max(layout.samples, whole) > _LARGEST_SHORT or abs(whole - microseconds) > 1e-6 * whole:
        raise ConfigError(
            f"{name}: the input has {layout.samples} samples every {microseconds:g} us, but an SU "
            f"trace header holds whole numbers up to {_LARGEST_SHORT}; use SEG-Y for both"
        )
    return whole
