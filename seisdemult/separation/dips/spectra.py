"""Local f-k spectra of a gather, in patches that overlap by half under sine windows.

The transform is a tight frame within the band of the signal. Unlike the solver's directional
frame it holds nothing above that band, and its length follows the dominant period.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisdemult.arrays import Floats
from seisdemult.separation.dips.smoothing import Widths, smooth
from seisdemult.waveforms import sine_window

PATCH_TRACES = 24
_PATCH_PERIODS = 6.4
_HIGHEST_FREQUENCY = 2.4  # times the dominant one

NARROWEST = PATCH_TRACES // 2  # fewer traces tell no dips apart
QUIETEST = 1e-9  # of the data's power; it keeps every ratio finite

# Wavenumbers are not smoothed, which keeps the gaps between the primaries' dips open.
_RESIDUAL_WIDTHS = Widths(strips=0.6, wavenumbers=0.0, times=0.5, frequencies=0.6)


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


class Subtraction(NamedTuple):
    """A gather, what has been left of it so far, and its dominant period in samples."""

    data: Floats
    residual: Floats
    period: float
    gain_deviation: float = 0.0
    """How far the gain of the 1D filters had to vary."""


class Spectra(NamedTuple):
    """In units of `scale`, the data's rms, so that those of different gathers can be averaged."""

    frame: LocalSpectra
    multiples: Floats
    residual: Floats
    scale: float

    def residual_power(self) -> Floats:
        return smooth(power(self.residual), _RESIDUAL_WIDTHS) + np.float32(QUIETEST)

    def overlap(self) -> float:
        """From 0 to 1: the cosine between the dip spectra of the multiples and of the residual."""
        multiples, residual = (
            np.einsum("csktf,csktf->skt", one, one).astype(np.float64)
            for one in (self.multiples, self.residual)
        )
        norms = np.linalg.norm(multiples, axis=1) * np.linalg.norm(residual, axis=1)
        cosines = np.sum(multiples * residual, axis=1) / (norms + 1e-300)
        return float(np.average(cosines, weights=np.sqrt(multiples.sum(axis=1)) + 1e-300))

    def synthesise(self, spectra: Floats) -> Floats:
        return self.scale * self.frame.synthesise(spectra)


def analyse(gather: Subtraction) -> Spectra:
    frame = local_spectra(*gather.data.shape, gather.period)
    scale = math.sqrt(np.vdot(gather.data, gather.data) / gather.data.size) or 1.0
    parts = gather.data - gather.residual, gather.residual
    multiples, residual = (frame.analyse(part / scale) for part in parts)
    return Spectra(frame, multiples, residual, scale)


def power(spectra: Floats) -> Floats:
    real, imaginary = spectra
    return np.asarray(real * real + imaginary * imaginary)
