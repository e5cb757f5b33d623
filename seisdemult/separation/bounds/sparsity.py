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
from seisdemult.separation.bounds.directional import directional_weights
from seisdemult.separation.bounds.noise import LEAST_VARIANCE, Noise, measure_noise
from seisdemult.separation.matching import Scales
from seisdemult.separation.numerics.filtering import Fir
from seisdemult.solver import AnyFrame, DirectionalFrame, Frame

_POWER_REACH = 2  # traces on either side; in time it is a period
_OVERSTATE = 1.2  # the noise, since the power that it is taken from is itself noisy
_LEAST_KEPT = 0.03  # of a subband of pure noise; a tighter bound is slow to meet, and gains nothing

wavelet_frame = functools.lru_cache(maxsize=8)(Frame)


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
        each = [
            along_time(bands[:, band].copy(), int(step)) for band, step in enumerate(frame.steps)
        ]
        power = np.stack(each, axis=1)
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
