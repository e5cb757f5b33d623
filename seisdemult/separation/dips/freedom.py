"""How much of the gains by dip is applied: the share of them that is error, and not primaries.

The variance of the template's errors is estimated as

    v = ratio (misfit + fitted) h((1 - overlap)^2, distinct^2) h(c, changed^2) h(gathers, doubt)
    c = change + (unseen misfit)^2

where h(x, y) = x / (x + y), and `Evidence` has the measures. The last term of c is the change that
the filters could not have seen for the primaries, and `fitted` is what the gains have already
taken out of the misfit. The freedom is then

    f = 1 / (1 + ((usual + noisy misfit^2) / v)^steepness)

The constants were set together, by the true errors of 2D lines, 3D lines and single gathers.
"""

from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Floats

_USUAL, _NOISY, _FITTED = 0.19, 1.35, 0.045
_DISTINCT, _CHANGED = 0.055, 0.056
_UNSEEN, _DOUBT = 0.2, 0.35
_STEEPNESS = 5
_STRONG = 0.003  # of the most power: weaker cells do not count in the misfit
_DOMINANT = np.float32(0.02)  # the misfit below which all cells count alike


class Evidence(NamedTuple):
    """What one gather's local spectra show of its template's errors."""

    ratio: float
    """The power that the real gains explain, over what they would by chance."""
    phase_ratio: float
    """The same of the imaginary gains."""
    misfit: float
    """The residual's power over the multiples', where those dominate."""
    overlap: float
    """How alike the dips of the residual and of the multiples are, from 0 to 1."""


def freedoms(
    evidence: Evidence, change: float, gathers: int, boldness: float
) -> tuple[float, float]:
    """From 0 to 1, for the real gains and for the imaginary ones.

    `change` is the share of the multiples' power that the filters had to add to the template. One
    that needed no filter is unlikely to need gains by dip. The evidence is that of so many
    `gathers`, and `boldness` scales the variance.
    """
    apart = (1 - evidence.overlap) ** 2
    change += (_UNSEEN * evidence.misfit) ** 2
    power = evidence.misfit + _FITTED
    variance = power * apart / (apart + _DISTINCT**2) * change / (change + _CHANGED**2)
    size = (
        boldness * gathers / (gathers + _DOUBT) * variance / (_USUAL + _NOISY * evidence.misfit**2)
    )
    real, imaginary = ((size * one) ** _STEEPNESS for one in (evidence.ratio, evidence.phase_ratio))
    return real / (1 + real), imaginary / (1 + imaginary)


def misfit(multiples: Floats, residual: Floats) -> float:
    """The mean ratio of two local powers, weighted towards the cells where it is least."""
    strong = multiples > _STRONG * multiples.max()
    multiples, ratios = multiples[strong], residual[strong] / multiples[strong]
    weights = np.sqrt(multiples) * np.square(1 / (ratios + _DOMINANT))
    return float(weights @ ratios / (weights.sum() + 1e-30))


def overlap(multiples: Floats, residual: Floats) -> float:
    """The mean cosine between the dip spectra of two powers, over their patches."""
    first, second = (
        np.einsum("sktf->skt", one).astype(np.float64) for one in (multiples, residual)
    )
    norms = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    cosines = np.sum(first * second, axis=1) / (norms + 1e-300)
    return float(np.average(cosines, weights=np.sqrt(first.sum(axis=1)) + 1e-300))
