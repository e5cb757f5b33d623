"""What the command gives with the default method, which no change of the code's layout may alter.

The last bits of the outputs depend on the processor, so they are pinned by a few projections.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.job.survey import command, values_of

PINNED = json.loads(Path(__file__).with_name("pinned.json").read_text())
OUTPUT = "output={primaries: p.sgy, multiples: m.sgy, report: r.json}"


@pytest.fixture(autouse=True)
def _sample_data(_in_empty_folder):
    shutil.copytree(Path(__file__).parents[2] / "sample_data", ".", dirs_exist_ok=True)


def status(*words):
    return command("run", "config.yaml", "--set", OUTPUT, *words).returncode


def keys(value, place=""):
    if isinstance(value, dict):
        return {key for name, item in value.items() for key in keys(item, f"{place}.{name}")}
    return (
        set().union(*(keys(item, place) for item in value), {place})
        if isinstance(value, list)
        else {place}
    )


def projections(name):
    values = values_of(name).ravel()
    return (np.random.default_rng(0).standard_normal((6, len(values))) @ values).tolist()


def test_the_outputs_and_the_keys_of_the_report():
    assert status() == 0
    for name in ("p.sgy", "m.sgy"):
        assert projections(name) == pytest.approx(PINNED[name], abs=0.01 * np.std(PINNED[name]))
        written, given = (
            np.fromfile(it, np.uint8)[3600:].reshape(288, -1) for it in (name, "data.sgy")
        )
        assert np.array_equal(written[:, :240], given[:, :240])
    assert keys(json.loads(Path("r.json").read_text())) >= set(PINNED["report"])


def test_the_exit_statuses():
    assert status("--set", "strenght=1") == 2
    assert status("--set", "input=missing.sgy") == 3
    Path("p.sgy").touch()
    assert status() == 4
