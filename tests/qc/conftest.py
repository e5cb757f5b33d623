import pytest

from seisdemult.job import qc_page


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def pages(monkeypatch):
    """The survey and the exhibits of each page, which is then not drawn."""
    found = []

    def render(survey, exhibits, _keep):
        found.append((survey, [fetch() for fetch in exhibits]))
        return b"page"

    monkeypatch.setattr(qc_page, "render", render)
    return found
