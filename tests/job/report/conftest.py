import pytest

from seisdemult.qc import page


@pytest.fixture
def pages(monkeypatch):
    """The survey and the exhibits of each page, which is then not drawn."""
    found = []

    def render(survey, exhibits, _keep):
        found.append((survey, [fetch() for fetch in exhibits]))
        return b"page"

    monkeypatch.setattr(page, "render", render)
    return found
