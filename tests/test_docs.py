"""Runs the manual's examples. Those fenced as `bash` need other tools, and are left out."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import seisdemult
from seisdemult.config.load import load_job
from seisdemult.synth import write_survey
from tests import api_page

PROJECT = Path(__file__).parents[1]
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def each_page_with(language):
    pages = [page for page in PAGES if examples(page, language)]
    assert pages
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


@pytest.fixture
def line(tmp_path, monkeypatch):
    write_survey(tmp_path, gathers=4, traces=12, samples=200)
    monkeypatch.chdir(tmp_path)


@each_page_with("sh")
@pytest.mark.usefixtures("line")
def test_the_commands_succeed(page):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    script = ["bash", "-e", "-o", "pipefail", "-c", "".join(examples(page, "sh"))]
    before = set(Path().rglob("*.sgy"))
    subprocess.run(script, env=os.environ | {"PATH": path}, check=True)
    written = set(Path().rglob("*.sgy")) - before
    assert written
    assert all(path.stat().st_size > 3600 for path in written)


@each_page_with("python")
@pytest.mark.usefixtures("line")
def test_the_python_runs(page):
    names = {}
    exec("".join(examples(page, "python")), names)
    assert names["result"].multiples.any()


@each_page_with("yaml")
def test_the_configs_are_valid(page, tmp_path):
    for example in examples(page, "yaml"):
        (tmp_path / "job.yaml").write_text(example)
        job = load_job(str(tmp_path / "job.yaml"), ["input=a", "templates=b", "output.noise=c"])
        assert job.output.noise == "c"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in titles
            ]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_python_reference_is_that_of_the_docstrings():
    assert api_page.PAGE.read_text(encoding="utf-8") == api_page.page(), "run `make settings`"


@pytest.mark.parametrize("name", ["separate", "predict_srme", "predict_water", "predict_radon"])
def test_the_reference_explains_every_argument(name):
    function = getattr(seisdemult, name)
    explained = re.findall(r"^    \**([a-z_]+): ", inspect.getdoc(function), re.MULTILINE)
    assert explained == [*inspect.signature(function).parameters]
