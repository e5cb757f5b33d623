"""Neighbouring gathers help one another where they are alike, and do no harm where they are not."""

import functools

import numpy as np
import pytest
from scipy import signal

from benchmarks import cases
from benchmarks.cases import score, separated, shot, snr, together
from seisdemult.synth import model_line, plain_srme
from tests.separation.scoring import FIRST_SEED, over_seeds


def survey(seed):
    return cases.neighbours(functools.partial(shot, seed), 4)


def test_the_shots_of_one_survey_share_their_shaping_filter():
    def spread(seed, neighbours):
        case = cases.with_exact_template(
            cases.neighbours(functools.partial(shot, seed, noise=0.4), 4)
        )
        turned = case.with_templates(signal.hilbert(case.templates[0]).imag)
        separator, pieces = cases.span_of(turned, first_pass={"neighbours": neighbours})
        lines = separator.lines(pieces)
        passes = [separator.first_passes(piece, lines)[0] for piece in pieces]
        spectra = [np.fft.rfft(it.estimate.filters[0].shaping.taps, 256)[10:40] for it in passes]
        return np.std(
            np.abs(spectra) / np.linalg.norm(spectra, axis=1, keepdims=True), axis=0
        ).sum()

    alone, shared = (over_seeds(functools.partial(spread, neighbours=x), 4) for x in (False, True))
    assert shared.mean() < 0.5 * alone.mean()


UNLIKE = {
    "wavelets": lambda t: (signal.hilbert(t) * np.array([1, 1j, -1, -1j])[:, None, None]).real,
    "scales": lambda t: t * np.array([1, 30, 0.1, 3])[:, None, None],
    "times": lambda t: np.array([np.roll(*pair, 1) for pair in zip(t, [0, 5, -4, 2], strict=True)]),
}


@pytest.mark.parametrize("change", UNLIKE.values(), ids=UNLIKE)
def test_templates_that_differ_from_shot_to_shot_keep_their_own_shaping(change):
    def loss(seed):
        case = survey(seed).with_templates(change(survey(seed).templates[0]))
        return score(case, first_pass={"neighbours": False}) - score(case)

    assert over_seeds(loss, 4).mean() < 1


def test_the_sample_of_a_line_is_taken_from_its_live_traces():
    case = cases.neighbours(functools.partial(shot, FIRST_SEED), 12).part(np.s_[:, :, :300])
    case = case.times((np.arange(48) >= 46)[:, None])
    assert score(case) > case.score(0 * case.multiples) + 3


def test_no_shot_of_a_line_of_small_shots_keeps_its_multiples():
    case = cases.whole_line(FIRST_SEED)
    errors = np.array([one.multiples for one in separated(case)]) - case.multiples
    by_shot = np.array([snr(*pair) for pair in zip(case.multiples, errors, strict=True)])
    assert by_shot.min() > 0.5
    assert np.abs(np.diff(by_shot)).max() < 4


def test_a_match_with_the_primaries_does_not_overrule_the_line():
    """The template of this line's first shots is poor, and matches best a water period early."""
    line = model_line(2, shots=36, channels=24, samples=160, water_depth=150, noise=0.01)
    gathers = zip(line.data[:, 4:], plain_srme(line, 3)[:, 4:], strict=True)
    assert all(result.multiples.any() for result in together(gathers))


def test_without_neighbours_a_gather_is_separated_as_if_alone():
    case = survey(FIRST_SEED)
    among = separated(case, first_pass={"neighbours": False})[2]
    np.testing.assert_array_equal(among.multiples, separated(case.part(np.s_[2:3]))[0].multiples)


def test_gathers_of_unlike_sizes_and_bands_are_separated_as_if_alone():
    sizes = [{}, {"traces": 13}, {"frequency": 12}, {"traces": 1}]

    def loss(seed):
        each = [shot(seed, **size) for size in sizes]
        gathers = [(one.data[0], one.templates[0][0]) for one in each]
        pairs = zip(each, together(gathers), strict=True)
        return [score(case) - case.score(result.multiples) for case, result in pairs]

    assert np.median(over_seeds(loss), axis=0).max() < 1


def test_the_order_of_the_channels_does_not_matter():
    case = shot(FIRST_SEED)
    (forwards,), (backwards,) = separated(case), separated(case.part(np.s_[:, ::-1]))
    assert snr(forwards.multiples, backwards.multiples[::-1] - forwards.multiples) > 99
