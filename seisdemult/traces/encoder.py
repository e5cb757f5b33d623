"""The bytes of an output."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.errors import ConfigError, OutputError
from seisdemult.traces import head as heads
from seisdemult.traces.block import Block
from seisdemult.traces.fields import SAMPLE_COUNT, SAMPLE_INTERVAL, WEIGHTING_FACTOR, find_field
from seisdemult.traces.layout import HEADER_SIZE, Bytes, Endian, Format, Layout
from seisdemult.traces.samples import (
    FLOAT_FORMATS,
    SAMPLE_FORMATS,
    Values,
    as_stored,
    overflows,
    to_ibm,
)

_LARGEST_SHORT = 0xFFFF


class Encoder:
    """Makes an output that keeps the headers, the byte order and any float format of its input.

    Args:
        layout: the input's.
        format: the output's.
        name: what messages call the output.
        repeat: how many output traces each input trace gives, all under its header.
        subset: True if some input traces are left out.

    Attributes:
        head: the bytes before the first trace.
        record_size: the bytes that one input trace gives, its repeats included.
    """

    def __init__(
        self,
        layout: Layout,
        format: Format,
        *,
        name: str = "the output",
        repeat: int = 1,
        subset: bool = False,
    ) -> None:
        self._layout, self._format, self._name, self._repeat = layout, format, name, repeat
        keeps_samples = format == "segy" and layout.sample_format in FLOAT_FORMATS
        self._sample_format = layout.sample_format if keeps_samples else "ieee"
        stored = SAMPLE_FORMATS[self._sample_format]
        self._header_size = layout.header_size if format == "segy" else HEADER_SIZE
        self.record_size = repeat * (self._header_size + layout.samples * stored.size)
        if format == "su":
            self.head = b""
            self._microseconds = _short_interval(layout, name)
        elif layout.format == "su":
            lines = ["CONVERTED FROM SU BY SEISDEMULT. TRACE HEADERS ARE AS THEY WERE IN SU."]
            microseconds = _short_interval(layout, name)
            self.head = heads.new_head(
                lines, layout.endian, stored.code, layout.samples, microseconds
            )
        else:
            head = bytearray(layout.head)
            heads.put(head, layout.endian, format=stored.code)
            if declared := heads.get_rev2(layout.head, layout.endian, "traces"):
                # Zero means that the count is not given.
                total = 0 if subset else declared * repeat
                heads.put(head, layout.endian, traces=total if total < 1 << 64 else 0)
            self.head = bytes(head)

    def encode(self, block: Block, values: Values) -> memoryview:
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
        headers = records[:, : self._header_size]
        headers[:] = np.repeat(block.headers[:, : self._header_size], self._repeat, axis=0)
        if layout.sample_format not in FLOAT_FORMATS:
            WEIGHTING_FACTOR.write(headers, layout.endian, 0)
        if self._format == "su":
            self._fill_su_fields(headers)
        self._store(records[:, self._header_size :], values, block)
        return records.reshape(-1).data

    def trailer(self, trailer: bytes) -> bytes:
        """What follows the last trace, given the input's trailer."""
        return trailer if self._format == "segy" else b""

    def _fill_su_fields(self, headers: Bytes) -> None:
        """SU has nowhere else for the count and the interval."""
        layout = self._layout
        SAMPLE_COUNT.write(headers, layout.endian, layout.samples)
        if layout.format == "segy" and self._microseconds:
            SAMPLE_INTERVAL.write(headers, layout.endian, self._microseconds)

    def _store(self, target: Bytes, values: Values, block: Block) -> None:
        name, endian = self._sample_format, self._layout.endian
        numbers = as_stored(target, name, endian)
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
        np.copyto(numbers, as_stored(block.stored, name, endian), where=same)


def new_file(
    values: Values,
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
