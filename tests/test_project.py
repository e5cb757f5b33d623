"""The files around the code: the rule against skips, the tested versions and the citation."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import seisdemult

PROJECT = Path(__file__).parents[1]
METADATA = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]


@pytest.mark.parametrize(("ci", "summary"), [("", "2 skipped"), ("true", "1 failed, 1 error")])
def test_a_skip_fails_under_ci(tmp_path, ci, summary):
    shutil.copy(PROJECT / "tests" / "conftest.py", tmp_path)
    (tmp_path / "test_file.py").write_text("import pytest; pytest.importorskip('missing')")
    (tmp_path / "test_one.py").write_text("import pytest\ndef test(): pytest.skip()")
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "--continue-on-collection-errors"],
        cwd=tmp_path,
        env=os.environ | {"CI": ci, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, summary in done.stdout) == (1 if ci else 0, True)


def test_every_requirement_has_a_tested_version_that_meets_it():
    lines = (PROJECT / "constraints.txt").read_text().splitlines()
    pins = [line.split("==") for line in lines if not line.startswith("#")]
    tested = {canonicalize_name(name): version for name, version in pins}
    for group in (METADATA["dependencies"], *METADATA["optional-dependencies"].values()):
        for requirement in map(Requirement, group):
            assert tested[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_citation_is_of_this_version():
    assert (
        yaml.safe_load((PROJECT / "CITATION.cff").read_text())["version"] == seisdemult.__version__
    )
