"""Runs the configs that ship with the project."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

from seisdemult.config.load import load_job
from seisdemult.job.commands.run import run
from tests.job.survey import command, values_of

PROJECT = Path(__file__).parents[2]
FIRST_SHOT = slice(48)


@pytest.fixture(autouse=True)
def _project_copy(_in_own_folder):
    shutil.copytree(PROJECT / "configs", "configs")
    shutil.copytree(PROJECT / "sample_data", "sample_data")


def gain_in_db(path):
    """How much nearer to the true primaries a file's first shot is than the data's."""
    truth = values_of("sample_data/true_primaries.sgy")[FIRST_SHOT]
    before, after = (values_of(name)[FIRST_SHOT] - truth for name in ("sample_data/data.sgy", path))
    return 20 * np.log10(np.linalg.norm(before) / np.linalg.norm(after))


def run_first_shot(config, *overrides):
    job = load_job(config, ["gather.select=101", *overrides])
    run(job, config, overwrite=False, meter=lambda *_: None)
    assert all(Path(path).stat().st_size for _, path in job.output.paths())
    return job


@pytest.mark.parametrize("name", ["automatic", "bounds", "penalised"])
def test_each_config_removes_multiples(name):
    assert gain_in_db(run_first_shot(f"configs/{name}.yaml").output.primaries) > 3


def test_the_pipeline_config():
    with Path("sample_data/data.sgy").open("rb") as data:
        done = command("run", "configs/pipeline.yaml", "--set", "gather.select=101", stdin=data)
    assert done.returncode == 0
    Path("piped.sgy").write_bytes(done.stdout)
    assert gain_in_db("piped.sgy") > 3


def test_an_estimate_pastes_into_its_config():
    config = Path("sample_data/config.yaml")
    printed = command("estimate", config, "--gathers", "2", text=True, check=True).stdout
    assert re.search(r"traces 1, 145\.\n(.*\n)*# Noise level.*\n# Generalised", printed)
    config.write_text(config.read_text() + printed)
    job, bounds = (
        run_first_shot(str(config), "solver.max_iterations=200"),
        yaml.safe_load(printed)["bounds"],
    )
    assert job.bounds.model_dump(by_alias=True) == bounds | {"units": "files"}
    assert [len(taps) for taps in bounds["epsilon"]] == [11, 11]
    assert job.solver.tolerance == 0.01
    assert gain_in_db(job.output.primaries) > 3
