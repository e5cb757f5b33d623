"""Lines with the faults that they have from the field. Each is mended, or refused by its cause."""

import os
import re
from pathlib import Path

import click
import numpy as np
import pytest

from seisdemult import ConfigError, DataError
from seisdemult.prediction import threads
from tests.job.predicting.towed import (
    CHANNEL,
    INNER,
    OFFSETS,
    SHOT,
    SOURCES,
    earth,
    fields,
    read,
    save,
    score,
    without,
)
from tests.job.survey import command
from tests.prediction.wedge import INTERVAL, snr

SOUND = 24  # dB, which the line reaches without a fault
NO_PLACES = "sx", "sy", "gx", "gy"


def noise(level, seed=0):
    return (
        level * earth().data.std() * np.random.default_rng(seed).standard_normal(earth().data.shape)
    )


def where(chosen, bad):
    return np.where(chosen[..., None], bad, earth().data)


def swell():
    rng, time = np.random.default_rng(0), INTERVAL * np.arange(128)
    waves = np.sin(
        2 * np.pi * (rng.uniform(1, 3, (*SHOT.shape, 1)) * time + rng.random((*SHOT.shape, 1)))
    )
    return earth().data + 20 * earth().data.std() * waves * (rng.random((*SHOT.shape, 1)) < 0.15)


BAD_TRACES = {
    "a section of noise": (
        lambda: where((CHANNEL >= 8) & (CHANNEL < 11), noise(0.02)),
        "channels 9-11 of",
    ),
    "the nearest channel": (lambda: where(CHANNEL == 19, noise(0.02)), "channel 20 of"),
    "loud noise": (lambda: where(CHANNEL == 12, earth().data + noise(10)), "channel 13 of"),
    "hot": (lambda: where(CHANNEL == 12, 5 * earth().data), "channel 13 of"),
    "weak": (lambda: where(CHANNEL == 12, earth().data / 10), "channel 13 of"),
    "reversed": (lambda: where(CHANNEL == 14, -earth().data), "channel 15 of"),
    "a record of noise": (lambda: where(SHOT == 13, noise(1)), "all of shot 514"),
    "a reversed record": (lambda: where(SHOT == 13, -earth().data), "all of shot 514"),
    "a reversed first record": (lambda: where(SHOT == 0, -earth().data), "all of shot 500"),
    "a hot record": (lambda: where(SHOT == 13, 10 * earth().data), "all of shot 514"),
}


@pytest.mark.parametrize(("data", "named"), BAD_TRACES.values(), ids=BAD_TRACES)
def test_bad_traces_are_named_and_predicted_from_the_others(predict, caplog, data, named):
    save(fields(), data())
    assert score(predict("srme")) > SOUND - 4
    assert named in caplog.text


def test_a_sound_line_has_no_warning_and_traces_of_zeros_are_filled(predict, caplog):
    save(fields(), where(CHANNEL == 12, 0) + earth().direct * (CHANNEL != 12)[..., None])
    assert score(predict("srme")) > SOUND
    assert "WARNING" not in caplog.text


def test_a_bias_stays_out(predict):
    save(fields(), earth().data + 0.2 * earth().data.std())
    assert score(predict("srme")) > SOUND - 2


def test_a_silent_file_is_refused_as_that(predict):
    save(fields(), 0 * earth().data)
    with pytest.raises(DataError, match="every trace is dead, all zero"):
        predict("srme")


def test_swell_stays_out(predict):
    save(fields(), swell())
    assert score(predict("srme")) > 15


def test_a_spare_channel_at_the_source(predict):
    spare = CHANNEL == 0
    save(
        fields()
        | {
            "offset": -OFFSETS * ~spare,
            "gx": np.where(spare, fields()["sx"], fields()["gx"]),
            "gy": np.where(spare, fields()["sy"], fields()["gy"]),
        },
        where(spare, noise(0.02)),
    )
    assert snr(earth().multiples[INNER, 1:], predict("srme")[INNER, 1:]) > SOUND - 2


SLIPS = {
    "offsets in decimetres": (fields() | {"offset": 10 * OFFSETS}, "offsets .* are in decimetres"),
    "no scalar": (without("scalco"), "coordinates .* are in centimetres"),
    "no scalar and no offsets": (without("scalco", "offset"), "coordinates .* are in centimetres"),
    "feet that are called metres": (
        fields(unit=0.3048) | {"sdepth": 60, "gelev": -90},
        "are in feet",
    ),
}


@pytest.mark.parametrize(("headers", "words"), SLIPS.values(), ids=SLIPS)
def test_the_first_arrivals_show_a_wrong_unit(predict, caplog, headers, words):
    save(headers, earth().data + earth().direct)
    assert score(predict("srme")) > SOUND
    assert re.search(words, caplog.text)


@pytest.mark.parametrize("header", ["offset", "gx"])
def test_one_absurd_place_does_not_set_the_scale(predict, header):
    save(fields() | {header: np.where((CHANNEL == 5) & (SHOT % 3 == 0), 2e6, fields()[header])})
    assert score(predict("srme")) > SOUND


def test_a_fix_that_is_held_for_two_shots(predict, caplog):
    shots = np.r_[9:21]  # none of these is missed
    save(fields(along=SOURCES - 30 * (SHOT % 2 == 0)), shots=shots)
    held = predict("srme")
    assert "6 shots had the fix of the one before" in caplog.text
    save(fields(), shots=shots)
    assert snr(predict("srme", "--overwrite"), held) > 40


def test_a_line_of_high_resolution_is_predicted_as_at_4_ms(predict):
    data, shrink = earth().data + earth().direct, 16
    save(fields(), data)
    usual = predict("srme")
    depths = {
        "sdepth": 6000 / shrink,
        "gelev": -9000 / shrink,
        "scalel": -1000,
        "delrt": 25,
        "sctrh": -10,
    }
    save(
        without(*NO_PLACES) | depths | {"offset": OFFSETS / shrink},
        data,
        interval=INTERVAL / shrink,
    )
    assert (
        score(predict("srme", "--overwrite", f"--shot-spacing={30 / shrink}")) > score(usual) - 1.5
    )


@pytest.mark.parametrize("placed", [True, False])
def test_each_cable_is_a_line_of_its_own(predict, caplog, placed):
    save(fields())
    alone = predict("srme")
    sides = [
        fields(across=side) | {"tracf": CHANNEL + 1 + 20 * k} for k, side in enumerate((-4, 4))
    ]
    both = {
        name: np.hstack([np.broadcast_to(one[name], SHOT.shape) for one in sides])
        for name in sides[0]
        if placed or name not in NO_PLACES
    }
    save(both, np.hstack([earth().data, -2 * earth().data]))
    found = predict(
        "srme", "--overwrite", *["--shot-spacing=30"] * (not placed), shape=(-1, 2, 20, 128)
    )
    assert min(snr(alone, found[:, 0]), snr(-2 * alone, found[:, 1])) > SOUND
    assert "2 pairs of a source and a cable" in caplog.text
    assert np.array_equal(read("out.sgy").headers, read("data.sgy").headers)


def test_two_sources_that_fire_in_turn(predict, caplog):
    is_port = np.rint(SOURCES / 30) % 2
    save(
        fields(across=50 * is_port, source_across=50 * is_port),
        earth().data * (1 + 2 * is_port[..., None]),
    )
    assert score(predict("srme") / (1 + 2 * is_port[..., None])) > 15
    assert "2 pairs of a source and a cable" in caplog.text


@pytest.mark.parametrize(
    ("headers", "shots"),
    [
        (fields() | {"gelev": -1100, "gwdep": 1100}, slice(None)),
        (
            without("gelev")
            | {f"g{k}": fields()[f"s{k}"] for k in "xy"}
            | {f"s{k}": fields()[f"g{k}"] for k in "xy"},
            slice(1),
        ),
    ],
    ids=["seabed cable", "node"],
)
def test_receivers_on_the_seabed_are_not_taken_for_a_streamer(predict, headers, shots):
    save(headers, shots=shots)
    with pytest.raises(DataError, match="nodes or a seabed cable"):
        predict("srme")


ARC = 111_195 / 3600  # metres in a second of latitude
IN_METRES = {"sx": SOURCES, "gx": SOURCES + OFFSETS, "sy": 0, "gy": 0, "scalco": 1}
IN_ARC_SECONDS = {"sy": 1e4 * SOURCES / ARC, "gy": 1e4 * (SOURCES + OFFSETS) / ARC}
IN_ARC_SECONDS |= {"sx": 1, "gx": 1, "scalco": -10_000}


@pytest.mark.parametrize(
    ("headers", "stated", "real"),
    [
        (IN_METRES, 3, 1),
        (IN_METRES, 2, 1),
        ({"offset": 0}, 3, 1),
        (IN_ARC_SECONDS, 1, 2),
        (IN_ARC_SECONDS, 3, 2),
    ],
)
def test_coordinate_units_that_the_traces_contradict_are_mended_and_named(
    predict, caplog, headers, stated, real
):
    save(fields() | headers | {"counit": real})
    sound = predict("srme")
    assert "89-90" not in caplog.text
    save(fields() | headers | {"counit": stated})
    assert np.array_equal(predict("srme", "--overwrite"), sound)
    assert re.search(f"bytes 89-90 hold {stated}, .* set those bytes to {real} ", caplog.text)
    assert (read("out.sgy").field("counit") == stated).all()


def test_arc_seconds_in_a_file_of_feet(predict):
    headers = fields(unit=0.3048) | IN_ARC_SECONDS | {"counit": 2, "offset": 0}
    save(headers, feet=True)
    assert score(predict("srme")) > SOUND
    assert np.abs(read("data.sgy").offsets[:20]) == pytest.approx(-OFFSETS / 0.3048, abs=0.1)


def test_an_su_file_may_be_in_feet(predict, caplog):
    save(fields(unit=0.3048), format="su")
    assert score(predict("srme", "--set", "input.units=feet", output="out.su")) > SOUND
    assert "WARNING" not in caplog.text


def test_one_trace_with_a_delay_of_hours_is_left_out(predict, caplog):
    late = (SHOT == 2) & (CHANNEL == 5)
    save(fields() | {"delrt": np.where(late, 30_000, 40), "sctrh": 1000 * late})
    found = predict("srme")
    assert score(found) > SOUND
    assert not found[late].any()
    assert "1 trace (channel 6 of gather 502)" in caplog.text


@pytest.mark.parametrize("options", [[], ["--flat"]])
def test_a_line_that_starts_hours_late_is_refused(predict, options):
    save(fields() | {"delrt": 30_000, "sctrh": 1000})
    with pytest.raises(DataError, match="delays"):
        predict("srme", *options)


@pytest.mark.parametrize("arguments", [["srme", "--flat"], ["srme"], ["radon"]])
def test_what_cannot_fit_in_memory_is_refused(predict, monkeypatch, arguments):
    monkeypatch.setattr(threads, "usable_memory", lambda: 1e5)
    save(fields())
    with pytest.raises(DataError, match="would need"):
        predict(*arguments)


OPTIONS = {
    "srme": ["shot-spacing", "source-depth", "receiver-depth", "water-velocity", "aperture"],
    "radon": ["min-moveout", "max-moveout", "cut", "far-offset", "start"],
}


@pytest.mark.parametrize("value", ["nan", "inf", "1e300", "-1e300", "1e-300", "1e-5", "9e6"])
@pytest.mark.parametrize(("method", "option"), [(one, k) for one in OPTIONS for k in OPTIONS[one]])
def test_no_value_of_an_option_gives_a_traceback(predict, method, option, value):
    save(fields(), shots=slice(3 if option == "shot-spacing" else 1))
    try:
        found = predict(method, f"--{option}={value}")
    except (ConfigError, DataError, click.UsageError):
        assert [path.name for path in Path().iterdir()] == ["data.sgy"]
    else:
        assert np.isfinite(found).all()
        assert abs(float(value)) < 1e7


def test_a_gather_in_depth_is_refused(predict):
    save(without("delrt"), shots=slice(1), interval=5e-6)
    with pytest.raises(DataError, match="seems to be in depth"):
        predict("radon")


def test_gathers_that_run_together_are_split(predict):
    save(without(*NO_PLACES, "fldr") | {"cdp": SHOT + 1}, shots=slice(3))
    keyed = predict("radon", "--cut=30")
    save(without(*NO_PLACES, "fldr", "tracf"), shots=slice(3))
    assert np.array_equal(predict("radon", "--cut=30", "--overwrite"), keyed)


@pytest.mark.parametrize("method", ["srme", "radon"])
def test_a_name_need_not_be_unicode(method):
    save(fields(), shots=slice(1))
    data, output = os.fsdecode(b"B\xe6r[1] $HOME.sgy"), os.fsdecode(b"~Troms\xf8.sgy")
    Path("data.sgy").replace(data)
    assert command("predict", method, data, output).returncode == 0
    assert read(output).values.any()


def test_a_far_offset_that_no_trace_comes_near_is_named(predict, caplog):
    save(fields(), earth().data)
    predict("radon", "--cut", "60", "--far-offset", "5000")
    assert "the far offset is given as 5000 m" in caplog.text


@pytest.mark.parametrize(
    ("option", "warning"),
    [
        ("--cut=0.06", "the cut is given as 0.06 ms"),
        ("--cut=-20", "the cut is given as -20 ms"),
        ("--start=2000", "the start is given as 2000 ms, but the record ends at"),
    ],
)
def test_a_radon_setting_that_spoils_the_template_is_named(predict, caplog, option, warning):
    save(fields(), shots=slice(1))
    predict("radon", "--cut=60", "--start=100")
    assert "is given as" not in caplog.text
    predict("radon", "--cut=60", option, "--overwrite")
    assert warning in caplog.text


@pytest.mark.parametrize("method", ["srme", "radon"])
def test_a_lone_trace_is_refused_as_that(predict, method):
    save(fields(), shots=slice(1))
    os.truncate("data.sgy", read("data.sgy").layout.offset(1))
    with pytest.raises(DataError, match="has one trace; expected gathers, or a profile"):
        predict(method)
