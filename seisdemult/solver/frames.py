"""The wavelet frames in which the primaries are sparse."""

import functools
from typing import Literal

import numpy as np
import pywt
from numpy.typing import ArrayLike

from seisdemult.arrays import LANES, Doubles, Floats, whole_lanes
from seisdemult.compiled import aligned_zeros
from seisdemult.solver.filter_bank import FilterBank, analyse_traces, synthesise_traces
from seisdemult.solver.vectors import as_floats


class Frame:
    """A wavelet analysis F of traces of `samples` samples, with F'F = I. Threads may share it.

    The subbands, the approximation first, are those of `pywt.swt(norm=True, trim_approx=True)` or
    of `pywt.wavedec(mode="periodization")` on the trace padded with zeros, each rolled so that it
    starts at index 0. Subband b fills the first `lengths[b]` of its `width` places, and its
    coefficient m is centred on sample `m * steps[b] - delays[b]`. White noise of deviation 1 gives
    it a deviation of `gains[b]`.
    """

    traces = 1  # that are analysed together

    def __init__(
        self, kind: Literal["undecimated", "orthogonal"], wavelet: str, levels: int, samples: int
    ) -> None:
        filters = pywt.Wavelet(wavelet)
        if kind not in ("undecimated", "orthogonal") or not filters.orthogonal:
            raise ValueError(f"found {kind} {wavelet}; expected a frame of an orthogonal wavelet")
        if min(levels, samples) < 1:
            raise ValueError(f"found {levels} levels and {samples} samples; expected 1 or more")
        self.kind, self.wavelet, self.levels, self.samples = kind, wavelet, levels, samples
        self.bands = levels + 1
        self._decimated = kind == "orthogonal"
        self._taps = np.array([filters.dec_lo, filters.dec_hi]) / (1 if self._decimated else 2**0.5)

        lengths, self._phases, origin = [samples], np.zeros(levels, np.int64), 0
        for level in range(levels):
            if self._decimated:  # PyWavelets keeps the outputs at taps / 2 + 2 i
                phase = self._phases[level] = (filters.dec_len // 2 - origin) % 2
                origin = (origin + phase - filters.dec_len // 2) // 2
                lengths.append((lengths[-1] + filters.dec_len - phase) // 2)
            else:
                lengths.append(lengths[-1] + (filters.dec_len - 1) * 2**level)
        self._stage_lengths = np.array(lengths, np.int64)
        self._depths = np.array([levels, *range(levels, 0, -1)])
        self.lengths = self._stage_lengths[self._depths]
        self.width = whole_lanes(int(self.lengths.max())) + LANES
        self.steps = 2**self._depths if self._decimated else np.ones(self.bands, np.int64)
        self.gains: Doubles = np.sqrt(self.steps / 2.0**self._depths)

    @functools.cached_property
    def delays(self) -> Doubles:
        """The centre of energy of each subband's filter, in samples."""
        smooth, by_level = np.ones(1), []
        for level in range(self.levels):
            outputs = np.zeros((2, len(smooth) + (self._taps.shape[1] - 1) * 2**level))
            for k, pair in enumerate(self._taps.T):
                outputs[:, k * 2**level :][:, : len(smooth)] += np.outer(pair, smooth)
            centres = outputs**2 @ np.arange(outputs.shape[1]) / np.sum(outputs**2, axis=1)
            by_level.append(centres - self._phases[: level + 1] @ 2 ** np.arange(level + 1))
            smooth = outputs[0]
        return np.array([by_level[-1][0], *(detail for _, detail in reversed(by_level))])

    def analyse(self, traces: ArrayLike) -> Floats:
        """(traces, samples) to (traces, bands, width)."""
        traces = _checked(traces, (self.samples,))
        bands = aligned_zeros(len(traces), self.bands, self.width)
        analyse_traces(self.filter_bank(), traces, bands)
        return bands

    def synthesise(self, bands: ArrayLike) -> Floats:
        """The adjoint of `analyse`, which also undoes it."""
        bands = _checked(bands, (self.bands, self.width))
        traces = np.empty((len(bands), self.samples), np.float32)
        synthesise_traces(self.filter_bank(), bands, traces)
        return traces

    def filter_bank(self) -> FilterBank:
        """What the kernels need, with scratch space for one thread."""
        dilation = 1 if self._decimated else 2 ** (self.levels - 1)
        margin = whole_lanes((self._taps.shape[1] - 1) * dilation)
        room = margin + self.width * (2 if self._decimated else 1) + LANES
        return FilterBank(
            as_floats(self._taps),
            self._stage_lengths,
            self._phases,
            self._decimated,
            margin,
            aligned_zeros(self.bands, room),
            aligned_zeros(2, room),
        )


def _checked(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    array = as_floats(values)
    if array.shape[1:] != shape:
        raise ValueError(f"found shape {array.shape}; expected {shape} for each trace")
    return array
