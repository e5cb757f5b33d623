"""Protected zones, a band, a design and the plain method, on arrays."""

import numpy as np
import pytest

from seisdemult import ConfigError, DataError, separate
from tests.separation.scoring import over_seeds, shot, snr

GIVEN = {"bounds": {"epsilon": 1e-4, "lambda": 50.0}, "solver": {"max_iterations": 30}}
FITTING = {
    "default": {},
    "taps": {"taps": 7},
    "given bounds": GIVEN,
    "from zero": GIVEN | {"solver": {"max_iterations": 30, "precondition": False}},
    "unary first": {"first_pass": {"method": "unary"}, "solver": {"max_iterations": 10}},
    "unary": {"method": "unary"},
    "windowed": {"method": "windowed"},
}
METHODS = FITTING | {"plain": {"method": "plain"}}
TIME = 0.004 * np.arange(400)
ZONE = (TIME > 0.799) & (TIME < 1.001)


def each(methods):
    return pytest.mark.parametrize("settings", methods.values(), ids=methods)


def small(seed=1):
    return shot(seed, traces=16, samples=len(TIME))


def between(traces, low, high):
    hertz = np.fft.rfftfreq(traces.shape[1], 0.004)
    spectra = np.fft.rfft(traces * np.hanning(traces.shape[1]))
    return np.abs(spectra[:, (hertz >= low) & (hertz <= high)])


def test_plain_subtracts_the_sum_of_the_templates_as_they_came():
    gather = small()
    result = separate(gather.data, gather.templates, method="plain", shares=True)
    assert snr(result.multiples, result.multiples - np.sum(gather.templates, axis=0)) > 120
    assert snr(gather.templates[1], result.shares[1] - gather.templates[1]) > 120
    assert not result.noise.any()


@each(METHODS)
@pytest.mark.parametrize("as_weights", [False, True])
def test_a_zone_passes_through_and_nothing_else_depends_on_it(settings, as_weights):
    gather = small()
    protect = np.tile(ZONE, (16, 1)) if as_weights else [(0.8, 1.0)]
    other = np.where(ZONE, 50 * np.roll(gather.data, 17), gather.data)
    other[3, 210] = np.nan
    first, second = (
        separate(data, gather.templates, protect=protect, **settings)
        for data in (gather.data, other)
    )
    assert np.array_equal(second.primaries[:, ZONE], other[:, ZONE], equal_nan=True)
    assert first.multiples[:, ~ZONE].any()
    assert np.array_equal(first.multiples, second.multiples)
    assert np.array_equal(first.noise, second.noise)


def test_the_tapers_lie_outside_a_zone_and_weights_protect_in_part():
    ones = np.ones((2, 400))

    def gate(**controls):
        return separate(ones, ones, method="plain", **controls).multiples

    tapered = gate(protect=[([0.8, 0.4], 1.0), (1.4, None)], taper=0.1)
    assert np.allclose(tapered[0, [175, 200, 250, 275, 325, 350, 399]], [1, 0, 0, 1, 1, 0, 0])
    assert np.allclose(tapered[1, [75, 100]], [1, 0])
    assert 0.4 < tapered[0, 188] < 0.6
    assert np.array_equal(gate(protect=[(0.8, 1.0)], taper=0)[0] == 0, ZONE)
    assert np.allclose(gate(protect=0.25 * ones), 0.75)


def test_the_zeros_of_a_zone_do_not_pull_at_the_solvers_filters():
    template = np.random.default_rng(0).standard_normal((1, 400))
    bounds = {"epsilon": 0, "lambda": 1e4, "beta": 0}
    result = separate(
        2 * template,
        template,
        protect=[(0.4, 1.2)],
        taps=1,
        bounds=bounds,
        first_pass={"method": "none"},
        filters=True,
    )
    assert np.allclose(result.filters[0], 2, rtol=0.01)


def test_beside_a_zone_the_multiples_go_about_as_well():
    def loss(seed):
        gather = shot(seed)
        time = gather.interval * np.arange(gather.data.shape[1])
        errors = (
            separate(gather.data, gather.templates[:1], protect=zones).multiples - gather.multiples
            for zones in ([], [(1.6, 1.9)])
        )
        return -snr(*(error[:, np.abs(time - 1.75) > 0.35] for error in errors))

    assert np.median(over_seeds(loss)) < 1


@each(METHODS)
def test_nothing_changes_outside_a_band(settings):
    gather = small()
    whole = separate(gather.data, gather.templates, **settings).multiples
    result = separate(gather.data, gather.templates, band=(15, 30), **settings)
    change = gather.data - result.primaries
    for outside in (0, 12), (33, 125):
        assert snr(between(whole, 0, 125), between(change, *outside)) > 45
    assert snr(between(whole, 19, 24), between(change, 19, 24)) < 6


def test_plain_in_a_band_is_the_template_under_the_bands_edges():
    spike = np.eye(1, 1000, 500)
    multiples = separate(np.ones_like(spike), spike, method="plain", band=(20, 63)).multiples
    response = np.abs(np.fft.rfft(multiples[0]))[::4]  # for each Hz
    assert np.allclose(response[26:50], 1, atol=0.01)
    assert np.allclose(response[np.r_[:20, 64:126]], 0, atol=0.01)
    assert (np.diff(response[20:26]) > 0).all()


@pytest.mark.parametrize("spoilt", [False, True])
def test_in_a_band_the_multiples_go_about_as_well_whatever_lies_far_outside(spoilt):
    def loss(seed):
        gather = shot(seed)
        time = gather.interval * np.arange(gather.data.shape[1])
        phases = np.random.default_rng(seed).random((len(gather.data), 1))
        hum = spoilt * 10 * gather.data.std() * np.sin(2 * np.pi * (60 * time + phases))
        results = (
            separate(gather.data, gather.templates[:1]),
            separate(gather.data + hum, gather.templates[:1], band=(0, 22)),
        )
        return -snr(*(between(result.multiples - gather.multiples, 0, 17) for result in results))

    assert np.median(over_seeds(loss)) < 3


@each(FITTING)
def test_a_design_gives_its_own_filters_whatever_the_data(settings):
    base, monitor = small(1), small(2)
    templates = [3e-3 * template for template in base.templates]
    usual = separate(base.data, base.templates, shares=True, **settings)
    result = separate(
        1e3 * monitor.data, templates, design=(base.data, base.templates), shares=True, **settings
    )
    for share, expected in zip(result.shares, usual.shares, strict=True):
        assert np.allclose(share / 3e-3, expected, atol=1e-4 * np.abs(usual.multiples).max())


@each(FITTING)
def test_under_a_design_the_multiples_are_linear_in_the_templates(settings):
    base = small()

    def adapted(template):
        design = base.data, base.templates[0]
        return separate(base.data, template, design=design, **settings).multiples

    first, second = base.templates[0], np.roll(base.templates[0], 9)
    both = adapted(first + second)
    assert snr(both, both - adapted(first) - adapted(second)) > 50


def test_under_a_design_the_noise_is_that_of_the_data():
    gather = small()
    noise = 0.3 * gather.data.std() * np.random.default_rng(0).standard_normal(gather.data.shape)
    design = gather.data, gather.templates
    result = separate(gather.data + noise, gather.templates, design=design)
    assert snr(noise, result.noise - noise) > 2


def test_the_data_of_a_design_are_denoised_as_they_would_be_without_it():
    gather = shot(1)
    usual, designed = (
        separate(gather.data, gather.templates[0], design=design).noise
        for design in (None, (gather.data, gather.templates[0]))
    )
    assert snr(usual, designed - usual) > 25


def test_a_design_on_a_gained_copy_serves_the_data_as_they_came():
    def loss(seed):
        gather = shot(seed)
        gain, template = 1 + np.arange(gather.data.shape[1]) / 200, gather.templates[0]
        results = (
            separate(gather.data, template, design=design)
            for design in (None, (gain * gather.data, gain * template))
        )
        return -snr(*(result.multiples - gather.multiples for result in results))

    assert np.median(over_seeds(loss, 4)) < 2


def test_a_trace_that_is_dead_in_one_vintage_spoils_no_other():
    gather = shot(1)
    template, alive = gather.templates[0], np.arange(len(gather.data))[:, None] != 20
    usual = separate(gather.data, template).multiples
    lost = separate(gather.data * alive, template * alive, design=(gather.data, template))
    assert snr(usual[19:22:2], (lost.multiples - usual)[19:22:2]) > 15
    found = separate(gather.data, template, design=(gather.data * alive, template * alive))
    assert snr(usual[20], (found.multiples - usual)[20]) > 10


def test_an_empty_design_removes_nothing_and_says_so():
    gather = small()
    result = separate(gather.data, gather.templates, design=(0 * gather.data, gather.templates))
    assert not result.multiples.any()
    assert result.choices[0].useless_templates == [0, 1]


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ({"protect": (0.8, 1.0)}, ConfigError, "a list of .start, end. pairs"),
        ({"protect": [(1.0, 0.8)]}, ConfigError, "a start before its end"),
        ({"protect": [([0.1, 0.2], 0.8)]}, ConfigError, r"the start of protect.0. has shape"),
        ({"protect": np.ones((2, 400))}, DataError, r"weights of shape .16, 400."),
        ({"protect": np.full((16, 400), 2.0)}, DataError, "from 0 to 1"),
        ({"band": (25, 5)}, ConfigError, "two frequencies in Hz"),
        ({"band": 25}, ConfigError, "two frequencies in Hz"),
        ({"band": (200, 300)}, ConfigError, "below 125 Hz"),
        ({"design": np.ones((16, 400))}, DataError, "no pair"),
        ({"design": (np.ones((8, 400)),) * 2}, DataError, r"shape .8, 400."),
        ({"design": (np.ones((16, 400)), np.ones(3))}, DataError, "design: template 0"),
        ({"design": (np.ones((16, 400)),) * 2, "method": "plain"}, ConfigError, "fits no filters"),
    ],
)
def test_a_wrong_control_is_explained(given, error, message):
    with pytest.raises(error, match=message):
        separate(np.ones((16, 400)), np.ones((16, 400)), **given)
