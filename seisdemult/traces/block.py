"""Consecutive traces in memory."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seisdemult.traces.fields import Field, find_field
from seisdemult.traces.layout import Bytes, Layout
from seisdemult.traces.samples import Values, to_float

# The trace identification codes that the standard gives to something other than seismic data:
# dead, dummy, timing and gun signatures; vibrator signals and velocity tables; gravity and EM.
# Zero and unassigned codes are common on good traces, so they count as seismic.
_NOT_SEISMIC = (*range(2, 11), *range(18, 25), *range(26, 39))
_DEAD = 2
_TIME_SCALARS = (10, 100, 1000, 10000)


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive traces of a file.

    Attributes:
        first: the index of the first trace in the file, from 0.
        records: the traces as stored, as (traces, bytes).
        values: the samples, as (traces, samples); float32 if that is exact for all of them.
    """

    layout: Layout
    first: int
    records: Bytes
    values: Values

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

    def field(self, key: str | int | Field) -> NDArray[np.int64]:
        """A header field of each trace, unscaled."""
        return find_field(key).read(self.records, self.layout.endian)

    def times(self, key: str | int | Field) -> NDArray[np.float64]:
        """A field of milliseconds, in seconds. The time scalar applies to bytes 95 to 114."""
        seconds = self.field(key) / 1000
        if not 95 <= find_field(key).byte <= 114:
            return seconds
        scalar = self.field("ScalarTraceHeader")
        # Before revision 1 these bytes were free, so only a power of ten is believed.
        size = np.where(np.isin(np.abs(scalar), _TIME_SCALARS), np.abs(scalar), 1)
        return np.where(scalar < 0, seconds / size, seconds * size)

    @property
    def delays(self) -> NDArray[np.float64]:
        """The time of each trace's first sample, in seconds."""
        return self.times("DelayRecordingTime")

    @property
    def dead(self) -> NDArray[np.bool_]:
        """True for each trace that was killed, whatever samples it still holds."""
        return np.asarray(self.field("TraceIdentificationCode") == _DEAD)

    @property
    def live(self) -> NDArray[np.bool_]:
        """False for each trace whose header calls it dead or auxiliary."""
        return ~np.isin(self.field("TraceIdentificationCode"), _NOT_SEISMIC)
