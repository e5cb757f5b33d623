"""What a caller may rely on, whatever the batch holds."""

from dataclasses import replace

import numpy as np
import pytest

from seisdemult.solver import Bounds, FilterModel, Frame, Penalties, solve
from seisdemult.solver.driver import solve_problems
from tests.solver.problems import problem
from tests.solver.signals import snr

LAGS = [(-1, 0, 1), (0, 2)]
each_norm = pytest.mark.parametrize("norm", ["l1", "l2", "l12", "nuclear"])


def run(case, terms, **options):
    options = {"max_iterations": 2000, "tolerance": 1e-3, **options}
    return solve(case.data, case.model, case.frame, terms, **options)


def shifted(array):
    """The same values at another alignment."""
    moved = np.zeros(array.size + 3, np.float32)[3:].reshape(array.shape)
    moved[:] = array
    return moved


@pytest.mark.parametrize("kind", ["undecimated", "orthogonal"])
@pytest.mark.parametrize("precondition", [True, False])
def test_a_trace_does_not_depend_on_its_batch_or_its_address(kind, precondition):
    case = problem(101, spacing=7, traces=5, kind=kind)
    bounds = case.true_bounds(lambda_=np.array([1, 0, 0.1, np.inf, 1]))
    together = run(case, bounds, precondition=precondition)
    for t in range(5):
        model = FilterModel(shifted(case.model.templates[:, [t]]), LAGS, 7)
        alone = case._replace(data=shifted(case.data[[t]]), model=model)
        terms = Bounds(bounds.epsilon[t], bounds.lambda_[t], bounds.beta[t])
        for one, many in zip(run(alone, terms, precondition=precondition), together, strict=True):
            np.testing.assert_array_equal(one[0], many[t])


@each_norm
@pytest.mark.parametrize(("unit", "template_unit"), [(1e20, 1e-20), (1e-20, -1e20), (1e20, 1e20)])
def test_units_do_not_matter(norm, unit, template_unit):
    case = problem(spacing=8)
    scaled = case._replace(
        data=case.data * unit,
        primaries=case.primaries * unit,
        filters=case.filters * (unit / template_unit),
        model=FilterModel(case.model.templates * template_unit, LAGS, 8),
    )

    def solutions(one, size):
        bounds = one.true_bounds(norm, lambda_=0.5)
        penalties = Penalties(
            bounds.epsilon, 0.05 * size, 10 / size, 5 / size**3, 3, 50 / bounds.lambda_, norm
        )
        return [run(one, terms, max_iterations=20) for terms in (bounds, penalties)]

    for plain, found in zip(solutions(case, 1), solutions(scaled, unit), strict=True):
        assert snr(plain.primaries, found.primaries / unit) > 70
        assert snr(plain.filters, found.filters * (template_unit / unit)) > 70


@each_norm
def test_silent_traces_and_templates_give_zeros(norm):
    case = problem(spacing=8, traces=4)
    bounds, templates = case.true_bounds(norm), case.model.templates.copy()
    case.data[0] = templates[:, 1] = templates[0, 2] = templates[:, 3, :50] = 0
    found = run(case._replace(model=FilterModel(templates, LAGS, 8)), bounds, start=case.filters)
    assert found.converged.all()
    assert not found.primaries[0].any()
    assert not found.multiples[:2].any()
    assert not found.filters[2, :, :3].any()
    assert found.multiples[2:].any(axis=1).all()


def test_without_any_bound_the_data_are_all_primaries():
    case = problem()
    found = run(case, Bounds(np.inf, np.inf, np.inf))
    assert found.converged.all()
    np.testing.assert_allclose(found.primaries, case.data, atol=1e-6)


@each_norm
def test_the_filters_keep_their_bounds_even_without_convergence(norm):
    case = problem(spacing=8, traces=3)
    bounds = case.true_bounds(norm, epsilon=0.1, lambda_=0.1)
    found = run(case, bounds, max_iterations=3)
    assert not found.converged.any()
    assert list(found.iterations) == [3, 3, 3]
    assert np.all(np.abs(np.diff(found.filters, axis=1)) <= 8 * bounds.epsilon * 1.001)
    assert np.all(case.model.rho(found.filters, norm) <= bounds.lambda_ * 1.001)


def test_no_iterations_keep_the_start_and_shrink_the_noise():
    case = problem(512, spacing=8, noise=0.1, levels=3)
    found = run(case, case.true_bounds(), max_iterations=0, start=case.filters)
    np.testing.assert_allclose(found.filters, case.filters, atol=1e-5)
    assert (
        snr(case.primaries, found.primaries) > snr(case.primaries, case.data - found.multiples) + 3
    )


@pytest.mark.parametrize("samples", [1, 2, 3, 17])
@pytest.mark.parametrize("spacing", [1, 16])
def test_very_short_traces(samples, spacing):
    model = FilterModel(np.ones((1, 1, samples)), [(-30, 0)], spacing)
    frame, terms = Frame("undecimated", "sym4", 3, samples), Bounds(0.1, samples, 0)
    found = solve(np.full((1, samples), 2), model, frame, terms, max_iterations=999, tolerance=1e-3)
    assert found.converged.all()
    np.testing.assert_allclose(found.multiples, 1, atol=0.05)


def test_no_kind_of_array_causes_another_compile():
    case = problem(traces=2)
    bounds, data = case.true_bounds(), np.asfortranarray(case.data, np.float32)
    data.flags.writeable = False
    run(case._replace(data=data), replace(bounds, weights=2), max_iterations=np.int32(1))
    run(case, Penalties(1, 1, 1), max_iterations=1, tolerance=0, precondition=False)
    assert len(solve_problems.signatures) == 1


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (Bounds(-1, 1, 1), "epsilon holds -1"),
        (Bounds(1, np.nan, 1), "lambda holds nan"),
        (Bounds(1, 1, [1, 2]), "beta has shape"),
        (Penalties(1, 1, 1, power=2.5), "expected 4/3"),
    ],
)
def test_wrong_terms_are_refused(terms, message):
    with pytest.raises(ValueError, match=message):
        run(problem(), terms)


def test_data_that_do_not_fit_are_refused():
    case = problem()
    with pytest.raises(ValueError, match="data of shape"):
        run(case._replace(data=case.data[:, 1:]), Bounds(1, 1, 1))
    with pytest.raises(ValueError, match="NaN"):
        run(case._replace(data=case.data * np.nan), Bounds(1, 1, 1))


@pytest.mark.parametrize("seed", range(300, 450))
def test_extreme_terms_give_a_finite_result(seed):
    rng = np.random.default_rng(seed)
    case = problem(40, spacing=rng.choice([1, 16]), seed=seed)
    scales = 10.0 ** rng.choice([-20, -6, 0, 0, 6, 20], (3, 1, 1))
    decay = 10 ** (-rng.choice([0, 3, 30]) * np.linspace(0, 1, 40))
    model = FilterModel(case.model.templates * decay * scales[1:], LAGS, case.model.spacing)

    def extreme(*shape):
        return rng.choice([0, 1e-40, 1e-12, 1e-5, 1, 1, 1e5, 1e12, 1e40, np.inf], shape)

    norm, weights = rng.choice(["l1", "l2", "l12", "nuclear"]), extreme(3, case.frame.width)
    terms = Bounds(extreme(5), extreme(), extreme(3), norm, weights.clip(0, 1e30))
    if seed % 2:
        sigma, power = extreme().clip(0, 1e30), rng.choice([4 / 3, 1.5, 2, 3, 4])
        terms = Penalties(extreme(5), sigma, extreme(3), extreme(3), power, extreme(), norm)
    case = case._replace(data=case.data * scales[0], model=model)
    found = run(case, terms, max_iterations=100, precondition=seed % 5 > 0)
    assert np.isfinite(found.filters).all()
    for signal in (found.primaries, found.multiples):
        assert np.abs(signal).max() < 100 * np.abs(case.data).max()


def test_threads_change_no_bit_and_progress_counts_every_trace():
    case = problem(spacing=8, traces=7)
    options, counts = {"max_iterations": 1_000_000}, []
    alone = run(case, case.true_bounds(), **options)
    shared = run(case, case.true_bounds(), threads=3, progress=counts.append, **options)
    assert counts == [1] * 7
    for one, other in zip(alone, shared, strict=True):
        np.testing.assert_array_equal(one, other)


def test_a_quick_batch_is_solved_in_one_call():
    case, counts = problem(spacing=8, traces=7), []
    run(case, case.true_bounds(), max_iterations=10, threads=3, progress=counts.append)
    assert counts == [7]


def test_values_that_would_be_denormal_are_taken_for_zero():
    """The tails of a modelled wavelet are such, and would make each iteration many times slower."""
    case = problem(spacing=8)
    tails = np.where(np.arange(96) < 40, 1e-20, 1)
    case = case._replace(model=FilterModel(case.model.templates * tails, LAGS, 8))
    multiples = run(case, case.true_bounds(), max_iterations=5).multiples
    assert multiples[:, 45:].any()
    assert not multiples[:, :35].any()
