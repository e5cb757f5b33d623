"""Where the bytes of one output go: a staged file, or a stream."""

import json
import os
import select
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Protocol

from seisdemult.errors import writing

_CHECKED_BYTES = 1 << 20
_LONGEST_STEM = 230  # file systems allow 255 bytes


class Mark(NamedTuple):
    """A length of a file, and the CRC-32 of the MiB just before it."""

    size: int
    checksum: int


class ByteSink(Protocol):
    """Whatever takes the bytes of an output, in order."""

    def write(self, data: bytes | memoryview) -> None:
        """Add these bytes."""


def write_at(descriptor: int, data: bytes | bytearray | memoryview, offset: int) -> None:
    done = 0
    with memoryview(data) as view:
        while done < len(view):
            done += os.pwrite(descriptor, view[done:], offset + done)


def beside(path: Path, suffix: str, prefix: str = "") -> Path:
    """The name of a working file that belongs to an output."""
    name = os.fsencode(path.name)
    if len(name) > _LONGEST_STEM:
        start = name[: _LONGEST_STEM - 8].decode(errors="ignore").encode()
        name = start + b"%08x" % zlib.crc32(name)
    return path.with_name(prefix + os.fsdecode(name) + suffix)


def sync_folder(folder: Path) -> None:
    """Make renames last. Some file systems cannot sync a folder, and need not."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class Sink:
    """An open descriptor. Nothing is buffered, so `size` is what the system has accepted.

    Attributes:
        path: by which this process can open it again.
    """

    def __init__(self, name: str, descriptor: int) -> None:
        self.name, self.size, self.path = name, 0, f"/dev/fd/{descriptor}"
        self._descriptor = descriptor

    def write(self, data: bytes | bytearray | memoryview) -> None:
        left = memoryview(data)
        with writing(self.name):
            while left:
                try:
                    left = left[os.write(self._descriptor, left) :]
                except BlockingIOError:  # a pipe that another program made non-blocking
                    select.select([], [self._descriptor], [])
        self.size += len(data)

    def lines(self) -> Iterator[bytes]:
        """Read back what was written to a file."""
        with writing(self.name), open(self._descriptor, "rb", closefd=False) as file:
            file.seek(0)
            yield from file

    def close(self) -> None:
        with suppress(OSError):  # whatever had to last has been synced
            os.close(self._descriptor)


class TemporarySink(Sink):
    """A file without a name, which goes with the process however that ends.

    A share cannot make one, and cannot open a file again once it is unlinked. There it keeps a name
    until it is closed.
    """

    def __init__(self, folder: Path | None = None) -> None:
        folder, self._named = folder or Path(tempfile.gettempdir()), None
        name = f"a temporary file in {folder}"
        with writing(name):
            try:
                descriptor = os.open(folder, os.O_RDWR | os.O_TMPFILE, 0o600)
            except (OSError, AttributeError):
                descriptor, self._named = tempfile.mkstemp(".partial", "seisdemult-", folder)
        super().__init__(name, descriptor)
        self.path = self._named or self.path

    def close(self) -> None:
        super().close()
        if self._named:
            with suppress(OSError):
                Path(self._named).unlink()


class StagedFile(Sink):
    """A file that grows under a working name, and gets its own only when it is complete.

    `size` counts the bytes that are complete; workers may have written others beyond them.
    """

    def __init__(self, name: str, final: Path, working: Path) -> None:
        self.final, self.working = final, working
        self.published = False
        self._lost: OSError | None = None
        self._was_left = os.path.lexists(working)
        with writing(name):
            super().__init__(name, _open(working))
            self.size, self.path = os.fstat(self._descriptor).st_size, str(working)

    @property
    def inode(self) -> int:
        return os.fstat(self._descriptor).st_ino

    def write(self, data: bytes | bytearray | memoryview) -> None:
        with writing(self.name):
            write_at(self._descriptor, data, self.size)
        self.size += len(data)

    def skip(self, count: int) -> None:
        """Count bytes that a worker has written."""
        self.size += count

    def checksum(self, stop: int, count: int) -> int:
        """Of the `count` bytes before an offset."""
        with writing(self.name):
            return _checksum(self._descriptor, stop, count)

    def start_afresh(self) -> None:
        """Empty it. One that another run left is replaced, since its workers may still write."""
        if self._was_left:
            with writing(self.name):
                # SMB refuses to open a name that was unlinked while it is open.
                earlier, self._descriptor = self._descriptor, -1
                os.close(earlier)
                self.working.unlink()
                self._descriptor = _open(self.working)
        self.cut(0)

    def mark(self, size: int) -> Mark:
        """Sync the file, and describe its first `size` bytes."""
        with writing(self.name):
            try:
                os.fsync(self._descriptor)
            except OSError as error:
                self._lost = error
            if self._lost:  # the system reports lost pages once, and a second sync would succeed
                raise self._lost
            return _mark(self._descriptor, size)

    def holds(self, mark: Mark) -> bool:
        with writing(self.name):
            return self.size >= mark.size and _mark(self._descriptor, mark.size) == mark

    def cut(self, size: int) -> None:
        with writing(self.name):
            if os.fstat(self._descriptor).st_size != size:  # a template's stamp must not change
                os.ftruncate(self._descriptor, size)
        self.size = size

    def publish(self) -> None:
        with writing(self.name):
            self.working.replace(self.final)
        self.published = True
        sync_folder(self.final.parent)

    def remove(self) -> None:
        """Delete the working file, if that name is still this file's."""
        with suppress(OSError):
            if os.path.samestat(os.fstat(self._descriptor), self.working.stat()):
                self.working.unlink()


def mark_of(path: Path) -> Mark | None:
    """That of a whole file; None if it cannot be read."""
    try:
        with path.open("rb") as file:
            return _mark(file.fileno(), os.fstat(file.fileno()).st_size)
    except OSError:
        return None


def write_json(path: Path, value: object) -> None:
    """Make a small file anew, and sync it. A link in its place is not followed."""
    path.unlink(missing_ok=True)
    with path.open("x", encoding="ascii") as file:
        file.write(json.dumps(value) + "\n")
        file.flush()
        os.fsync(file.fileno())


def _mark(descriptor: int, size: int) -> Mark:
    return Mark(size, _checksum(descriptor, size, _CHECKED_BYTES))


def _checksum(descriptor: int, stop: int, count: int) -> int:
    start = max(0, stop - count)
    if stop and hasattr(os, "posix_fadvise"):
        # This machine may have cached these pages before another one wrote them.
        os.posix_fadvise(descriptor, start, stop - start, os.POSIX_FADV_DONTNEED)
    return zlib.crc32(os.pread(descriptor, stop - start, start))


def _open(path: Path) -> int:
    return os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
