"""The bytes of a file or a stream, behind one interface."""

import os
import select
import stat
from collections.abc import Sequence
from io import FileIO
from typing import NamedTuple

from seisdemult.errors import DataError

_CHUNK = 1 << 20
_PIPE_READ = 1 << 16  # what a pipe holds; asking for more only costs a larger allocation
_MOST_SLACK = 64 << 20
_STALL = 0.25  # seconds


class Stamp(NamedTuple):
    """What shows that a file is untouched, even by tools that restore its date."""

    inode: int
    changed_ns: int
    size: int
    modified_ns: int

    @classmethod
    def of(cls, file: str | int) -> "Stamp":
        """Of a path, or of a descriptor."""
        status = os.stat(file)  # noqa: PTH116
        return cls(status.st_ino, status.st_ctime_ns, status.st_size, status.st_mtime_ns)


class ByteSource:
    """Bytes by their offset. A stream keeps what it has read until that is released.

    Attributes:
        size: the count of bytes; None for a stream until its end has been met.
        neighbours: the other sources that the same thread reads.
        start: the first offset that can still be read.
    """

    def __init__(self, path: str) -> None:
        self.name = "standard input" if path == "-" else path
        try:
            self._file = FileIO(0, closefd=False) if path == "-" else FileIO(path, opener=_open)
        except FileNotFoundError:
            raise DataError(f"{self.name}: no such file; check the path") from None
        except (OSError, ValueError) as error:
            raise self._unreadable(error) from None
        if self._file.isatty():
            self.close()
            raise DataError(f"{self.name} is a terminal; expected SEG-Y or SU from a pipe or file")
        status = os.fstat(self._file.fileno())
        self.seekable = path != "-" and stat.S_ISREG(status.st_mode)
        self.size = status.st_size if self.seekable else None
        self.start = 0
        self.neighbours: Sequence[ByteSource] = ()
        self._held = bytearray()
        self._slack = _CHUNK  # how much may be held for a neighbour's sake

    def read(self, offset: int, count: int) -> bytes:
        """Up to `count` bytes: fewer only at the end."""
        if not self.reaches(offset + count):
            assert self.size is not None
            count = max(self.size - offset, 0)
        if self.seekable:
            return self._read_file(offset, count)
        assert offset >= self.start
        return bytes(memoryview(self._held)[offset - self.start : offset - self.start + count])

    def reaches(self, offset: int) -> bool:
        """Whether there are at least this many bytes. A stream waits for them."""
        while self.size is None and self.start + len(self._held) < offset:
            self._wait()
            self._take()
        return self.size is None or offset <= self.size

    def release(self, offset: int) -> None:
        """Let a stream forget the bytes before an offset that it has reached."""
        if not self.seekable:
            del self._held[: offset - self.start]
            self.start = offset

    def stamp(self) -> Stamp | None:
        return Stamp.of(self._file.fileno()) if self.seekable else None

    def close(self) -> None:
        self._file.close()

    def _wait(self) -> None:
        """Until the stream has bytes, or ends.

        Its feeder may be stuck on a neighbour's full pipe, as `tee` would be, so the neighbours
        are read meanwhile. Each stall lets them hold twice as much.
        """
        while True:
            unfinished = [source for source in self.neighbours if source.size is None]
            with_room = {
                source._file.fileno(): source for source in unfinished if source._has_room()
            }
            poll = select.poll()
            for descriptor in (self._file.fileno(), *with_room):
                poll.register(descriptor, select.POLLIN)
            ready = dict(poll.poll(1000 * _STALL))
            if self._file.fileno() in ready:
                return
            for descriptor in ready:
                with_room[descriptor]._take()
            if not ready:
                for source in (source for source in unfinished if not source._has_room()):
                    source._slack = min(2 * source._slack, _MOST_SLACK)

    def _has_room(self) -> bool:
        return len(self._held) < self._slack

    def _take(self) -> None:
        if not (chunk := self._read_some(_PIPE_READ)):
            self.size = self.start + len(self._held)
        self._held += chunk

    def _read_file(self, offset: int, count: int) -> bytes:
        data = b""
        if count:
            self._file.seek(offset)
        while len(data) < count:
            if not (chunk := self._read_some(count - len(data))):
                raise DataError(
                    f"{self.name} had {self.size} bytes when it was opened, and has since been "
                    "cut short; run again when nothing is writing to it"
                )
            data += chunk
        return data

    def _read_some(self, count: int) -> bytes:
        try:
            while (chunk := self._file.read(count)) is None:
                os.set_blocking(self._file.fileno(), True)
        except OSError as error:
            raise self._unreadable(error) from None
        return chunk

    def _unreadable(self, error: Exception) -> DataError:
        reason = getattr(error, "strerror", None) or error
        return DataError(f"{self.name} cannot be read: {reason}; expected a SEG-Y or SU file")


def _open(path: str, flags: int) -> int:
    """A named pipe opens without waiting for its feeder, which may be waiting on another."""
    return os.open(path, flags | os.O_NONBLOCK)
