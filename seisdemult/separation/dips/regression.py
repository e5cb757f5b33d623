"""The local regression of the residual on the multiples, and how much of it is more than chance.

With M and R the local spectra of the adapted multiples and of the residual, the gain that M still
needs around a cell is

    g = S(w conj(M) R) / S(w |M|^2),    w = 1 / (S|R|^2 + floor |M|^2)

where S is a local mean. The floor keeps a strong multiple that is badly predicted from being taken
for a primary. Primaries give such gains too, by chance. Chance is measured with M moved by half a
patch in time, where it cannot be right.
"""

from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.compiled import kernel
from seisdemult.separation.dips.smoothing import Widths, refine, smooth
from seisdemult.separation.dips.spectra import Spectra, power

# The width in wavenumber counts pairs of cells, since `local_sums` averages them in pairs.
_GAIN_WIDTHS = Widths(strips=0.5, wavenumbers=0.7, times=0.35, frequencies=2.0)

_FLOOR = 0.1
_INFORMATIVE = 0.3  # the S(w |M|^2) at which a cell has half its full weight in the statistics
_DAMPING = 0.05
_LAGS = (0, -1, 1)  # patches
_NULLS = 2 * (len(_LAGS) - 1)  # both parts of the gains at each wrong lag


class Excess(NamedTuple):
    """How far one part of the local gains, real or imaginary, exceeds what chance gives."""

    log_ratio: float
    """The log of its squared z-scores over those of chance."""
    error: float
    """The standard error of that log: one over the root of the effective count of times."""
    variance: float
    """That of the true gains where the multiples are strong, by the method of moments."""


def local_sums(gather: Spectra, residual_power: Floats) -> Floats:
    """(3 lags, 4 sums, coarse cells), for M as it is, then moved earlier and later.

    The sums are of w |M|^2, of the real and the imaginary part of w conj(M) R, and of its power.
    """
    strips, wavenumbers, times, frequencies = residual_power.shape
    rows = strips * wavenumbers
    # Wavenumbers are summed in pairs at once, since the local means are wider than that.
    terms = np.empty((len(_LAGS), 4, rows // 2, times * frequencies), np.float32)
    multiples, residual = (one.reshape(2, rows, -1) for one in (gather.multiples, gather.residual))
    for own, lag in zip(terms, _LAGS, strict=True):
        _weighted_terms(
            multiples, residual, residual_power.reshape(rows, -1), _FLOOR, lag * frequencies, own
        )
    return smooth(terms.reshape(len(_LAGS), 4, strips, -1, times, frequencies), _GAIN_WIDTHS, 2)


def local_gains(sums: Floats, shape: tuple[int, ...]) -> list[Floats]:
    """The real and the imaginary part of the gain in each cell."""
    information, *products, _ = sums[0]
    gains = np.array(products) / (information + _DAMPING)
    return list(refine(gains, shape))


def excesses(gather: Spectra, sums: Floats) -> list[Excess]:
    """Those of the real and of the imaginary parts of the gains."""
    information, *products, spread = sums.swapaxes(0, 1)
    counts = information / (information + _INFORMATIVE)
    # The mean squared z-score in each patch, as (parts, lags, strips, times).
    in_patch = counts.sum(axis=(2, 4), dtype=np.float64) + 1e-20
    weights = counts / (spread + 1e-20)
    scores = np.array([np.einsum("lsktf->lst", weights * part**2) for part in products]) / in_patch
    shares = in_patch / in_patch.sum(axis=(1, 2), keepdims=True)
    chance = float(np.sum(shares[1:] * scores[:, 1:])) / _NULLS + 1e-30
    # Their geometric mean is used, since it is high only if the errors are widespread.
    logs = np.sum(shares * np.log(scores / chance + 1e-3), axis=(2, 3))
    error = float(np.linalg.norm(shares[0].sum(axis=0)))

    # The variance of the true gains is their mean square less that of chance, weighted towards
    # the strong multiples.
    amplitudes = np.sqrt(power(gather.multiples[:, :, ::2, :, ::2]))
    damped = amplitudes * counts[0] / (information[0] + _INFORMATIVE) ** 2
    unit = float(np.vdot(damped, information[0] ** 2)) + 1e-20
    variances = [np.vdot(damped, part[0] ** 2 - chance * spread[0]) / unit for part in products]
    log_ratios = logs[:, 0] - logs[:, 1:].mean()
    return [
        Excess(float(log), error, max(float(variance), 0.0))
        for log, variance in zip(log_ratios, variances, strict=True)
    ]


@kernel
def _weighted_terms(
    multiples: Floats,
    residual: Floats,
    residual_power: Floats,
    floor: float,
    lag: int,
    terms: Floats,
) -> None:
    """The means over pairs of rows, with M moved by `lag` along them, and zero beyond its ends."""
    cells = residual_power.shape[1]
    first, stop = max(lag, 0), cells + min(lag, 0)
    for pair in range(terms.shape[1]):
        information, real, imaginary, spread = (
            terms[0, pair],
            terms[1, pair],
            terms[2, pair],
            terms[3, pair],
        )
        for i in range(cells):
            information[i] = real[i] = imaginary[i] = spread[i] = 0
        for row in range(2 * pair, 2 * pair + 2):
            a, b = multiples[0, row, first - lag :], multiples[1, row, first - lag :]
            c, d, level = residual[0, row], residual[1, row], residual_power[row]
            for k in range(np.uint64(stop - first)):  # unsigned, which lets the loop vectorise
                n = k + np.uint64(first)
                power = a[k] * a[k] + b[k] * b[k]
                weight = np.float32(0.5) / (level[n] + np.float32(floor) * power)
                along, across = a[k] * c[n] + b[k] * d[n], a[k] * d[n] - b[k] * c[n]
                information[n] += weight * power
                real[n] += weight * along
                imaginary[n] += weight * across
                spread[n] += np.float32(2) * weight * weight * (along * along + across * across)
