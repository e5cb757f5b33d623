from functools import partial

import pytest

from tests.traces.forms import as_file, as_pipe, read_all


@pytest.fixture(params=[as_file, as_pipe])
def read(request, tmp_path):
    """Reads content once as a file and once through a pipe."""
    return partial(read_all, request.param, tmp_path)


@pytest.fixture
def block_of(tmp_path):
    return lambda content, **settings: read_all(as_file, tmp_path, content, **settings)[1]
