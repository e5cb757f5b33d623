"""A template that holds a copy of the data is cleaned of it, and no other template is touched."""

import numpy as np
import pytest

from benchmarks import cases
from benchmarks.cases import separated, shot, snr
from tests.separation.scoring import over_seeds


def holds_primaries_until(result):
    return result.choices[0].first_pass["templates"][0].get("holds_primaries_until_s", 0)


@pytest.mark.parametrize("leaked", ["data", "primaries"])
@pytest.mark.parametrize("leak", [0.03, 0.1, 0.3, 1.0])
def test_a_leak_of_any_size_is_found_and_does_no_harm(leak, leaked):
    def outcome(seed):
        case = shot(seed, samples=1024)
        (template,) = case.templates
        gain = leak * template.std() / case.multiples.std()
        (result,) = separated(case.with_templates(template + gain * getattr(case, leaked)))
        return case.score(result.multiples), holds_primaries_until(result)

    scores, times = over_seeds(outcome, 4).T
    assert scores.mean() > 18
    assert np.all((times > 0.8) & (times < 2.5))


def test_the_data_as_their_own_template_lose_nothing():
    case = shot(1)
    (result,) = separated(case.with_templates(case.data))
    assert snr(case.data, result.subtracted - case.data) > 60
    assert holds_primaries_until(result)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("top", [0, 180, 230, 300])
def test_true_multiples_are_seldom_taken_for_a_leak_where_the_top_is_cut_off(top, exact):
    def is_accused(seed):
        case = cases.with_exact_template(shot(seed)) if exact else shot(seed)
        return bool(holds_primaries_until(separated(case.part(np.s_[..., top:]))[0]))

    assert over_seeds(is_accused, 10).sum() <= (1 if top else 0)


def test_multiples_without_primaries_are_seldom_taken_for_a_leak():
    def is_accused(seed):
        case = shot(seed, noise=0.0)
        alone = cases.Case(case.multiples, 0 * case.data, case.multiples, case.templates)
        return bool(holds_primaries_until(separated(alone)[0]))

    assert over_seeds(is_accused, 10).sum() <= 2
