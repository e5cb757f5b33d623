"""What automatic bounds achieve in each frame, and what is measured on the way."""

import numpy as np
import pytest

from seisdemult import separate
from seisdemult.solver import DirectionalFrame
from tests.separation.scoring import shot, snr

SEEDS = (1, 2, 3)
DIRECTIONAL = {"type": "directional"}


def gain(noise, **settings):
    """How much nearer to the truth `primaries` is than `subtracted`, in dB."""
    gains = []
    for gather in (shot(seed, noise=noise) for seed in SEEDS):
        result = separate(gather.data, gather.multiples, **settings)
        gains.append(snr(result.subtracted - gather.primaries, result.primaries - gather.primaries))
    return np.mean(gains)


def coloured_noise(gather, seed):
    """With the spectrum of the primaries, and 30 % of the data's amplitude."""
    white = np.random.default_rng(seed).standard_normal(gather.data.shape)
    spectrum = np.sqrt(np.mean(np.abs(np.fft.rfft(gather.primaries)) ** 2, axis=0))
    noise = np.fft.irfft(np.fft.rfft(white) * spectrum)
    return 0.3 * gather.data.std() / noise.std() * noise


def test_the_directional_frame_removes_more_of_strong_noise():
    wavelets = gain(0.4)
    assert wavelets > 7.5
    assert gain(0.4, frame=DIRECTIONAL) > wavelets + 2.5


@pytest.mark.parametrize("frame", [{}, DIRECTIONAL], ids=str)
def test_clean_data_are_left_alone(frame):
    gather = shot(1, noise=0.0)
    result = separate(gather.data, gather.multiples, frame=frame)
    assert snr(gather.primaries, result.noise) > 40


def test_a_short_clean_record_is_not_taken_for_noise():
    shares = []
    for gather in (shot(seed, traces=12, samples=200, noise=0.0) for seed in range(6)):
        result = separate(gather.data, gather.templates[0])
        level = np.sqrt(np.convolve(np.mean(gather.data**2, axis=0), np.ones(41), "same") + 1e-6)
        shares.append(-snr(result.subtracted / level, result.noise / level))
    assert np.mean(shares) < -12


@pytest.mark.parametrize("coherent", [True, False])
def test_primaries_without_a_quiet_moment_are_not_taken_for_noise(coherent):
    """Neighbours predict most of coherent ones, and too little of the others to judge by."""
    scores = []
    for seed in SEEDS:
        count = 1 if coherent else 16
        events = np.random.default_rng(seed).standard_normal((count, 600))
        spectra = np.fft.rfft(events) * np.exp(-np.square((np.fft.rfftfreq(600) - 0.1) / 0.04))
        delays = np.exp(-2j * np.pi * np.outer(0.3 * np.arange(16) ** 1.5, np.fft.rfftfreq(600)))
        data = np.fft.irfft(spectra * delays)
        scores.append(snr(data, separate(data, np.zeros_like(data)).noise))
    assert np.mean(scores) > 40


def test_noise_in_the_band_of_the_signal_is_removed_too():
    gains = []
    for seed in SEEDS:
        gather = shot(seed, noise=0.0)
        result = separate(gather.data + coloured_noise(gather, seed), gather.multiples)
        gains.append(snr(result.subtracted - gather.primaries, result.primaries - gather.primaries))
    assert np.mean(gains) > 2


@pytest.mark.parametrize("frame", [{}, {"type": "orthogonal"}, DIRECTIONAL], ids=str)
def test_the_start_is_so_near_the_optimum_that_an_iteration_or_two_do(frame):
    gather = shot(1, noise=0.2)
    quick = separate(gather.data, gather.templates[0], frame=frame)
    exact = separate(gather.data, gather.templates[0], frame=frame, solver={"tolerance": 0.002})
    assert quick.converged.all()
    assert quick.iterations.mean() < 3
    errors = [one.primaries - gather.primaries for one in (quick, exact)]
    assert abs(snr(*errors)) < 0.3


def test_the_automatic_correction_does_no_harm_to_a_good_template():
    losses = []
    for gather in (shot(seed, template_error=0.3) for seed in SEEDS):
        default = separate(gather.data, gather.templates[0])
        held = separate(gather.data, gather.templates[0], bounds={"units": "relative", "lambda": 0})
        losses.append(snr(default.multiples - gather.multiples, held.multiples - gather.multiples))
    assert np.mean(losses) < 0.1


@pytest.mark.parametrize("traces", [1, 5, 40])
def test_the_directional_frame_keeps_mutes_and_dead_traces(traces):
    gather = shot(1, traces=traces, noise=0.3)
    data = gather.data.copy()
    data[:, :50] = data[3::7] = 0
    result = separate(data, gather.multiples, frame=DIRECTIONAL)
    live = data != 0
    assert not result.primaries[~live].any()
    errors = [(one - gather.primaries)[live] for one in (result.subtracted, result.primaries)]
    assert snr(*errors) > 2


def test_a_directional_beta_in_the_files_units_is_that_of_the_mean_trace():
    gather, frame = shot(1, traces=8), DirectionalFrame(4, 8, 512)
    beta = 0.7 * np.abs(frame.analyse(gather.primaries)).sum(axis=2)[0] / 8
    result = separate(gather.data, gather.templates[0], bounds={"beta": beta}, frame=DIRECTIONAL)
    norms = np.abs(frame.analyse(result.primaries)).sum(axis=2)[0]
    np.testing.assert_allclose(norms / 8, beta, rtol=0.01)
    np.testing.assert_allclose(result.choices[0].bounds["beta"], beta)


@pytest.mark.parametrize(
    "settings", [{}, {"bounds": {"beta": 1e9}}, {"frame": {"type": "orthogonal"}}], ids=str
)
def test_the_noise_is_measured_whatever_the_bounds(settings):
    gather = shot(1, noise=0.3)
    noise = gather.data - gather.primaries - gather.multiples
    measured = separate(1e3 * gather.data, gather.multiples, **settings).choices[0].bounds
    assert measured["noise_sigma"] == pytest.approx(1e3 * noise.std(), rel=0.15)
    assert measured["noise_share"] == pytest.approx(noise.var() / gather.data.var(), rel=0.3)


def test_bounds_that_undo_the_first_pass_show_in_what_is_removed():
    gather = shot(1, traces=12)
    decay = np.exp(-np.arange(512) / 100)
    data, template = gather.data * decay, gather.templates[0] * decay
    usual = separate(data, template)
    measured = usual.choices[0].bounds
    left = np.sum(usual.subtracted**2) / np.sum(data**2)
    assert measured["removed"] == pytest.approx(1 - left, abs=1e-4)
    assert measured["removed_balanced"] > 2 * measured["removed"]
    measured = separate(data, template, bounds={"lambda": 0}).choices[0].bounds
    assert measured["removed_balanced"] == 0
    assert measured["removed_by_first_pass_balanced"] > 0.1


@pytest.mark.parametrize(
    ("constant", "neutral", "kind", "frame"),
    [
        ("sparsity._OVERSTATE", 1.0, "white", {}),
        ("sparsity._WAVENUMBERS", 1.0, "white", DIRECTIONAL),
        ("noise._QUIET_LIFT", 1.0, "coloured", {}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_constant_brings_the_primaries_nearer(monkeypatch, constant, neutral, kind, frame):
    def score():
        scores = []
        for seed in SEEDS:
            gather = shot(seed, noise=0.4 if kind == "white" else 0.0)
            data = gather.data + (coloured_noise(gather, seed) if kind == "coloured" else 0)
            result = separate(data, gather.multiples, frame=frame)
            scores.append(snr(gather.primaries, result.primaries - gather.primaries))
        return np.mean(scores)

    tuned = score()
    monkeypatch.setattr(f"seisdemult.separation.bounds.{constant}", neutral)
    assert tuned > score() + 0.02
