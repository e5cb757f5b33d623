"""Samples read by segyio, for the files and the traces that it reads correctly."""

import numpy as np
import segyio

from seisdemult.arrays import Bytes, Reals
from seisdemult.traces import head as heads
from seisdemult.traces.candidates import labelled_format
from seisdemult.traces.layout import HEADER_SIZE, Layout
from seisdemult.traces.samples import as_stored, to_float


class SegyioSamples:
    """An open segyio file that agrees with a checked layout."""

    def __init__(self, file: segyio.SegyFile, layout: Layout) -> None:
        self._file, self._layout = file, layout

    @classmethod
    def open(cls, path: str, layout: Layout, traces: int) -> "SegyioSamples | None":
        """None if segyio would see other traces than the layout does, or none."""
        if not _is_plain(layout):
            return None
        opener = segyio.su.open if layout.format == "su" else segyio.open
        try:
            file = opener(path, ignore_geometry=True, endian=layout.endian)
        except (OSError, RuntimeError, ValueError, IndexError):
            return None
        if (file.tracecount, len(file.samples)) != (traces, layout.samples):
            file.close()
            return None
        return cls(file, layout)

    def read(self, first: int, stored: Bytes) -> Reals | None:
        """The values of traces whose bytes are `stored`; None if segyio would get them wrong."""
        name = self._layout.sample_format
        if name == "ibm" and not _is_ordinary_ibm(stored, self._layout):
            return None
        return to_float(self._file.trace.raw[first : first + len(stored)], name)

    def close(self) -> None:
        self._file.close()


def _is_plain(layout: Layout) -> bool:
    if layout.format == "su":
        return layout.sample_format == "ieee"
    head, endian = layout.head, layout.endian
    return bool(
        layout.header_size == HEADER_SIZE
        and layout.sample_size != 3
        and layout.sample_format == labelled_format(head, endian)
        and layout.samples == heads.get(head, endian, "samples")
        and len(head) == heads.HEAD_SIZE + heads.TEXT_SIZE * heads.get(head, endian, "text_blocks")
    )


def _is_ordinary_ibm(stored: Bytes, layout: Layout) -> bool:
    """Whether every sample is zero, or normalised and well within the range of float32."""
    size = as_stored(stored, "ibm", layout.endian).astype(np.uint32)
    size &= 0x7FFFFFFF
    ordinary = (size & 0xF00000 != 0) & (size >= 34 << 24) & (size < 96 << 24)
    return bool((ordinary | (size == 0)).all())
