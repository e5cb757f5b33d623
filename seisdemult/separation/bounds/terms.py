"""The solver's bounds or penalties: the user's numbers, and the first pass's for the rest."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.arrays import Doubles, Flags
from seisdemult.config.method import BoundsSettings, Method, PenaltySettings
from seisdemult.separation.bounds.sparsity import SparsityEstimate
from seisdemult.separation.first_pass import FirstPass
from seisdemult.separation.gather import Gather
from seisdemult.solver import AnyFrame, Bounds, FilterModel, Penalties

EPSILON_OVER_LAMBDA = 0.1  # as fractions: a correction takes ten periods to reach its full size
_LEAST_SIGMA = 1e-5  # of the data's peak; the penalised form divides by it


@dataclass(frozen=True)
class Terms:
    """Turns the settings into the solver's terms for one normalised gather."""

    method: Method
    gather: Gather
    first: FirstPass
    model: FilterModel
    filters: Doubles
    """The first pass's, on the knots of `model`."""
    frame: AnyFrame
    sparsity: SparsityEstimate

    def for_solver(self) -> Bounds | Penalties:
        bounds, sparsity = self.method.bounds, self.sparsity
        if self.method.penalties is not None:
            return self._penalties(self.method.penalties)
        if self.method.shapes_templates:
            epsilon, lambda_ = self._bounds_of_correction()
        elif bounds.lambda_ == "auto":
            epsilon, lambda_ = self._epsilon(), self._rho(self.filters)
        else:
            epsilon, lambda_ = self._epsilon(), self._given_lambda / self._rho_unit
        norm = bounds.filter_norm
        if bounds.beta == "auto":
            beta = sparsity.weighted_norms
            return Bounds(epsilon, lambda_, beta, norm, sparsity.weights, threshold=1.0)
        if bounds.units == "relative":
            beta = self._given_beta * sparsity.input_norms
            return Bounds(epsilon, lambda_, beta, norm, sparsity.weights)
        return Bounds(epsilon, lambda_, self._given_beta / self._beta_unit, norm)

    def described(self, terms: Bounds | Penalties) -> dict[str, Any]:
        """The terms of the median trace, in `bounds.units`."""
        bounds, scale, live = self.method.bounds, self.gather.data_scale, self.gather.processed
        bands, (_, knots, taps) = self.frame.bands, self.model.shape
        described: dict[str, Any] = {"units": bounds.units, "filter_norm": terms.norm}
        if bounds.units == "relative":
            epsilon, lambda_ = self._fractions()
            kept = kept_fractions(self.sparsity) if bounds.beta == "auto" else self._given_beta
            return described | {
                "epsilon": self._by_template(_median(epsilon, live, 1, taps)[0]),
                "lambda": float(_median(lambda_, live)),
                "beta": _median(kept, live, bands).tolist(),
            }
        changes = np.broadcast_to(terms.epsilon, (len(live), max(knots - 1, 0), taps))
        described["epsilon"] = self._by_template(_median(changes.max(1, initial=0), live, taps))
        if isinstance(terms, Penalties):
            return described | {
                "sigma": float(_median(terms.sigma, live)) * scale,
                "kappa1": (_median(terms.kappa1, live, bands) / scale).tolist(),
                "tau": float(_median(terms.tau, live)) / self._rho_unit,
            }
        beta = terms.beta if terms.weights is None else self.sparsity.norms
        return described | {
            "lambda": float(_median(terms.lambda_, live)) * self._rho_unit,
            "beta": (_median(beta, live, bands) * self._beta_unit).tolist(),
        }

    @property
    def _settings(self) -> Iterable[BoundsSettings]:
        """Those of each trace, or one for all. They agree in which bounds are automatic."""
        return [self.method.bounds] if self.gather.bounds is None else self.gather.bounds

    @property
    def _given_epsilon(self) -> Doubles:
        """(traces or 1, 1, taps)"""
        return np.array([[self._of_each_tap(bounds.epsilon)] for bounds in self._settings])

    @property
    def _given_lambda(self) -> Doubles:
        """(traces or 1,)"""
        return np.array([bounds.lambda_ for bounds in self._settings])

    @property
    def _given_beta(self) -> Doubles:
        """(traces or 1, bands). A frame across the traces takes the mean of the live ones'."""
        beta = np.array(
            [np.broadcast_to(bounds.beta, self.frame.bands) for bounds in self._settings]
        )
        if self.frame.traces > 1 and len(beta) > 1:
            return np.asarray(beta[self.gather.processed].mean(axis=0, keepdims=True))
        return beta

    @property
    def _rho_unit(self) -> float:
        """Only the nuclear norm measures multiples, which have the data's units."""
        return self.gather.data_scale if self.method.bounds.filter_norm == "nuclear" else 1.0

    @property
    def _beta_unit(self) -> float:
        """The user's beta over the solver's."""
        return self.gather.data_scale / traces_in_a_norm(self.frame, self.gather)

    def _rho(self, filters: Doubles) -> Doubles:
        return self.model.rho(filters, self.method.bounds.filter_norm)

    def _by_template(self, taps: Doubles) -> list[list[float]]:
        return [taps[member > 0].tolist() for member in self.model.members()]

    def _of_each_tap(self, given: Any) -> Doubles:
        lags = self.first.lags
        by_template = given if isinstance(given, list) else [given] * len(lags)
        return np.concatenate(
            [np.broadcast_to(by_template[j], len(lags[j])) for j in self.first.held]
        )

    def _epsilon(self) -> Doubles:
        """For the filters themselves. If it is automatic, the first pass's just meet it."""
        if self.method.bounds.epsilon == "auto":
            return np.asarray(np.abs(np.diff(self.filters, axis=1)) / self.model.spacing)
        return self._given_epsilon

    def _fractions(self) -> tuple[Doubles, Doubles]:
        """Relative epsilon and lambda. If only one of them is given, the other follows it."""
        given = self.method.bounds.given
        automatic = np.array([self.first.estimate.correction])
        lambda_ = self._given_lambda if "lambda" in given else automatic
        if "epsilon" not in given:
            return EPSILON_OVER_LAMBDA * lambda_[:, None, None], lambda_
        epsilon = self._given_epsilon
        return epsilon, lambda_ if "lambda" in given else epsilon.max((1, 2)) / EPSILON_OVER_LAMBDA

    def _bounds_of_correction(self) -> tuple[Doubles, Doubles]:
        """A filter's size is the l2 norm of its taps, averaged over the trace."""
        (epsilon, lambda_), model = self._fractions(), self.model
        norms = np.sqrt(np.square(self.filters) @ model.members().T)
        sizes = (model.spans @ norms / model.samples)[:, None, model.owners]
        return epsilon * sizes / self.first.scales.period, self._rho(
            lambda_[:, None, None] * self.filters
        )

    def _penalties(self, given: PenaltySettings) -> Penalties:
        """An automatic weight is the one under which the first pass is most likely."""
        norm, frame, scale = self.method.bounds.filter_norm, self.frame, self.gather.data_scale
        sigma: ArrayLike
        if given.sigma == "auto":
            sigma = np.maximum(self.sparsity.noise.sigma, _LEAST_SIGMA)
            if frame.traces > 1:
                sigma = _median(sigma, self.gather.processed)
        else:
            sigma = given.sigma / scale
        if given.kappa1 == "auto":  # a redundant subband holds fewer free values than coefficients
            sizes = self.sparsity.norms / frame.lengths
            kappa1 = frame.gains**2 / np.maximum(sizes, _LEAST_SIGMA**2)
        else:
            kappa1 = np.multiply(given.kappa1, scale)
        tau: ArrayLike
        if given.tau == "auto":
            rho = self._rho(self.filters)
            tau = (
                self.first.unknowns_per_trace
                / (2 if norm == "l2" else 1)
                / np.where(rho > 0, rho, np.inf)
            )
        else:
            tau = given.tau * self._rho_unit
        kappa2 = np.multiply(given.kappa2, scale ** np.asarray(given.power))
        return Penalties(self._epsilon(), sigma, kappa1, kappa2, given.power, tau, norm)


def traces_in_a_norm(frame: AnyFrame, gather: Gather) -> int:
    """Beta in the files' units is for one trace, so a gather's norm is divided by this."""
    return int(gather.processed.sum()) if frame.traces > 1 else 1


def kept_fractions(sparsity: SparsityEstimate) -> Doubles:
    """The automatic beta as a relative one. It is 1 for a subband that is empty."""
    whole = sparsity.input_norms
    return np.asarray(
        np.divide(sparsity.weighted_norms, whole, out=np.ones_like(whole), where=whole > 0)
    )


def _median(values: ArrayLike, live: Flags, *shape: int) -> Doubles:
    """Over the live traces, of values that broadcast to (traces, *shape)."""
    ordered = np.sort(np.broadcast_to(values, (len(live), *shape))[live], axis=0)
    return np.asarray(ordered[len(ordered) // 2], np.float64)
