"""Complex unary Wiener filters in a Morlet frame.

Ventosa et al., "Adaptive multiple subtraction with wavelet-based complex unary Wiener filters",
Geophysics, 2012. In each window and at each scale, a template gets one complex tap, whose phase
mends small delays. A delay of whole samples, which all the scales share, mends large ones.
"""

from collections.abc import Iterator
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from seisdemult.arrays import Complexes, Floats
from seisdemult.waveforms import fade_in

Value = TypeVar("Value", bound=np.generic)

_SAMPLES_AT_ONCE = 2**16
_DAMPING = 1e-3  # of a template's own energy in the window; lets templates repeat each other
_WATER_LEVEL = 1e-3  # of the energy nearby at all scales; keeps a faint tail from being blown up


def unary_shares(
    data: Floats,
    templates: Floats,
    *,
    omega0: float,
    voices: int,
    window: int,
    max_delay: int,
    others: Floats | None = None,
) -> Floats:
    """Each template's adapted multiples, (templates, traces, samples), fitted together.

    `window` and `max_delay` are in samples, and windows overlap by half. With `others`, the
    filters are applied to those in place of the templates.
    """
    samples = data.shape[1]
    hop = min(max(1, window // 2), samples)
    frame = _MorletWindows(samples, omega0, voices, hop, min(max_delay, samples - 1))
    shares = np.zeros_like(templates)
    batch = max(1, _SAMPLES_AT_ONCE // (frame.size * (1 + frame.reach // hop)))
    for first in range(0, len(data), batch):
        part = slice(first, first + batch)
        peak, peaks = _peak(data[part]), _peak(templates[:, part])
        applied = None if others is None else others[:, part] / peaks
        shares[:, part] = peak * _adapt(
            frame, data[part] / peak, templates[:, part] / peaks, applied
        )
    return shares


class _MorletWindows:
    """A tight frame of analytic wavelets, whose coefficients are cut into windows.

    Window w is centred on sample `w * hop`, and comes with `reach` more samples on each side.
    The windows go all the way round the padded trace, so they cover the wavelets' tails too.
    """

    def __init__(self, samples: int, omega0: float, voices: int, hop: int, reach: int) -> None:
        self.samples, self.hop, self.reach = samples, hop, reach
        self.size = hop * fft.next_fast_len(2 + (samples + reach) // hop)
        self.taper = fade_in(1 - np.abs(np.arange(2 * hop) / hop - 1))

        # The longest wavelet has a deviation of a quarter of the window; the rest is one band.
        octaves = max(0.0, np.log2(np.pi * hop / (2 * omega0)))
        centres = np.pi * 2 ** -(np.arange(1 + int(octaves * voices)) / voices)
        omega = 2 * np.pi * fft.rfftfreq(self.size)
        exponents = -0.5 * (omega0 * (omega / centres[:, None] - 1)) ** 2
        lowest = -0.5 * (omega0 * np.maximum(omega / centres[-1] - 2 ** (-1 / voices), 0)) ** 2
        responses = np.exp(np.vstack([exponents, lowest]))
        self._responses = (responses / np.linalg.norm(responses, axis=0)).astype(np.float32)

    def bands(self, traces: Floats) -> Iterator[Complexes]:
        """For each scale, (..., windows, 2 hop + 2 reach)."""
        spectra = fft.rfft(traces, self.size)
        for response in self._responses:
            yield self._cut(fft.ifft(spectra * response, self.size))

    def energies(self, traces: Floats) -> Floats:
        """The energy of an average scale, in each window and its two neighbours."""
        padded = np.pad(traces, [(0, 0), (0, 0), (0, self.size - self.samples)])
        power = np.sum(self._cut(padded) ** 2, axis=-1) / (4 * len(self._responses))
        return np.asarray((np.roll(power, 1, axis=-1) + power + np.roll(power, -1, axis=-1)) / 3)

    def synthesise(self, bands: Iterator[Complexes]) -> Floats:
        """Traces from windows of (..., windows, 2 hop), for each scale in turn."""
        spectra = 0
        for response, windows in zip(self._responses, bands, strict=True):
            rising, falling = np.split(windows * self.taper, 2, axis=-1)
            joined = (np.roll(rising, -1, axis=-2) + falling).reshape(*windows.shape[:-2], -1)
            spectra += response * fft.fft(joined)[..., : len(response)]
        return np.asarray(fft.irfft(spectra, self.size)[..., : self.samples])

    def _cut(self, values: NDArray[Value]) -> NDArray[Value]:
        half = self.hop + self.reach
        wrapped = values.take(np.arange(-half, self.size - self.hop + half), axis=-1, mode="wrap")
        return sliding_window_view(wrapped, 2 * half, axis=-1)[..., :: self.hop, :]


def _adapt(frame: _MorletWindows, data: Floats, templates: Floats, others: Floats | None) -> Floats:
    water = _WATER_LEVEL * frame.energies(templates) + 1e-12
    inner = slice(frame.reach, frame.reach + 2 * frame.hop)

    def scales() -> Iterator[tuple[Complexes, Complexes]]:
        """Computed afresh for each of the two passes, to hold only one scale in memory."""
        for wanted, offered in zip(frame.bands(data), frame.bands(templates), strict=True):
            yield wanted[..., inner] * frame.taper, offered

    def at_every_delay(windows: NDArray[Value]) -> NDArray[Value]:
        return sliding_window_view(windows, 2 * frame.hop, axis=-1)

    explained = np.zeros((*water.shape, 2 * frame.reach + 1))
    for wanted, offered in scales():
        energies = np.vecdot(at_every_delay(np.abs(offered) ** 2), frame.taper) + water[..., None]
        matches = np.vecdot(at_every_delay(offered), wanted[..., None, :])
        explained += np.abs(matches) ** 2 / energies
    chosen = (*np.indices(water.shape), explained.argmax(axis=-1))

    def at_chosen_delay(windows: Complexes) -> Complexes:
        return np.asarray(np.moveaxis(at_every_delay(windows)[chosen], 0, -2))

    def adapted() -> Iterator[Complexes]:
        applied = None if others is None else frame.bands(others)
        for wanted, offered in scales():
            columns = at_chosen_delay(offered)
            normal = (columns.conj() * frame.taper) @ columns.mT
            diagonal = np.arange(len(templates))
            normal[..., diagonal, diagonal] *= 1 + _DAMPING
            normal[..., diagonal, diagonal] += np.moveaxis(water, 0, -1)
            taps = np.linalg.solve(normal, columns.conj() @ wanted[..., None])
            columns = at_chosen_delay(next(applied)) if applied else columns
            yield np.moveaxis(taps * columns, -2, 0)

    return frame.synthesise(adapted())


def _peak(traces: Floats) -> Floats:
    peak = np.abs(traces).max(axis=-1, keepdims=True)
    return np.where(peak > 0, peak, np.float32(1))
