"""`seisdemult predict`, from headers to a template."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from seisdemult import ConfigError, DataError, predict_radon
from seisdemult.errors import OutputError
from tests.job.predicting.towed import (
    CHANNEL,
    INNER,
    OFFSETS,
    QUICK,
    SHOT,
    SOURCES,
    earth,
    fields,
    read,
    save,
    score,
    without,
)
from tests.prediction.wedge import snr


def test_a_towed_line_needs_no_options(predict, caplog):
    dead = (CHANNEL == 7) | (SHOT == 3)
    headers = {name: np.where(dead & (name != "fldr"), 0, one) for name, one in fields().items()}
    save(headers | {"trid": 1 + dead}, earth().data + earth().direct + dead[..., None])
    found = predict("srme")
    assert not found[dead].any()
    assert snr(np.delete(earth().multiples[INNER], 7, 1), np.delete(found[INNER], 7, 1)) > 24
    assert np.array_equal(read("out.sgy").headers, read("data.sgy").headers)
    assert {path.name for path in Path().iterdir()} == {"data.sgy", "out.sgy"}
    for words in (
        "20 shots 30 m apart (2 missed), receivers 15 m apart, offsets from 60 to 345 m",
        "heading 37 degrees",
        "away from the receivers",
        "Source depth 6 m, receiver depth 9 m",
        "1 of 21 gathers",
    ):
        assert words in caplog.text


def test_feet_and_mild_feathering(predict, caplog):
    feathered = fields(unit=0.3048)
    cable = feathered["gx"] - feathered["sx"] + 1j * (feathered["gy"] - feathered["sy"])
    cable *= np.exp(1j * np.radians(5))
    feathered |= {"gx": feathered["sx"] + cable.real, "gy": feathered["sy"] + cable.imag}
    save(feathered, feet=True)
    assert score(predict("srme")) > 24
    assert "feathering 5.0 degrees" in caplog.text


@pytest.mark.parametrize("order", [1, -1])
def test_offsets_and_a_shot_spacing_tell_the_direction(predict, order):
    save(without("sx", "sy", "gx", "gy", "sdepth", "gelev"), shots=slice(None, None, order))
    found = predict("srme", "--shot-spacing=30", "--source-depth=6", "--receiver-depth=9")
    assert score(found[::order]) > 24


def test_a_single_gather_and_flat_agree(predict, caplog):
    save(fields(), shots=slice(1, 2))
    alone = predict("srme")
    assert "single gather, so it gets flat-earth SRME" in caplog.text
    save(fields() | {"trid": 1 + (SHOT == 0)}, shots=slice(3))
    assert np.array_equal(predict("srme", "--flat", "--overwrite")[1], alone[0])
    assert alone.any()


@pytest.mark.parametrize(
    ("headers", "words"),
    [
        (without("sx", "sy", "gx", "gy"), "no coordinates .* --shot-spacing"),
        (without("sx", "sy", "gx", "gy", "offset"), "no offsets"),
        (without("sx", "sy"), "expected them to agree"),
        (fields(along=0 * SOURCES), "same source coordinates"),
        (fields(across=50 * (CHANNEL % 2)), "several cables"),
        (fields(across=0.5 * OFFSETS) | {"offset": 0}, "degrees off the line"),
        (fields(*[(SHOT - 10) ** 2 * 3] * 2), "3D or a crooked"),
        (fields(along=SOURCES % 300), "share their source"),
        (fields(along=SOURCES + 1e4 * (SHOT == 4)), "unbroken line"),
        (fields(along=SOURCES - OFFSETS / 2), "Sort the file by shot"),
        (fields() | {"trid": 2}, "every trace is dead"),
    ],
)
def test_bad_geometry_is_refused_and_leaves_nothing(predict, headers, words):
    save(headers)
    with pytest.raises(DataError, match=words):
        predict("srme")
    assert [path.name for path in Path().iterdir()] == ["data.sgy"]


def test_a_single_shot_of_several_cables_needs_flat(predict):
    save(fields(across=50 * (CHANNEL % 2)), shots=slice(1))
    with pytest.raises(DataError, match="several cables"):
        predict("srme")
    assert predict("srme", "--flat").any()


def test_outputs_are_guarded_as_those_of_a_run(predict):
    save(fields(), shots=slice(1))
    with pytest.raises(ConfigError, match="same file"):
        predict("radon", output="data.sgy")
    with pytest.raises(ConfigError, match="takes only"):
        predict("radon", "--set", "strength=1")
    predict("radon", "--set", "output.endian=little", output="$odd: [name].su")
    assert read("$odd: [name].su").layout.endian == "little"
    with pytest.raises(OutputError, match="--overwrite"):
        predict("radon", output="$odd: [name].su")


def test_radon_takes_milliseconds_gather_by_gather(predict):
    save(without("fldr", "sx", "sy", "gx", "gy") | {"cdp": SHOT + 1}, shots=slice(2))
    found = predict("radon", "--cut=30", "--min-moveout=-50", "--max-moveout=300", "--start=100")
    settings = {"cut": 0.03, "min_moveout": -0.05, "max_moveout": 0.3, "start": 0.1, "delay": 0.04}
    assert found.any()
    for data, multiples in zip(earth().data, found, strict=False):
        assert np.array_equal(multiples, predict_radon(data, OFFSETS, **settings))


@pytest.mark.parametrize("method", ["srme", "radon"])
def test_a_pipe_gives_what_a_file_does(predict, method):
    save(fields(), shots=slice(4), format="su")
    predict(method, output="out.su")
    command = [sys.executable, "-m", "seisdemult", "predict", method, "-", "-"]
    options = QUICK[:2] if method == "srme" else []
    piped = subprocess.check_output(command + options, input=Path("data.sgy").read_bytes())
    assert piped == Path("out.su").read_bytes()
