"""How sparse the primaries are, judged from what the first pass leaves of the data."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seisdemult.compiled import LANES, kernel, load, maximum, sqrt, store
from seisdemult.separation.gather import Floats
from seisdemult.separation.matching import Scales
from seisdemult.separation.matching.filtering import Doubles, Fir, sum_across
from seisdemult.separation.noise import Noise
from seisdemult.solver import Frame

_POWER_PERIODS = 1.0
_POWER_REACH = 2
_LEAST_SIGNAL = 0.1
_OVER = 1.0


@dataclass(frozen=True)
class Sparsity:
    """The coefficients of a first estimate of the primaries, and weights for their l1 norm."""

    primaries: Floats
    weights: Floats
    """Noise over the local amplitude of the signal, so that strong events are shrunk least."""
    sigma: Doubles
    """The deviation of the white noise in each trace."""

    def beta(self, *, weighted: bool) -> Doubles:
        sizes = np.abs(self.primaries)
        summed = np.einsum("tbn,tbn->tb", sizes, self.weights) if weighted else sizes.sum(axis=2)
        return np.asarray(summed, np.float64)


def judge_sparsity(
    traces: Floats, usable: NDArray[np.bool_], frame: Frame, scales: Scales
) -> Sparsity:
    """Shrink the coefficients of `traces` by Wiener's rule, with their power found locally."""
    bands = frame.analyse(traces)
    noise = Noise(traces, bands, usable, frame, scales)
    live = usable.any(axis=1).astype(np.float32)
    neighbours = np.convolve(live, np.ones(2 * _POWER_REACH + 1, np.float32))[_POWER_REACH:][
        : len(live)
    ]
    variances = [noise.variance(band) for band in range(frame.bands)]
    weights = np.empty_like(bands)
    for band, variance in enumerate(variances):
        half = max(2, round(_POWER_PERIODS * scales.period / frame.steps[band]))
        window = Fir(np.bartlett(2 * half + 1)[1:-1] / half, 1 - half)
        power = sum_across(window.apply(np.square(bands[:, band])), _POWER_REACH)
        _shrink(
            bands,
            weights,
            band,
            power,
            1 / np.maximum(neighbours, 1),
            variance * np.float32(_OVER),
            _LEAST_SIGNAL,
        )
    return Sparsity(
        frame.analyse(frame.synthesise(bands)), weights, noise.sigma().astype(np.float64)
    )


@kernel
def _shrink(
    bands: Floats,
    weights: Floats,
    band: int,
    power: Floats,
    share: Floats,
    variance: Floats,
    least: float,
) -> None:
    for trace in range(len(bands)):
        for n in range(0, bands.shape[2], LANES):
            noise = variance[trace, n // LANES] + 1e-30
            signal = maximum(share[trace] * load(power, (trace, n)) - noise, 0.0)
            at = trace, band, n
            store(bands, at, load(bands, at) * (signal / (signal + noise)))
            store(weights, at, noise / sqrt(signal + least * noise))
