"""Flat-earth SRME against multiples that are known in closed form."""

import numpy as np
import pytest

from seisdemult import predict_srme
from seisdemult.prediction.bad_traces import screened
from seisdemult.prediction.calibration import Calibration
from seisdemult.prediction.direct import reflections
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.srme.flat import flat_multiples, flat_physics
from seisdemult.prediction.srme.physics import Physics, SrmeSettings
from tests.prediction.wedge import INTERVAL, RECEIVER_DEPTH, SOURCE_DEPTH, VELOCITY, snr, wedge

OFFSETS = 50 + 12.5 * np.arange(60)
DEPTHS = {"source_depth": SOURCE_DEPTH, "receiver_depth": RECEIVER_DEPTH}
KNOWN = DEPTHS | {"spreading": "line"}


def ensemble(data):
    return Ensemble(data, INTERVAL, OFFSETS, np.zeros(len(data)), np.ones(len(data), bool))


@pytest.mark.parametrize(("depth", "least"), [(300, 33), (200, 33), (90, 20)])
def test_every_order_comes_out_at_its_true_amplitude(depth, least):
    earth = wedge(0, OFFSETS, depth)
    assert snr(earth.multiples, predict_srme(earth.data, OFFSETS, **KNOWN)) > least


@pytest.mark.parametrize(
    ("model", "physics"),
    [
        ({}, (2, False)),
        ({"ghosts": False}, (0, False)),
        ({"point": True}, (2, True)),
    ],
)
def test_the_data_tell_their_ghosts_and_their_spreading(model, physics):
    found, _ = flat_physics(ensemble(wedge(0, OFFSETS, **model).data), SrmeSettings())
    assert (len(found.ghosts), found.point_source) == physics


def test_the_wrong_obliquity_is_worse():
    earth = wedge(0, OFFSETS)
    right, wrong = (
        snr(earth.multiples, predict_srme(earth.data, OFFSETS, **settings))
        for settings in (KNOWN, KNOWN | {"source_depth": 0, "receiver_depth": 0})
    )
    assert right > wrong + 6


@pytest.mark.parametrize(
    ("model", "least"),
    [({"bubble": True}, 17), ({"delay": 0.1}, 27), ({"delay": -0.051}, 33), ({"point": True}, 31)],
)
def test_real_sources_and_recorders(model, least):
    earth = wedge(0, OFFSETS, **model)
    found = predict_srme(earth.data + earth.direct, OFFSETS, delay=model.get("delay", 0), **DEPTHS)
    assert snr(earth.multiples, found) > least


def test_irregular_negative_shuffled_and_bad_traces():
    random = np.random.default_rng(0)
    offsets = -random.permutation(OFFSETS + random.uniform(-4, 4, len(OFFSETS)))
    earth = wedge(0, offsets)
    data, live = earth.data.copy(), np.arange(len(offsets)) != 7
    data[3], data[5, 100], data[7], data[9, 50] = 0, np.nan, 1, 1e3
    found = predict_srme(data, offsets, live=live, **KNOWN)
    assert not found[7].any()
    assert snr(earth.multiples[live], found[live]) > 31


def test_receivers_that_alias_the_data_get_a_finer_grid():
    offsets = 80 + 40.0 * np.arange(20)
    earth = wedge(0, offsets)
    assert snr(earth.multiples, predict_srme(earth.data, offsets, **KNOWN)) > 20


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_unit_does_not_matter(scale):
    data = wedge(0, OFFSETS).data.astype(float)
    found = predict_srme(scale * data, OFFSETS, **KNOWN) / scale
    assert snr(predict_srme(data, OFFSETS, **KNOWN), found) > 50


def test_a_template_that_no_wavelet_fits_keeps_its_band():
    earth = wedge(0, OFFSETS, 300)
    statics = np.random.default_rng(0).integers(-8, 9, len(OFFSETS))
    data = earth.primaries + [np.roll(*one) for one in zip(earth.multiples, statics, strict=True)]
    found, passes = flat_multiples(ensemble(data), Physics((6, 9), False), SrmeSettings())
    assert not passes.matched
    spectra = [np.abs(np.fft.rfft(one)).mean(axis=0) for one in (found, earth.multiples)]
    assert np.corrcoef(*spectra)[0, 1] > 0.97


@pytest.mark.parametrize("model", [{"depth": 120}, {"depth": 400, "bubble": True}])
def test_the_direct_wave_goes_and_the_reflections_stay(model):
    earth = wedge(0, OFFSETS, **model)
    assert snr(earth.data, earth.data + 5 * earth.direct) < 3
    for data in (earth.data, earth.data + 5 * earth.direct):
        assert snr(earth.data, reflections(data, OFFSETS / VELOCITY / INTERVAL, 11)) > 25


@pytest.mark.parametrize("shape", [(4, 1), (4, 9), (30, 200)])
def test_noise_gives_a_finite_template(shape):
    data = np.random.default_rng(0).standard_normal(shape)
    found = predict_srme(data, OFFSETS[: shape[0]])
    assert found.shape == shape
    assert np.sum(found**2) < np.sum(data**2)


def test_a_low_bubble_is_not_taken_for_swell():
    data = wedge(0, OFFSETS).data
    slow = 0.25 * data.std() * np.sin(2 * np.pi * 1.5 * INTERVAL * np.arange(data.shape[1]))
    signs = (-1) ** np.arange(len(data))[:, None]
    alike, unlike = (screened(ensemble(data + slow * one), VELOCITY) for one in (1, signs))
    assert not alike.screening.swell.any()
    assert unlike.screening.swell.mean() > 0.5


def test_a_steep_slope_under_a_short_cable_is_no_slip_of_units():
    offsets = 20 + 10.0 * np.arange(24)
    data = wedge(0, offsets, 1500, dip=12, samples=700).data
    gather = Ensemble(data, INTERVAL, offsets, np.zeros(24), np.ones(24, bool))
    assert Calibration.of([gather], VELOCITY) == (1, 1)
