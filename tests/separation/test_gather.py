import numpy as np
import pytest

from seisdemult import separate
from seisdemult.waveforms import zero_nan_mutes

NAN = np.nan


@pytest.fixture
def arrays():
    template, rest = np.random.default_rng(0).standard_normal((2, 12, 200), np.float32)
    return 0.8 * template + 0.3 * rest, template


def test_only_nan_outside_the_recorded_samples_is_a_mute():
    traces = np.array([[NAN, 0, NAN, 1, NAN, 2, NAN, 0], [NAN] * 8, [0, 0, NAN, *[0] * 5]])
    expected = traces.copy()
    expected[0] = 0, 0, 0, 1, NAN, 2, 0, 0
    np.testing.assert_array_equal(zero_nan_mutes(traces), expected)


@pytest.mark.parametrize("method", ["mlfbf", "windowed"])
def test_a_nan_mute_in_the_data_acts_as_one_of_zeros_and_is_kept(arrays, method):
    data, template = arrays
    muted = (np.arange(200) < 3 * np.arange(12)[:, None]) | (np.arange(200) > 190)
    found, zeroed = (separate(np.where(muted, x, data), template, method=method) for x in (NAN, 0))
    assert found.processed.all()
    np.testing.assert_array_equal(found.multiples, zeroed.multiples)
    np.testing.assert_array_equal(found.primaries, np.where(muted, NAN, zeroed.primaries))


def test_the_data_pass_through_where_every_template_has_a_nan_mute(arrays):
    data, template = arrays
    muted = np.where(np.arange(200) < 50, np.float32(NAN), template)
    alone = separate(data, muted, method="windowed")
    np.testing.assert_array_equal(alone.primaries[:, :50], data[:, :50])
    assert alone.subtracted[:, 50:].std() < 0.4
    assert separate(data, [muted, template], method="windowed").subtracted[:, :50].std() < 0.4
