import numpy as np
import pytest

from seisdemult.qc import measures
from seisdemult.qc.plots import Display
from seisdemult.qc.records import Key, TraceSection
from seisdemult.synth import model_gather

NOISE = np.random.default_rng(0).standard_normal((2, 30, 600), np.float32)


def section(before, delays=0.0):
    count = len(before)
    return TraceSection(
        before, before, Key("CDP", np.arange(count)), np.zeros(count) + delays, 0.004
    )


def test_autocorrelations_are_numpys():
    expected = np.correlate(NOISE[0, 3], NOISE[0, 3], "full")[599:899]
    found = measures.autocorrelations(NOISE[0], 300)[3]
    assert np.allclose(found, expected / expected[0], atol=1e-5)


def test_a_sine_has_its_frequency_and_its_period():
    sine = np.sin(2 * np.pi * 25 * 0.004 * np.arange(2000))[None]
    hertz, sizes = measures.mean_spectrum(sine, 0.004)
    assert hertz[sizes.argmax()] == pytest.approx(25, abs=0.7)
    assert measures.dominant_period(sine) == pytest.approx(10, rel=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_similarity_shows_where_and_how_two_parts_share_an_event(sign):
    kept, removed = NOISE.copy()
    removed[:, 300:] = sign * kept[:, 300:]
    similarity, _, cell = measures.local_similarity(kept, removed)
    assert np.abs(similarity[:, : 300 // cell - 4]).mean() < 0.1
    assert (sign * similarity[:, 300 // cell + 5 :] > 0.95).all()


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_leakage_grows_when_primaries_are_taken_with_the_multiples(scale):
    gather = model_gather(2, traces=24)
    primaries, multiples = scale * gather.primaries, scale * gather.multiples
    clean = measures.leakage(primaries, multiples)
    assert 0 < 1.5 * clean < measures.leakage(0.6 * primaries, multiples + 0.4 * primaries)


def test_the_gain_evens_out_a_decay_of_60_db_but_not_the_quiet_before_it():
    data = NOISE[0] * 10 ** (-3 * np.arange(600) / 600)
    data[:, :100] *= 1e-4
    shown = Display(section(data), "a").gained(data)
    assert 0.3 < shown[:, -100:].std() / shown[:, 150:250].std() < 3
    assert shown[:, :100].std() < 0.01 * shown[:, 150:250].std()


def test_every_panel_has_the_inputs_gain_and_clip():
    display = Display(section(1e20 * NOISE[0]), "a")
    assert np.mean(np.abs(display.gained(1e20 * NOISE[0])) > 1) == pytest.approx(0.02, abs=0.001)
    assert np.allclose(display.gained(1e19 * NOISE[0]), display.gained(1e20 * NOISE[0]) / 10)


def test_traces_are_shown_at_their_own_delays():
    data = np.zeros((2, 50), np.float32)
    data[0, 20] = data[1, 10] = 1
    display = Display(section(data, np.array([1.0, 1.04])), "a")
    assert display.times[display.gained(data).argmax(axis=1)] == pytest.approx([1.08, 1.08])


def test_faint_noise_in_the_water_column_is_not_drawn_as_leakage():
    kept, removed = NOISE.copy()
    kept[:, :200] = removed[:, :200] = 0.005 * kept[:, :200]
    similarity, _, cell = measures.local_similarity(kept, removed, faintest=0.05)
    assert np.abs(similarity[:, : 200 // cell - 5]).max() < 0.05
