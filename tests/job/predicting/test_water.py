"""Shallow water, through the commands."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from seisdemult import ConfigError
from seisdemult.commands.init import starter_config
from seisdemult.synth import model_line
from seisdemult.traces import new_file
from tests.job.survey import DEFAULTS, command, run_here, values_of, write_config
from tests.prediction.test_water import DEPTHS, LATE, OFFSETS, SOURCES, earth, score
from tests.prediction.wedge import wedge
from tests.separation.scoring import FIRST_SEED, snr

SHOT, CHANNEL = np.indices((len(SOURCES), len(OFFSETS)))
SOUNDED = {"swdep": 10 * DEPTHS[:, None], "scalel": -10}
SRME, WATER = {"predict": "srme"}, {"predict": "water"}


def save(data, sources, offsets, **more):
    shots, channels = np.indices(data.shape[:2])
    fields = {"fldr": shots + 1, "tracf": channels + 1, "offset": -offsets, "sx": 1e4 + sources}
    fields |= {"gx": 1e4 + sources + offsets, "cdp": 100 + 2 * shots - channels} | more
    fields = {
        key: np.rint(np.broadcast_to(value, shots.shape)).ravel() for key, value in fields.items()
    }
    Path("data.sgy").write_bytes(b"".join(new_file(data.reshape(shots.size, -1), 0.004, fields)))


def stage(**more):
    save(earth().data, SOURCES[:, None], OFFSETS, **more)


@pytest.fixture
def water(predict):
    quick = "--spreading", "line", "--workers", "1"
    return lambda *options: predict("water", *quick, *options, shape=earth().data.shape)


def test_the_depths_come_from_the_headers(water, caplog):
    stage(**SOUNDED)
    assert score(water()) > 10
    assert "70 to 90.4 m of water, as given, and" in caplog.text
    assert "WARNING" not in caplog.text


def test_depths_in_another_unit_are_mended_with_a_warning(water, caplog):
    stage(swdep=10 * DEPTHS[:, None])
    assert score(water()) > 9
    assert "times as deep as it is given" in caplog.text


@pytest.mark.parametrize("key", ["fldr", "cdp"])
def test_a_horizon_overrules_the_headers(water, key):
    stage(swdep=200)
    keys = 1 + SHOT[:, 0] if key == "fldr" else 108 + 2 * SHOT[:, 0]
    np.savetxt("seabed.txt", np.c_[keys, DEPTHS / 0.75], header=f"{key} ms")
    assert score(water("--seabed", f"{{horizon: seabed.txt, key: {key}}}")) > 10


def test_a_seabed_that_matches_nothing_draws_a_warning(water, caplog):
    save(earth().primaries, SOURCES[:, None], OFFSETS, **SOUNDED)
    water()
    assert "the water layer's prediction hardly matches" in caplog.text


@pytest.mark.parametrize("options", [["--flat"], ["--shot-spacing", "15"]])
def test_it_needs_no_coordinates(predict, options):
    shot = wedge(0.0, OFFSETS, 70, samples=200)
    save(np.array([shot.data] * 3), SOURCES[:3, None], OFFSETS, sx=0, gx=0)
    found = predict("water", *options, shape=(3, *shot.data.shape))
    assert snr(shot.multiples * LATE, (found[1] - shot.multiples) * LATE) > 8


def test_two_shots_with_one_number_and_a_component_code_change_nothing(water):
    stage(**SOUNDED)
    usual = water()
    stage(fldr=1 + SHOT - (SHOT == 25), trid=12, **SOUNDED)
    assert np.array_equal(water("--overwrite"), usual)


def test_two_kinds_of_sensor_on_one_cable_are_predicted_apart(predict):
    data = np.concatenate([earth().data, -0.01 * earth().data], axis=1)
    save(data, SOURCES[:, None], np.tile(OFFSETS, 2), trid=np.repeat([11, 12], 32), **SOUNDED)
    found = predict("water", "--spreading", "line", shape=data.shape)
    assert min(score(found[:, :32]), score(-100 * found[:, 32:])) > 10


@pytest.mark.parametrize("headers", [SOUNDED, {}], ids=["sounded", "not sounded"])
def test_srme_names_the_gap_and_its_cure_and_init_takes_it(headers):
    stage(**headers)
    write_config(templates=SRME)
    assert "the nearest offset is 120 m" in command("check", "job.yaml", text=True).stderr
    Path("job.yaml").write_text(config := starter_config("data.sgy", [], Path()))
    assert "- predict: srme\n  - predict: water" in config
    assert not command("check", "job.yaml", text=True).stderr


@cache
def shallow():
    return model_line(FIRST_SEED, shots=40, channels=44, samples=200, water_depth=70)


@pytest.mark.parametrize(("nearest", "gain"), [(4, -1), (15, 2)])
def test_the_pair_does_as_well_as_srme_and_far_better_over_a_gap(nearest, gain):
    line = shallow()
    offsets, truth = line.offsets[nearest:], line.multiples[16:30, nearest:]
    save(line.data[:, nearest:], line.sources[:, None], -offsets, gwdep=line.seabed[:, nearest:])
    weights = np.clip(0.004 * np.arange(200) - offsets[:, None] / 1300 - 0.1, 0, None)

    def attenuation(*templates):
        write_config(templates=templates, workers=1, **DEFAULTS)
        run_here(overwrite=True)
        found = values_of("m.sgy").reshape(40, -1, 200)[16:30]
        return snr(weights * truth, weights * (found - truth))

    assert attenuation(SRME, WATER) > attenuation(SRME) + gain
    assert ("predict: water" in starter_config("data.sgy", [], Path())) == (nearest > 7)


def test_a_changed_horizon_makes_a_result_stale():
    save(earth().data[:6], SOURCES[:6, None], OFFSETS)
    Path("seabed.txt").write_text("fldr ms\n1 93\n6 97\n")
    write_config(templates=WATER | {"seabed": {"horizon": "seabed.txt", "key": "fldr"}})
    run_here("output.report=r.json")
    assert json.loads(Path("r.json").read_text())["energy_removed_db"] > 0.1
    Path("seabed.txt").write_text("fldr ms\n1 94\n6 97\n")
    stale = command("batch", "job.yaml", "data.sgy", text=True)
    assert "templates.0.seabed.horizon" in stale.stderr


@pytest.mark.parametrize(
    ("template", "fields", "message"),
    [
        ({"seabed": "0 s"}, {}, "a time above 0"),
        ({"seabed": 80}, {}, "templates.0.seabed is 80"),
        ({"seabed": {"horizon": "seabed.txt"}}, {}, "key: cdp"),
        ({"aperture": 100}, {}, "does not use aperture"),
        ({}, {"offset": 0, "gx": 0, "sx": 0, "fldr": 0, "tracf": 0, "cdp": 0}, "expects shots"),
    ],
)
def test_a_wrong_job_is_explained(template, fields, message):
    stage(**fields)
    write_config(templates=WATER | template)
    with pytest.raises(ConfigError, match=message):
        run_here()
