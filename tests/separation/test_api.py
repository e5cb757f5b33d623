"""`separate`, as a caller sees it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisdemult import ConfigError, DataError, separate
from tests.separation.scoring import shot, snr, subtraction_snr

METHODS = ["mlfbf", "windowed", "unary"]


@pytest.fixture
def arrays():
    return shot(1).data.copy(), shot(1).templates[0].copy()


@pytest.mark.parametrize("method", METHODS)
def test_the_parts_add_up_and_the_inputs_are_untouched(method):
    gather = shot(1)
    data, templates = gather.data.copy(), [one.copy() for one in gather.templates]
    result = separate(data, templates, method=method, shares=True)
    np.testing.assert_array_equal([data, *templates], [gather.data, *gather.templates])
    np.testing.assert_array_equal(result.subtracted, data - result.multiples)
    assert snr(data, result.primaries + result.multiples + result.noise - data) > 120
    assert snr(result.multiples, sum(result.shares) - result.multiples) > 120
    assert snr(gather.primaries, result.multiples - gather.multiples) > 11


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("scale", "other"), [(1e-20, 1.0), (1e20, -1e-20), (1.0, 1e20)])
def test_units_and_signs_do_not_matter(arrays, method, scale, other):
    data, template = arrays
    plain = separate(data, template, method=method)
    scaled = separate(data * np.float32(scale), template * np.float32(other), method=method)
    for name in ("multiples", "primaries"):
        expected = getattr(plain, name)
        assert snr(expected, getattr(scaled, name).astype(float) / scale - expected) > 60


@pytest.mark.parametrize("method", METHODS)
def test_bad_traces_pass_through_and_spoil_nothing(arrays, method):
    data, template = arrays
    data[3, 7], data[10], data[20, 9], template[30, 200], data[40] = np.nan, 0, np.inf, np.nan, 1e30
    result = separate(data, template, method=method, live=np.arange(48) != 40)
    bad = np.isin(np.arange(48), [3, 10, 20, 30, 40])
    np.testing.assert_array_equal(result.processed, ~bad)
    assert (
        result.primaries[bad].tobytes() == result.subtracted[bad].tobytes() == data[bad].tobytes()
    )
    assert not result.multiples[bad].any()
    assert not result.noise[bad].any()
    score = snr(shot(1).primaries[~bad], (result.multiples - shot(1).multiples)[~bad])
    assert score > subtraction_snr(shot(1), method=method) - 1.5


def test_mutes_stay_exactly_zero(arrays):
    data, template = arrays
    data[:, :250], data[5, 300:320], data[6, -1] = 0, 0, 0
    result = separate(data, template)
    for part in (result.primaries, result.multiples, result.subtracted, result.noise):
        assert not part[data == 0].any()


def test_outside_the_window_the_data_pass_through(arrays):
    data, template = arrays
    start = np.linspace(0.9, 1.1, 48)
    result = separate(data, template, start=start, end=1.8, taper=0.04)
    time = 0.004 * np.arange(512)
    outside = (time < start[:, None]) | (time > 1.8)
    np.testing.assert_array_equal(result.primaries[outside], data[outside])
    inside = (time > 1.15) & (time < 1.75)
    error = (result.multiples - shot(1).multiples)[:, inside]
    assert snr(shot(1).multiples[:, inside], error) > 10


def test_shapes_and_types_follow_the_data(arrays):
    data, template = arrays
    assert separate(data[0], template[0]).primaries.shape == (512,)
    assert separate(data, [template]).primaries.dtype == np.float32
    whole = np.round(data * 2**30 / np.abs(data).max()).astype(np.int32)
    np.testing.assert_array_equal(separate(whole, 0 * template).subtracted, whole)


def test_the_number_of_workers_does_not_change_a_long_gather():
    gather = shot(1, traces=260, samples=128)
    one, three = (separate(gather.data, gather.templates[0], workers=n) for n in (1, 3))
    assert len(one.choices) == 3
    assert one.primaries.tobytes() == three.primaries.tobytes()


@pytest.mark.parametrize(("taps", "first_lag"), [(1, 0), (9, -2), ("40 ms", "auto")])
def test_given_taps_are_kept(arrays, taps, first_lag):
    result = separate(*arrays, taps=taps, first_lag=first_lag, filters=True)
    count, first = (10, -5) if first_lag == "auto" else (taps, first_lag)
    assert result.choices[0].lags == [list(range(first, first + count))]
    assert result.filters[0].shape == (48, count, 512)
    score = snr(shot(1).primaries, result.multiples - shot(1).multiples)
    assert score > (subtraction_snr(shot(1)) - 0.5 if count > 1 else 10)


@pytest.mark.parametrize(
    ("error", "words", "arguments"),
    [
        (DataError, r"\(48, 511\); expected the data's", {"templates": np.ones((48, 511))}),
        (DataError, "no template", {"templates": []}),
        (DataError, "expected real numbers", {"data": np.ones((48, 512), complex)}),
        (DataError, r"expected \(traces, samples\)", {"data": np.ones((2, 3, 4))}),
        (ConfigError, "bounds", {"bonds": {}}),
        (ConfigError, "one for each of the 1 templates", {"taps": [3, 5]}),
        (ConfigError, "one for each of the 48 traces", {"start": [0, 1]}),
        (ConfigError, "positive time", {"interval": 0}),
        (ConfigError, "workers", {"workers": -1}),
        (ConfigError, "keeps no filters", {"method": "unary", "filters": True}),
    ],
)
def test_bad_arguments_are_explained(arrays, error, words, arguments):
    with pytest.raises(error, match=words):
        separate(**{"data": arrays[0], "templates": arrays[1]} | arguments)


SIGNALS = {
    "noise": lambda rng, shape: rng.standard_normal(shape),
    "spikes": lambda rng, shape: rng.standard_normal(shape) * (rng.random(shape) < 0.05),
    "ones": lambda rng, shape: np.ones(shape),
    "zeros": lambda rng, shape: np.zeros(shape),
    "drift": lambda rng, shape: rng.standard_normal(shape).cumsum(axis=1).cumsum(axis=1),
    "wild": lambda rng, shape: rng.standard_normal(shape) * 10 ** rng.uniform(-15, 15, shape),
    "tone": lambda rng, shape: np.ones(shape) * np.sin(rng.uniform(0, 3) * np.arange(shape[1])),
}
VARIANTS = [
    {},
    {"frame": {"type": "orthogonal"}},
    {"bounds": {"epsilon": 0.01}},
    {"penalties": {}},
    {"first_pass": {"method": "windowed"}},
    {"taps": 4},
]


@pytest.mark.filterwarnings("error")
@settings(max_examples=120, deadline=None, derandomize=True, database=None)
@given(
    shape=st.tuples(st.sampled_from([1, 2, 9, 17]), st.sampled_from([1, 2, 5, 16, 33, 65, 300])),
    kinds=st.lists(st.sampled_from(sorted(SIGNALS)), min_size=2, max_size=3),
    mixed=st.booleans(),
    variant=st.sampled_from(VARIANTS),
)
def test_any_arrays_give_finite_parts(shape, kinds, mixed, variant):
    rng = np.random.default_rng(0)
    data, *templates = (SIGNALS[kind](rng, shape) for kind in kinds)
    data = data + mixed * 3 * sum(templates)
    result = separate(data, templates, solver={"max_iterations": 10}, **variant)
    assert np.isfinite([result.primaries, result.multiples]).all()
    assert np.abs(result.multiples).max() <= 10 * np.abs(data).max()
