"""What the default settings promise on single gathers. Each claim is a mean over several seeds."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from benchmarks import cases
from benchmarks.cases import score, separated, shot, snr
from tests.separation.scoring import FIRST_SEED, over_seeds


@functools.cache
def usual(seed, **model):
    return score(shot(seed, **model))


def mean_loss(spoil, count=6, **model):
    """What `spoil(case)` costs, in dB."""
    return over_seeds(lambda s: usual(s, **model) - score(spoil(shot(s, **model))), count).mean()


def denoising_gain(case):
    (result,) = separated(case)
    cleaned, raw = (x - case.primaries for x in (result.primaries, result.subtracted))
    return snr(raw, cleaned)


def tuned_l1(case, lengths=(128, 256, 512)):
    grid = [{"window": length, "traces": count} for length in lengths for count in (15, 45)]
    return max(score(case, method="windowed", windowed=one) for one in grid)


def test_beats_windowed_l1_tuned_with_the_truth():
    assert over_seeds(lambda seed: usual(seed) - tuned_l1(shot(seed)), 10).mean() > 1.5


def test_delays_of_a_good_part_of_a_period():
    def lead(seed):
        case = shot(seed, template_error=2.0)
        return score(case) - score(case, method="windowed")

    assert over_seeds(lead, 10).mean() > 2


def test_a_gather_of_one_trace():
    def lead(seed):
        case = shot(seed, traces=1, samples=1024)
        return score(case) - score(case, method="windowed")

    assert over_seeds(lead, 40).mean() > 0


def test_a_short_split_spread_of_isolated_events():
    def lead(seed):
        case = cases.sparse_split_spread(seed)
        return score(case) - score(case, method="windowed")

    assert over_seeds(lead, 16).mean() > 3


def test_a_matched_template_is_hardly_changed():
    assert over_seeds(lambda seed: score(cases.with_exact_template(shot(seed)))).mean() > 35


def test_a_useless_template_is_mostly_left_out_and_named_and_never_does_much_harm():
    def outcome(seed):
        case = cases.with_unrelated_template(functools.partial(shot, seed))
        (result,) = separated(case)
        assert result.multiples.any() != (result.choices[0].useless_templates == [0])
        return case.score(result.multiples)

    scores = over_seeds(outcome, 24)
    assert np.mean(scores == 100) > 0.35
    assert np.percentile(scores, 10) > 20


def test_a_second_template_does_better_than_the_better_alone():
    def gain(seed):
        return usual(seed, which=(0, 1)) - max(usual(seed), usual(seed, which=(1,)))

    assert over_seeds(gain, 24).mean() > 0.3


def test_templates_that_each_know_half_the_multiples_are_both_used():
    def gain(seed):
        case = cases.with_halves(shot(seed))
        return score(case) - max(score(case.with_templates(half)) for half in case.templates)

    assert over_seeds(gain).mean() > 5


def test_a_template_may_correct_another():
    def gain(seed):
        case = shot(seed)
        (template,) = case.templates
        extra = 0.5 * np.roll(template, 60, axis=2)
        both = case.with_templates(template + extra, extra + 0.3 * template)
        return score(both) - score(case.with_templates(template + extra))

    assert over_seeds(gain).mean() > 4


def test_the_difference_of_two_templates_is_not_used_to_fit_primaries():
    def with_leaky_twin(case):
        return case.with_templates(*case.templates, *cases.with_leak(case, 0.1).templates)

    assert mean_loss(with_leaky_twin, 24) < 1


@pytest.mark.parametrize("extra", ["repeated", "useless"])
def test_a_repeated_or_useless_second_template_changes_nothing(extra):
    case = shot(FIRST_SEED)
    (template,) = case.templates
    noise = np.random.default_rng(0).normal(size=template.shape)
    (alone,) = separated(case)
    (both,) = separated(
        case.with_templates(template, -3 * template if extra == "repeated" else noise)
    )
    assert snr(alone.multiples, both.multiples - alone.multiples) > 80
    assert both.choices[0].useless_templates == ([] if extra == "repeated" else [1])


def test_many_templates_are_fitted_in_turn():
    case = shot(FIRST_SEED, traces=12, samples=256)
    (template,) = case.templates
    noises = np.random.default_rng(0).normal(0, 0.1 * template.std(), (16, *template.shape))
    many = case.with_templates(*(template + noises))
    assert score(many) > score(case.with_templates(many.templates[0])) - 2


def test_the_solver_converges_and_cleans_the_primaries():
    for case in (shot(FIRST_SEED + number, noise=0.4) for number in range(3)):
        assert denoising_gain(case) > 3
        assert separated(case)[0].converged.all()


def test_automatic_bounds_keep_the_first_pass_and_looser_ones_move_it():
    case = shot(FIRST_SEED, noise=0.4)
    first, automatic, loose = (
        separated(case, **settings)[0].multiples
        for settings in (
            {"solver": {"max_iterations": 0}},
            {},
            {"bounds": {"units": "relative", "lambda": 0.3}},
        )
    )
    assert snr(first, automatic - first) > 40 > snr(first, loose - first)


@pytest.mark.parametrize("traces", [1, 48])
def test_clean_primaries_are_as_good_as_subtracted(traces):
    def noise_below_primaries(seed):
        case = shot(seed, noise=0.0, traces=traces)
        return snr(case.primaries, separated(case)[0].noise)

    assert over_seeds(noise_below_primaries).mean() > 45


def test_incoherent_primaries_are_not_taken_for_noise():
    data = over_seeds(lambda seed: shot(seed, traces=1, noise=0.0).primaries[0, 0], 12)[None]
    (result,) = separated(cases.Case(data, data, 0 * data, [0 * data]))
    assert snr(data, result.noise) > 40


def test_smoothness_follows_the_errors_of_the_template():
    def phase_deviation(seed, error):
        (choices,) = separated(shot(seed, template_error=error))[0].choices
        return choices.first_pass["templates"][0]["phase_deviation"]

    ratios = over_seeds(lambda seed: phase_deviation(seed, 1.0) / phase_deviation(seed, 0.0))
    assert np.median(ratios) > 3


def test_amplitudes_that_fall_by_60_db():
    decay = np.logspace(0, -3, 512)

    def loss(seed):
        case = shot(seed)
        (result,) = separated(case.times(decay).with_templates(case.templates[0] * decay))
        return usual(seed) - case.score(result.multiples / decay)

    assert over_seeds(loss, 10).mean() < 1


def test_mutes():
    kept = np.arange(512) > 150 + 3 * np.arange(48)[:, None]

    def loss(seed):
        muted = shot(seed).times(kept)
        return muted.score(separated(shot(seed))[0].multiples * kept) - score(muted)

    assert over_seeds(loss).mean() < 2


def test_noise_in_the_band_of_the_signal():
    white = np.random.default_rng(0).standard_normal((48, 512))
    noise = signal.sosfiltfilt(signal.butter(4, [0.06, 0.4], "band", output="sos"), white)

    def scores(seed):
        case = shot(seed)
        noisy = replace(case, data=case.data + 0.4 * case.data.std() * noise / noise.std())
        return score(noisy), denoising_gain(noisy)

    subtraction, denoising = over_seeds(scores).mean(axis=0)
    assert subtraction > 15
    assert denoising > 2


def test_noise_bursts():
    assert np.median(over_seeds(lambda s: usual(s) - score(cases.with_bursts(shot(s))), 15)) < 1


@pytest.mark.parametrize("hertz", [0.0, 1.3])
def test_swell_and_bias_in_muted_data(hertz):
    kept = np.arange(512) > 100 + 2 * np.arange(48)[:, None]

    def loss(seed):
        muted = shot(seed).times(kept)
        return score(muted) - score(cases.with_swell(muted, hertz))

    assert over_seeds(loss, 12).mean() < 0.7


def test_noise_in_the_template():
    def lead(seed):
        case = cases.with_noisy_template(shot(seed))
        return score(case) - score(case, method="windowed")

    assert over_seeds(lead).mean() > 0


@pytest.mark.parametrize("errors", [{"gain": 0.2}, {"delay": 0.5}], ids=str)
def test_a_template_whose_errors_change_from_trace_to_trace(errors):
    assert mean_loss(functools.partial(cases.with_rough_template, **errors), 12, samples=1024) < 4


def loss_beyond_trace_10(case, result, seed):
    beyond = np.s_[:, 11:]
    clean = shot(seed).part(beyond).score(separated(shot(seed))[0].multiples[11:])
    return clean - case.part(beyond).score(result.multiples[11:])


@pytest.mark.parametrize(("in_data", "in_template"), [(-1, 1), (0.1, 1), (5, 1), (1, -1), (1, 2)])
def test_a_reversed_weak_or_hot_channel(in_data, in_template):
    odd = np.arange(48)[:, None] == 10

    def scores(seed):
        case = shot(seed).times(np.where(odd, in_data, 1))
        (result,) = separated(
            case.with_templates(case.templates[0] * np.where(odd, in_template, 1))
        )
        own = snr(case.multiples[0, 10], result.multiples[10] - case.multiples[0, 10])
        return own, loss_beyond_trace_10(case, result, seed)

    own, loss = over_seeds(scores, 8).mean(axis=0)
    assert own > 10
    assert loss < 1


@pytest.mark.parametrize("fault", ["noise", "hot", "spike", "dead", "corrupt data"])
def test_one_bad_trace_spoils_no_other(fault):
    def outcome(seed):
        case = shot(seed)
        data, template = case.data.copy(), case.templates[0].copy()
        noise = np.random.default_rng(0).normal(0, template.std(), 512)
        spike = 1000 * np.abs(template).max() * (np.arange(512) == 300)
        bad = {"noise": noise, "hot": 5 * template[0, 10], "spike": spike, "dead": 0}
        template[0, 10] = bad.get(fault, template[0, 10])
        data[0, 10, 300] += 1e12 * (fault == "corrupt data")
        (result,) = separated(replace(case, data=data, templates=[template]))
        found = np.flatnonzero(result.wild).tolist() == ([] if fault == "dead" else [10])
        return found and not result.multiples[10].any(), loss_beyond_trace_10(case, result, seed)

    passed_through, loss = over_seeds(outcome).mean(axis=0)
    assert passed_through > 0.6
    assert loss < 1


def test_traces_that_merely_differ_are_seldom_wild():
    def wild(first):
        shots = [shot(100 * first + n, traces=1, water_depth=200 + 9 * n) for n in range(24)]
        data, multiples = (
            np.hstack([getattr(one, name) for one in shots]) for name in ("data", "multiples")
        )
        return separated(cases.Case(data, data - multiples, multiples, [multiples]))[0].wild.any()

    assert over_seeds(wild, 4).sum() <= 1


def test_unequal_channels():
    assert over_seeds(lambda seed: score(cases.with_unequal_channels(shot(seed)))).mean() > 23


def shifted(seed, lag):
    """A case whose template comes `lag` samples late."""
    longer = shot(seed, samples=592)
    return longer.part(np.s_[..., 40:-40]).with_templates(
        longer.templates[0][..., 40 - lag :][..., :512]
    )


@pytest.mark.parametrize("lag", [-10, 10])
def test_a_bulk_shift_of_40_ms(lag):
    def inner_score(case):
        inner = np.s_[..., 12:-12]  # at one end the shifted template has nothing to offer
        return case.part(inner).score(separated(case)[0].multiples[inner])

    losses = over_seeds(lambda s: inner_score(shifted(s, 0)) - inner_score(shifted(s, lag)), 10)
    assert losses.mean() < 1


@pytest.mark.parametrize("lag", [-25, 0, 25])
def test_a_shift_beyond_the_limit_is_measured_and_not_fitted_a_cycle_off(lag):
    def is_right(seed):
        (choices,) = separated(shifted(seed, lag))[0].choices
        found = choices.first_pass["templates"][0]
        return (
            found["used"] != bool(lag) and abs(found.get("shift_beyond_s", 0) + 0.004 * lag) < 0.02
        )

    assert over_seeds(is_right, 20).mean() > 0.5


@pytest.mark.parametrize("interval", [0.0005, 0.002, 0.008])
def test_the_same_signal_at_any_sampling(interval):
    def mean_score(interval):
        size = {"traces": 24, "samples": round(2.56 / interval), "frequency": 18}
        return over_seeds(
            lambda seed: score(shot(seed, interval=interval, **size), interval=interval), 8
        ).mean()

    assert mean_score(interval) > mean_score(0.004) - 1.5


def test_subbands_of_pure_noise_do_not_hold_up_convergence():
    case = shot(FIRST_SEED, traces=12, samples=4000, interval=0.0005, frequency=25)
    (result,) = separated(case, interval=0.0005)
    assert result.converged.all()
    assert result.iterations.mean() < 40


def test_isolated_events_without_noise_and_with_a_faint_haze_in_the_template():
    offsets, time = np.linspace(0, 1, 38)[:, None], np.arange(400)

    def event(start, moveout):
        phase = (0.32 * (time - start - moveout * offsets**2)) ** 2
        return ((1 - 2 * phase) * np.exp(-phase)).astype(np.float32)[None]

    primaries, multiples = event(100, 0) + event(225, 0), -0.5 * event(200, 50)
    haze = 1e-3 * np.cos(0.6 * time + 9 * offsets)
    for template in (multiples, multiples + haze):
        assert score(cases.Case(primaries + multiples, primaries, multiples, [template])) > 30


def test_steep_isolated_events_are_not_wild():
    assert not over_seeds(lambda s: separated(cases.sparse_split_spread(s))[0].wild.any(), 16).any()
