"""Neighbouring gathers help one another where they are alike, and do no harm where they are not."""

import functools
import sys

import numpy as np
from scipy import signal

from benchmarks import cases
from benchmarks.cases import score, separated, shot, snr, together
from seisdemult.separation.matching import irls, match, shared_shaping, templates
from tests.separation.scoring import FIRST_SEED, over_seeds


def survey(seed):
    return cases.neighbours(functools.partial(shot, seed), 4)


def test_the_shots_of_one_survey_come_to_share_their_shaping_filter(monkeypatch):
    spreads, share = [], shared_shaping.share_shaping

    def spread(found):
        taps = np.array([one.parts[0].fit.shaping.taps[0] for one in found])
        return np.std(taps / np.linalg.norm(taps, axis=1, keepdims=True), axis=0).sum()

    def watched(found):
        spreads.append((spread(found), spread(shared := share(found))))
        return shared

    monkeypatch.setattr(sys.modules[match.__module__], "share_shaping", watched)
    for seed in range(FIRST_SEED, FIRST_SEED + 4):
        case = cases.neighbours(functools.partial(shot, seed, noise=0.4), 4)
        cases.first_pass_score(cases.with_exact_template(case), warm_start=False)
    before, after = np.mean(spreads, axis=0)
    assert after < 0.5 * before


def test_templates_with_unlike_wavelets_keep_their_own_shaping():
    def loss(seed):
        case = survey(seed)
        turns = np.array([1, 1j, -1, -1j])[:, None, None]
        turned = case.with_templates((signal.hilbert(case.templates[0]) * turns).real)
        return score(turned, first_pass={"neighbours": False}) - score(turned)

    assert over_seeds(loss, 4).mean() < 1


def test_without_neighbours_a_gather_is_separated_as_if_alone():
    case = survey(FIRST_SEED)
    among = separated(case, first_pass={"neighbours": False})[2]
    np.testing.assert_array_equal(among.multiples, separated(case.part(np.s_[2:3]))[0].multiples)


def test_gathers_of_unlike_sizes_and_bands_are_separated_as_if_alone():
    sizes = [{}, {"traces": 13}, {"samples": 300, "frequency": 12}, {"traces": 1}]

    def loss(seed):
        each = [shot(seed, **size) for size in sizes]
        gathers = [(one.data[0], one.templates[0][0]) for one in each]
        pairs = zip(each, together(gathers), strict=True)
        return [score(case) - case.score(result.multiples) for case, result in pairs]

    assert np.median(over_seeds(loss), axis=0).max() < 1


def test_a_fit_that_starts_from_a_like_gather_takes_fewer_iterations(monkeypatch):
    counted, iterate = [], irls.iterate
    for module in (irls, templates):
        monkeypatch.setattr(module, "iterate", lambda *given: counted.append(1) or iterate(*given))
    repeated = shot(FIRST_SEED).part([0, 0, 0, 0])
    cold_score = cases.first_pass_score(repeated, warm_start=False)
    cold, counted[:] = len(counted), []
    assert cases.first_pass_score(repeated) > cold_score - 1.5
    assert len(counted) < 0.7 * cold


def test_the_order_of_the_channels_does_not_matter():
    case = shot(FIRST_SEED)
    (forwards,), (backwards,) = separated(case), separated(case.part(np.s_[:, ::-1]))
    assert snr(forwards.multiples, backwards.multiples[::-1] - forwards.multiples) > 99
