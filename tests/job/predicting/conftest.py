import logging

import pytest
from click.testing import CliRunner

from seisdemult.cli.commands import commands
from tests.job.predicting.towed import OFFSETS, QUICK, read


@pytest.fixture
def predict(caplog):
    def predict(method, *options, output="out.sgy", shape=None):
        caplog.set_level(logging.INFO, "seisdemult")
        options = [*QUICK, *options] if method == "srme" else options
        arguments = ["predict", method, "data.sgy", output, *options]
        result = CliRunner().invoke(
            commands, arguments, catch_exceptions=False, standalone_mode=False
        )
        assert result.exit_code == 0, result.output
        return read(output).values.reshape(shape or (-1, len(OFFSETS), 128))

    return predict
