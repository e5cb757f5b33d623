import subprocess

import pytest

from seisdemult.qc import page


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "job").mkdir()
    monkeypatch.chdir(tmp_path / "job")


@pytest.fixture
def start():
    """Starts processes, and ends those that outlive the test."""
    started = []

    def start(arguments, **options):
        started.append(subprocess.Popen(arguments, **{"stderr": subprocess.PIPE} | options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def pages(monkeypatch):
    """The survey and the exhibits of each page, which is then not drawn."""
    found = []

    def render(survey, exhibits, _keep):
        found.append((survey, [fetch() for fetch in exhibits]))
        return b"page"

    monkeypatch.setattr(page, "render", render)
    return found
