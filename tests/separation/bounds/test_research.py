"""What a researcher asks of `separate`: the history, true bounds, and bounds for each trace."""

import numpy as np
import pytest

from seisdemult import ConfigError, DataError, separate, true_bounds
from seisdemult.solver import Frame
from seisdemult.synth.papers import single_trace
from tests.separation.scoring import snr
from tests.solver.published import analyse

TRUTH = single_trace(400, seed=3)
BOUNDS = true_bounds(TRUTH.primaries[0], TRUTH.filters())
EXCESSES = "epsilon_excess", "lambda_excess", "beta_excess"


def solved(traces=2, units=1.0, **settings):
    data, templates = TRUTH.data(0.02, traces), np.tile(TRUTH.templates, (1, traces, 1))
    settings = {"bounds": BOUNDS, "first_pass": {"method": "none"}} | settings
    found = separate(
        units * data, list(units * templates), taps=TRUTH.taps, filters=True, **settings
    )
    return units * data, found


def rho(filters):
    return sum(np.linalg.norm(own, axis=-2).sum(axis=-1) for own in filters)


def test_true_bounds_are_those_of_the_papers():
    steepest = 0.4 * 2 * np.pi / 400
    assert BOUNDS["epsilon"] == [pytest.approx([steepest / n] * n, rel=1e-3) for n in (10, 14)]
    assert BOUNDS["lambda"] == pytest.approx(200 / np.sqrt(10) + 200 / np.sqrt(14))
    subbands = analyse(Frame("undecimated", "sym4", 4, 400), TRUTH.primaries[0])
    assert BOUNDS["beta"] == pytest.approx([np.abs(it).sum() for it in subbands], rel=1e-4)


def test_true_bounds_refuse_filters_of_another_length():
    with pytest.raises(DataError, match=r"expected a list with an array of \(1, taps, 400\)"):
        true_bounds(TRUTH.primaries, [np.zeros((10, 399))])


@pytest.mark.parametrize("units", [1, 1000])
def test_the_history_ends_at_the_result(units):
    data, found = solved(
        units=units, history=True, bounds=true_bounds(units * TRUTH.primaries[0], TRUTH.filters())
    )
    misfits = np.sum((data - found.primaries - found.multiples) ** 2, axis=1)
    for history, misfit, iterations in zip(found.history, misfits, found.iterations, strict=True):
        assert {len(values) for values in vars(history).values()} == {iterations}
        assert history.objective[-1] == pytest.approx(misfit, rel=0.02)
        assert history.gap[-1] < 0.02 * misfit < history.gap[0]
        assert all(
            getattr(history, name)[-1] < 0.02 < getattr(history, name).max() for name in EXCESSES
        )


def test_the_history_changes_no_result():
    with_it, without = (solved(history=wanted)[1] for wanted in (True, False))
    assert np.array_equal(with_it.primaries, without.primaries)
    assert without.history is None


def test_a_trace_that_passes_through_has_an_empty_history():
    found = solved(history=True, live=[False, True])[1]
    assert [len(it.objective) for it in found.history] == [0, found.iterations[1]]


def test_each_trace_is_held_to_its_own_bounds():
    tight = BOUNDS | {"lambda": BOUNDS["lambda"] / 3, "epsilon": 0}
    found = solved(bounds=[BOUNDS, tight])[1]
    assert rho(found.filters)[1] == pytest.approx(tight["lambda"], rel=0.02)
    changes = np.abs(np.diff(found.filters[0])).max(axis=(1, 2))
    assert changes[1] < 1e-4 * changes[0]
    assert snr(found.primaries[0], found.primaries[0] - solved()[1].primaries[0]) > 40


def test_the_bounds_of_each_trace_follow_it_through_the_pieces_of_a_long_gather():
    template = np.random.default_rng(0).standard_normal((200, 64))
    lambdas = np.linspace(5, 50, 200)
    bounds = [{"epsilon": 0, "lambda": it, "beta": 0} for it in lambdas]
    found = separate(
        template, template, taps=1, bounds=bounds, first_pass={"method": "none"}, filters=True
    )
    assert rho(found.filters) == pytest.approx(lambdas, rel=0.01)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([BOUNDS], "one for each of the 2 traces"),
        ([BOUNDS, BOUNDS | {"filter_norm": "l1"}], "trace 1"),
    ],
)
def test_bounds_that_do_not_suit_the_traces_are_refused(bounds, message):
    with pytest.raises(ConfigError, match=message):
        solved(bounds=bounds)


@pytest.mark.parametrize("precondition", [True, False])
@pytest.mark.parametrize("iterations", [3, 300])
def test_epsilon_and_lambda_hold_without_convergence(precondition, iterations):
    bounds = BOUNDS | {"lambda": 0.2 * BOUNDS["lambda"], "epsilon": 1e-5}
    solver = {"precondition": precondition, "max_iterations": iterations, "tolerance": 0}
    found = solved(bounds=bounds, solver=solver)[1]
    assert not found.converged.any()
    assert max(np.abs(np.diff(own)).max() for own in found.filters) < 1.01e-5
    assert 0 < rho(found.filters).max() < 1.001 * bounds["lambda"]


def test_no_first_pass_needs_every_bound():
    with pytest.raises(ConfigError, match="Give each as a number"):
        solved(bounds={"epsilon": 1e-4})


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_true_bounds_converge_in_a_thousand_iterations_or_so(seed):
    truth = single_trace(seed=seed)
    found = separate(
        truth.data(0.02, 1),
        list(truth.templates),
        taps=truth.taps,
        bounds=true_bounds(truth.primaries, truth.filters()),
    )
    assert found.converged.all()
    assert found.iterations.max() < 2000
