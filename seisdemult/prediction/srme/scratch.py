"""A temporary file of spectra, written shot by shot and read by frequency, or the reverse."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from seisdemult.arrays import Complexes
from seisdemult.errors import OutputError


class SpectraFile:
    """An array of (frequencies, rows, offsets) on disk. Threads may share it.

    The file has no name, so it goes with the process however that ends. It is not mapped, since
    mapped pages count towards a batch queue's limit on memory.
    """

    def __init__(self, shape: tuple[int, int, int], folder: Path | None) -> None:
        self.shape = shape
        self._folder = folder or Path(tempfile.gettempdir())
        self._row_size = shape[2] * np.dtype(np.complex64).itemsize
        self.size = shape[0] * shape[1] * self._row_size
        with self._explained():
            self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115 - see close
            self._file.truncate(self.size)

    def write(self, frequency: int, first: int, rows: Complexes) -> None:
        left = np.ascontiguousarray(rows, np.complex64).data.cast("B")
        at = self._place(frequency, first)
        with self._explained():
            while left:
                written = os.pwrite(self._file.fileno(), left, at)
                left, at = left[written:], at + written

    def read(self, frequency: int, first: int, stop: int) -> Complexes:
        size = (stop - first) * self._row_size
        with self._explained():
            raw = os.pread(self._file.fileno(), size, self._place(frequency, first))
        return np.frombuffer(raw, np.complex64).reshape(stop - first, self.shape[2])

    def read_rows(self, first: int, stop: int) -> Complexes:
        """As (rows, frequencies, offsets)."""
        rows = np.empty((stop - first, self.shape[0], self.shape[2]), np.complex64)
        for frequency in range(self.shape[0]):
            rows[:, frequency] = self.read(frequency, first, stop)
        return rows

    def write_rows(self, first: int, rows: Sequence[Complexes]) -> None:
        """Each as (frequencies, offsets)."""
        for frequency, spectra in enumerate(np.stack(rows, axis=1)):
            self.write(frequency, first, spectra)

    def close(self) -> None:
        self._file.close()

    def _place(self, frequency: int, row: int) -> int:
        return (frequency * self.shape[1] + row) * self._row_size

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OutputError(
                f"cannot keep {self.size / 1e6:,.0f} MB of spectra in {self._folder}: "
                f"{error.strerror}. Make room, or choose another scratch folder"
            ) from error
