"""Reads traces in order, from a file or a stream."""

import math
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any, Self

import numpy as np

from seisdemult.errors import DataError
from seisdemult.traces import head as heads
from seisdemult.traces.block import Block
from seisdemult.traces.detect import detect
from seisdemult.traces.extent import find_extent, other_length, trailer_room
from seisdemult.traces.fields import SAMPLE_COUNT, SAMPLE_INTERVAL, TRACE_CODE, WEIGHTING_FACTOR
from seisdemult.traces.geometry import line_direction
from seisdemult.traces.layout import Bytes, Layout, Stated
from seisdemult.traces.library import SegyioSamples
from seisdemult.traces.samples import FLOAT_FORMATS, Values, decode, likelier_format, weighted
from seisdemult.traces.source import ByteSource

_OPENING_BYTES = 1 << 17  # of traces that are inspected when a file is opened
_SKIPPED_BYTES = 1 << 22  # at a time, when a stream seeks


def open_traces(path: str, **stated: Any) -> "TraceReader":
    """Open a SEG-Y or SU file, a pipe, or "-" for standard input. The keywords are Stated's."""
    return open_together([(path, Stated(**stated))])[0]


def open_together(files: Sequence[tuple[str, Stated]]) -> list["TraceReader"]:
    """Open files that one thread will read in turns. Pipes among them may share a feeder."""
    with ExitStack() as opened:
        sources = [opened.enter_context(closing(ByteSource(path))) for path, _ in files]
        for source in sources:
            source.neighbours = [other for other in sources if other is not source]
        readers = [
            opened.enter_context(TraceReader(source, stated))
            for source, (_, stated) in zip(sources, files, strict=True)
        ]
        opened.pop_all()
    return readers


class TraceReader:
    """An open file or stream. One thread at a time may use it.

    Attributes:
        name: what messages call it.
        traces: their count; None for a stream.
        position: the index of the next trace.
        warnings: doubts that arose when it was opened.
    """

    def __init__(self, source: ByteSource, stated: Stated) -> None:
        self._source, self._stated = source, stated
        self.name, self.seekable = source.name, source.seekable
        self.position = 0
        self.warnings: list[str] = []
        self.layout = detect(source, stated)
        self._end: int | None = None
        opening = self._records(max(_OPENING_BYTES // self.layout.record_size, 1))
        self.traces = self._end if self.seekable else None
        self._usual_count = int(SAMPLE_COUNT.read(opening, self.layout.endian)[0])
        self._usual_interval = 0
        self._check_lengths(opening)
        self._inspect(self._decoded(opening))
        self._segyio = (
            SegyioSamples.open(self.name, self.layout, self.traces) if self.traces else None
        )

    def read(self, count: int) -> Block:
        """The next traces: fewer than `count` only at the end."""
        records = self._records(count)
        self._check_lengths(records)
        values = None
        if self._segyio and len(records):
            values = self._segyio.read(self.position, records[:, self.layout.header_size :])
        block = self._decoded(records, values)
        self._check_domain(block)
        self._check_intervals(block)
        self._advance(len(block))
        return block

    def seek(self, trace: int) -> None:
        """Go to a trace, or to the end if there are too few. A stream goes forward only."""
        if self.traces is not None:
            self.position = min(trace, self.traces)
        elif trace < self.position:
            raise ValueError(f"{self.name} is a stream, and cannot go back")
        step = max(_SKIPPED_BYTES // self.layout.record_size, 1)
        while len(records := self._records(min(step, trace - self.position))):
            self._check_lengths(records)
            self._advance(len(records))

    def trailer(self) -> bytes:
        """The bytes after the last trace. A stream is read to its end, if it may have any."""
        room = trailer_room(self.layout)
        while room and self._end is None:
            self.seek(self.position + _SKIPPED_BYTES)
        return b"" if self._end is None else self._source.read(self.layout.offset(self._end), room)

    def close(self) -> None:
        self._source.close()
        if self._segyio:
            self._segyio.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _records(self, count: int) -> Bytes:
        layout = self.layout
        if self._end is None:
            self._source.reaches(layout.offset(self.position + count) + trailer_room(layout))
            self._end = find_extent(self._source, layout, self._stated)
            self._check_total()
        if self._end is not None:
            count = min(count, self._end - self.position)
        raw = self._source.read(layout.offset(self.position), count * layout.record_size)
        return np.frombuffer(raw, np.uint8).reshape(count, layout.record_size)

    def _advance(self, count: int) -> None:
        self.position += count
        self._source.release(self.layout.offset(self.position))

    def _decoded(self, records: Bytes, values: Values | None = None) -> Block:
        layout = self.layout
        if values is None:
            values = decode(records[:, layout.header_size :], layout.sample_format, layout.endian)
        if layout.sample_format not in FLOAT_FORMATS:
            values = weighted(values, WEIGHTING_FACTOR.read(records, layout.endian))
        return Block(layout, self.position, records, values)

    def _inspect(self, opening: Block) -> None:
        """Settle the interval, and see whether the samples are what their label says."""
        setting, label = self._stated.setting, self.layout.sample_format
        intervals = opening.field(SAMPLE_INTERVAL)[opening.live]
        self._usual_interval = int(next(iter(intervals[intervals > 0]), 0))
        interval = self._stated.interval or _interval(
            self.name, self.layout, self._usual_interval, setting
        )
        if interval:
            self.layout = replace(self.layout, interval=interval, interval_known=True)
        else:
            self.warnings.append(
                f"{self.name}: no header gives the sample interval, so "
                f"{self.layout.interval * 1000:g} ms is assumed; set {setting}.interval"
            )
        live = opening.live
        located = opening.real("gx")[live].any() or opening.real("gy")[live].any() or not live.any()
        if located and not opening.real("offset")[live].any():
            direction = line_direction(opening.offset_vectors[:, live])
            self.layout = replace(self.layout, line_direction=direction)
        self.layout = replace(self.layout, delay=self._stated.delay)
        stored = np.vstack([opening.stored, self._middle(len(opening))])
        likelier = likelier_format(stored, label, self.layout.endian)
        if likelier and not self._stated.sample_format:
            self.warnings.append(
                f"{self.name}: the samples are labelled {label.upper()} but look like "
                f"{likelier.upper()} floats; if they are, set {setting}.sample_format to {likelier}"
            )

    def _middle(self, count: int) -> Bytes:
        """Stored samples from halfway through a file, whose first traces may all be dead."""
        layout = self.layout
        count = min(count, (self.traces or 0) // 2)
        raw = self._source.read(layout.offset((self.traces or 0) // 2), count * layout.record_size)
        records = np.frombuffer(raw, np.uint8).reshape(count, layout.record_size)
        return records[:, layout.header_size :]

    def _check_total(self) -> None:
        declared = heads.get_rev2(self.layout.head, self.layout.endian, "traces")
        if self._end is not None and self._end < declared:
            raise DataError(
                f"{self.name} is truncated after trace {self._end}; its binary header (bytes "
                f"3513-3520) gives {declared} traces. Copy it again, or mend that count"
            )

    def _check_lengths(self, records: Bytes) -> None:
        # A count that was stale from the first trace on, or is absent, says nothing.
        counts = SAMPLE_COUNT.read(records, self.layout.endian)
        odd = (counts != self.layout.samples) & (counts != self._usual_count) & (counts != 0)
        if odd.any() and not self._stated.samples:
            k = int(odd.argmax())
            raise other_length(self.name, self.position + k, counts[k], self.layout, self._stated)

    def _check_domain(self, block: Block) -> None:
        if self.layout.format != "su":
            return
        codes = block.field(TRACE_CODE)
        if (transformed := (codes >= 110) & (codes <= 127)).any():
            k = int(transformed.argmax())
            raise DataError(
                f"{self.name}: trace {block.first + k + 1} has the identification code {codes[k]} "
                "(trid), which SU gives to spectra, complex traces and their attributes; expected "
                "real traces in time. Transform them back, or mend trid with sushw"
            )

    def _check_intervals(self, block: Block) -> None:
        found = block.field(SAMPLE_INTERVAL)
        usual = round(self.layout.interval * 1e6)
        odd = (found != usual) & (found != self._usual_interval) & (found != 0)
        if odd.any() and not self._stated.interval and (odd := odd & block.live).any():
            k = int(odd.argmax())
            raise DataError(
                f"{self.name}: trace {block.first + k + 1} has a sample interval of {found[k]} "
                f"us; expected {usual} us, as before it. Resample the traces alike; if only the "
                f"header is wrong, set {self._stated.setting}.interval"
            )


def _interval(name: str, layout: Layout, in_traces: int, setting: str) -> float:
    """The interval in seconds that the headers agree on, or 0 if they give none."""
    in_head = heads.get(layout.head, layout.endian, "interval") if layout.head else 0
    exact = heads.get_rev2(layout.head, layout.endian, "exact_interval")
    if math.isfinite(exact) and 1e-3 <= exact <= 1e9:
        in_head = exact
    if in_head and in_traces and abs(in_head - in_traces) >= 1 and in_head <= 0xFFFF:
        raise DataError(
            f"{name}: the sample interval is {in_head:g} us in the binary header but {in_traces} "
            f"us in the trace headers; set {setting}.interval to the right one"
        )
    return float(in_head or in_traces) / 1e6
