"""Small modelled problems, and their optimum according to CVXPY."""

import warnings
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from seisdemult.solver import Bounds, FilterModel, Frame
from tests.solver.published import analyse, delayed
from tests.solver.signals import events


class Problem(NamedTuple):
    data: np.ndarray
    model: FilterModel
    frame: Frame
    primaries: np.ndarray
    filters: np.ndarray

    def true_bounds(self, norm="l12", epsilon=1.0, lambda_=1.0, beta=1.0):
        """The bounds that the truth just meets, each times a factor."""
        changes = np.abs(np.diff(self.filters, axis=1)).max(axis=1, keepdims=True, initial=0)
        return Bounds(
            epsilon * changes / self.model.spacing,
            lambda_ * self.model.rho(self.filters, norm),
            beta * np.abs(self.frame.analyse(self.primaries)).sum(axis=2),
            norm,
        )


def problem(
    samples=96,
    lags=((-1, 0, 1), (0, 2)),
    spacing=1,
    kind="undecimated",
    levels=2,
    traces=1,
    noise=0.05,
    seed=0,
):
    rng = np.random.default_rng(seed)
    model = FilterModel(events(rng, (len(lags), traces, samples), 0.15), lags, spacing)
    level, swing, phase = rng.standard_normal((3, traces, 1, len(model.lags)))
    time = np.arange(model.knots)[:, None] * spacing / samples
    filters = 0.3 * level + 0.2 * swing * np.sin(5 * time + phase)
    primaries = events(rng, (traces, samples), 0.04)
    data = primaries + model.apply(filters) + noise * rng.standard_normal((traces, samples))
    return Problem(data, model, Frame(kind, "sym4", levels, samples), primaries, filters)


class Judge:
    """The first trace's problem, written for CVXPY without any of the solver's operators."""

    def __init__(self, case, terms):
        model, bands = case.model, case.frame.bands
        self.y, self.h = cp.Variable(model.samples), cp.Variable(model.shape[1:])
        time, places = np.arange(model.samples), np.arange(model.knots) * model.spacing
        hats = sparse.csr_array(np.maximum(1 - abs(time[:, None] - places) / model.spacing, 0))
        multiples = cp.sum(cp.multiply(hats @ self.h, delayed(model)), axis=1)
        misfit = cp.sum_squares(case.data[0] - self.y - multiples)
        analysis = analyse(case.frame, np.eye(model.samples))
        if getattr(terms, "weights", None) is not None:  # these follow the solver's own places
            analysis = (case.frame.analyse(np.eye(model.samples)) * terms.weights[0]).swapaxes(0, 1)
        sizes = [cp.abs(sparse.csr_array(band.T) @ self.y) for band in analysis]
        rho = self._rho(model, terms.norm, hats)

        def first(values, *shape):
            return np.broadcast_to(values, (model.traces, *shape))[0]

        changes = model.spacing * first(terms.epsilon, model.knots - 1, len(model.lags))
        self.limits = [(cp.abs(cp.diff(self.h, axis=0)), changes)]
        if isinstance(terms, Bounds):
            self.objective = misfit
            self.limits.append((rho, first(terms.lambda_)))
            self.limits += zip(map(cp.sum, sizes), first(terms.beta, bands), strict=True)
        else:
            self.objective = misfit / (2 * first(terms.sigma) ** 2) + first(terms.tau) * rho
            per_band = [first(one, bands) for one in (terms.kappa1, terms.kappa2, terms.power)]
            for size, kappa1, kappa2, power in zip(sizes, *per_band, strict=True):
                self.objective += kappa1 * cp.sum(size)
                if kappa2:
                    self.objective += kappa2 * cp.sum(cp.power(size, power))
        self.limits = [(size, bound) for size, bound in self.limits if np.isfinite(bound).all()]

    def _rho(self, model, norm, hats):
        spans, values = hats.sum(axis=0), self.h
        if norm == "l1":
            return spans @ cp.sum(cp.abs(values), axis=1)
        if norm == "l2":
            return spans @ cp.sum(cp.square(values), axis=1)
        if norm == "nuclear":
            values = cp.multiply(np.sqrt(hats.T @ delayed(model) ** 2 / spans[:, None]), values)
        groups = [np.flatnonzero(model.owners == j) for j in range(len(model.templates))]
        return sum(spans @ cp.norm(values[:, group], 2, axis=1) for group in groups)

    def optimum(self):
        limits = [size <= bound for size, bound in self.limits]
        with warnings.catch_warnings():
            # Clarabel's reduced accuracy is a gap of 5e-5, far below the 1 % that is tested.
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            whole = cp.Problem(cp.Minimize(self.objective), limits)
            whole.solve(cp.CLARABEL, max_threads=1)
        self.solver_seconds = whole.solver_stats.solve_time
        return whole.value

    def score(self, solution):
        """The objective of a solution, and the largest ratio of a size to its bound."""
        self.y.value, self.h.value = solution.primaries[0].astype(float), solution.filters[0]
        ratios = [
            np.max((size.value - 1e-6) / np.maximum(bound, 1e-9)) for size, bound in self.limits
        ]
        return self.objective.value, max(ratios, default=0)
