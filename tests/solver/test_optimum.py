"""Whole solves, against CVXPY's optimum and against the published iteration."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.papers_signals import filters_on_knots, model_of
from seisdemult.solver import FilterModel, Frame, Penalties, solve
from seisdemult.solver.shrinkage import POWERS
from seisdemult.synth.papers import single_trace
from tests.solver import published
from tests.solver.problems import Judge, Problem, problem

each_norm = pytest.mark.parametrize("norm", ["l1", "l2", "l12", "nuclear"])
each_kind = pytest.mark.parametrize("kind", ["undecimated", "orthogonal"])


def assert_optimal(case, terms, **options):
    options = {"max_iterations": 10_000, "tolerance": 1e-3, **options}
    solution = solve(case.data, case.model, case.frame, terms, **options)
    judge = Judge(case, terms)
    optimum = judge.optimum()
    objective, ratio = judge.score(solution)
    assert solution.converged.all()
    assert objective == pytest.approx(optimum, rel=0.01)
    assert ratio <= 1.01
    np.testing.assert_allclose(solution.multiples, case.model.apply(solution.filters), atol=1e-5)


@each_norm
@each_kind
@pytest.mark.parametrize("spacing", [1, 12])
def test_the_bounded_form(norm, kind, spacing):
    case = problem(kind=kind, spacing=spacing)
    assert_optimal(case, case.true_bounds(norm, lambda_=0.5, beta=0.7))


@pytest.mark.parametrize(
    "factors",
    [
        {"epsilon": 0},
        {"epsilon": 0.01},
        {"epsilon": np.inf, "lambda_": 0.05},
        {"lambda_": 0},
        {"lambda_": 0.01},
        {"lambda_": np.inf},
        {"beta": 0},
        {"beta": 0.05},
        {"beta": np.array([0.5, 0.5, np.inf])},
    ],
    ids=str,
)
@pytest.mark.parametrize("spacing", [1, 16])
def test_zero_tight_and_infinite_bounds(factors, spacing):
    case = problem(spacing=spacing, seed=1)
    assert_optimal(case, case.true_bounds(**factors))


def test_a_long_trace_with_many_taps():
    case = problem(700, [range(-5, 5), range(-7, 7)], spacing=50, kind="orthogonal", levels=4)
    assert_optimal(case, case.true_bounds(beta=0.8))


def test_weighted_balls_and_an_epsilon_that_changes_with_time():
    case, rng = problem(spacing=8), np.random.default_rng(1)
    bounds = case.true_bounds()
    weights = 30 * rng.random((1, case.frame.bands, case.frame.width)) ** 2
    beta = np.sum(weights * np.abs(case.frame.analyse(case.primaries)), axis=2)
    epsilon = bounds.epsilon * rng.random((1, case.model.knots - 1, 5))
    assert_optimal(case, replace(bounds, epsilon=epsilon, beta=beta, weights=weights))


@each_norm
@pytest.mark.parametrize("ratio", [30, 1e4])
def test_lambda_sums_over_templates_of_unlike_scale(norm, ratio):
    case = problem(spacing=8)
    scales = np.array([1, ratio])
    model = FilterModel(case.model.templates * scales[:, None, None], [(-1, 0, 1), (0, 2)], 8)
    case = case._replace(model=model, filters=case.filters / scales[model.owners])
    assert_optimal(case, case.true_bounds(norm, lambda_=0.5))


@pytest.mark.parametrize(
    ("power", "norm", "kind"),
    [
        *zip(POWERS, ["l1", "l2", "l12", "nuclear", "l1"], itertools.repeat("undecimated")),
        *zip(POWERS, ["l12", "nuclear", "l1", "l2", "l12"], itertools.repeat("orthogonal")),
        ([4, 1.5, 4 / 3], "l12", "undecimated"),
    ],
)
def test_the_penalised_form(power, norm, kind):
    case = problem(64, kind=kind)
    epsilon = case.true_bounds().epsilon
    assert_optimal(case, Penalties(epsilon, 0.05, [5, 10, 20], [20, 10, 0], power, 2.0, norm))


def test_a_start_changes_the_route_and_not_the_end():
    case = problem(spacing=8)
    assert_optimal(case, case.true_bounds(), start=-3 * case.filters)


@each_norm
@each_kind
def test_the_published_mode_follows_the_transcription(norm, kind):
    case = problem(61, kind=kind)
    bounds = case.true_bounds(norm, lambda_=0.1, beta=0.3)
    numbers = bounds.epsilon[0, 0], bounds.lambda_[0], bounds.beta[0]
    expected = published.iterates(case.data[0], case.model, case.frame, *numbers, norm)
    for count, (primaries, filters) in enumerate(itertools.islice(expected, 80), 1):
        options = {"max_iterations": count, "tolerance": 0, "precondition": False}
        found = solve(case.data, case.model, case.frame, bounds, **options)
        np.testing.assert_allclose(found.primaries[0], primaries, atol=1e-5)
        np.testing.assert_allclose(found.filters[0], filters, atol=1e-5)


def test_the_published_mode_reaches_the_optimum_of_both_forms_when_epsilon_is_loose():
    case = problem(64)
    bounds = case.true_bounds(epsilon=5, lambda_=0.3, beta=0.5)
    for terms in (bounds, Penalties(bounds.epsilon, 0.5, 1.0, 0.5, 1.5, 0.5)):
        assert_optimal(case, terms, precondition=False, max_iterations=50_000)


@each_kind
def test_boxcars_on_smooth_templates_converge(kind):
    """Most mixtures of the 24 taps do almost nothing, and the finest subband is almost empty."""
    truth = single_trace(128)
    model = model_of(truth, 1)
    frame, filters = Frame(kind, "sym4", 3, 128), filters_on_knots(truth, model)
    case = Problem(truth.data(0.04, 1), model, frame, truth.primaries, filters)
    assert_optimal(case, case.true_bounds("l1"), max_iterations=3000)


@pytest.mark.parametrize("threshold", [1e-4, 0.05, 30])
def test_a_known_threshold_changes_the_route_and_not_the_end(threshold):
    case = problem(spacing=8)
    assert_optimal(case, replace(case.true_bounds(beta=0.7), threshold=threshold))
