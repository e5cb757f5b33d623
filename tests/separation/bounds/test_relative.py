"""Relative bounds mean what the manual says, and move the result as it says."""

from itertools import pairwise

import numpy as np
import pytest

from benchmarks.cases import pasted_first_passes
from seisdemult import separate
from seisdemult.separation.bounds.estimate import estimate_relative
from tests.separation.scoring import shot, snr

SEEDS = (1, 2, 3)


def estimated(gather, template=None):
    template = gather.templates[0] if template is None else template
    found = estimate_relative(*pasted_first_passes(gather.data, template, relative=True))
    return {"epsilon": found.epsilon, "lambda": found.lambda_, "beta": np.array(found.beta)}


def relative(gather, bounds, templates=None, **options):
    templates = gather.templates[0] if templates is None else templates
    return separate(gather.data, templates, bounds={"units": "relative"} | bounds, **options)


def energy(values):
    return np.sum(np.square(values, dtype=float))


def test_without_numbers_the_units_change_nothing():
    gather = shot(1, traces=16)
    default = separate(gather.data, gather.templates[0])
    np.testing.assert_array_equal(relative(gather, {}).primaries, default.primaries)


def test_estimated_bounds_give_the_default_result():
    losses = []
    for gather in (shot(seed, traces=24) for seed in SEEDS):
        results = separate(gather.data, gather.templates[0]), relative(gather, estimated(gather))
        errors = [(r.multiples - gather.multiples, r.primaries - gather.primaries) for r in results]
        losses.append([snr(pasted, default) for default, pasted in zip(*errors, strict=True)])
        assert results[1].converged.all()
    np.testing.assert_allclose(np.mean(losses, axis=0), 0, atol=0.3)


def test_a_first_pass_that_needs_no_correction_still_gets_bounds_that_can_be_turned_up():
    gather = shot(1, traces=8)
    assert estimated(gather, np.zeros_like(gather.data))["lambda"] > 0


@pytest.mark.parametrize("key", ["epsilon", "lambda"])
def test_more_room_gives_a_larger_correction(key):
    gather, bounds = shot(1, traces=16, noise=0.1), {"epsilon": 1e-3, "lambda": 0.02, "beta": 0.5}
    first_pass = relative(gather, bounds | {"lambda": 0}).multiples
    trials = [relative(gather, bounds | {key: bounds[key] * k}) for k in (0.1, 0.5, 2, 10)]
    sizes = [energy(one.multiples - first_pass) for one in trials]
    assert all(0 < smaller < larger for smaller, larger in pairwise(sizes))


def test_a_smaller_beta_removes_more_and_one_removes_nothing():
    gather = shot(1, traces=16)
    removed = [energy(relative(gather, {"beta": beta}).noise) for beta in (1, 0.8, 0.6, 0.4)]
    assert removed[0] < 1e-10 * energy(gather.data)
    assert all(1.3 * less < more for less, more in pairwise(removed))


def test_beta_acts_on_data_without_noise():
    gather = shot(1, traces=16, noise=0.0)
    result = relative(gather, {"beta": 0.9}, gather.multiples)
    assert result.converged.all()
    assert 1e-6 < energy(result.noise) / energy(gather.data) < 0.01


def test_the_fractions_bound_the_correction_to_each_filter():
    gather, epsilon, lambda_ = shot(1, traces=16), 2e-4, 0.01
    options = {"templates": gather.templates[0], "filters": True, "solver": {"tolerance": 1e-3}}
    first = relative(gather, {"lambda": 0}, **options).filters[0].astype(float)
    result = relative(gather, {"epsilon": epsilon, "lambda": lambda_, "beta": 0.3}, **options)
    correction, sizes = result.filters[0] - first, np.linalg.norm(first, axis=1).mean(axis=1)
    period = 1 / (result.choices[0].first_pass["frequency_hz"] * gather.interval)
    changes = period * np.abs(np.diff(correction)).max(axis=(1, 2)) / sizes
    # The solver measures sizes on the knots, where they are a little larger than in between.
    assert changes.max() == pytest.approx(epsilon, rel=0.1)
    ratios = np.linalg.norm(correction, axis=1).mean(axis=1) / sizes
    assert ratios.max() == pytest.approx(lambda_, rel=0.1)


@pytest.mark.parametrize("given", [{"lambda": 0.05}, {"epsilon": 0.005}])
def test_a_lone_epsilon_or_lambda_takes_the_other_with_it(given):
    reported = relative(shot(1, traces=8), given).choices[0].bounds
    assert reported["units"] == "relative"
    assert reported["lambda"] == pytest.approx(0.05)
    np.testing.assert_allclose(reported["epsilon"], [[0.005] * 5])


@pytest.mark.parametrize("own", [0.002, [0.001, 0.002, 0.001], [0.002] * 5])
def test_a_list_follows_its_template_when_another_is_left_out(own):
    gather = shot(1, traces=16)
    templates = [np.zeros_like(gather.data), gather.templates[0]]
    result = relative(gather, {"epsilon": [0.5, own]}, templates)
    assert np.max(result.choices[0].bounds["epsilon"]) == 0.002
    assert snr(gather.multiples, result.multiples - gather.multiples) > 6


def test_fractions_are_free_of_the_files_units():
    gather, bounds = shot(1, traces=16), {"units": "relative", "lambda": 0.02, "beta": 0.6}
    plain = separate(gather.data, gather.templates[0], bounds=bounds)
    scaled = separate(2.0**40 * gather.data, 2.0**-20 * gather.templates[0], bounds=bounds)
    assert snr(plain.primaries, scaled.primaries / 2.0**40 - plain.primaries) > 60
