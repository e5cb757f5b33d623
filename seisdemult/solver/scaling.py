"""Takes out the units: each problem's data, and each template's trace, gets a peak of 1."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.arrays import Doubles, Floats
from seisdemult.solver.filters import FilterModel
from seisdemult.solver.shrinkage import POWERS
from seisdemult.solver.sparsity import KAPPA1, KAPPA2, POWER, RADIUS, THRESHOLD
from seisdemult.solver.state import Batch
from seisdemult.solver.terms import NORMS, Bounds, Norm, Penalties
from seisdemult.solver.transform import AnyFrame
from seisdemult.solver.vectors import HUGE, as_floats, peaks

_NEGLIGIBLE = 1e-6  # a filter that must be smaller than this is held at 0


class Scaled(NamedTuple):
    batch: Batch
    filter_units: Doubles  # (traces, 1, taps): the caller's filters over the batch's
    objective_units: Doubles  # of each problem: the caller's objective over the batch's


def scale(
    data: Floats,
    model: FilterModel,
    frame: AnyFrame,
    terms: Bounds | Penalties,
    start: ArrayLike | None,
    *,
    precondition: bool,
) -> Scaled:
    """Without preconditioning the templates keep their scale, since the iterates depend on it."""
    norm, (traces, knots, taps) = NORMS[terms.norm], model.shape
    problems = traces // frame.traces
    data_peaks = peaks(data.reshape(problems, -1))
    problem_unit = np.where(data_peaks > 0, data_peaks, 1.0)[:, None]
    unit = np.repeat(problem_unit, frame.traces, axis=0)
    template_units = np.where((model.peaks > 0) & precondition, model.peaks, 1.0)
    filter_units = (unit / template_units)[:, None, model.owners]

    if isinstance(terms, Bounds):
        with np.errstate(divide="ignore"):
            cost = 1 / _sizes("lambda", terms.lambda_, traces)[:, None]
        variance = np.full(problems, 0.5)
    else:
        variance = _sizes("sigma", terms.sigma, problems) ** 2
        cost = _times(_sizes("tau", terms.tau, traces)[:, None], variance[:, None] / unit**2)
    costs = cost * _size_of_one(norm, unit, template_units)
    smallest_rho = _NEGLIGIBLE**2 if norm.squared else _NEGLIGIBLE
    free = (costs < 1 / smallest_rho) & (model.peaks > 0)  # the other filters are held at 0
    if not precondition:
        free[:] = True
    free_taps = free[:, None, model.owners]

    gains: ArrayLike = 1.0
    if norm.on_multiples:
        gains = np.sqrt(model.powers()) / template_units[:, None, model.owners]
    size_weights = np.minimum(costs, _NEGLIGIBLE**-2) * free / group_counts(model, norm)
    changes = _sizes("epsilon", terms.epsilon, traces, knots - 1, taps)
    filters = 0.0 if start is None else np.asarray(start) * (free_taps / filter_units)
    steps, weights = (
        np.zeros((2, problems)) if precondition else _published_steps(model, gains, variance)
    )

    def rows(values: ArrayLike, first_knot: int = 0, elsewhere: float = 0.0) -> Floats:
        return model.to_rows(values, first_knot, elsewhere).reshape(problems, -1)

    batch = Batch(
        data,
        data_peaks,
        model.templates,
        np.ascontiguousarray(free / template_units),
        rows(np.minimum(changes * (model.spacing / filter_units), HUGE), 1, elsewhere=HUGE),
        rows(gains),
        rows(size_weights[:, None, model.owners] * model.spans[:, None]),
        *_subband_terms(frame, terms, problem_unit, variance),
        steps,
        weights,
        rows(filters),
    )
    if not np.isfinite(batch.filters).all():
        raise ValueError("start holds NaN or infinity; expected finite filters")
    with np.errstate(divide="ignore", over="ignore"):  # for a sigma of 0
        return Scaled(batch, filter_units, problem_unit[:, 0] ** 2 / variance)


def group_counts(model: FilterModel, norm: Norm) -> Doubles:
    """For each template, the number of taps that share one magnitude."""
    return model.members().sum(axis=1) if norm.grouped else np.ones(len(model.templates))


def _size_of_one(norm: Norm, unit: Doubles, template_units: Doubles) -> Doubles:
    """The caller's rho, for a scaled filter whose rho is 1."""
    size = unit / (np.ones_like(template_units) if norm.on_multiples else template_units)
    return size**2 if norm.squared else size


def _subband_terms(
    frame: AnyFrame, terms: Bounds | Penalties, unit: Doubles, variance: Doubles
) -> tuple[Doubles, Floats]:
    shape = len(unit), frame.bands
    table = np.zeros((*shape, POWER + 1))
    weights = np.ones((1, frame.bands, frame.width), np.float32)
    if isinstance(terms, Bounds):
        table[..., RADIUS] = _sizes("beta", terms.beta, *shape) / unit
        table[..., THRESHOLD] = terms.threshold / unit
        if terms.weights is not None:
            weights = as_floats(terms.weights)
            if weights.shape != (*shape, frame.width):
                weights = as_floats(np.broadcast_to(weights, (*shape, frame.width)))
    else:
        power = _sizes("power", terms.power, *shape)
        if not np.isin(power, POWERS).all():
            raise ValueError(f"found the powers {np.unique(power)}; expected 4/3, 3/2, 2, 3 or 4")
        kappa1 = _times(_sizes("kappa1", terms.kappa1, *shape), variance[:, None] / unit)
        kappa2 = _sizes("kappa2", terms.kappa2, *shape)
        table[..., KAPPA1] = np.minimum(kappa1, HUGE)
        table[..., KAPPA2] = np.minimum(
            _times(kappa2, variance[:, None] * unit ** (power - 2)), HUGE
        )
        table[..., POWER] = power
    return table, weights


def _published_steps(model: FilterModel, gains: ArrayLike, variance: Doubles) -> Doubles:
    """Steps just under 1 / (mu + |K|), where K stacks F, two copies of h and L; and weights."""
    weights = np.clip(variance, 1 / HUGE, HUGE)  # changes the route, but not the problem
    rows = np.zeros((len(model.templates), model.traces, model.samples))
    for owner, column in zip(model.owners, model.columns(), strict=True):
        rows[owner] += column**2
    strongest = rows.max(axis=2).sum(axis=0).reshape(len(weights), -1).max(axis=1)
    mu = (1 + model.spacing * strongest) / weights
    largest_gain = np.broadcast_to(gains, model.shape).reshape(len(weights), -1).max(axis=1)
    return np.array([0.99 / (mu + np.sqrt(3 + largest_gain**2)), weights])


def _sizes(name: str, values: ArrayLike, *shape: int) -> Doubles:
    array = np.asarray(values, np.float64)
    if not (array >= 0).all():
        raise ValueError(f"{name} holds {array.min()}; expected 0 or more")
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise ValueError(f"{name} has shape {array.shape}; expected {shape}") from None


def _times(first: Doubles, second: Doubles) -> Doubles:
    """A product in which 0 wins over infinity."""
    return np.where(second > 0, first, 0.0) * np.where(first > 0, second, 0.0)
