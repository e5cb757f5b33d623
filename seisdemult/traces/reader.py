"""Reads traces in order, from a file or a stream."""

import math
import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any, Self

import numpy as np

from seisdemult.arrays import Bytes, Reals
from seisdemult.errors import DataError
from seisdemult.traces import head as heads
from seisdemult.traces.block import Block
from seisdemult.traces.detect import detect
from seisdemult.traces.extent import walk_to_end
from seisdemult.traces.fields import SAMPLE_INTERVAL, TRACE_CODE, WEIGHTING_FACTOR
from seisdemult.traces.gaps import trailer_room
from seisdemult.traces.geometry import COORDINATE_UNITS, likelier_units, line_direction
from seisdemult.traces.layout import HEADER_SIZE, Layout, Stated
from seisdemult.traces.library import SegyioSamples
from seisdemult.traces.pings import find_ping_channels
from seisdemult.traces.records import FixedRecords, Walk, allowing_variation
from seisdemult.traces.samples import (
    FLOAT_FORMATS,
    MAX_WEIGHTING_FACTOR,
    decode,
    likelier_format,
    weighted,
)
from seisdemult.traces.source import ByteSource, Stamp

_OPENING_BYTES = 1 << 17  # of traces that are inspected when a file is opened
_CHECKED_BYTES = 1 << 22  # at a time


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
        opening: the first few traces. They are still to be read.
        range_obstacle: why it cannot be opened cheaply at any trace, or None if it can.
    """

    def __init__(self, source: ByteSource, stated: Stated) -> None:
        self._source, self._stated = source, stated
        self.name, self.seekable = source.name, source.seekable
        self._warnings: list[str] = []
        self._segyio: SegyioSamples | None = None
        detected = detect(source, stated)
        self.layout = allowing_variation(source, detected)
        self._first_extensions = detected.header_size // HEADER_SIZE - 1

        # A file is surveyed to its end, and a stream only as far as its opening.
        survey = self._walk()
        records = survey.take(max(_OPENING_BYTES // detected.record_size, 1))
        if self.seekable:
            survey = walk_to_end(source, detected, stated)
        self.traces = survey.position if self.seekable else None
        self._end = survey.end
        self._records: FixedRecords | Walk
        if self.traces and not (survey.joined or survey.varied):
            self.layout, self.range_obstacle = detected, None
            records = FixedRecords(source, detected, stated, self.traces).take(len(records))
            self._records = FixedRecords(source, detected, stated, self.traces)
            self._segyio = SegyioSamples.open(self.name, detected, self.traces)
        else:
            self.range_obstacle = self._obstacle(survey)
            self._records = self._walk()
        self.layout = replace(
            self.layout, joined=survey.joined, delay=stated.delay, units=stated.units
        )
        self._warnings += self._assumptions(survey)
        self._check_coordinate_units(self._decoded(0, records))
        self._inspect(self._decoded(0, records))
        self._find_pings(self._decoded(0, records))
        self.opening = self._decoded(0, records)
        self._check_domain(self.opening)
        self._check_weights(self.opening)

    @property
    def position(self) -> int:
        """The index of the next trace."""
        return self._records.position

    @property
    def warnings(self) -> list[str]:
        """The warnings that have arisen. A stream's may grow as it is read."""
        later = self._assumptions(self._records) if isinstance(self._records, Walk) else []
        return list(dict.fromkeys([*self._warnings, *later]))

    def read(self, count: int) -> Block:
        """The next traces: fewer than `count` only at the end."""
        first, records = self.position, self._records.take(count)
        if isinstance(self._records, Walk):
            self._source.release(self._records.offset)
        values = None
        if self._segyio and len(records):
            values = self._segyio.read(first, records[:, self.layout.header_size :])
        block = self._decoded(first, records, values)
        self._check_domain(block)
        self._check_intervals(block)
        self._check_weights(block)
        return block

    def seek(self, trace: int) -> None:
        """Go to a trace, or to the end if there are too few. A stream goes forward only."""
        self._records.seek(trace)

    def checksum(self) -> int:
        """Read a file through, for the sum of its blocks' checksums."""
        position = self.position
        self.seek(0)
        total, count = 0, _CHECKED_BYTES // self.layout.record_size + 1
        while len(block := self.read(count)):
            total += block.checksum()
        self.seek(position)
        return total

    def stamp(self) -> Stamp | None:
        """That of the open file as it is now; None for a stream."""
        return self._source.stamp()

    def trailer(self) -> bytes:
        """The trailer after the last trace. A stream is read to its end, if it may have one."""
        if not trailer_room(self.layout):
            return b""
        end = self._end
        if not end and isinstance(self._records, Walk):
            self._records.seek(sys.maxsize)
            end = self._records.end
        assert end
        return self._source.read(end.start, end.trailer)

    def close(self) -> None:
        self._source.close()
        if self._segyio:
            self._segyio.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _walk(self) -> Walk:
        return Walk(self._source, self.layout, self._stated)

    def _obstacle(self, survey: Walk) -> str:
        if not self.seekable:
            return f"{self.name} is a stream"
        if survey.joined:
            return f"{self.name} is several files joined"
        return f"the traces of {self.name} differ in their count of header extensions"

    def _assumptions(self, walk: Walk) -> list[str]:
        """What was assumed of the bytes that a walk has met, other than plain traces."""
        assumed, layout = [], self.layout
        most = heads.most_extensions(layout.head, layout.endian)
        if walk.varied or self._first_extensions < most:
            assumed.append(
                f"{self.name}: its binary header allows {most} trace header extensions, and "
                "traces have fewer; each is read and written with those that it has"
            )
        if walk.joined and layout.format == "su":
            assumed.append(
                f"{self.name} holds several SU files joined end to end. They are read as one, "
                "and the padding between them is left out"
            )
        elif walk.joined:
            counted = heads.get_rev2(layout.head, layout.endian, "traces") and not layout.joined
            assumed.append(
                f"{self.name} holds several SEG-Y files joined end to end. They are read as one, "
                "and only the first one's textual and binary headers are kept"
                + (", whose count of traces (bytes 3513-3520) is then too low" if counted else "")
            )
        if walk.end and walk.end.padding:
            assumed.append(
                f"{self.name}: the {walk.end.padding:,} bytes after trace {walk.position} are "
                "taken for padding or an end-of-file mark, and left out. If it should hold more "
                "traces, copy it again"
            )
        return assumed

    def _decoded(self, first: int, records: Bytes, values: Reals | None = None) -> Block:
        layout = self.layout
        if values is None:
            values = decode(records[:, layout.header_size :], layout.sample_format, layout.endian)
        if layout.sample_format not in FLOAT_FORMATS:
            values = weighted(values, WEIGHTING_FACTOR.read(records, layout.endian))
        return Block(layout, first, records, values)

    def _check_coordinate_units(self, opening: Block) -> None:
        """Overrule bytes 89-90 if the coordinates and the offsets contradict them."""
        if not (live := opening.live).any():
            return
        stated = int(opening.coordinate_units[live][0])
        sources, receivers = (place[:, live] for place in opening.places)
        offsets = opening.real("offset")[live]
        real = likelier_units(sources, receivers, offsets, stated, self.layout.metres_in_unit)
        if real:
            self.layout = replace(self.layout, coordinate_units=real)
            self._warnings.append(
                f"{self.name}: bytes 89-90 hold {stated}, for coordinates in "
                f"{COORDINATE_UNITS.get(stated, 'no stated unit')}, but the coordinates and the "
                f"offsets fit {COORDINATE_UNITS[real]}, and are read so. The headers are left as "
                f"they are; set those bytes to {real} to mend them"
            )

    def _find_pings(self, opening: Block) -> None:
        if channels := find_ping_channels(opening):
            self.layout = replace(self.layout, ping_channels=channels)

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
            self._warnings.append(
                f"{self.name}: no header gives the sample interval, so "
                f"{self.layout.interval * 1000:g} ms is assumed; set {setting}.interval"
            )
        live = opening.live
        located = opening.real("gx")[live].any() or opening.real("gy")[live].any() or not live.any()
        if located and not opening.real("offset")[live].any():
            direction = line_direction(opening.offset_vectors[:, live])
            self.layout = replace(self.layout, line_direction=direction)
        stored = np.vstack([opening.stored, self._middle(len(opening))])
        likelier = likelier_format(stored, label, self.layout.endian)
        if likelier and not self._stated.sample_format:
            self._warnings.append(
                f"{self.name}: the samples are labelled {label.upper()} but look like "
                f"{likelier.upper()} floats; if they are, set {setting}.sample_format to {likelier}"
            )

    def _middle(self, count: int) -> Bytes:
        """Stored samples from halfway through a file, whose first traces may all be dead."""
        layout = self.layout
        count = 0 if self.range_obstacle else min(count, (self.traces or 0) // 2)
        raw = self._source.read(layout.offset((self.traces or 0) // 2), count * layout.record_size)
        records = np.frombuffer(raw, np.uint8).reshape(count, layout.record_size)
        return records[:, layout.header_size :]

    def _check_weights(self, block: Block) -> None:
        if self.layout.sample_format in FLOAT_FORMATS:
            return
        warning = (
            f"{self.name}: weighting factors (bytes 169-170) beyond {MAX_WEIGHTING_FACTOR} either "
            "way cannot be meant, so those traces are read unweighted"
        )
        absurd = np.abs(block.field(WEIGHTING_FACTOR)) > MAX_WEIGHTING_FACTOR
        if absurd.any() and warning not in self._warnings:
            self._warnings.append(warning)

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
        intervals = block.field(SAMPLE_INTERVAL)
        usual = round(self.layout.interval * 1e6)
        odd = (intervals != usual) & (intervals != self._usual_interval) & (intervals != 0)
        if odd.any() and not self._stated.interval and (odd := odd & block.live).any():
            k = int(odd.argmax())
            raise DataError(
                f"{self.name}: trace {block.first + k + 1} has a sample interval of {intervals[k]} "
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
