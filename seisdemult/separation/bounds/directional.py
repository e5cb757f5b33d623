"""The weights of the l1 norm in the directional frame, from Wiener's rule."""

import numpy as np

from seisdemult.arrays import Flags, Floats
from seisdemult.separation.bounds.noise import LEAST_VARIANCE, Noise
from seisdemult.separation.numerics.filtering import triangle_weights
from seisdemult.solver import DirectionalFrame, Frame

_FREQUENCIES, _WAVENUMBERS = 4.0, 2.0  # power is averaged under triangles of these half-widths
_OVERSTATE = 2.0  # the noise, since the power that it is taken from is itself noisy


def directional_weights(
    bands: Floats, frame: DirectionalFrame, noise: Noise, usable: Flags, wavelets: Frame
) -> Floats:
    """|c| noise / power for each coefficient c. `noise` was measured in the frame `wavelets`."""
    grid = frame.to_grid(bands)
    power = _averaged(np.mean(np.square(grid), axis=3)) @ _round_the_circle(frame.patch_traces)
    level = _OVERSTATE * _averaged(_noise_in_patches(frame, noise, usable, wavelets)[..., None])
    removed = level / np.maximum(power, level)
    return frame.from_grid(np.abs(grid) * removed[..., None, :])


def _noise_in_patches(
    frame: DirectionalFrame, noise: Noise, usable: Flags, wavelets: Frame
) -> Floats:
    """The variance of a coefficient, (frequencies, strips, patches), which is the same at all dips.

    It is the noise's spectral level summed under the squared windows, so it is lower in a patch
    that reaches into a mute or beyond the gather.
    """
    across, along = (np.square(window, dtype=np.float32) for window in frame.windows())
    size, last = frame.patch_traces * frame.patch_samples, noise.variance.shape[2] - 1
    octaves = []
    for band, (delay, gain) in enumerate(zip(wavelets.delays, wavelets.gains, strict=True)):
        cells = np.minimum((np.arange(frame.samples) + round(delay)) // noise.cell, last)
        variance = noise.variance[:, band, cells] * usable
        octaves.append(across @ variance @ along.T / (size * gain**2))
    return np.asarray(octaves, np.float32)[frame.octaves] + np.float32(LEAST_VARIANCE)


def _averaged(values: Floats) -> Floats:
    """Smooth over the frequencies, which are the first axis."""
    near = triangle_weights(len(values), _FREQUENCIES)
    return np.tensordot(near / near.sum(axis=1, keepdims=True), values, axes=1)


def _round_the_circle(count: int) -> Floats:
    """The matrix that smooths over the wavenumbers, of which the last is next to the first."""
    steps = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    near = np.maximum(0, 1 - np.minimum(steps, count - steps) / _WAVENUMBERS)
    return np.asarray(near / near.sum(axis=0), np.float32)
