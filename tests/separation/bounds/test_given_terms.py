"""Numbers that a user gives mean what the problem says, in the units of the user's arrays."""

import numpy as np
import pytest

from benchmarks.cases import pasted_first_passes
from seisdemult import separate
from seisdemult.separation.bounds.estimate import estimate, shortest_that_serve
from seisdemult.solver import FilterModel, Frame, Penalties, Solution
from tests.separation.scoring import shot, snr, subtraction_snr
from tests.solver.problems import Judge, problem

LAGS = [(-1, 0, 1), (0, 1)]


@pytest.fixture(scope="module")
def case():
    """Each array in units of its own, though not so unlike that CVXPY loses its accuracy."""
    made = problem(lags=LAGS)
    units = np.array([8.0, 0.5])
    model = FilterModel(made.model.templates * units[:, None, None], LAGS, 1)
    filters = 20 * made.filters / units[model.owners]
    return made._replace(
        data=20 * made.data, primaries=20 * made.primaries, model=model, filters=filters
    )


def solved(case, **settings):
    result = separate(
        case.data,
        case.model.templates,
        taps=[3, 2],
        first_lag=[-1, 0],
        frame={"levels": 2},
        solver={"knot_spacing": 1},
        filters=True,
        **settings,
    )
    assert result.converged.all()
    filters = np.concatenate(result.filters, axis=1).transpose(0, 2, 1).astype(float)
    assert snr(result.multiples, case.model.apply(filters) - result.multiples) > 90
    return Solution(result.primaries, result.multiples, filters, None, None)


def per_template(epsilon):
    return [epsilon[0, 0, :3].tolist(), epsilon[0, 0, 3:].tolist()]


@pytest.mark.parametrize("norm", ["l1", "l2", "l12", "nuclear"])
def test_bounds_give_the_optimum(case, norm):
    bounds = case.true_bounds(norm, lambda_=0.8, beta=0.8)
    given = {
        "epsilon": per_template(bounds.epsilon),
        "lambda": bounds.lambda_[0],
        "beta": bounds.beta[0].tolist(),
        "filter_norm": norm,
    }
    judge = Judge(case, bounds)
    optimum = judge.optimum()
    objective, excess = judge.score(solved(case, bounds=given))
    assert objective == pytest.approx(optimum, rel=0.01)
    assert excess < 1.01


@pytest.mark.parametrize(("norm", "tau"), [("l12", 0.02), ("nuclear", 0.05)])
def test_penalties_give_the_optimum(case, norm, tau):
    epsilon = case.true_bounds().epsilon
    given = {"sigma": 1.0, "kappa1": [0.2, 0.3, 0.5], "kappa2": 0.03, "power": 1.5, "tau": tau}
    judge = Judge(case, Penalties(epsilon, norm=norm, **given))
    optimum = judge.optimum()
    bounds = {"epsilon": per_template(epsilon), "filter_norm": norm}
    objective, excess = judge.score(solved(case, bounds=bounds, penalties=given))
    assert objective == pytest.approx(optimum, rel=0.01)
    assert excess < 1.01


def test_a_given_beta_holds_for_the_primaries_of_shaped_templates():
    gather, frame = shot(1, traces=8), Frame("undecimated", "sym4", 4, 512)
    beta = 0.8 * np.abs(frame.analyse(gather.primaries)).sum(axis=2).min(axis=0)
    result = separate(gather.data, gather.templates[0], bounds={"beta": beta})
    norms = np.abs(frame.analyse(result.primaries)).sum(axis=2)
    np.testing.assert_allclose(norms.max(axis=0), beta, rtol=0.01)


@pytest.mark.parametrize(
    "settings",
    [
        {"bounds": {"epsilon": 1e-4}},
        {"bounds": {"lambda": 1e3}},
        {"bounds": {"filter_norm": "nuclear"}},
        {"penalties": {}},
        {"frame": {"type": "orthogonal", "wavelet": "db4"}},
        {"frame": {"type": "directional"}, "penalties": {}},
        {"frame": {"type": "directional"}, "bounds": {"epsilon": 1e-4}},
        {"first_pass": {"method": "unary"}},
        {"first_pass": {"method": "windowed"}},
    ],
    ids=str,
)
def test_what_is_left_automatic_still_removes_the_multiples(settings):
    gather = shot(1, traces=12)
    untouched = snr(gather.primaries, gather.multiples)
    assert subtraction_snr(gather, solver={"max_iterations": 300}, **settings) > untouched + 3


def test_estimates_are_in_the_units_of_the_files_and_work_as_bounds():
    gather = shot(1, traces=12, noise=0.2)

    def estimated(scale, other):
        return estimate(
            *pasted_first_passes(gather.data * scale, gather.templates[0] * other, taps=11)
        )

    found, scaled = estimated(1.0, 1.0), estimated(1e3, 10.0)
    true_sigma = np.std(gather.data - gather.primaries - gather.multiples)
    assert found.statistics.sigma == pytest.approx(true_sigma, rel=0.15)
    np.testing.assert_allclose(scaled.epsilon, np.multiply(found.epsilon, 100), rtol=0.02)
    np.testing.assert_allclose(scaled.beta, np.multiply(found.beta, 1e3), rtol=0.02)
    assert scaled.lambda_ == pytest.approx(100 * found.lambda_, rel=0.02)

    untouched = snr(gather.primaries, gather.multiples)
    assert subtraction_snr(gather, **pasted(found)) > untouched + 3


def pasted(found):
    return {
        "bounds": {"epsilon": found.epsilon, "lambda": found.lambda_, "beta": found.beta},
        "solver": {"knot_spacing": found.knot_spacing, "tolerance": 0.01},
    }


def test_estimates_suit_every_trace_however_unlike_their_strengths():
    gather = shot(1, traces=24)
    gains = np.geomspace(30, 1, 24)[:, None]
    data, template = gains * gather.data, gains * gather.templates[0]
    found = estimate(*pasted_first_passes(data, template, taps=21))
    # A gather that was not sampled may be a little stronger.
    result = separate(1.1 * data, 1.1 * template, **pasted(found))
    assert result.converged.all()
    assert snr(data, result.noise) > 80
    usual = separate(data, template, first_pass={"dips": False}).multiples  # filters alone
    for own, found_there in zip(usual, result.multiples / 1.1, strict=True):
        assert snr(own, found_there - own) > 10


def test_estimated_filters_are_long_enough_for_a_bulk_shift_and_no_longer():
    gather = shot(1, traces=24)
    lengths = (11, 41, 81)

    def chosen(template):
        each = [pasted_first_passes(gather.data, template, taps=taps)[0] for taps in lengths]
        return lengths[shortest_that_serve(each)]

    assert chosen(gather.multiples) == 11
    assert chosen(np.pad(gather.multiples, [(0, 0), (12, 0)])[:, :-12]) == 41


def test_the_power_of_gaussian_noise_is_two():
    noise = np.random.default_rng(0).standard_normal((2, 8, 2048))
    found = estimate(*pasted_first_passes(*noise, taps=3))
    np.testing.assert_allclose(found.statistics.powers, 2, atol=0.35)
