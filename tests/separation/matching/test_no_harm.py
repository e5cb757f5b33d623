"""The first pass acts as far as the data bear it out, and changes smoothly along the line."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from seisdemult.separation.matching.pooling import pooled

from benchmarks import cases
from benchmarks.ablation import modelled
from benchmarks.cases import score, separated, shot, snr
from seisdemult.separation.matching import line
from seisdemult.separation.matching.alignment import Aligner
from seisdemult.separation.numerics.filtering import as_panel
from tests.separation.scoring import FIRST_SEED, over_seeds


def test_pooling_is_a_gaussian_mean_within_each_kind():
    values = {n: np.array([float(value)]) for n, value in enumerate([0, 7, 1, 7, 0])}
    means = pooled(values, dict(enumerate("ababa")), 1.0)
    near, far = np.exp([-0.5, -2])
    expected = [near / (1 + near + far), 7, 1 / (1 + 2 * near), 7, near / (1 + near + far)]
    assert [means[n][0] for n in values] == pytest.approx(expected)


def test_a_template_that_is_right_is_subtracted_nearly_as_it_came():
    def loss(case):
        case = cases.with_nearly_exact_template(case)
        return case.score(*case.templates) - score(case)

    assert np.mean([loss(case) for case in modelled("Deep line", FIRST_SEED)]) < 1


def test_neighbours_vouch_for_a_shot_whose_multiples_are_too_weak_to_tell():
    def used(seed, neighbours):
        case = cases.with_weak_multiples(cases.neighbours(functools.partial(shot, seed, traces=6)))
        results = separated(case, first_pass={"neighbours": neighbours})
        return np.mean([one.multiples.any() for one in results])

    alone, pooled_ = (over_seeds(functools.partial(used, neighbours=x), 12) for x in (False, True))
    assert pooled_.mean() > alone.mean()


def test_trust_grows_with_the_significance_and_without_a_step():
    case = shot(FIRST_SEED)
    data, template = as_panel(case.data[0]), as_panel(case.templates[0][0])
    aligner = Aligner(data, np.ones_like(data), 10.0, 10)
    chance = np.ones_like(aligner.correlate(template))
    at_zero_lag = np.arange(len(chance)) == len(chance) // 2
    trusts = [
        aligner.align(*[chance + height * at_zero_lag] * 2).trust
        for height in np.arange(1, 4, 0.02)
    ]
    assert (trusts[0], trusts[-1]) == (0, 1)
    assert 0 <= np.diff(trusts).min() <= np.diff(trusts).max() < 0.05


def test_a_small_change_in_the_data_makes_a_small_change_in_the_result():
    def steadiness(case):
        noise = np.random.default_rng(0).normal(0, 1e-3 * case.data.std(), case.data.shape)
        before, after = (
            np.array([one.multiples for one in separated(replace(case, data=data))])
            for data in (case.data, case.data + noise * (case.data != 0))
        )
        return snr(before, after - before)

    assert np.median([steadiness(case) for case in modelled("Deep line", FIRST_SEED)]) > 35


def test_a_gain_in_time_on_both_inputs_hardly_changes_the_result():
    def change(case):
        gain = np.linspace(0.2, 2, case.data.shape[2], dtype=np.float32)
        results = separated(case.times(gain).with_templates(gain * case.templates[0]))
        return case.score(np.array([one.multiples for one in results]) / gain) - score(case)

    assert abs(np.mean([change(case) for case in modelled("Deep line", FIRST_SEED)])) < 0.7


def test_a_part_of_a_sum_is_not_dropped_for_matching_poorly_alone():
    def both_are_used(seed):
        case = shot(seed)
        faint = case.multiples * (np.arange(512) > 500)
        (result,) = separated(case.with_templates(case.multiples - faint, faint))
        return all(one["used"] for one in result.choices[0].first_pass["templates"])

    assert over_seeds(both_are_used).mean() > 0.8


def test_the_first_pass_moves_the_meter():
    separator, pieces = cases.span_of(modelled("Deep line", FIRST_SEED)[0])
    counts = []
    next(separator.first_passes(pieces, [True] * len(pieces), counts.append))
    assert counts == [len(piece.data) for piece in pieces]
    counts.clear()
    separator.separate(pieces, progress=counts.append)
    assert sum(counts) == pytest.approx(sum(len(piece.data) for piece in pieces))


def test_a_template_that_held_primaries_loses_its_higher_orders():
    def kept(case):
        separator, pieces = cases.span_of(replace(case, higher_orders=case.templates[0] / 2))
        ((matched,),) = separator.first_passes(pieces, [True])
        return list(matched.first.gather.higher_orders)

    assert (kept(shot(FIRST_SEED)), kept(cases.with_leak(shot(FIRST_SEED), 0.1))) == ([0], [])


def test_trace_filters_yield_to_gains_by_dip_that_are_free():
    found = [
        one.choices[0].first_pass for one in separated(modelled("Shallow line", FIRST_SEED)[0])
    ]
    free = [one["smoothness"]["trace_deviation"] for one in found if one["dips"]["freedom"] > 0.7]
    assert free
    assert not any(free)


def test_a_line_that_its_template_hardly_fits_keeps_its_sharp_weights(monkeypatch):
    vouched, fit = [], line.fit_filters
    monkeypatch.setattr(
        line, "fit_filters", lambda *given: vouched.extend(given[2:]) or fit(*given)
    )
    case = cases.neighbours(functools.partial(shot, FIRST_SEED), 4)
    separated(case)
    separated(cases.with_weak_multiples(case))
    assert vouched[0] > 0.9 > 0.1 > vouched[-1]
