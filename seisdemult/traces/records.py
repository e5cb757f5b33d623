"""The records of a file, each a trace with its headers, taken in order.

`Walk` finds each record from the one before, so it serves any file or stream. `FixedRecords` goes
straight to any record, in a file where they are known to be evenly spaced.
"""

from bisect import bisect_right
from dataclasses import replace

import numpy as np

from seisdemult.arrays import Bytes, Flags, Integers
from seisdemult.errors import DataError
from seisdemult.traces import head as heads
from seisdemult.traces.extension import EXTENSION_COUNT, extension_counts
from seisdemult.traces.fields import SAMPLE_COUNT, sample_count
from seisdemult.traces.gaps import Gap, find_gap, run_end
from seisdemult.traces.head import TEXT_SIZE
from seisdemult.traces.layout import HEADER_SIZE, Layout, Stated
from seisdemult.traces.limits import MAX_EXTENSIONS, over_limit, refuse_declared_excess
from seisdemult.traces.source import ByteSource

_STEP_BYTES = 1 << 22  # read at a time, when records are skipped
_LANDMARK_BYTES = 1 << 24  # between the places that a walk remembers


def allowing_variation(source: ByteSource, layout: Layout) -> Layout:
    """The layout with room for the most extensions, if each trace gives its own count of them."""
    declared = heads.most_extensions(layout.head, layout.endian)
    extensions = layout.header_size // HEADER_SIZE - 1
    if (
        declared < 2
        or not extensions
        or _extensions_at(source, layout, layout.offset(0)) != extensions
    ):
        return layout
    header_size = HEADER_SIZE * (1 + min(declared, MAX_EXTENSIONS))
    return replace(layout, header_size=header_size, varying_extensions=True)


def record_size_at(source: ByteSource, layout: Layout, offset: int, previous: int) -> int:
    """The bytes of the record at an offset. One with blank headers is as long as the one before."""
    extensions = layout.varying_extensions and _extensions_at(source, layout, offset)
    if not extensions:
        return previous
    return HEADER_SIZE * (1 + extensions) + layout.samples * layout.sample_size


def _extensions_at(source: ByteSource, layout: Layout, offset: int) -> int:
    headers = _rows(source.read(offset, 2 * HEADER_SIZE), 2 * HEADER_SIZE)
    most = heads.most_extensions(layout.head, layout.endian)
    return int(extension_counts(headers, layout.endian, most)[0]) if headers.any() else 0


def _rows(raw: bytes, size: int) -> Bytes:
    """The whole records among some bytes."""
    return np.frombuffer(raw, np.uint8, len(raw) // size * size).reshape(-1, size)


class _Records:
    """What both ways of taking records share.

    Attributes:
        position: the index of the next trace.
    """

    def __init__(self, source: ByteSource, layout: Layout, stated: Stated) -> None:
        self._source, self._layout, self._stated = source, layout, stated
        self._first_count = sample_count(source.read(layout.offset(0), HEADER_SIZE), layout.endian)
        self.position = 0

    def _wrong_lengths(self, counts: Integers) -> Flags:
        """A count that is absent, overruled, or stale from the first trace on, is not wrong."""
        differs = (counts != self._layout.samples) & (counts != self._first_count) & (counts != 0)
        return np.asarray(differs & (self._stated.samples is None))

    def _other_length(self, trace: int, length: int) -> DataError:
        return DataError(
            f"{self._source.name}: the header of trace {trace + 1} gives {length} samples; "
            f"expected {self._layout.samples}. Traces of varying length cannot be read: pad them "
            f"to one length. If only the header is wrong, set {self._stated.setting}.samples"
        )


class FixedRecords(_Records):
    """The evenly spaced records of a file that holds a known count of `traces`."""

    def __init__(self, source: ByteSource, layout: Layout, stated: Stated, traces: int) -> None:
        super().__init__(source, layout, stated)
        self._traces = traces

    def take(self, count: int) -> Bytes:
        """The next records: fewer than `count` only at the end."""
        layout, count = self._layout, min(count, self._traces - self.position)
        raw = self._source.read(layout.offset(self.position), count * layout.record_size)
        records = _rows(raw, layout.record_size)
        counts = SAMPLE_COUNT.read(records, layout.endian)
        if (wrong := self._wrong_lengths(counts)).any():
            trace = self.position + int(wrong.argmax())
            if find_gap(self._source, layout, layout.offset(trace), layout.record_size):
                raise DataError(
                    f"{self._source.name}: another file is joined to it after trace {trace}, "
                    "which its size did not show; expected one file. Give it through a pipe, as "
                    "<(cat FILE), and all its parts are read"
                )
            raise self._other_length(trace, counts[wrong.argmax()])
        self.position += count
        return records

    def seek(self, trace: int) -> None:
        self.position = min(trace, self._traces)


class Walk(_Records):
    """Records that are found one after another, across whatever lies between them.

    Attributes:
        offset: of the next trace.
        joined: True once the head of a further file has been met.
        varied: True once a trace has had another count of extensions than the one before.
        end: what follows the last trace, once that has been met.
    """

    def __init__(self, source: ByteSource, layout: Layout, stated: Stated) -> None:
        super().__init__(source, layout, stated)
        self.offset, self.joined, self.varied = layout.offset(0), False, False
        self.end: Gap | None = None
        self._size = record_size_at(source, layout, self.offset, layout.record_size)
        self._step = self._stride = max(_STEP_BYTES // layout.record_size, 1)
        self._traces_until = 0  # an offset, before which every record is known to be a trace
        self._landmarks = [(self.position, self.offset, self._size)]

    def take(self, count: int) -> Bytes:
        """The next records: fewer than `count` only at the end."""
        runs = [np.empty((0, self._layout.record_size), np.uint8)]
        while count and not self.end:
            if len(run := self._adjacent(min(count, self._stride))):
                runs.append(run)
                count -= len(run)
        return runs[-1] if len(runs) <= 2 else np.concatenate(runs)

    def seek(self, trace: int, release: bool = True) -> None:
        """Go to a trace, or to the end. A stream forgets what is passed, unless told otherwise."""
        if trace < self.position and not self._source.seekable:
            raise ValueError(f"{self._source.name} is a stream, and cannot go back")
        nearest = self._landmarks[
            bisect_right(self._landmarks, trace, key=lambda pair: pair[0]) - 1
        ]
        if not nearest[0] <= self.position <= trace:
            self.position, self.offset, self._size = nearest
            self.end, self._traces_until = None, 0
        while self.position < trace and not self.end:
            self.take(min(trace - self.position, self._step))
            if release:
                self._source.release(self.offset)

    def skip_evenly(self, count: int) -> None:
        """Pass records, unread, that are known to be as long as the next one."""
        self.position += count
        self.offset += count * self._size

    def _adjacent(self, count: int) -> Bytes:
        """Up to `count` records of one size. A gap after them is crossed."""
        layout = self._layout
        size = record_size_at(self._source, layout, self.offset, self._size)
        raw = self._source.read(self.offset, count * size)
        records = self._of_one_size(_rows(raw, size))
        gap = None
        for k in self._of_another_length(records) if len(records) else [0]:
            if gap := self._examine(k, size):
                records = records[:k]
                break
        if not len(records) and not gap:
            self._refuse_truncation(len(raw), size)
        if len(records):
            self._advance(len(records), size)
        if gap:
            self._cross(gap)
        # What is read beyond a gap or a change of size is read again, so short runs read little.
        self._stride = min(
            2 * (self._stride if len(records) == count else len(records) + 1), self._step
        )
        return self._with_all_extensions(records)

    def _of_one_size(self, records: Bytes) -> Bytes:
        """The records before the first that has another count of extensions."""
        layout = self._layout
        if not layout.varying_extensions or not len(records):
            return records
        extensions = (records.shape[1] - layout.samples * layout.sample_size) // HEADER_SIZE - 1
        most = heads.most_extensions(layout.head, layout.endian)
        filled = records[:, : 2 * HEADER_SIZE].any(axis=1)
        others = filled & (extension_counts(records, layout.endian, most) != extensions)
        return records[: others.argmax()] if others.any() else records

    def _of_another_length(self, records: Bytes) -> list[int]:
        """The records whose sample count does not show that they are traces."""
        counts = SAMPLE_COUNT.read(records, self._layout.endian)
        differs = counts != self._layout.samples
        if differs.any():
            # A count that is stale or absent from the first trace on will do, after counters that
            # are neither all zeros, as padding is, nor free of zeros, as text is.
            counters = records[:, :28]
            numbered = counters.any(axis=1) & ~counters[:, :8].all(axis=1)
            differs &= ~(numbered & (counts == self._first_count))
        return [int(k) for k in np.flatnonzero(differs)]

    def _examine(self, ahead: int, size: int) -> Gap | None:
        """The gap that begins some records ahead, or None if a trace does."""
        source, layout = self._source, self._layout
        start, trace = self.offset + ahead * size, self.position + ahead
        if start < self._traces_until:
            return None
        if trace and (gap := find_gap(source, layout, start, size, trace)):
            return gap
        # A run of blank traces is examined once. Its end may be a joined file's empty text.
        self._traces_until = run_end(source, start, b"\0") - TEXT_SIZE - size
        counts = SAMPLE_COUNT.read(
            _rows(source.read(start, HEADER_SIZE), HEADER_SIZE), layout.endian
        )
        if self._wrong_lengths(counts).any():
            self._refuse_excess(trace)
            raise self._other_length(trace, counts[0])
        return None

    def _advance(self, count: int, size: int) -> None:
        if size > self._layout.record_size:
            excess = f"more header extensions in trace {self.position + 1} than can be read"
            most = self._layout.header_size // HEADER_SIZE - 1
            advice = "Write it again with fewer, or mend bytes 3507-3510 of its binary header"
            raise over_limit(self._source.name, excess, most, advice)
        if self._source.seekable and self.offset > self._landmarks[-1][1] + _LANDMARK_BYTES:
            self._landmarks.append((self.position, self.offset, self._size))
        self.varied |= size != self._size
        self._size = size
        self.skip_evenly(count)

    def _cross(self, gap: Gap) -> None:
        if gap.next_trace is not None:
            self.offset, self.joined = gap.next_trace, True
            return
        self.end = gap
        declared = heads.get_rev2(self._layout.head, self._layout.endian, "traces")
        if self.position < declared:
            raise DataError(
                f"{self._source.name} is truncated after trace {self.position}; its binary header "
                f"(bytes 3513-3520) gives {declared} traces. Copy it again, or mend that count"
            )

    def _with_all_extensions(self, records: Bytes) -> Bytes:
        """Records of the layout's own size, with zeros for the extensions that they lack."""
        layout = self._layout
        missing = layout.record_size - records.shape[1]
        if not missing or not len(records):
            return records
        present = layout.header_size - missing
        zeros = np.zeros((len(records), missing), np.uint8)
        whole = np.hstack([records[:, :present], zeros, records[:, present:]])
        EXTENSION_COUNT.write(
            whole, layout.endian, present // HEADER_SIZE - 1
        )  # blank headers lack it
        return whole

    def _refuse_truncation(self, left: int, size: int) -> None:
        self._refuse_excess(self.position)
        raise DataError(
            f"{self._source.name} is truncated in trace {self.position + 1}, which has {left} of "
            f"its {size} bytes ({self._layout}). Copy or write it again"
        )

    def _refuse_excess(self, trace: int) -> None:
        """A count over a limit explains a fault at the start, or where a trailer is declared."""
        layout = self._layout
        has_trailer = heads.get_rev2(layout.head, layout.endian, "trailer_blocks")
        if layout.head and (trace <= 1 or has_trailer):
            refuse_declared_excess(self._source.name, layout.head, layout.endian)
