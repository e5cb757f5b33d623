"""A tight frame across the traces, in which a straight piece of an event has few coefficients."""

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.arrays import LANES, Doubles, Floats, whole_lanes
from seisdemult.compiled import aligned_zeros
from seisdemult.solver.patches import Patches, analyse_gather, synthesise_gather
from seisdemult.solver.vectors import as_floats
from seisdemult.waveforms import sine_window

_WIDEST_PATCH = 32  # traces


class DirectionalFrame:
    """A local f-k analysis F of a gather of (traces, samples), with F'F = I. Threads may share it.

    Patches of `patch_traces` by `patch_samples` overlap by half under sine windows, whose squares
    add up to 1, and the gather is zero outside itself. Frequency k of a patch is (k + 1/2) cycles
    in its length, so that every frequency has a real and an imaginary part.

    The subbands are the octaves of a wavelet frame of as many `levels`, the lowest first, and each
    holds all the dips. The analysis has the shape of a wavelet `Frame`'s for one trace: subband b
    fills the first `lengths[b]` of its `width` places. White noise of deviation 1 gives it a
    deviation of `gains[b]`, away from the edges. `to_grid` gives each index an axis of its own.
    """

    def __init__(self, levels: int, traces: int, samples: int) -> None:
        if min(levels, traces, samples) < 1:
            raise ValueError(
                f"found {levels} levels, {traces} traces and {samples} samples; expected 1 or more"
            )
        self.levels, self.traces, self.samples = levels, traces, samples
        self.bands = levels + 1
        self.patch_samples = max(4 * 2**levels, LANES)
        self.patch_traces = min(whole_lanes(4 * traces) // 2, _WIDEST_PATCH)
        strips, patches = _count(traces, self.patch_traces), _count(samples, self.patch_samples)
        frequencies = self.patch_samples // 2
        self.grid_shape = frequencies, strips, patches, 2, self.patch_traces

        edges = [0, *(frequencies >> level for level in range(levels, -1, -1))]
        self.octaves = np.repeat(np.arange(self.bands), np.diff(edges))  # of each frequency
        per_octave = strips * patches * 2 * self.patch_traces
        self.lengths = np.diff(edges) * per_octave
        self.width = int(self.lengths.max())
        self.gains: Doubles = np.full(self.bands, 0.5)
        starts = (np.arange(frequencies) - np.take(edges, self.octaves)) * per_octave
        self._places = np.column_stack([self.octaves, starts])
        self._along = _with_adjoint(_transform_in_time(self.patch_samples))
        self._across = _with_adjoint(_transform_across(self.patch_traces))

    def analyse(self, gather: ArrayLike) -> Floats:
        """(traces, samples) to (1, bands, width)."""
        values = _checked(gather, (self.traces, self.samples))
        bands = aligned_zeros(1, self.bands, self.width)
        analyse_gather(self.patches(self.samples), values.ravel(), bands[0])
        return bands

    def synthesise(self, bands: ArrayLike) -> Floats:
        """The adjoint of `analyse`, which also undoes it."""
        values = _checked(bands, (1, self.bands, self.width))
        gather = np.empty((self.traces, self.samples), np.float32)
        synthesise_gather(self.patches(self.samples), values[0], gather.ravel())
        return gather

    def to_grid(self, bands: Floats) -> Floats:
        """Subbands as (frequencies, strips, patches in time, real and imaginary, wavenumbers)."""
        filled = [band[:length] for band, length in zip(bands[0], self.lengths, strict=True)]
        return np.concatenate(filled).reshape(self.grid_shape)

    def from_grid(self, grid: Floats) -> Floats:
        """The reverse of `to_grid`."""
        bands = aligned_zeros(1, self.bands, self.width)
        for band, length in enumerate(self.lengths):
            bands[0, band, :length] = grid[self.octaves == band].ravel()
        return bands

    def windows(self) -> tuple[Doubles, Doubles]:
        """The windows across, (strips, traces), and in time, (patches, samples)."""
        return _windows(self.traces, self.patch_traces), _windows(self.samples, self.patch_samples)

    def patches(self, stride: int) -> Patches:
        """What the kernels need for traces `stride` apart, with scratch space for one thread."""
        _, strips, count, _, width = self.grid_shape
        spectra = aligned_zeros((strips + 1) * width // 2, count * self.patch_samples)
        row = aligned_zeros(whole_lanes(max((count + 1) * self.patch_samples // 2, 2 * width)))
        sizes = self.traces, self.samples, stride, strips
        return Patches(*sizes, self._along, self._across, self._places, spectra, row)


def _count(size: int, length: int) -> int:
    """How many windows of `length` it takes to cover each of `size` places twice."""
    return -(-size // (length // 2)) + 1


def _windows(size: int, length: int) -> Doubles:
    starts = (np.arange(_count(size, length))[:, None] - 1) * (length // 2)
    inside = np.arange(size) - starts
    return np.where((inside >= 0) & (inside < length), sine_window(length)[inside % length], 0.0)


def _transform_in_time(length: int) -> Doubles:
    """From samples to the real and the imaginary part of each frequency in turn."""
    turns = np.outer(np.arange(length), np.arange(length // 2) + 0.5) / length
    matrix = np.sqrt(2 / length) * sine_window(length)[:, None] * np.exp(-2j * np.pi * turns)
    return np.asarray(matrix.view(np.float64))


def _transform_across(width: int) -> Doubles:
    """From the traces' real parts and then their imaginary parts, to those of the wavenumbers."""
    matrix = np.fft.fft(np.diag(sine_window(width)), norm="ortho")
    return np.block([[matrix.real, matrix.imag], [-matrix.imag, matrix.real]])


def _with_adjoint(matrix: Doubles) -> Floats:
    both = aligned_zeros(2, *matrix.shape)
    both[:] = matrix, matrix.T
    return both


def _checked(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    array = as_floats(values)
    if array.shape != shape:
        raise ValueError(f"found shape {array.shape}; expected {shape}")
    return array
