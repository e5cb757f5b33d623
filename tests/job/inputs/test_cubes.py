"""Stacked and migrated volumes."""

from pathlib import Path

import numpy as np
import pytest

from seisdemult import separate
from seisdemult.config.load import load_job
from seisdemult.errors import ConfigError
from seisdemult.inputs.files import Inputs
from seisdemult.inputs.horizon import read_horizon
from tests.job.survey import QUICK, run_here, stage, values_of

NO_SHOTS = {"fldr": 0, "tracf": 0, "offset": 0}


def grid(lines, length):
    line, along = np.divmod(np.arange(lines * length), length)
    return 100 + 2 * line, 500 + along


def cubes():
    line, along = grid(3, 20)
    numbered = {"iline": line, "xline": along}
    return {
        "by inline": numbered,
        "by crossline": {"iline": along, "xline": line},
        "with a CDP for each trace": numbered | {"cdp": 1 + np.arange(60)},
        "to and fro": {"iline": line, "xline": np.where(line % 4, 1019 - along, along)},
        "with offsets left over": numbered | {"offset": 100 + 50 * (along % 3)},
        "placed as a profile is": numbered | {"sx": 9000 + 25 * np.arange(60), "sy": 9000},
        "known only by its coordinates": {"cdpx": 25 * along, "cdpy": 25 * line},
    }


@pytest.mark.parametrize("fields", cubes().values(), ids=cubes())
def test_no_fit_runs_across_the_end_of_a_line(fields, pages):
    data, template = stage([60], fields=NO_SHOTS | fields)
    assert run_here("output.qc=qc.html").gathers == 3
    alone = separate(data[20:40], template[20:40], **QUICK).multiples
    assert np.array_equal(values_of("m.sgy")[20:40], alone)
    assert list(pages[0][0].sections) == ["The line"]


def test_lines_may_be_longer_than_the_traces_in_which_a_key_is_looked_for():
    line, along = grid(2, 2200)
    stage([4400], samples=32, fields=NO_SHOTS | {"iline": line, "xline": along}, method="plain")
    assert run_here().gathers == 2


@pytest.mark.parametrize("offsets", [{}, {"offset": 0}])
def test_shots_with_bin_numbers_are_no_cube(offsets):
    channels = np.arange(90) % 30
    stage([30] * 3, fields={"iline": 7, "xline": 40 + np.arange(90) // 30 + channels} | offsets)
    with Inputs(load_job("job.yaml")) as inputs:
        assert (inputs.key.name, inputs.is_profile) == ("FieldRecord", False)


@pytest.mark.parametrize(
    "text",
    [
        "100 500 100\n100 510 200\n104 510 400\n104 500 300\n",
        "TWT (ms),Xline,Inline\n100,500,100\n200,510,100\n300,500,104\n400,510,104\n",
        "inline crossline x y time\n100 500 1 2 100\n100 505 1 2 -999.25\n100 510 1 2 200\n"
        "104 500 1 2 300\n104 510 1 2 400\n",
    ],
)
def test_a_horizon_may_be_keyed_by_inline_and_crossline(text):
    Path("top.txt").write_text(text)
    line, along = grid(4, 20)
    start = {"horizon": "top.txt", "key": ["inline", "crossline"]}
    stage([80], fields=NO_SHOTS | {"iline": line, "xline": along}, window={"start": start})
    with Inputs(load_job("job.yaml")) as inputs:
        times = inputs.limits.after_first_sample("window.start", inputs.opening)
    expected = 0.1 + 0.05 * (np.minimum(line, 104) - 100) + 0.01 * (np.minimum(along, 510) - 500)
    assert np.allclose(times, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 100\n2 200\n", "expected three, two keys and a time"),
        ("1 5 100\n1 5 200\n", "key 1, 5 has two times"),
    ],
)
def test_a_wrong_horizon_of_two_keys_is_explained(text, message):
    Path("top.txt").write_text(text)
    with pytest.raises(ConfigError, match=message):
        read_horizon("top.txt", ["iline", "xline"], None)


@pytest.mark.parametrize(
    "fields",
    [
        {"fldr": 1 + np.arange(30), "sx": 1100 + 25 * np.arange(30), "gx": 1000},
        {"fldr": 1, "tracf": 1 + np.arange(30) % 2, "sx": 900, "offset": np.arange(30) // 2 * 25},
    ],
    ids=["one receiver", "two sensors at each station"],
)
def test_a_lone_gather_is_no_section(fields):
    stage([30], fields={"cdp": 1 + np.arange(30)} | fields)
    with Inputs(load_job("job.yaml")) as inputs:
        assert not inputs.is_profile
