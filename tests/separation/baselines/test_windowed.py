import numpy as np
import pytest

from seisdemult import separate
from tests.separation.scoring import snr


@pytest.fixture
def parts():
    rng = np.random.default_rng(0)
    template = rng.standard_normal((6, 400))
    spikes = 30 * rng.standard_normal((6, 400)) * (rng.random((6, 400)) < 0.02)
    return template, 0.5 * np.roll(template, 2, axis=1) * (np.arange(400) >= 2), spikes


def test_one_wide_window_is_plain_least_squares(parts):
    template, multiples, spikes = parts
    windowed = {"norm": "l2", "window": 1_000_000, "traces": 11, "damping": 1e-9}
    result = separate(multiples + spikes, template, method="windowed", taps=1, windowed=windowed)
    tap = np.vdot(multiples + spikes, template) / np.vdot(template, template)
    # The far end of the triangular taper has a window of its own, with a weight under 1e-3.
    assert snr(tap * template, (result.multiples - tap * template)[:, 2:]) > 50


def test_l1_ignores_the_spikes_that_pull_l2(parts):
    template, multiples, spikes = parts
    l1, l2 = (
        separate(multiples + spikes, template, method="windowed", windowed={"norm": norm}).multiples
        for norm in ("l1", "l2")
    )
    assert snr(multiples, l1 - multiples) > snr(multiples, l2 - multiples) + 20
