"""A worker's part of an output: a range of bytes, of which it may write most by itself.

A client of NFS may send a whole page when only part of it was written, and so undo a neighbour's
bytes. A worker therefore writes only the pages that lie wholly inside its range. The ragged ends
go back to the run, which is the one writer of the pages that two ranges share.
"""

import os
import zlib
from typing import NamedTuple

from seisdemult.errors import writing
from seisdemult.outputs.sinks import StagedFile, write_at

PAGE = 1 << 16  # the largest page of common processors
_PROOF_BYTES = 4096


class NotSharedError(Exception):
    """A worker does not see the run's own files. The message says how that showed."""


class Place(NamedTuple):
    """How a worker finds and recognises a working file."""

    name: str
    path: str
    inode: int

    @classmethod
    def of(cls, file: StagedFile) -> "Place":
        return cls(file.name, str(file.working), file.inode)


class Stretch(NamedTuple):
    """A range of an output: its first bytes, a count that are already in the file, and its last."""

    head: bytes | bytearray
    in_place: int = 0
    tail: bytes | bytearray = b""
    proof: int = 0  # the checksum of the last bytes that are in place

    def complete(self, file: StagedFile) -> None:
        """Write the two ends, and see that what lies between them has arrived in this very file."""
        file.write(self.head)
        file.skip(self.in_place)
        proof_stop = file.size
        file.write(self.tail)
        if self.in_place and file.checksum(proof_stop, _PROOF_BYTES) != self.proof:
            raise NotSharedError(f"what a worker wrote to {file.working} does not show here")


class HeldRange:
    """Keeps all its bytes, for the run to write."""

    def __init__(self) -> None:
        self._held = bytearray()

    def write(self, data: bytes | memoryview) -> None:
        self._held += data

    def finish(self) -> Stretch:
        return Stretch(self._held)

    def close(self) -> None:
        """There is nothing to release."""


class DiscardedRange(HeldRange):
    """For an output that goes to the null device."""

    def write(self, data: bytes | memoryview) -> None:
        """Nothing is kept."""


class WrittenRange(HeldRange):
    """Writes whole pages to a working file. A range that is written twice gets the same bytes."""

    def __init__(self, place: Place, start: int) -> None:
        super().__init__()
        self._name, self._descriptor = place.name, _open(place)
        self._ragged = -start % PAGE  # the bytes ahead of the first whole page
        self._first_page, self._written, self._proof = start + self._ragged, 0, 0

    def write(self, data: bytes | memoryview) -> None:
        self._held += data
        # At least one byte stays, so the run's own write shows it how far the file now reaches.
        if (whole := (len(self._held) - self._ragged - 1) // PAGE * PAGE) > 0:
            with memoryview(self._held)[self._ragged : self._ragged + whole] as pages:
                with writing(self._name):
                    write_at(self._descriptor, pages, self._first_page + self._written)
                self._proof = zlib.crc32(pages[-_PROOF_BYTES:])
            del self._held[self._ragged : self._ragged + whole]
            self._written += whole

    def finish(self) -> Stretch:
        """Sync the pages, since a checkpoint may count them as soon as the run hears of them."""
        with writing(self._name):
            os.fsync(self._descriptor)
        head, tail = self._held[: self._ragged], self._held[self._ragged :]
        return Stretch(head, self._written, tail, self._proof)

    def close(self) -> None:
        with writing(self._name):
            os.close(self._descriptor)


def _open(place: Place) -> int:
    try:
        descriptor = os.open(place.path, os.O_WRONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    except OSError as error:
        raise NotSharedError(f"a worker cannot open {place.path} ({error.strerror})") from None
    if os.fstat(descriptor).st_ino != place.inode:
        os.close(descriptor)
        raise NotSharedError(f"a worker sees another file as {place.path}")
    return descriptor
