import numpy as np
import pytest
from scipy.signal import hilbert

from seisdemult.separation.baselines.unary import unary_shares
from tests.solver.signals import events, snr


def shares(data, templates, **changes):
    options = {"omega0": 5.34, "voices": 4, "window": 150, "max_delay": 5, **changes}
    return unary_shares(np.float32(data), np.float32(templates), **options)


@pytest.fixture
def templates():
    return np.pad(events(np.random.default_rng(0), (2, 3, 540), 0.1), [(0, 0), (0, 0), (30, 30)])


def test_a_gain_that_changes_and_a_phase_rotation_are_mended(templates):
    multiples = np.real(hilbert(templates[0]) * np.exp(1j)) * np.linspace(1, 1.5, 600)
    assert snr(multiples, shares(multiples, templates[:1])[0]) > 25


def test_a_large_delay_needs_the_integer_delay(templates):
    multiples = -np.roll(templates[0], 20, axis=1)
    assert snr(multiples, shares(multiples, templates[:1], max_delay=25)[0]) > 35
    assert snr(multiples, shares(multiples, templates[:1], max_delay=0)[0]) < 10


def test_each_template_gets_its_own_share(templates):
    parts = np.array([np.roll(templates[0], 3, axis=1), -0.7 * np.roll(templates[1], -2, axis=1)])
    assert snr(parts, shares(parts.sum(axis=0), templates)) > 20


def test_primaries_far_from_the_template_are_left(templates):
    primaries, late = templates[0] * (np.arange(600) < 150), templates[1] * (np.arange(600) > 450)
    assert snr(late, shares(primaries + late, late[None])[0]) > 25


def test_a_repeated_template_changes_nothing(templates):
    data = templates.sum(axis=0)
    assert snr(shares(data, templates[:1])[0], shares(data, templates[[0, 0]]).sum(axis=0)) > 35


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_units_and_signs_do_not_matter(templates, scale):
    data, factors = templates.sum(axis=0), np.array([-1 / scale, scale])[:, None, None]
    assert snr(shares(data, templates), shares(scale * data, factors * templates) / scale) > 80


def test_zeros_give_zeros(templates):
    data = templates.sum(axis=0)
    data[0], templates[1, 1] = 0, 0
    found = shares(data, templates)
    assert np.isfinite(found).all()
    assert not found[:, 0].any()
    assert not found[1, 1].any()


@pytest.mark.parametrize(("samples", "window"), [(1, 150), (2, 1), (7, 4), (151, 150), (333, 9999)])
def test_a_matched_template_is_kept_at_any_length(samples, window):
    data = np.random.default_rng(1).standard_normal((2, samples))
    assert snr(data, shares(data, 3 * data[None], window=window)[0]) > 25
