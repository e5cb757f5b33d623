"""How sparse the primaries are, judged from what the first pass leaves of the data.

A Wiener filter in the frame gives a first estimate of the primaries. Each coefficient is weighted
by the amount that the filter took from it, as in the adaptive lasso (Zou, 2006). Thresholding by
those weights is then the Wiener filter itself, so the estimate lies close to the optimum under its
own weighted norm, and a tighter bound takes the weak coefficients first.
"""

import functools
from dataclasses import dataclass

import numpy as np

from seisdemult.arrays import LANES, Doubles, Flags, Floats
from seisdemult.compiled import kernel, load, maximum, minimum, splat, store, total
from seisdemult.separation.bounds.noise import LEAST_VARIANCE, Noise, measure_noise
from seisdemult.separation.numerics.filtering import Fir, triangle_weights
from seisdemult.separation.numerics.scales import Scales
from seisdemult.solver import AnyFrame, DirectionalFrame, Frame

_POWER_REACH = 2  # traces on either side; in time it is a period
_OVERSTATE = 1.2  # the noise, since the power that it is taken from is itself noisy
_LEAST_KEPT = 0.03  # of a subband of pure noise; a tighter bound is slow to meet, and gains nothing

wavelet_frame = functools.lru_cache(maxsize=8)(Frame)

_FREQUENCIES, _WAVENUMBERS = 4.0, 2.0  # power is averaged under triangles of these half-widths
_OVERSTATE_BY_DIP = 2.0  # the noise, since the power that it is taken from is itself noisy


@dataclass(frozen=True)
class SparsityEstimate:
    """The norms are (problems, bands): a row for each trace, or one for a directional frame."""

    weights: Floats
    norms: Doubles
    """The l1 norms of the estimate of the primaries."""
    weighted_norms: Doubles
    """Its weighted l1 norms."""
    input_norms: Doubles
    """The weighted l1 norms of the traces, before any noise is removed."""
    noise: Noise


def estimate_sparsity(
    traces: Floats, usable: Flags, frame: AnyFrame, scales: Scales
) -> SparsityEstimate:
    """Estimate the primaries in traces of primaries and noise, and measure them in `frame`."""
    bands = frame.analyse(traces)
    if isinstance(
        frame, DirectionalFrame
    ):  # noise is measured by octave, and both frames have them
        wavelets = wavelet_frame("undecimated", "sym4", frame.levels, frame.samples)
        noise = measure_noise(traces, wavelets.analyse(traces), usable, wavelets, scales)
        weights = directional_weights(bands, frame, noise, usable, wavelets)
    else:
        noise = measure_noise(traces, bands, usable, frame, scales)
        weights = _wavelet_weights(bands, frame, noise, usable, scales)
    input_norms = _shrink(bands, weights)
    primaries = frame.synthesise(bands)
    del bands  # or a third array of this size would set the peak memory of a whole run
    norms, weighted_norms = _l1_norms(frame.analyse(primaries), weights)
    weighted_norms = np.maximum(weighted_norms, _LEAST_KEPT * input_norms)
    return SparsityEstimate(weights, norms, weighted_norms, input_norms, noise)


def _wavelet_weights(
    bands: Floats, frame: Frame, noise: Noise, usable: Flags, scales: Scales
) -> Floats:
    """|c| noise / power for each coefficient c, with the power averaged around it."""

    def along_time(rows: Floats, step: int) -> Floats:
        return Fir.triangle(max(2, round(scales.period / step))).apply_to_squares(rows)

    if frame.kind == "undecimated":
        power = along_time(bands.reshape(-1, frame.width), 1).reshape(bands.shape)
    else:
        by_band = [
            along_time(bands[:, band].copy(), int(step)) for band, step in enumerate(frame.steps)
        ]
        power = np.stack(by_band, axis=1)
    live = np.convolve(usable.any(axis=1), np.ones(2 * _POWER_REACH + 1, np.float32))
    neighbours = live[_POWER_REACH:-_POWER_REACH, None, None]
    summed_noise = _OVERSTATE * np.maximum(neighbours, 1) * (noise.variance + LEAST_VARIANCE)
    weights = np.empty_like(bands)
    _weigh(bands, power, summed_noise, noise.cell, weights)
    return weights


@kernel
def _weigh(bands: Floats, power: Floats, noise: Floats, cell: int, weights: Floats) -> None:
    """The power is summed here over neighbouring traces, and the noise is already such a sum."""
    traces, count, width = bands.shape
    for trace in range(traces):
        first, stop = max(trace - _POWER_REACH, 0), min(trace + _POWER_REACH + 1, traces)
        for band in range(count):
            for index in range(noise.shape[2]):
                level = noise[trace, band, index]
                end = width if index == noise.shape[2] - 1 else (index + 1) * cell
                for n in range(index * cell, end, LANES):
                    summed = splat(0.0)
                    for other in range(first, stop):
                        summed += load(power, (other, band, n))
                    at = trace, band, n
                    store(weights, at, abs(load(bands, at)) * (level / maximum(summed, level)))


@kernel
def _shrink(bands: Floats, weights: Floats) -> Doubles:
    """Soft-threshold the bands by the weights. Returns the weighted norms that they had before."""
    norms = np.empty(bands.shape[:2])
    for row in range(len(bands)):
        for band in range(bands.shape[1]):
            norm = splat(0.0)
            for n in range(0, bands.shape[2], LANES):
                values, limit = load(bands, (row, band, n)), load(weights, (row, band, n))
                norm += abs(values) * limit
                store(bands, (row, band, n), values - maximum(minimum(values, limit), -limit))
            norms[row, band] = total(norm)
    return norms


@kernel
def _l1_norms(bands: Floats, weights: Floats) -> tuple[Doubles, Doubles]:
    norms, weighted_norms = np.empty(bands.shape[:2]), np.empty(bands.shape[:2])
    for row in range(len(bands)):
        for band in range(bands.shape[1]):
            plain = weighted = splat(0.0)
            for n in range(0, bands.shape[2], LANES):
                size = abs(load(bands, (row, band, n)))
                plain += size
                weighted += size * load(weights, (row, band, n))
            norms[row, band], weighted_norms[row, band] = total(plain), total(weighted)
    return norms, weighted_norms


def directional_weights(
    bands: Floats, frame: DirectionalFrame, noise: Noise, usable: Flags, wavelets: Frame
) -> Floats:
    """|c| noise / power for each coefficient c. `noise` was measured in the frame `wavelets`."""
    grid = frame.to_grid(bands)
    power = _averaged(np.mean(np.square(grid), axis=3)) @ _round_the_circle(frame.patch_traces)
    level = _OVERSTATE_BY_DIP * _averaged(
        _noise_in_patches(frame, noise, usable, wavelets)[..., None]
    )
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
