"""Profiles and stacks as archives hold them. Each fault is mended, or named by its real cause."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from seisdemult import DataError
from seisdemult.screening import is_envelope
from seisdemult.synth import model_line
from seisdemult.traces import new_file
from tests.job.survey import DEFAULTS, run_here, values_of, write_config
from tests.separation.scoring import FIRST_SEED, snr

PING, SAMPLES = np.arange(60), 240  # of 0.1 ms, over 5 m of water
PLACED = {"fldr": PING + 1, "sx": 1e6 + 25 * PING, "gx": 1e6 + 25 * PING, "scalco": -100}
IN_CENTIMETRES = {"scalel": -100}


@cache
def boomer():
    line = model_line(FIRST_SEED, shots=len(PING), channels=5, samples=SAMPLES, water_depth=200)
    return line.data[:, 4], line.multiples[:, 4]


def starting_at(firsts):
    """The data and the multiples, each trace from a sample of its own."""
    firsts = np.broadcast_to(firsts, PING.shape)
    samples = firsts[:, None] + np.arange(SAMPLES - firsts.max())
    return [array[PING[:, None], samples] for array in boomer()]


def demultiple(data, fields=PLACED, sorting=0, template=None, **settings):
    """The multiples, and the warnings."""
    head, records = new_file(np.float32(data), 1e-4, fields)
    Path("data.sgy").write_bytes(head[:3228] + sorting.to_bytes(2) + head[3230:] + records)
    output = {"multiples": "m.sgy", "primaries": "p.sgy", "report": "r.json"}
    templates = {"predict": "srme"} | (template or {})
    write_config(templates=templates, output=output, workers=1, **DEFAULTS | settings)
    run_here(overwrite=True)
    return values_of("m.sgy"), " ".join(json.loads(Path("r.json").read_text())["warnings"])


@pytest.fixture(scope="module")
def plain():
    """The attenuation of the multiples without a fault, once a test has asked for it."""
    return cache(lambda: snr(boomer()[1], demultiple(boomer()[0])[0] - boomer()[1]))


def assert_mended(plain, truth, found, warnings, tolerance=1.5):
    assert not warnings
    assert snr(truth, found - truth) > plain() - tolerance


def test_the_plain_profile_loses_its_multiples(plain):
    assert plain() > 8


@pytest.mark.parametrize("words", [("sdepth", "gelev"), ("sdepth",), ("gelev",)])
def test_a_towfish_whose_depth_changes_is_allowed_for(plain, words):
    samples = np.rint(25 + 8 * np.sin(PING / 15)).astype(int)
    data, truth = starting_at(samples)
    depths = {word: np.rint(7.5 * samples) * (-1 if word == "gelev" else 1) for word in words}
    assert_mended(plain, truth, *demultiple(data, PLACED | IN_CENTIMETRES | depths), tolerance=2.5)


def test_source_depth_gives_that_of_a_towfish(plain):
    data, truth = starting_at(32)
    assert_mended(plain, truth, *demultiple(data, template={"source_depth": 2.4}))


def test_a_towfish_that_nothing_tells_of_is_named_and_max_shift_is_not_advised():
    _, warnings = demultiple(starting_at(20)[0])
    assert "towfish" in warnings
    assert "Raise" not in warnings


@pytest.mark.parametrize(
    "words", [{"laga": -3}, {"lagb": -3}, {"laga": 3}, {"laga": -1, "delrt": 2}]
)
def test_a_start_time_in_the_lag_words_is_used(plain, words):
    data, truth = starting_at(30)
    assert_mended(plain, truth, *demultiple(data, PLACED | words))


def test_headers_that_have_already_been_allowed_for_change_nothing():
    stale = {"sdepth": 240, "laga": -3, "igc": 6 * (PING // 20)} | IN_CENTIMETRES
    assert np.array_equal(demultiple(boomer()[0], PLACED | stale)[0], demultiple(boomer()[0])[0])


GAINS = {
    "in the gain word": (3 * (PING // 7 % 4), "igc"),
    "in the initial gain": (3 * (PING * 7 % 5), "igi"),
    "in no header": (12 * (PING > 25), None),
}


@pytest.mark.parametrize(("decibels", "word"), GAINS.values(), ids=GAINS)
def test_a_gain_that_changes_is_allowed_for(plain, decibels, word):
    (data, truth), gain = boomer(), 10 ** (decibels[:, None] / 20)
    found, warnings = demultiple(gain * data, PLACED | ({word: decibels} if word else {}))
    assert_mended(plain, truth, found / gain, warnings)


@pytest.mark.parametrize("numbered", [True, False])
def test_of_three_traces_for_each_ping_the_waveforms_are_cleaned(plain, numbered):
    data, truth = boomer()
    analytic = signal.hilbert(data)
    traces = np.stack([np.abs(analytic), analytic.imag, data], axis=1).reshape(-1, SAMPLES)
    fields = {word: np.repeat(np.broadcast_to(values, 60), 3) for word, values in PLACED.items()}
    found, warnings = demultiple(traces, fields | {"tracf": numbered * (1 + np.arange(180) % 3)})
    assert np.array_equal(values_of("p.sgy")[::3], np.float32(traces[::3]))
    assert_mended(plain, signal.hilbert(truth).imag, found[1::3], warnings, tolerance=2.5)
    assert_mended(plain, truth, found[2::3], warnings)


@pytest.mark.parametrize("hertz", [50, 60])
def test_mains_hum_hides_no_multiples(plain, hertz):
    data, truth = boomer()
    phases = (
        2 * np.pi * (hertz * 1e-4 * np.arange(SAMPLES) + np.random.default_rng(0).random((60, 1)))
    )
    hum = 5 * data.std() * (np.sin(phases) + 0.2 * np.sin(3 * phases))
    assert_mended(plain, truth, *demultiple(data + hum), tolerance=3)


def test_a_stretch_that_starts_below_the_seabed_is_named_and_left_alone():
    firsts = np.where(PING // 20 == 1, 100, 20)
    found, warnings = demultiple(starting_at(firsts)[0], PLACED | {"delrt": firsts // 10})
    assert "traces 21-40 start below the seabed" in warnings
    assert not found[20:40].any()


ENVELOPES = {
    "a root": np.sqrt,
    "a logarithm": lambda envelope: np.log1p(1000 * envelope),
    "decibels above a floor": lambda envelope: 100 + 20 * np.log10(envelope + 1e-4),
    "sixteen levels": lambda envelope: np.rint(15 * envelope),
}


@pytest.mark.parametrize("form", ENVELOPES.values(), ids=ENVELOPES)
def test_an_envelope_is_refused_however_it_was_stored(form):
    envelope = np.abs(signal.hilbert(boomer()[0]))
    with pytest.raises(DataError, match="are an envelope"):
        demultiple(form(envelope / envelope.max()))


def test_a_waveform_with_a_bias_and_a_mute_is_no_envelope(plain):
    data, truth = boomer()
    biased = (data + 2 * np.abs(data).max()) * (np.arange(SAMPLES) > 20)
    assert snr(truth, demultiple(biased)[0] - truth) > plain() - 3


STACKS = {
    "record numbers left over": ({"cdp": PING + 1, "fldr": 101 + PING // 4}, 0),
    "a CDP twice": ({"cdp": PING + (PING < 30), "offset": 100 + 25 * (PING % 4)}, 0),
    "channels left over too": ({"cdp": PING + 1, "fldr": PING // 4, "tracf": PING % 4}, 4),
    "offsets left over, in long runs": (
        {"cdp": 900 - PING, "offset": 100 + PING % 20 * 25 * (PING % 2)},
        4,
    ),
    "only coordinates": ({"cdpx": 1e5 + 25 * PING, "fldr": 101 + PING // 4}, 0),
}


@pytest.mark.parametrize(("fields", "sorting"), STACKS.values(), ids=STACKS)
def test_a_stack_is_known_whatever_it_has_kept(plain, fields, sorting):
    assert_mended(plain, boomer()[1], *demultiple(boomer()[0], fields, sorting))


@pytest.mark.parametrize(("fields", "sorting"), [({}, 4), ({"fldr": PING + 1}, 0)])
def test_positions_in_the_offset_field_are_named(plain, fields, sorting):
    fields = fields | {"cdp": PING + 1, "offset": 1000 + 25 * PING}
    found, warnings = demultiple(boomer()[0], fields, sorting)
    assert "are taken for positions" in warnings
    assert_mended(plain, boomer()[1], found, "")


def test_positions_are_named_even_if_no_header_tells_of_a_section():
    _, warnings = demultiple(boomer()[0], {"cdp": PING + 1, "offset": PING})
    assert "positions in its offset field" in warnings


def test_no_prediction_runs_across_the_end_of_a_cubes_line(plain):
    data, truth = (np.concatenate([array, array]) for array in boomer())
    found, warnings = demultiple(data, {"iline": np.repeat([1, 2], 60), "xline": np.tile(PING, 2)})
    assert_mended(plain, truth, found, warnings)
    assert snr(found[:60], found[60:] - found[:60]) > 60


def test_a_stack_in_depth_is_refused_unless_its_depths_may_stand_for_times(plain):
    fields = {"cdp": PING + 1, "trid": 25}
    with pytest.raises(DataError, match="is in depth, by the trace code 25"):
        demultiple(boomer()[0], fields)
    given = {"path": "data.sgy", "interval": "0.1 ms"}
    assert_mended(plain, boomer()[1], *demultiple(boomer()[0], fields, input=given))


def test_a_ramp_is_no_envelope():
    assert not is_envelope(np.arange(251.0)[None])
