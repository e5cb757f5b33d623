"""Local f-k spectra of a gather, in patches that overlap by half under sine windows.

The transform is a tight frame within the band of the signal. Unlike the solver's directional
frame it holds nothing above that band, and its length follows the dominant period.
"""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisdemult.arrays import Floats
from seisdemult.waveforms import sine_window

PATCH_TRACES = 24
_PATCH_PERIODS = 6.4
_HIGHEST_FREQUENCY = 2.4  # times the dominant one


class LocalSpectra:
    """Spectra are (2, strips, wavenumbers, patches in time, frequencies): real, then imaginary."""

    def __init__(self, traces: int, samples: int, period: float) -> None:
        self._traces, self._samples = traces, samples
        self._hop = hop = round(_PATCH_PERIODS * period / 2)
        frequencies = min(hop, round(_HIGHEST_FREQUENCY * 2 * hop / period))
        strips = max(1, -(-traces // (PATCH_TRACES // 2)) - 1)
        self.shape = strips, PATCH_TRACES, -(-samples // hop) + 1, frequencies

        length = 2 * hop
        turns = np.outer(np.arange(length), np.arange(frequencies) + 0.5) / length
        along = np.sqrt(2 / length) * sine_window(length)[:, None] * np.exp(-2j * np.pi * turns)
        self._along = np.array([along.real, along.imag], np.float32)

        windows = np.tile(sine_window(PATCH_TRACES), (strips, 1))
        windows[0, : PATCH_TRACES // 2] = windows[-1, PATCH_TRACES // 2 :] = 1  # no neighbour there
        across = np.fft.fft(np.eye(PATCH_TRACES), norm="ortho") * windows[:, None]
        # Each complex weight acts on the real and the imaginary part of a trace, side by side.
        to_parts = np.array([[across.real, -across.imag], [across.imag, across.real]], np.float32)
        self._across = np.moveaxis(to_parts, 1, -1).reshape(2, strips, PATCH_TRACES, -1)

    def analyse(self, gather: Floats) -> Floats:
        (strips, width, patches, _), hop = self.shape, self._hop
        padded = np.zeros(((strips + 1) * width // 2, (patches + 1) * hop), np.float32)
        padded[: self._traces, hop : hop + self._samples] = gather
        pieces = np.ascontiguousarray(sliding_window_view(padded, 2 * hop, axis=1)[:, ::hop])
        rows = (pieces[:, None] @ self._along).reshape(2 * len(padded), -1)
        in_strips = sliding_window_view(rows, 2 * width, axis=0)[::width].swapaxes(1, 2)
        return np.asarray(self._across @ in_strips).reshape(2, *self.shape)

    def synthesise(self, spectra: Floats) -> Floats:
        """The adjoint of `analyse`, which undoes it within the band."""
        (strips, width, patches, frequencies), hop = self.shape, self._hop
        in_strips = (self._across.swapaxes(2, 3) @ spectra.reshape(2, strips, width, -1)).sum(0)
        rows = np.zeros((strips + 1, width, patches * frequencies), np.float32)
        rows[:-1] = in_strips[:, :width]
        rows[1:] += in_strips[:, width:]
        pieces = (rows.reshape(-1, 2, patches, frequencies) @ self._along.swapaxes(1, 2)).sum(1)
        gather = (pieces[:, 1:, :hop] + pieces[:, :-1, hop:]).reshape(len(pieces), -1)
        return np.asarray(gather[: self._traces, : self._samples])


local_spectra = functools.lru_cache(maxsize=16)(LocalSpectra)
