import numpy as np

from seisdemult import predict_radon, separate
from seisdemult.waveforms import fade_in, first_breaks, lined_up, muted, sine_window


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
