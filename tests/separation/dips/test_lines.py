"""The stages by dip, on small 2D lines with real SRME and where they must do nothing."""

import numpy as np
import pytest

from benchmarks import cases
from benchmarks.ablation import modelled, replaced
from benchmarks.cases import score, separated, snr
from seisdemult.separation.dips import DipRegression, likeness_of_errors
from tests.separation.scoring import FIRST_SEED, over_seeds

FREE = {"dips.freedom._USUAL": 1e-9, "dips.freedom._NOISY": 0}


def mean_over(name, measure):
    return np.mean([measure(case) for case in modelled(name, FIRST_SEED)])


def dips_of(result):
    return result.choices[0].first_pass["dips"]


def test_beats_windowed_l1_tuned_with_the_truth():
    def lead(case):
        grid = [{"window": length, "traces": n} for length in (64, 256) for n in (15, 45)]
        return score(case) - max(score(case, method="windowed", windowed=one) for one in grid)

    assert mean_over("Shallow line", lead) > 1


def test_a_template_weighted_by_angle_helps():
    def gain(case):
        one = case.part(slice(1))
        return score(cases.with_angle_template(one), first_pass={"dips": False}) - score(
            one, first_pass={"dips": False}
        )

    assert mean_over("Shallow line", gain) > 0


def test_a_step_of_strength_costs_little():
    assert mean_over("Shallow line", lambda case: score(case) - score(case, strength=1)) < 1


def test_a_good_template_is_not_spoilt():
    def loss(case):
        return score(case, first_pass={"dips": False}) - score(case)

    assert mean_over("Shallow line, good template", loss) < 1


def test_primaries_that_share_the_dips_of_the_multiples_are_spared():
    def loss(seed):
        case = cases.parallel_events(seed)
        return score(case, first_pass={"dips": False}) - score(case)

    assert over_seeds(loss).mean() < 0.5
    with replaced(FREE):
        assert over_seeds(loss).mean() > 1


def test_shares_hold_what_was_removed_by_dip_and_the_setting_removes_it():
    case = cases.with_angle_template(modelled("Shallow line", FIRST_SEED)[0])
    with replaced(FREE):
        result = separated(case, shares=True)[0]
        plain = separated(case, first_pass={"dips": False})[0]
    assert dips_of(result)["freedom"] > 0
    assert "dips" not in plain.choices[0].first_pass
    assert snr(result.multiples, result.multiples - plain.multiples) < 40
    assert snr(result.multiples, sum(result.shares) - result.multiples) > 99


@pytest.mark.parametrize("interval", [0.004, 0.001])
def test_a_poor_template_is_mended_at_any_sampling(interval):
    size = {"samples": round(2.4 / interval), "interval": interval, "frequency": 20}

    def gain(seed):
        case = cases.with_rough_template(cases.shot(seed, **size), gain=0.3, delay=0.004 / interval)
        plain = score(case, interval=interval, first_pass={"dips": False})
        return score(case, interval=interval) - plain

    assert over_seeds(gain, 6).mean() > 0


def test_adjacent_shots_share_their_sums_and_unrelated_gathers_hardly_do():
    def sums(case):
        multiples = [one.multiples for one in separated(case, first_pass={"dips": False})]
        pairs = zip(case.data, multiples, strict=True)
        return [DipRegression(found, data - found, [], 12.0).sums for data, found in pairs]

    (first, second, *_), (other, *_), _ = map(sums, modelled("Shallow line", FIRST_SEED))
    _, adjacent, unrelated = likeness_of_errors([first, second, other])[0]
    assert adjacent > 0.3 > unrelated
