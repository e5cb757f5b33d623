"""Runs the configs that ship with the project."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

from seisdemult.config.load import load_job
from seisdemult.config.method import FrameSettings, Taps
from seisdemult.job.commands.estimate import estimated_settings
from seisdemult.job.commands.init import starter_config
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


@pytest.mark.parametrize("name", ["automatic", "relative", "bounds", "penalised"])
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
    assert [len(taps) for taps in bounds["epsilon"]] in ([11, 11], [21, 21])
    assert job.solver.tolerance == 0.01
    assert gain_in_db(job.output.primaries) > 3


def test_a_relative_estimate_gives_the_default_result():
    config = Path("sample_data/config.yaml")
    default = gain_in_db(run_first_shot(str(config)).output.primaries)
    printed = estimated_settings(load_job(str(config)), 2, relative=True)
    config.write_text(config.read_text() + printed)
    job = run_first_shot(str(config), "output={primaries: pasted.sgy}")
    assert (job.bounds.units, job.bounds.given) == ("relative", ["epsilon", "lambda", "beta"])
    assert gain_in_db(job.output.primaries) == pytest.approx(default, abs=0.3)


def test_init_leaves_the_dials_in_comments_at_their_defaults():
    text = starter_config("sample_data/data.sgy", ["sample_data/srme.sgy"], None)
    opened = yaml.safe_load(re.sub(r"(?m)^( *)# ( *[a-z_]+:)", r"\1\2", text))
    automatic = dict.fromkeys(["epsilon", "lambda", "beta"], "auto")
    assert opened["bounds"] == {"units": "relative"} | automatic
    assert opened["frame"] == FrameSettings().model_dump()
    assert opened["templates"][0].items() >= Taps().model_dump().items()
