"""The multiples of the water layer, from shots that lack their near offsets."""

from functools import cache

import numpy as np
import pytest

from seisdemult import ConfigError, predict_radon, predict_srme, predict_water
from seisdemult.prediction.bad_traces import screened
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.srme.conditioning import SurfaceGrid
from seisdemult.prediction.srme.water_depth import depth_by_period
from seisdemult.prediction.water.reflection import Operands, Response
from tests.prediction.wedge import INTERVAL, snr, wedge

SOURCES, OFFSETS, DEPTH, DIP = 15.0 * np.arange(40), -15.0 * np.arange(8, 40), 70, 2
DEPTHS = DEPTH + SOURCES * np.tan(np.radians(DIP))
SCORED = np.s_[20:32, :, :]
LATE = INTERVAL * np.arange(200) > -OFFSETS[:, None] / 1300 + 0.1  # below the guided waves


@cache
def earth(point=False):
    return wedge(SOURCES[:, None], OFFSETS, DEPTH, DIP, samples=200, point=point)


def score(found, point=False):
    return snr((earth(point).multiples * LATE)[SCORED], (found * LATE)[SCORED])


def ensemble(traces, offsets):
    return Ensemble(traces, INTERVAL, offsets, 0 * offsets, np.ones(len(offsets), bool))


def test_the_response_is_that_of_a_level_seabed_in_wavenumber():
    grid = SurfaceGrid.suited_to([ensemble(earth().data[0], OFFSETS)], 0.8, 1500.0)
    frequency, count = int(np.searchsorted(grid.band.frequencies, 25)), 2 * grid.reach - 1
    row = Response(np.full(count, 70.0), grid).matrix(frequency)[count // 2]
    k, places = grid.band.angular[frequency] / 1500, grid.spacing * (np.arange(count) - count // 2)
    for kx in k.real * np.array([0, 0.3, 0.5]):
        expected = np.exp(-2j * np.sqrt(k**2 - kx**2) * 70)
        assert row @ np.exp(1j * kx * places) == pytest.approx(expected, rel=0.06)


def test_the_fitted_terms_add_up_to_the_prediction():
    shots, data, seabed, first, second = np.random.default_rng(0).normal(size=(5, 6, 6))
    operands, a, b = Operands(np.arange(2, 4), shots[:2], data, seabed), 0.3, -0.7
    terms = zip((a, b, a * a, a * b, b * b), operands.terms(first, second), strict=True)
    whole = sum(factor * term for factor, term in terms)
    assert np.allclose(operands.multiples(a * first + b * second), -whole)


@pytest.mark.parametrize("point", [False, True])
def test_it_follows_a_seabed_that_dips(point):
    given = earth(point).data, OFFSETS, SOURCES
    found = score(predict_water(*given, water_depth=DEPTHS, workers=1), point)
    assert found > 10
    assert found > score(predict_water(*given, water_depth=DEPTH, workers=1), point) + 3


@pytest.mark.parametrize("depths", [None, DEPTHS + 5, DEPTHS * 3.28], ids=["none", "tide", "feet"])
def test_the_depth_is_found_or_refined_on_the_data(depths):
    assert score(predict_water(earth().data, OFFSETS, SOURCES, water_depth=depths, workers=1)) > 9


@pytest.mark.parametrize("depth", [50, 120, 300])
@pytest.mark.parametrize("bubble", [False, True])
def test_the_period_gives_the_depth(depth, bubble):
    shot = wedge(0.0, OFFSETS, depth, samples=400, bubble=bubble)
    gather = ensemble(shot.data + shot.direct, OFFSETS)
    grid = SurfaceGrid.suited_to([gather], gather.end, 1500.0)
    assert depth_by_period(gather, grid)[1] == pytest.approx(depth, abs=4)


def test_a_lone_shot_lies_on_a_flat_earth():
    shot = wedge(0.0, OFFSETS, DEPTH, samples=200)
    assert snr(shot.multiples * LATE, predict_water(shot.data, OFFSETS) * LATE) > 8


def test_a_long_cable_is_fitted_on_its_near_part():
    offsets = -7.5 * np.arange(12, 200)
    shot = wedge(0.0, offsets, 150, samples=300)
    late = INTERVAL * np.arange(300) > -offsets[:, None] / 1300 + 0.1
    found = predict_water(shot.data, offsets, water_depth=150, spreading="line")
    assert snr(shot.multiples * late, found * late) > 10


def test_the_result_does_not_depend_on_the_threads():
    given = earth().data[:12], OFFSETS, SOURCES[:12]
    assert np.array_equal(predict_water(*given, workers=1), predict_water(*given, workers=3))


def test_a_depth_must_be_above_zero():
    with pytest.raises(ConfigError, match="water_depth holds -70"):
        predict_water(earth().data, OFFSETS, SOURCES, water_depth=-70)


@pytest.mark.parametrize("predict", [predict_srme, predict_water, predict_radon])
def test_zeros_at_the_end_of_the_record_change_nothing(predict):
    data = earth().data[0]
    options = {"cut": 0.1} if predict is predict_radon else {}
    padded = predict(np.pad(data, [(0, 0), (0, 3)]), OFFSETS, **options)
    assert np.array_equal(padded[:, :-3], predict(data, OFFSETS, **options))


@pytest.mark.parametrize("depth", [40, 100, 300])
@pytest.mark.parametrize(("spacing", "count"), [(25, 120), (50, 24)])
def test_sound_traces_are_not_called_bad(depth, spacing, count):
    offsets = spacing * np.arange(1.0, count + 1)
    shot = wedge(0.0, offsets, depth, dip=3, point=True, bubble=True)
    assert not screened(ensemble(shot.data + shot.direct, offsets), 1500.0).screening.bad.any()
