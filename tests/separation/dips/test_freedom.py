"""The rules that turn what was measured into the freedom and the mask."""

import math

import pytest

from seisdemult.separation.dips import unfitted_share
from seisdemult.separation.dips.gains import certainty, size
from seisdemult.separation.dips.regression import Excess


def test_certainty_rises_without_a_step_and_needs_more_of_a_short_gather():
    rising = [certainty(Excess(math.log(ratio / 10), 0.2, 0.01)) for ratio in range(10, 40)]
    assert rising == sorted(rising)
    assert (rising[0], rising[-1]) == (0, 1)
    assert sum(0 < one < 1 for one in rising) >= 4
    assert certainty(Excess(math.log(2.5), 0.5, 0.01)) == 0


def test_size_counts_the_variation_of_the_1d_filters_up_to_a_limit():
    none = Excess(1.0, 0.2, 0.0)
    assert size(none, 0.0, 0.8) == 0
    assert 0.5 < size(none, 0.3, 0.8) < size(none, 0.4, 0.8) == size(none, 2.0, 0.8) < 1.6


def test_size_grows_as_the_dips_differ_up_to_a_limit():
    usual = Excess(1.0, 0.2, 0.01)
    assert size(usual, 0.0, 0.8) < size(usual, 0.0, 0.5) == size(usual, 0.0, 0.0)


def test_the_mask_is_off_for_a_sound_template_and_limited_for_a_poor_one():
    assert unfitted_share(0.0, 0.02) == 0
    assert unfitted_share(0.0, 0.1) > unfitted_share(1.0, 0.0) > 0
    assert unfitted_share(1.8, 0.5) == pytest.approx(0.085)
