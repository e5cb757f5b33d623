"""What the default settings promise, each on a small modelled case."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from seisdemult import separate
from tests.separation.scoring import shot, snr, subtraction_snr

SEEDS = [1, 2, 3]


def times(gather, gain):
    """The gather, with its data and its truth multiplied by `gain`."""
    parts = {name: getattr(gather, name) * gain for name in ("data", "primaries", "multiples")}
    return replace(gather, **parts)


def snr_from_trace(first):
    error = separate(shot(1).data, shot(1).templates[0]).multiples - shot(1).multiples
    return snr(shot(1).primaries[first:], error[first:])


def test_beats_windowed_l1_tuned_with_the_truth():
    def lead(gather):
        grid = [{"window": length, "traces": n} for length in (128, 256, 512) for n in (15, 45)]
        tuned = max(subtraction_snr(gather, method="windowed", windowed=one) for one in grid)
        return subtraction_snr(gather) - tuned

    leads = [lead(shot(seed)) for seed in SEEDS]
    assert np.mean(leads) > 1.5
    assert min(leads) > 0


@pytest.mark.parametrize("seed", SEEDS)
def test_a_matched_template_is_hardly_changed(seed):
    assert subtraction_snr(shot(seed), [shot(seed).multiples]) > 35


@pytest.mark.parametrize("seed", SEEDS)
def test_a_useless_template_removes_nothing_and_is_named(seed):
    result = separate(shot(seed).data, shot(seed + 10, water_depth=210).templates[0])
    assert not result.multiples.any()
    assert result.choices[0].useless_templates == [0]


def test_a_second_template_does_no_worse_than_the_better_alone():
    def gain(gather):
        best = max(subtraction_snr(gather, [one]) for one in gather.templates)
        return subtraction_snr(gather, gather.templates) - best

    gains = [gain(shot(seed)) for seed in range(1, 7)]
    assert np.mean(gains) > 0.3
    assert min(gains) > -0.3


def test_templates_that_each_know_half_the_multiples_are_both_used():
    gather = shot(1)
    late = np.clip((np.arange(512) - 330) / 40, 0, 1)
    halves = [gather.templates[0] * late, gather.templates[0] * (1 - late)]
    assert subtraction_snr(gather, halves) > max(subtraction_snr(gather, [h]) for h in halves) + 5


@pytest.mark.parametrize("with_sound_one", [False, True])
@pytest.mark.parametrize(("seed", "leak"), [(1, 0.03), (201, 0.1)])
def test_primaries_that_leak_into_a_template_are_not_erased(seed, leak, with_sound_one):
    gather = shot(seed, samples=1024)
    sound = gather.templates[0]
    leaky = sound + leak * gather.primaries * sound.std() / gather.multiples.std()
    result = separate(gather.data, [leaky, sound][: 1 + with_sound_one])
    assert snr(gather.primaries, result.multiples - gather.multiples) > 18
    assert 0.8 < result.choices[0].first_pass["templates"][0]["holds_primaries_until_s"] < 2.5


def test_multiples_may_come_first_where_the_top_is_cut_off():
    gather = shot(1, noise=0.0)
    (choices,) = separate(gather.multiples, gather.templates[0]).choices
    assert "holds_primaries_until_s" not in choices.first_pass["templates"][0]


def test_the_difference_of_two_templates_is_not_used_to_fit_primaries():
    gather = shot(1)
    template = gather.templates[0]
    leaky = template + 0.1 * gather.primaries * template.std() / gather.multiples.std()
    assert subtraction_snr(gather, [template, leaky]) > subtraction_snr(gather, [leaky]) - 1


def test_a_template_may_correct_another():
    gather = shot(1)
    extra = 0.5 * np.roll(gather.templates[0], 60, axis=1)
    first, second = gather.templates[0] + extra, extra + 0.3 * gather.templates[0]
    assert subtraction_snr(gather, [first, second]) > subtraction_snr(gather, [first]) + 4


@pytest.mark.parametrize("extra", ["repeated", "useless"])
def test_a_repeated_or_useless_second_template_changes_nothing(extra):
    gather = shot(1)
    second = -3 * gather.templates[0] if extra == "repeated" else shot(9).templates[0][::-1]
    alone = separate(gather.data, gather.templates[0]).multiples
    both = separate(gather.data, [gather.templates[0], second])
    assert snr(alone, both.multiples - alone) > 80
    assert both.choices[0].useless_templates == ([] if extra == "repeated" else [1])


def test_the_solver_keeps_the_multiples_and_cleans_the_primaries():
    gather = shot(1, noise=0.4)
    result = separate(gather.data, gather.templates[0])
    first_pass = subtraction_snr(gather, solver={"max_iterations": 0})
    assert snr(gather.primaries, result.multiples - gather.multiples) > first_pass - 0.05
    cleaned, raw = (
        snr(gather.primaries, x - gather.primaries) for x in (result.primaries, result.subtracted)
    )
    assert cleaned > raw + 3
    assert result.converged.all()


@pytest.mark.parametrize("traces", [1, 48])
def test_clean_primaries_are_as_good_as_subtracted(traces):
    gather = shot(2, noise=0.0, traces=traces)
    result = separate(gather.data, gather.templates[0])
    assert snr(gather.primaries, result.noise) > 45


def test_incoherent_primaries_are_not_taken_for_noise():
    data = np.array([shot(seed, traces=1, noise=0.0).primaries[0] for seed in range(12)])
    assert snr(data, separate(data, np.zeros_like(data)).noise) > 40


def test_strength_leans_both_ways():
    gather = shot(1)
    left = [
        np.sum(separate(gather.data, gather.templates[0], strength=s).subtracted ** 2)
        for s in (-2, 0, 2)
    ]
    assert left[0] > left[1] > left[2]


def test_smoothness_follows_the_errors_of_the_template():
    def phase_deviation(error):
        gather = shot(1, template_error=error)
        (choices,) = separate(gather.data, gather.templates[0]).choices
        return choices.first_pass["templates"][0]["phase_deviation"]

    assert phase_deviation(1.0) > 3 * phase_deviation(0.0)


def test_amplitudes_that_fall_by_60_db():
    gather, decay = shot(1), np.logspace(0, -3, 512)
    result = separate(gather.data * decay, gather.templates[0] * decay)
    undone = snr(gather.primaries, result.multiples / decay - gather.multiples)
    assert undone > subtraction_snr(gather) - 1


def test_mutes():
    gather, kept = shot(1), np.arange(512) > 150 + 3 * np.arange(48)[:, None]
    whole = separate(gather.data, gather.templates[0]).multiples
    unmuted = snr(gather.primaries * kept, (whole - gather.multiples) * kept)
    assert subtraction_snr(times(gather, kept)) > unmuted - 2


def test_noise_in_the_band_of_the_signal():
    gather = shot(1)
    white = np.random.default_rng(0).standard_normal(gather.data.shape)
    noise = signal.sosfiltfilt(signal.butter(4, [0.06, 0.4], "band", output="sos"), white)
    result = separate(
        gather.data + 0.4 * gather.data.std() * noise / noise.std(), gather.templates[0]
    )
    assert snr(gather.primaries, result.multiples - gather.multiples) > 15
    cleaned, raw = (
        snr(gather.primaries, x - gather.primaries) for x in (result.primaries, result.subtracted)
    )
    assert cleaned > raw + 2


def test_noise_bursts():
    gather, rng = shot(1), np.random.default_rng(0)
    data = gather.data.copy()
    for trace, start in ((5, 250), (20, 400), (21, 120), (40, 330)):
        data[trace, start : start + 60] += rng.normal(0, 30 * gather.data.std(), 60)
    assert subtraction_snr(gather, data=data) > subtraction_snr(gather) - 1


@pytest.mark.parametrize("hertz", [0.0, 1.3])
def test_swell_and_bias_in_muted_data(hertz):
    kept = np.arange(512) > 100 + 2 * np.arange(48)[:, None]
    phases = np.random.default_rng(0).uniform(0, 7, (48, 1))
    swell = np.sin(2 * np.pi * hertz * 0.004 * np.arange(512) + phases) * kept

    def loss(gather):
        data = gather.data + 3 * gather.data.std() * swell
        return subtraction_snr(gather) - subtraction_snr(gather, data=data)

    assert np.mean([loss(times(shot(seed), kept)) for seed in SEEDS]) < 0.7


def test_noise_in_the_template():
    template = shot(1).templates[0]
    noisy = [template + np.random.default_rng(0).normal(0, 0.2 * template.std(), template.shape)]
    assert subtraction_snr(shot(1), noisy) > subtraction_snr(shot(1), noisy, method="windowed")


@pytest.mark.parametrize(("gain", "delay"), [(0.2, 0.0), (0.0, 0.5)])
def test_a_template_whose_errors_change_from_trace_to_trace(gain, delay):
    def loss(gather):
        template, wobble = gather.templates[0], np.random.default_rng(0).normal(size=(48, 1))
        rough = template + wobble * (gain * template + delay * np.gradient(template, axis=1))
        return subtraction_snr(gather) - subtraction_snr(gather, [rough])

    assert np.mean([loss(shot(seed, samples=1024)) for seed in SEEDS]) < 4


def test_delays_of_a_good_part_of_a_period():
    gathers = [shot(seed, template_error=2.0) for seed in SEEDS]
    leads = [subtraction_snr(one) - subtraction_snr(one, method="windowed") for one in gathers]
    assert np.mean(leads) > 2


@pytest.mark.parametrize(("in_data", "in_template"), [(-1, 1), (0.1, 1), (5, 1), (1, -1), (1, 2)])
def test_a_reversed_weak_or_hot_channel(in_data, in_template):
    odd = np.arange(48)[:, None] == 10
    gather = times(shot(1), np.where(odd, in_data, 1))
    result = separate(gather.data, gather.templates[0] * np.where(odd, in_template, 1))
    error = result.multiples - gather.multiples
    assert snr(gather.multiples[10], error[10]) > 10
    assert snr(gather.primaries[11:], error[11:]) > snr_from_trace(11) - 1


@pytest.mark.parametrize("fault", ["noise", "hot", "spike", "dead", "corrupt data"])
def test_one_bad_trace_spoils_no_other(fault):
    gather = shot(1)
    data, template = gather.data.copy(), gather.templates[0].copy()
    noise = np.random.default_rng(0).normal(0, template.std(), 512)
    spike = 1000 * np.abs(template).max() * (np.arange(512) == 300)
    bad = {"noise": noise, "hot": 5 * template[10], "spike": spike, "dead": 0}
    template[10] = bad.get(fault, template[10])
    data[10, 300] += 1e12 * (fault == "corrupt data")
    result = separate(data, template)
    assert np.flatnonzero(result.wild).tolist() == ([] if fault == "dead" else [10])
    assert not result.multiples[10].any()
    error = (result.multiples - gather.multiples)[11:]
    assert snr(gather.primaries[11:], error) > snr_from_trace(11) - 1


def test_traces_that_merely_differ_are_not_wild():
    gathers = [shot(seed, traces=1, water_depth=200 + 9 * seed) for seed in range(24)]
    data, multiples = (np.vstack([getattr(g, n) for g in gathers]) for n in ("data", "multiples"))
    assert not separate(data, multiples).wild.any()


def test_unequal_channels():
    gains = np.random.default_rng(0).lognormal(0, 0.2, (48, 1))
    assert subtraction_snr(times(shot(1), gains), [shot(1).multiples]) > 23


@pytest.mark.parametrize("shift", [-10, 10])
def test_a_bulk_shift_of_40_ms(shift):
    longer = shot(1, samples=532)
    gather = replace(
        longer, **{n: getattr(longer, n)[:, 10:-10] for n in ("data", "primaries", "multiples")}
    )
    aligned, shifted = ([longer.templates[0][:, 10 - lag :][:, :512]] for lag in (0, shift))
    assert subtraction_snr(gather, shifted) > subtraction_snr(gather, aligned) - 2


@pytest.mark.parametrize("interval", [0.0005, 0.002, 0.008])
def test_the_same_signal_at_any_sampling(interval):
    def score(interval):
        samples = round(2.56 / interval)
        size = {"traces": 24, "samples": samples, "interval": interval, "frequency": 18}
        return np.mean([subtraction_snr(shot(seed, **size)) for seed in SEEDS])

    assert score(interval) > score(0.004) - 1.5


def test_subbands_of_pure_noise_do_not_hold_up_convergence():
    gather = shot(1, traces=12, samples=4000, interval=0.0005, frequency=25)
    result = separate(gather.data, gather.templates[0], interval=gather.interval)
    assert result.converged.all()
    assert result.iterations.mean() < 40


def test_a_gather_of_one_trace():
    gathers = [shot(seed, traces=1, samples=1024) for seed in range(1, 11)]
    gains = [subtraction_snr(one) - subtraction_snr(one, method="windowed") for one in gathers]
    assert np.mean(gains) > 0


def test_a_gather_of_5000_traces_has_no_seams():
    gather = shot(1, traces=5000, samples=256, noise=0.0)
    error = separate(gather.data, gather.templates[0]).multiples - gather.multiples
    assert snr(gather.primaries, error) > snr(gather.primaries, gather.multiples) + 6
    # Cuts come every 96 traces. At a seam the error would jump by about its own size.
    jumps = np.sum(np.diff(error, axis=0) ** 2, axis=1)[: 52 * 96].reshape(52, 96).mean(axis=0)
    assert jumps.max() < 0.02 * np.sum(error**2, axis=1).mean()
