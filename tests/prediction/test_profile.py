"""A profile or a stack, whose traces predict their own multiples."""

import tracemalloc
from functools import cache

import numpy as np
import pytest
from scipy import signal

from seisdemult import DataError, predict_srme, separate
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.predictor import Workspace
from seisdemult.prediction.srme import profile, zero_offset
from seisdemult.prediction.srme.physics import SrmeSettings
from seisdemult.prediction.srme.zero_offset import demigrated
from seisdemult.synth import model_line
from tests.prediction.wedge import INTERVAL, snr, wedge
from tests.separation.scoring import FIRST_SEED

TIME = INTERVAL * np.arange(256)


@cache
def sloping(offset=0.01, dip=1.5, traces=300, point=True):
    """Its direct wave comes at the offset's time."""
    return wedge(5.0 * np.arange(traces), offset, 150, dip, ghosts=False, point=point)


def test_demigration_moves_a_plane_as_its_formula_says():
    samples, places, slope, dip = np.arange(300), np.arange(200)[:, None], 1.5, 0.6

    def plane(first, dip):
        phase = (0.3 * (samples - first - dip * places)) ** 2
        return ((1 - 2 * phase) * np.exp(-phase)).astype(np.float32)

    cosine = 1 / np.hypot(1, dip / slope)
    found, expected = demigrated(plane(80, dip), slope), plane(80 * cosine, dip * cosine)
    assert found[80:130].argmax(axis=1) == pytest.approx(expected[80:130].argmax(axis=1), abs=1)


@pytest.mark.parametrize("point", [True, False])
def test_a_profile_needs_no_options(point):
    earth = sloping(point=point)
    assert snr(earth.multiples, predict_srme(earth.data, 0)) > 18


def test_the_dip_of_the_seabed_is_allowed_for(monkeypatch):
    def score():
        return snr(earth.multiples[30:120], predict_srme(earth.data, 0)[30:120])

    earth = sloping(dip=12, traces=150)
    demigrated_score = score()
    monkeypatch.setattr(zero_offset, "_FRESNEL_ZONES", [0])
    assert demigrated_score > score() + 5


@pytest.mark.parametrize("given", [120, 0])
def test_the_direct_wave_is_muted_and_gives_the_offset(given):
    earth = sloping(120.0)
    assert snr(earth.multiples, predict_srme(earth.data + earth.direct, given)) > 15


def test_a_ring_at_the_top_is_muted():
    earth = sloping()
    ring = 30 * np.abs(earth.data).max() * np.sin(150 * TIME) * np.exp(-TIME / 0.02)
    assert snr(earth.multiples, predict_srme(earth.data + ring, 0)) > 15


def test_a_level_seabed_is_not_taken_for_a_direct_wave():
    earth = sloping(dip=0, traces=20)
    assert snr(earth.multiples, predict_srme(earth.data, 0)) > 18


def test_a_stack_may_have_had_a_gain():
    earth = sloping()
    assert snr(earth.multiples * TIME**2, predict_srme(earth.data * TIME**2, 0)) > 15


def test_delays_that_change_bad_traces_and_one_that_starts_hours_late():
    earth, firsts = sloping(), 10 + 15 * (np.arange(300) > 140)
    at = np.arange(300)[:, None], firsts[:, None] + np.arange(220)
    data, delays = earth.data[at], INTERVAL * firsts
    data[50], data[200], delays[250] = 0, 100 * data[200], 1e4
    found = predict_srme(data, 0, delay=delays)
    assert not found[250].any()
    assert snr(np.delete(earth.multiples[at], 250, 0), np.delete(found, 250, 0)) > 18


def test_no_edge_of_a_run_shows():
    earth = sloping(dip=5)
    errors = np.sum((predict_srme(earth.data, 0) - earth.multiples) ** 2, axis=1)
    assert errors[profile.RUN - 3 : profile.RUN + 3].max() < 2 * np.median(errors[220:290])


def test_the_first_multiple_of_a_deep_section_falls_and_the_primaries_above_it_stay():
    line = model_line(FIRST_SEED, shots=110, channels=1, samples=300, water_depth=350)
    data, truth = line.data[:, 0], line.multiples[:, 0]
    found = separate(data, predict_srme(data, 0)).multiples
    periods = (np.arange(300) - 4 * line.seabed / 1500 / INTERVAL) / 11
    first, above = np.abs(periods) < 1.5, periods < -4
    assert snr(truth * first, found * first) > 10
    assert np.sum((found * above) ** 2) < 1e-4 * np.sum((data * above) ** 2)


def test_memory_does_not_grow_with_the_profile():
    data = sloping().data[: profile.RUN, :128]
    run = Ensemble(data, INTERVAL, *np.zeros((2, len(data))), np.ones(len(data), bool))

    def peak(count):
        tracemalloc.start()
        templates = profile.Profile(SrmeSettings()).predict([run] * count, Workspace("", 1))
        assert sum(1 for _ in templates) == count
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(60) < 1.1 * peak(6)


def test_envelopes_and_a_shot_without_geometry_are_refused():
    with pytest.raises(DataError, match="are an envelope"):
        predict_srme(np.abs(signal.hilbert(sloping().data)), 0)
    with pytest.raises(DataError, match="apply the geometry"):
        predict_srme(wedge(0, 25.0 * np.arange(4, 44), 150).primaries, 0)
    with pytest.raises(DataError, match="early enough"):
        predict_srme(sloping().data, 0, delay=2)
