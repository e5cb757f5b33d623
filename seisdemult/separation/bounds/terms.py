"""The solver's bounds or penalties: the user's numbers, and the first pass's for the rest."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seisdemult.config.method import Method, PenaltySettings
from seisdemult.separation.bounds.sparsity import SparsityEstimate
from seisdemult.separation.matching.filtering import Doubles
from seisdemult.solver import Bounds, FilterModel, Frame, Penalties

_LEAST_SIGMA = 1e-5  # of the data's peak; the penalised form divides by it


@dataclass(frozen=True)
class Terms:
    """Turns settings in the files' units into terms for data divided by `scale`."""

    method: Method
    model: FilterModel
    frame: Frame
    scale: float
    filters: Doubles
    """Automatic bounds admit filters as large and as changeable as these."""
    freedom: int
    """How many numbers were fitted for each trace, to find those filters."""
    judge: Callable[[], SparsityEstimate]

    def for_solver(self) -> Bounds | Penalties:
        if self.method.penalties is not None:
            return self._penalties(self.method.penalties)
        bounds = self.method.bounds
        lambda_ = self._rho() if bounds.lambda_ == "auto" else bounds.lambda_ / self._rho_unit
        if bounds.beta != "auto":
            beta = np.divide(bounds.beta, self.scale)
            return Bounds(self._epsilon(), lambda_, beta, bounds.filter_norm)
        beta, weights = self._sparsity.weighted_norms, self._sparsity.weights
        return Bounds(self._epsilon(), lambda_, beta, bounds.filter_norm, weights)

    def described(self, terms: Bounds | Penalties, traces: NDArray[np.bool_]) -> dict[str, Any]:
        """The terms of the median trace among `traces`, in the files' units."""

        def typical(values: ArrayLike, *shape: int) -> Any:
            each = np.sort(np.broadcast_to(values, (len(traces), *shape))[traces], axis=0)
            return each[len(each) // 2].tolist()

        _, knots, taps = self.model.shape
        changes = np.broadcast_to(terms.epsilon, (len(traces), max(knots - 1, 0), taps))
        epsilon = np.array(typical(changes.max(axis=1, initial=0), taps))
        described = {
            "epsilon": [epsilon[own > 0].tolist() for own in self.model.members()],
            "filter_norm": terms.norm,
        }
        if isinstance(terms, Penalties):
            return described | {
                "sigma": typical(np.multiply(terms.sigma, self.scale)),
                "kappa1": typical(np.divide(terms.kappa1, self.scale), self.frame.bands),
                "tau": typical(np.divide(terms.tau, self._rho_unit)),
            }
        beta = terms.beta if terms.weights is None else self._sparsity.norms
        return described | {
            "lambda": typical(np.multiply(terms.lambda_, self._rho_unit)),
            "beta": typical(np.multiply(beta, self.scale), self.frame.bands),
        }

    @cached_property
    def _sparsity(self) -> SparsityEstimate:
        return self.judge()

    @property
    def _rho_unit(self) -> float:
        """Only the nuclear norm is one of multiples, and not of filters."""
        return self.scale if self.method.bounds.filter_norm == "nuclear" else 1.0

    def _rho(self) -> Doubles:
        return self.model.rho(self.filters, self.method.bounds.filter_norm)

    def _epsilon(self) -> ArrayLike:
        given = self.method.bounds.epsilon
        if given == "auto":
            return np.abs(np.diff(self.filters, axis=1)) / self.model.spacing
        if not isinstance(given, list):
            return given
        counts = np.bincount(self.model.owners)
        return np.concatenate([np.broadcast_to(*pair) for pair in zip(given, counts, strict=True)])

    def _penalties(self, given: PenaltySettings) -> Penalties:
        """An automatic weight is the one under which the first pass is most likely."""
        norm, frame = self.method.bounds.filter_norm, self.frame
        sigma: ArrayLike
        if given.sigma == "auto":
            sigma = np.maximum(self._sparsity.sigma, _LEAST_SIGMA)
        else:
            sigma = given.sigma / self.scale
        if given.kappa1 == "auto":  # a redundant subband holds fewer free values than coefficients
            sizes = self._sparsity.norms / frame.lengths
            kappa1 = frame.gains**2 / np.maximum(sizes, _LEAST_SIGMA**2)
        else:
            kappa1 = np.multiply(given.kappa1, self.scale)
        tau: ArrayLike
        if given.tau == "auto":
            rho = self._rho()
            tau = self.freedom / (2 if norm == "l2" else 1) / np.where(rho > 0, rho, np.inf)
        else:
            tau = given.tau * self._rho_unit
        kappa2 = np.multiply(given.kappa2, self.scale ** np.asarray(given.power))
        return Penalties(self._epsilon(), sigma, kappa1, kappa2, given.power, tau, norm)
