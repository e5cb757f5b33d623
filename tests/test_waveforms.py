import numpy as np
import pytest

from seisdemult import predict_radon, separate
from seisdemult.waveforms import (
    USUAL_PERIOD,
    dominant_period,
    fade_in,
    first_breaks,
    lined_up,
    muted,
    sine_window,
)


def test_a_window_s_square_is_the_taper_and_overlaps_to_one():
    squares = sine_window(16) ** 2
    np.testing.assert_allclose(squares[:8], fade_in((np.arange(8) + 0.5) / 8), rtol=1e-6)
    np.testing.assert_allclose(squares[:8] + squares[8:], 1)
    assert fade_in([-3, 0, 1, 7]).tolist() == [0, 0, 1, 1]


def test_a_first_break_exceeds_both_the_share_and_the_floor():
    strength = np.array([[0, 1, 3, 10.0], [0, 1, 3, 10], [0, 0, 0, 0]])
    assert first_breaks(strength, 0.05, [0, 2, 0]).tolist() == [1, 2, 0]
    assert first_breaks(strength[0], 0.5) == 3


def test_a_mute_is_four_zeros_or_any_at_an_end():
    trace = np.array([[0, 1, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0.0]])
    assert np.flatnonzero(muted(trace)).tolist() == [0, 6, 7, 8, 9, 11]


def test_radon_and_the_subtraction_keep_the_same_mutes():
    data = np.random.default_rng(0).standard_normal((12, 200))
    data[3, 100:104] = data[4, 100:103] = 0
    template = predict_radon(data, 100 * np.arange(1, 13), start=0)
    for multiples in (template, separate(data, data, method="windowed").multiples):
        assert np.array_equal(multiples == 0, muted(data))


def test_traces_are_lined_up_by_whole_samples():
    assert lined_up(np.array([[1.0, 2], [3, 4]]), np.array([1, 0])).tolist() == [
        [0, 1, 2],
        [3, 4, 0],
    ]


def test_the_dominant_period_heeds_neither_noise_nor_swell_nor_bad_samples():
    rng, time = np.random.default_rng(0), np.arange(1000)
    spectrum = np.exp(-(((np.fft.rfftfreq(1000) - 0.08) / 0.02) ** 2))
    traces = np.fft.irfft(np.fft.rfft(rng.standard_normal((30, 1000))) * spectrum)
    assert dominant_period(traces) == pytest.approx(12.3, abs=0.5)
    traces += traces.std() * (0.5 * rng.standard_normal(traces.shape) + np.sin(time / 30))
    traces[3, 7], traces[8], traces[1, 5] = np.nan, 0, np.inf
    assert dominant_period(traces) == pytest.approx(12.3, abs=1)
    assert (
        dominant_period(np.zeros((2, 1)))
        == dominant_period(rng.standard_normal((12, 4000)))
        == USUAL_PERIOD
    )
