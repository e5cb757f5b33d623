"""The rule that turns what was measured into the freedoms."""

import numpy as np
import pytest

from seisdemult.separation.dips import Evidence, freedoms

ROUGH = Evidence(ratio=3.0, phase_ratio=1.5, misfit=0.06, overlap=0.75)


def freedom(change=0.5, gathers=10, **evidence):
    return freedoms(ROUGH._replace(**evidence), change, gathers, 1.0)[0]


def test_the_freedom_rises_with_the_evidence_and_without_a_step():
    rising = [freedom(ratio=ratio) for ratio in np.geomspace(0.3, 30, 100)]
    assert 0 < np.diff(rising).min() < np.diff(rising).max() < 0.06
    assert (rising[0], rising[-1]) == pytest.approx((0, 1), abs=1e-3)


def test_amplitude_and_phase_are_judged_apart():
    real, imaginary = freedoms(ROUGH, 0.5, 10, 1.0)
    assert real > 0.8 > 0.3 > imaginary


@pytest.mark.parametrize(
    "doubt",
    [{"overlap": 0.99}, {"ratio": 1.0}, {"misfit": 5.0}, {"change": 0.0}],
    ids=["like dips", "chance", "primaries hide the errors", "no filter was needed"],
)
def test_each_doubt_takes_the_freedom_away(doubt):
    assert freedom(**doubt) < 0.03


def test_filters_that_could_see_nothing_do_not_vouch_for_the_template():
    assert freedom(change=0.0, misfit=0.4) > 0.9


def test_gains_that_have_fitted_nearly_all_the_errors_keep_some_freedom():
    assert freedom(ratio=3.5, misfit=0.02) > 0.4


def test_one_gather_is_less_evidence_than_a_line():
    assert freedom(gathers=1, ratio=2.0) < freedom(gathers=10, ratio=2.0) - 0.05
