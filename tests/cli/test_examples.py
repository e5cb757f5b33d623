"""Runs the configs that ship with the project."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

from benchmarks.cases import snr
from seisdemult.commands.estimate import estimated_settings
from seisdemult.commands.init import starter_config
from seisdemult.commands.run import run
from seisdemult.config.load import load_job
from seisdemult.config.method import FrameSettings, Taps
from tests.job.survey import command, values_of
from tests.test_docs import examples

PROJECT = Path(__file__).parents[2]
CONFIGS = sorted((PROJECT / "configs").glob("*.yaml"))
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


def sound_run(config):
    """Run a config on all of its data, and give the SNR of its primaries, in dB."""
    job = load_job(str(config), ["output.report=checked.json"])
    run(job, str(config), overwrite=False, meter=lambda *_: None)
    report = json.loads(Path("checked.json").read_text())
    assert report["warnings"] == []
    assert report["counts"]["not_converged"] == 0
    assert report["primaries_kept"] > 0.83
    truth = values_of(Path(job.input.path).with_name("true_primaries.sgy"))
    return snr(truth, values_of(job.output.primaries) - truth)


@pytest.mark.parametrize("name", sorted({path.stem for path in CONFIGS} - {"pipeline"}))
def test_each_config_converges_to_a_good_result_without_a_warning(name):
    """The data's own SNR is 7.8 dB."""
    assert sound_run(f"configs/{name}.yaml") > (24 if name in ("automatic", "relative") else 18.5)


@pytest.mark.parametrize("config", examples(PROJECT / "README.md", "yaml"), ids=lambda _: "README")
def test_so_does_each_config_of_the_readme(config):
    Path("job.yaml").write_text(config)
    assert sound_run("job.yaml") > 24


def test_so_does_the_papers_experiment_with_no_first_pass():
    """The data's own SNR is 0 dB."""
    command("synth", "papers", "--papers", "--traces", "8", check=True)
    assert sound_run("papers/config.yaml") > 17
    assert json.loads(Path("checked.json").read_text())["removed_by"]["first_pass"] == 0


def test_the_pipeline_config():
    with Path("sample_data/data.sgy").open("rb") as data:
        done = command("run", "configs/pipeline.yaml", stdin=data)
    assert done.returncode == 0
    assert b"warning" not in done.stderr.lower()
    Path("piped.sgy").write_bytes(done.stdout)
    assert gain_in_db("piped.sgy") > 8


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
