"""The parabolic Radon operator, and the multiples that its sparse inversion finds."""

import numpy as np
import pytest
from pylops.signalprocessing import FourierRadon2D

from seisdemult import ConfigError, DataError, predict_radon
from seisdemult.prediction.radon.parabolic import ParabolicRadon
from tests.prediction.wedge import INTERVAL, snr

TIME = INTERVAL * np.arange(400)
OFFSETS = np.sort(np.random.default_rng(0).uniform(100, 2000, 36))


def events(offsets, *parabolas):
    """From the zero-offset time, the far offset's moveout and the amplitude of each."""
    square = (offsets[:, None] / OFFSETS.max()) ** 2
    phases = [((np.pi * 25 * (TIME - t - q * square)) ** 2, size) for t, q, size in parabolas]
    return sum(size * (1 - 2 * phase) * np.exp(-phase) for phase, size in phases)


def gather(offsets=OFFSETS):
    """Primaries and multiples, some of which coincide at near offsets."""
    return (
        events(offsets, (0.3, 0, 1), (0.7, 0.01, -0.6), (0.9, -0.02, 0.5), (1.2, 0, 0.3)),
        events(offsets, (0.6, 0.1, -0.7), (0.9, 0.25, 0.5), (1.0, 0.5, 0.3)),
    )


def test_the_adjoint():
    random = np.random.default_rng(0)
    operator = ParabolicRadon(random.random(11), np.linspace(-0.2, 0.9, 300), np.arange(37.0))
    model, data = (
        random.standard_normal((n, 74), np.float32).view(np.complex64) for n in (300, 11)
    )
    forward, back = np.vdot(data, operator.forward(model)), np.vdot(operator.adjoint(data), model)
    assert forward == pytest.approx(back, rel=1e-4)


def test_the_operator_against_pylops():
    random = np.random.default_rng(0)
    offsets, moveouts = random.uniform(-1, 1, 9), np.linspace(-0.1, 0.3, 21)
    theirs = FourierRadon2D(TIME, offsets, moveouts, 512, kind="parabolic")
    ours = ParabolicRadon(offsets**2, moveouts, np.fft.rfftfreq(512, INTERVAL))
    for apply, reference, rows in ((ours.forward, theirs, 21), (ours.adjoint, theirs.H, 9)):
        traces = random.standard_normal((rows, len(TIME)))
        found = np.fft.irfft(apply(np.fft.rfft(traces, 512).astype(np.complex64)))[:, : len(TIME)]
        np.testing.assert_allclose(found, reference @ traces, atol=1e-3)


def test_the_defaults_part_events_that_meet_at_near_offsets():
    primaries, multiples = gather()
    noise = 0.02 * np.random.default_rng(0).standard_normal(primaries.shape)
    assert snr(multiples, predict_radon(primaries + multiples + noise, OFFSETS)) > 23


def test_mutes_dead_traces_and_offsets_of_both_signs():
    random = np.random.default_rng(0)
    offsets = random.permutation(OFFSETS) * random.choice([-1, 1], len(OFFSETS))
    primaries, multiples = gather(offsets)
    kept = np.abs(offsets)[:, None] < 2200 * TIME
    data, live = (primaries + multiples + 1e-4) * kept, np.arange(len(offsets)) != 5
    data[5] = np.nan
    found = predict_radon(data, offsets, live=live)
    assert not found[~kept].any()
    assert not found[5].any()
    assert snr((multiples * kept)[live], found[live]) > 20


def test_the_cut_is_in_seconds_at_the_far_offset():
    primaries, multiples = gather()
    data, beyond = primaries + multiples, events(OFFSETS, (0.9, 0.25, 0.5), (1.0, 0.5, 0.3))
    assert snr(beyond, predict_radon(data, OFFSETS, cut=0.17)) > 20
    half = OFFSETS.max() / 2
    found = predict_radon(data, OFFSETS, cut=0.17 / 4, max_moveout=0.2, far_offset=half)
    assert snr(beyond, found) > 20


def test_an_event_that_a_mute_leaves_nearly_flat_is_no_multiple():
    primary = events(OFFSETS, (0.1, 0, 1), (0.5, 0.08, 1))
    kept = (OFFSETS[:, None] < 700) | (TIME > 1)
    found = predict_radon((primary + 1e-4) * kept, OFFSETS)
    assert np.sum(found**2) < 0.02 * np.sum((primary * kept) ** 2)


def test_ahead_of_the_first_surface_multiple_only_clear_events_count():
    seabed, clear = events(OFFSETS, (0.7, 0, 1)), events(OFFSETS, (0.85, 0.2, 0.6))
    faint = events(OFFSETS, (0.7, 0.15, 0.2))
    data = seabed + clear + faint
    assert snr(clear, predict_radon(data, OFFSETS)) > 17
    assert snr(clear + faint, predict_radon(data, OFFSETS, start=0)) > 20
    assert np.abs(predict_radon(data, OFFSETS, start=1.1)).max() < 0.02


def test_a_delay_counts_towards_the_times():
    data = sum(gather())
    late = predict_radon(data[:, 50:], OFFSETS, delay=0.2, start=0.8)
    assert snr(predict_radon(data, OFFSETS, start=0.8)[:, 50:], late) > 25


def test_refusals():
    with pytest.raises(ConfigError, match="cut between"):
        predict_radon(sum(gather()), OFFSETS, cut=60)
    with pytest.raises(ConfigError, match="far offset"):
        predict_radon(sum(gather()), OFFSETS, far_offset=-1)
    with pytest.raises(DataError, match="4 offsets"):
        predict_radon(sum(gather()), 0)


def noisy(data, seed=0):
    return data + 0.005 * np.random.default_rng(seed).standard_normal(data.shape)


def test_noisy_traces_take_no_part():
    primaries, multiples = gather()
    data, bad = noisy(primaries + multiples), [5, 17, 30]
    data[bad] += np.random.default_rng(1).standard_normal((3, len(TIME)))
    assert snr(multiples, predict_radon(data, OFFSETS)) > 25


def test_neither_traces_of_zeros_nor_an_absurd_offset_set_the_far_offset():
    data = noisy(sum(gather()))
    usual = predict_radon(data, OFFSETS)
    padded = predict_radon(
        np.pad(data, [(0, 40), (0, 0)]), np.r_[OFFSETS, 2000 + 50 * np.arange(40)]
    )
    assert snr(usual, padded[:36]) > 40
    assert snr(usual, predict_radon(data[[*range(36), 3]], np.r_[OFFSETS, 1e6])[:36]) > 40


@pytest.mark.parametrize("curvature", [0.05, 0.1, 0.2])
def test_a_seabed_that_nmo_left_curved_is_kept(curvature):
    shallow = events(OFFSETS, (0.5, curvature, 1), (0.7, 0.9 * curvature, 0.5))
    flat, multiple = (
        events(OFFSETS, (0.9, 0, 0.4), (1.3, 0, 0.4)),
        events(OFFSETS, (1.0, 0.4, -0.5)),
    )
    found = predict_radon(noisy(shallow + flat + multiple), OFFSETS)
    assert np.sum(found[:, :210] ** 2) < 0.01 * np.sum(shallow[:, :210] ** 2)
    assert snr(multiple[:, 240:], found[:, 240:]) > 15


def test_a_gather_without_nmo_is_refused_unless_it_has_a_cut():
    offsets = 100.0 + 25 * np.arange(40)
    times = [
        np.hypot(t0, offsets[:, None] / v) for t0, v in ((0.3, 1500), (0.55, 1800), (0.9, 2000))
    ]
    phases = (80 * (TIME - np.array(times))) ** 2
    data = noisy(np.sum((1 - 2 * phases) * np.exp(-phases), axis=0))
    with pytest.raises(DataError, match="expected a gather after NMO"):
        predict_radon(data, offsets)
    assert predict_radon(data, offsets, cut=0.06).any()


def test_the_defaults_follow_the_period():
    data = noisy(sum(gather()))
    assert snr(predict_radon(data, OFFSETS), predict_radon(data, OFFSETS / 20, interval=2e-4)) > 40


def test_one_stray_offset_does_not_set_the_scale():
    primaries, multiples = gather()
    found = predict_radon(primaries + multiples, np.where(np.arange(36) == 9, 4500, OFFSETS))
    assert snr(np.delete(multiples, 9, 0), np.delete(found, 9, 0)) > 15
