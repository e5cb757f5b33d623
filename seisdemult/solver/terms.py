"""The two forms of the problem, in the caller's units.

T is traces, K knots and P all the taps. G is the problems: T with a wavelet frame, and 1 with a
directional one.
"""

from dataclasses import dataclass
from typing import NamedTuple

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Bounds:
    """Minimise |z - y - R h|^2 within these bounds, any of which may be 0 or infinite."""

    epsilon: ArrayLike
    """(T, K - 1, P): the largest change of a tap from one sample to the next."""
    lambda_: ArrayLike
    """(T,): the largest rho of the filters, summed over the templates."""
    beta: ArrayLike
    """(G, bands): the largest sum of `weights * abs(F y)` in each subband."""
    norm: str = "l12"
    weights: ArrayLike | None = None
    """(G, bands, frame.width): finite and not negative. Ones if left out."""
    threshold: float = 0.0
    """If above 0, y starts from subbands that are shrunk by this times `weights`, in place of
    their projection onto the bounds. It saves iterations where it is near the optimum's."""


@dataclass(frozen=True)
class Penalties:
    """With x = F y, and within `epsilon`, minimise

    |z - y - R h|^2 / (2 sigma^2) + sum(kappa1 |x| + kappa2 |x|^power) + tau rho(h)
    """

    epsilon: ArrayLike
    """(T, K - 1, P): the largest change of a tap from one sample to the next."""
    sigma: ArrayLike
    """(G,)"""
    kappa1: ArrayLike
    """(G, bands)"""
    kappa2: ArrayLike = 0.0
    """(G, bands)"""
    power: ArrayLike = 2.0
    """(G, bands): 4/3, 3/2, 2, 3 or 4."""
    tau: ArrayLike = 0.0
    """(T,)"""
    norm: str = "l12"


class Norm(NamedTuple):
    """rho is a sum of magnitudes over time. Each flag changes what a magnitude is."""

    grouped: bool  # the l2 norm of a template's taps, and not one for each tap
    squared: bool
    on_multiples: bool  # each tap is first multiplied by the template's sample that it meets


NORMS = {
    "l1": Norm(grouped=False, squared=False, on_multiples=False),
    "l2": Norm(grouped=False, squared=True, on_multiples=False),
    "l12": Norm(grouped=True, squared=False, on_multiples=False),
    # The rows of R Diag(h) have disjoint supports, so their norms are its singular values.
    "nuclear": Norm(grouped=True, squared=False, on_multiples=True),
}
