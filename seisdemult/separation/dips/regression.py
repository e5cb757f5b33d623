"""The local regression of the residual on the multiples, and how much of it is more than chance.

With M and R the local spectra of the adapted multiples and of the residual, the gain that M still
needs around a cell is

    g = S(w Re(conj(M) R)) / S(w |M|^2),    w = 1 / (S|R|^2 + floor |M|^2)

where S is a local mean. The floor keeps a strong multiple that is badly predicted from being taken
for a primary. Primaries give such gains too, by chance. Chance is measured with M moved by half a
patch in time, where it cannot be right, in both the real and the imaginary part.
"""

from typing import NamedTuple

import numpy as np

from seisdemult.separation.dips.smoothing import Widths, refine, smooth_coarsely
from seisdemult.separation.dips.spectra import Spectra, power
from seisdemult.separation.gather import Floats

_GAIN_WIDTHS = Widths(strips=0.5, wavenumbers=1.5, times=0.35, frequencies=2.0)

_FLOOR = 0.1
_INFORMATIVE = 0.3  # the S(w |M|^2) at which a cell has half its full weight in the statistics
_DAMPING = 0.05
_TIME_AXIS = 3


class Excess(NamedTuple):
    """How far the local gains exceed those of chance."""

    ratio: float
    """Their squared z-scores, over those of chance."""
    error: float
    """The standard error of that ratio."""
    variance: float
    """The variance of the true gains, by the method of moments."""
    dominance: float
    """From 0 to 1: how far the multiples outweigh the residual, in the cells that hold them."""


def local_sums(gather: Spectra, residual_power: Floats) -> Floats:
    """(3 lags, 4 sums, coarse cells), for M as it is, then moved earlier and later.

    The sums are of w |M|^2, of the real and the imaginary part of w conj(M) R, and of its power.
    """
    sums, (c, d) = [], gather.residual
    for lag in (0, -1, 1):
        a, b = moved = np.roll(gather.multiples, lag, _TIME_AXIS)
        weights = 1 / (residual_power + _FLOOR * power(moved))
        real, imaginary = weights * (a * c + b * d), weights * (a * d - b * c)
        terms = weights * power(moved), real, imaginary, real * real + imaginary * imaginary
        sums.append([smooth_coarsely(np.asarray(term), _GAIN_WIDTHS) for term in terms])
    return np.array(sums)


def local_gains(sums: Floats, shape: tuple[int, ...]) -> Floats:
    information, products = sums[0, :2]
    return refine(products / (information + _DAMPING), _GAIN_WIDTHS, shape)


def excess(sums: Floats) -> Excess:
    information, real, imaginary, spread = sums.swapaxes(0, 1)
    counts = information / (information + _INFORMATIVE)
    weights = counts / (spread + 1e-20) / (counts.sum(axis=(1, 2, 3, 4), keepdims=True) + 1e-20)
    # The mean squared z-score of each lag, as a sum of one term for each time.
    in_phase, turned = (np.einsum("lsktf->lt", weights * part**2) for part in (real, imaginary))
    by_chance = np.concatenate([in_phase[1:], turned[1:]], dtype=np.float64)
    chance = by_chance.sum(axis=1).mean() + 1e-30
    error = np.sqrt(by_chance.var(axis=0, ddof=1).sum()) / chance

    damped = counts[0] / (information[0] + _INFORMATIVE) ** 2
    beyond_chance = np.vdot(damped, real[0] ** 2 - np.float32(chance) * spread[0])
    variance = beyond_chance / (np.vdot(damped, information[0] ** 2) + 1e-20)
    dominance = np.vdot(counts[0], counts[0]) / (counts[0].sum() + 1e-20)
    ratio = in_phase[0].sum() / chance
    return Excess(float(ratio), float(error), max(float(variance), 0.0), float(dominance))
