"""The two forms of the problem, in the caller's units. T is traces, K knots and P all the taps."""

from dataclasses import dataclass

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Bounds:
    """Minimise |z - y - R h|^2 within these bounds, any of which may be 0 or infinite."""

    epsilon: ArrayLike
    """(T, K - 1, P): the largest change of a tap from one sample to the next."""
    lambda_: ArrayLike
    """(T,): the largest rho of the filters, summed over the templates."""
    beta: ArrayLike
    """(T, bands): the largest sum of `weights * abs(F y)` in each subband."""
    norm: str = "l12"
    weights: ArrayLike | None = None
    """(T, bands, frame.width): finite and not negative. Ones if left out."""


@dataclass(frozen=True)
class Penalties:
    """With x = F y, and within `epsilon`, minimise

    |z - y - R h|^2 / (2 sigma^2) + sum(kappa1 |x| + kappa2 |x|^power) + tau rho(h)
    """

    epsilon: ArrayLike
    """(T, K - 1, P): the largest change of a tap from one sample to the next."""
    sigma: ArrayLike
    """(T,)"""
    kappa1: ArrayLike
    """(T, bands)"""
    kappa2: ArrayLike = 0.0
    """(T, bands)"""
    power: ArrayLike = 2.0
    """(T, bands): 4/3, 3/2, 2, 3 or 4."""
    tau: ArrayLike = 0.0
    """(T,)"""
    norm: str = "l12"
