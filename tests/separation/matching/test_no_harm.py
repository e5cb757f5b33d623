"""The first pass acts as far as the data bear it out, and changes smoothly along the line."""

import functools
from dataclasses import replace

import numpy as np

from benchmarks import cases
from benchmarks.ablation import modelled
from benchmarks.cases import score, separated, shot, snr
from seisdemult.separation.matching.alignment import Aligner
from seisdemult.separation.numerics.filtering import as_panel
from tests.separation.scoring import FIRST_SEED, over_seeds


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
    data = as_panel(case.data[0])
    aligner, lags = Aligner(data, np.ones_like(data), 10.0, 10), np.arange(-170, 171)
    trusts = [aligner.judge(1 + height * (lags == 0)).trust for height in np.arange(1, 5, 0.02)]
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


def test_the_meter_counts_each_trace_once_though_some_are_probed():
    separator, pieces = cases.span_of(modelled("Deep line", FIRST_SEED)[0])
    counts = []
    separator.separate(pieces, progress=counts.append, probed=[1])
    assert sum(counts) == sum(len(piece.data) for piece in pieces)


def test_a_template_that_held_primaries_loses_its_higher_orders():
    def kept(case):
        separator, pieces = cases.span_of(replace(case, higher_orders=case.templates[0] / 2))
        (first,) = separator.first_passes(pieces[0], {})
        return list(first.gather.higher_orders)

    assert (kept(shot(FIRST_SEED)), kept(cases.with_leak(shot(FIRST_SEED), 0.1))) == ([0], [])
