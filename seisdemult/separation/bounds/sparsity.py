"""How sparse the primaries are, judged from what the first pass leaves of the data."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seisdemult.compiled import LANES, kernel, load, maximum, splat, sqrt, store, total
from seisdemult.separation.bounds.noise import measure_noise
from seisdemult.separation.gather import Floats
from seisdemult.separation.matching import Scales
from seisdemult.separation.matching.filtering import Doubles, Fir, sum_across
from seisdemult.solver import Frame

_POWER_REACH = 2  # traces on either side; in time it is a period
_OVERSTATE = 1.2  # the noise, since the power that it is taken from is itself noisy
_LEAST_SIGNAL = 0.3  # of the noise; it caps the weights where there is no signal
_LEAST_KEPT = 0.01  # of a subband of pure noise; a tighter bound is slow to meet, and gains nothing


@dataclass(frozen=True)
class SparsityEstimate:
    """The l1 norms, (traces, bands), of a first estimate of the primaries."""

    norms: Doubles
    weighted_norms: Doubles
    weights: Floats
    """Noise over the local amplitude of the signal, so that strong events are shrunk least."""
    sigma: Doubles
    """The deviation of the white noise in each trace."""


def judge_sparsity(
    traces: Floats, usable: NDArray[np.bool_], frame: Frame, scales: Scales
) -> SparsityEstimate:
    """Shrink the coefficients of `traces` by Wiener's rule, with their power found locally."""
    bands = frame.analyse(traces)
    noise = measure_noise(traces, bands, usable, frame, scales)
    live = np.convolve(usable.any(axis=1), np.ones(2 * _POWER_REACH + 1, np.float32))
    shares = np.asarray(1 / np.maximum(live[_POWER_REACH:-_POWER_REACH], 1), np.float32)
    weights, whole = np.empty_like(bands), np.empty(bands.shape[:2])
    for band, step in enumerate(frame.steps):
        window = Fir.triangle(max(2, round(scales.period / step)))
        power = sum_across(window.apply(np.square(bands[:, band])), _POWER_REACH)
        whole[:, band] = _shrink(bands, weights, band, power, shares, noise.variance, noise.cell)
    shrunk = frame.synthesise(bands)
    del bands  # or a third array of this size would set the peak of a whole run
    norms, weighted_norms = _l1_norms(frame.analyse(shrunk), weights)
    weighted_norms = np.maximum(weighted_norms, _LEAST_KEPT * whole)
    return SparsityEstimate(norms, weighted_norms, weights, noise.sigma.astype(np.float64))


@kernel
def _shrink(
    bands: Floats,
    weights: Floats,
    band: int,
    power: Floats,
    shares: Floats,
    variance: Floats,
    cell: int,
) -> Doubles:
    """Shrink one subband and set its weights. Returns the weighted norms that it had before."""
    norms = np.empty(len(bands))
    for trace in range(len(bands)):
        norm = splat(0.0)
        for n in range(0, bands.shape[2], LANES):
            noise = (
                _OVERSTATE * variance[trace, band, min(n // cell, variance.shape[2] - 1)] + 1e-30
            )
            signal = maximum(shares[trace] * load(power, (trace, n)) - noise, 0.0)
            at = trace, band, n
            store(weights, at, noise / sqrt(signal + _LEAST_SIGNAL * noise))
            norm += abs(load(bands, at)) * load(weights, at)
            store(bands, at, load(bands, at) * (signal / (signal + noise)))
        norms[trace] = total(norm)
    return norms


@kernel
def _l1_norms(bands: Floats, weights: Floats) -> tuple[Doubles, Doubles]:
    norms, weighted_norms = np.empty(bands.shape[:2]), np.empty(bands.shape[:2])
    for trace in range(len(bands)):
        for band in range(bands.shape[1]):
            plain = weighted = splat(0.0)
            for n in range(0, bands.shape[2], LANES):
                size = abs(load(bands, (trace, band, n)))
                plain += size
                weighted += size * load(weights, (trace, band, n))
            norms[trace, band], weighted_norms[trace, band] = total(plain), total(weighted)
    return norms, weighted_norms
