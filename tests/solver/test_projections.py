"""The small problems inside an iteration, each against its definition."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import brentq

from seisdemult.compiled import kernel
from seisdemult.solver import Bounds, FilterModel, Frame, Penalties
from seisdemult.solver.concentration import dual_prox_sizes
from seisdemult.solver.convolution import take_templates
from seisdemult.solver.metric import factorise, solve_metric, take_gram
from seisdemult.solver.shrinkage import POWERS, l1_threshold, shrink_power
from seisdemult.solver.variation import dual_prox_changes, limit_changes
from seisdemult.solver.workspace import workspace
from tests.solver.published import delayed

compiled_threshold, compiled_prox_sizes = kernel(l1_threshold), kernel(dual_prox_sizes)
compiled_prox_changes, compiled_limit_changes = kernel(dual_prox_changes), kernel(limit_changes)

FRAME = Frame("undecimated", "haar", 1, 9)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def model(rng):
    """A group that straddles two sets of lanes."""
    return FilterModel(rng.standard_normal((2, 1, 9)), [range(-6, 7), range(5)], 2)


def nearest(target, metric, point, limits=(), penalty=0):
    distance = cp.sum(cp.multiply(metric, cp.square(point - target))) / 2
    cp.Problem(cp.Minimize(distance + penalty), list(limits)).solve(cp.CLARABEL)
    return point.value


@pytest.mark.parametrize("radius", [0, 1e-3, 5, 1e3])
@pytest.mark.parametrize("guess", [0.0, 100.0])
def test_the_threshold_projects_onto_a_weighted_l1_ball(rng, radius, guess):
    values, weights = np.float32([rng.standard_normal(48), rng.random(48)])
    threshold = compiled_threshold(values, weights, weights, float(radius), guess, 1e-6)
    found = np.sign(values) * np.maximum(np.abs(values) - threshold * weights, 0)
    point = cp.Variable(48)
    expected = nearest(values, 1, point, [weights @ cp.abs(point) <= radius])
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("power", POWERS)
@pytest.mark.parametrize("weight", [1e-12, 0.3, 1e6])
@pytest.mark.parametrize("value", [1e-4, 2.0])
def test_a_shrunk_value_is_stationary(power, weight, value):
    expected = brentq(
        lambda x: x - value + weight * power * x ** (power - 1), 0, value, xtol=1e-60, maxiter=999
    )
    assert shrink_power(value, weight, power) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("norm", ["l1", "l2", "l12"])
@pytest.mark.parametrize("form", [Bounds, Penalties])
def test_sizes_are_shrunk_in_the_metric_of_their_weights(rng, model, norm, form):
    term = workspace(model, FRAME, form(1, 1, 1, norm=norm)).concentration
    values, gains = rng.standard_normal((2, *model.shape[1:]))
    weights, dual_step = 0.1 + rng.random((2, model.knots, 2))
    term.gains[:] = model.to_rows(gains)[0]
    term.weights[:] = model.to_rows(weights[:, model.owners])[0] * term.shares
    term.dual_steps[:] = model.to_rows(dual_step[:, model.owners])[0]
    compiled_prox_sizes(term, model.to_rows(values)[0], 1.0, 1e-6, model.to_rows(0)[0])

    point, rho = cp.Variable(values.shape), 0
    for own, weight in zip([point[:, :13], point[:, 13:]], weights.T, strict=True):
        sizes = (
            cp.sum(cp.square(own), axis=1)
            if norm == "l2"
            else cp.norm(own, 1 + (norm == "l12"), axis=1)
        )
        rho += weight @ sizes
    term_as = {"limits": [rho <= 1]} if form is Bounds else {"penalty": rho}
    expected = nearest(gains * values, dual_step[:, model.owners], point, **term_as)
    np.testing.assert_allclose(gains * values - model.from_rows(term.dual)[0], expected, atol=1e-3)


def test_changes_are_clipped_and_taken_back_by_the_adjoint(rng, model):
    term = workspace(model, FRAME, Bounds(1, 1, 1)).variation
    values, bounds = rng.standard_normal(model.shape[1:]), rng.random((model.knots - 1, 18))
    term.bounds[:], term.dual_steps[:] = model.to_rows(bounds, first_knot=1)[0], 1
    adjoint, difference = model.to_rows(0), np.diff(np.eye(model.knots), axis=0)
    compiled_prox_changes(term, model.to_rows(values)[0], 1.0, adjoint[0])
    excess = difference @ values - np.clip(difference @ values, -bounds, bounds)
    np.testing.assert_allclose(model.from_rows(adjoint)[0], difference.T @ excess, atol=1e-6)

    limited, again = model.to_rows(0), model.to_rows(0)
    compiled_limit_changes(term, model.to_rows(values)[0], limited[0])
    compiled_limit_changes(term, limited[0], again[0])
    assert np.all(np.abs(difference @ model.from_rows(limited)[0]) <= bounds + 1e-6)
    np.testing.assert_allclose(again, limited, atol=1e-6)


@kernel
def divide_by_metric(metric, model, templates, factors, size_terms, change_steps, values):
    take_templates(model, templates, 0, factors)
    take_gram(metric, model)
    factorise(metric, 0.5, size_terms, change_steps)
    solve_metric(metric, change_steps, values)


@pytest.mark.parametrize("dual_step", [0.1, 1e8])
def test_the_metric_is_inverted_however_large_the_steps_of_the_changes(rng, model, dual_step):
    knots, rows = model.knots, delayed(model)
    hats = np.maximum(1 - np.abs(np.arange(9) / 2 - np.arange(knots)[:, None]), 0)
    gram = block_diag(*(rows.T * hat @ rows for hat in hats))
    difference = np.kron(np.diff(np.eye(knots), axis=0), np.eye(18))
    change_steps = dual_step * (0.1 + rng.random((knots - 1, 18)))
    size_terms = 0.1 + rng.random((knots, 18))
    matrix = (
        0.5 * gram + np.diag(size_terms.ravel()) + difference.T * change_steps.ravel() @ difference
    )
    values = rng.standard_normal((knots, 18))
    found = model.to_rows(values)
    divide_by_metric(
        workspace(model, FRAME, Bounds(1, 1, 1)).metric,
        model.convolution(),
        model.templates,
        np.ones((1, 2)),
        model.to_rows(size_terms)[0],
        model.to_rows(change_steps, first_knot=1)[0],
        found[0],
    )
    expected = np.linalg.solve(matrix, values.ravel())
    np.testing.assert_allclose(model.from_rows(found).ravel(), expected, atol=1e-3 * expected.max())
