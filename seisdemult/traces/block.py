"""Consecutive traces in memory."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisdemult.arrays import Bytes, Doubles, Flags, Integers, Reals
from seisdemult.traces.extension import WIDER_FIELDS, has_extension_1
from seisdemult.traces.fields import TIME_SCALAR, TRACE_CODE, Field, find_field
from seisdemult.traces.geometry import signed_lengths, source_to_receiver
from seisdemult.traces.layout import HEADER_SIZE, Layout
from seisdemult.traces.samples import to_float

# The trace identification codes that the standard gives to something other than seismic data:
# dead, dummy, timing and gun signatures; vibrator signals and velocity tables; gravity and EM.
# Zero and unassigned codes are common on good traces, so they count as seismic.
_NOT_SEISMIC = (*range(2, 11), *range(18, 25), *range(26, 39))
_IS_SEISMIC = ~np.isin(np.arange(max(_NOT_SEISMIC) + 2), _NOT_SEISMIC)  # by code
DEAD = 2
COORDINATES = ("SourceX", "SourceY", "GroupX", "GroupY")
_SCALED = {find_field(name) for name in (*COORDINATES, "CDP_X", "CDP_Y")}
_TIME_SCALARS = (10, 100, 1000, 10000)


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive traces of a file.

    Attributes:
        first: the index of the first trace in the file, from 0.
        records: the traces as stored, as (traces, bytes).
        values: the samples, as (traces, samples); float32 if that is exact for all of them.
            Those stored as integers have had their weighting factor applied.
    """

    layout: Layout
    first: int
    records: Bytes
    values: Reals

    @staticmethod
    def join(blocks: Sequence["Block"]) -> "Block":
        """One block from one or more that follow each other."""
        if len(blocks) == 1:
            return blocks[0]
        records = np.concatenate([block.records for block in blocks])
        values = np.concatenate([block.values for block in blocks])
        return Block(blocks[0].layout, blocks[0].first, records, values)

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, traces: slice) -> "Block":
        # The type of the values depends on these traces alone, however the file was read.
        values = to_float(self.values[traces], self.layout.sample_format)
        first = self.first + traces.indices(len(self))[0]
        return Block(self.layout, first, self.records[traces], values)

    @property
    def headers(self) -> Bytes:
        """The trace headers with their extensions, as (traces, bytes)."""
        return self.records[:, : self.layout.header_size]

    @property
    def stored(self) -> Bytes:
        """The samples as stored, as (traces, bytes)."""
        return self.records[:, self.layout.header_size :]

    def checksum(self) -> int:
        """Of the traces and their places. Those of a file's blocks add up, however it is cut."""
        return sum(
            zlib.crc32(row, number & 0xFFFFFFFF)
            for number, row in enumerate(self.records, self.first)
        )

    def field(self, key: str | int | Field) -> Integers:
        """A header field of each trace, unscaled. Extension 1 overrides it where that is filled."""
        field, endian = find_field(key), self.layout.endian
        if field.byte > HEADER_SIZE:
            if self.layout.header_size == HEADER_SIZE:
                return np.zeros(len(self), np.int64)
            return field.read(self.records, endian) * has_extension_1(self.headers)
        values = field.read(self.records, endian)
        if not (wider := self._wider(field)):
            return values
        if wider.kind == "f":
            reals = wider.read_real(self.records, endian) / self.unit(field)
            overrides = np.rint(np.clip(reals, -(2.0**62), 2.0**62)).astype(np.int64)
        else:
            overrides = wider.read(self.records, endian)
        return np.where(has_extension_1(self.headers) & (overrides != 0), overrides, values)

    def real(self, key: str | int | Field) -> Doubles:
        """A header field with its fraction, and with its scalar if it is a coordinate."""
        field, endian = find_field(key), self.layout.endian
        if field.byte > HEADER_SIZE:
            return self.field(field).astype(np.float64)
        values = field.read_real(self.records, endian) * self.unit(field)
        if not (wider := self._wider(field)):
            return values
        overrides = wider.read_real(self.records, endian)
        return np.where(has_extension_1(self.headers) & (overrides != 0), overrides, values)

    def unit(self, key: str | int | Field) -> Doubles:
        """What 1 stands for in a field: by the scalar for a coordinate, and otherwise 1."""
        if find_field(key) not in _SCALED:
            return np.ones(len(self))
        scalar = self.field("SourceGroupScalar")
        return np.asarray(np.maximum(scalar, 1) / np.maximum(-scalar, 1))

    def times(self, key: str | int | Field) -> Doubles:
        """A field of milliseconds, in seconds. The time scalar applies to bytes 95 to 114."""
        field = find_field(key)
        seconds = (self.real(field) if field.kind == "f" else self.field(field)) / 1000
        if not 95 <= field.byte <= 114:
            return seconds
        scalar = self.time_scalars
        size = np.maximum(np.abs(scalar), 1)
        return np.where(scalar < 0, seconds / size, seconds * size)

    @property
    def time_scalars(self) -> Integers:
        """Bytes 215-216 if they hold a power of ten, or else 0: revision 0 left them free."""
        scalar = self.field(TIME_SCALAR)
        if not scalar.any():  # as is usual
            return scalar
        return np.where(np.isin(np.abs(scalar), _TIME_SCALARS), scalar, 0)

    @property
    def delays(self) -> Doubles:
        """The time of each trace's first sample, in seconds."""
        if self.layout.delay is not None:
            return np.full(len(self), self.layout.delay)
        return self.times("DelayRecordingTime")

    @property
    def offsets(self) -> Doubles:
        """Each trace's signed offset. In a file that gives none, the coordinates give them."""
        given, direction = self.real("offset"), self.layout.line_direction
        if direction is None:
            return given
        return np.where(given != 0, given, signed_lengths(self.offset_vectors, direction))

    @property
    def offset_vectors(self) -> Doubles:
        """From each trace's source to its receiver, as (2, traces), in the file's unit."""
        return source_to_receiver(*self.places, self.coordinate_units, self.layout.metres_in_unit)

    @property
    def places(self) -> tuple[Doubles, Doubles]:
        """The coordinates of the sources and those of the receivers, each as (2, traces)."""
        sx, sy, gx, gy = (self.real(name) for name in COORDINATES)
        return np.array([sx, sy]), np.array([gx, gy])

    @property
    def coordinate_units(self) -> Integers:
        """Each trace's code of bytes 89-90, unless the file was found to have the wrong one."""
        if self.layout.coordinate_units:
            return np.full(len(self), self.layout.coordinate_units)
        return self.field("CoordinateUnits")

    @property
    def dead(self) -> Flags:
        """True for each trace that was killed, whatever samples it still holds."""
        return np.asarray(self.field(TRACE_CODE) == DEAD)

    @property
    def live(self) -> Flags:
        """False for each trace that is marked dead or auxiliary, and for a ping's envelope."""
        live = _IS_SEISMIC.take(self.field(TRACE_CODE), mode="clip")
        if channels := self.layout.ping_channels:
            live &= ~np.isin(self.ping_channel, channels.envelopes)
        return live

    @property
    def ping_channel(self) -> Integers:
        """For each trace, its place among the `ping_channels` of the layout; 0 without any."""
        if not (channels := self.layout.ping_channels):
            return np.zeros(len(self), np.int64)
        if channels.first is None:
            return (self.first + np.arange(len(self))) % channels.size
        return (self.field("TraceNumber") - channels.first) % channels.size

    def _wider(self, field: Field) -> Field | None:
        """The field of Extension 1 that can override a standard one in this file."""
        return WIDER_FIELDS.get(field) if self.layout.header_size > HEADER_SIZE else None
