import logging
import os
import subprocess
import sys

import pytest

from seisdemult.cli import console
from seisdemult.errors import DataError
from tests.job.survey import command

NAME = "a\x1b[2J\nerror: b\x9b\u202e\N{LATIN SMALL LETTER E WITH ACUTE}.sgy"
ESCAPED = r"a\x1b[2J\nerror: b\x9b\u202e" + "\N{LATIN SMALL LETTER E WITH ACUTE}.sgy"


def test_an_error_escapes_control_characters():
    assert str(DataError(f"{NAME}: no such file")) == f"{ESCAPED}: no such file"


def test_a_log_line_does_too(capsys):
    console._Lines().emit(logging.makeLogRecord({"msg": "%s", "args": (NAME,), "levelno": 20}))
    assert capsys.readouterr().err.endswith(f"seisdemult: {ESCAPED}\n")


def test_a_usage_error_does_too():
    done = command("run", "job.yaml", NAME)
    assert (done.returncode, ESCAPED.encode() in done.stderr) == (2, True)


def test_a_result_keeps_only_its_line_breaks(capfd):
    console.show("a\x1b[2J\rb\nc\n")
    assert capfd.readouterr().out == "a\\x1b[2J\\rb\nc\n"


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("ru", "run"),
        ("run --overw", "--overwrite"),
        ("run job.yaml --set output.prim", "output.primaries"),
        ("run jo", "files"),
        ("qc job.yaml --truth tr", "files"),
    ],
)
def test_bash_completes(typed, offered):
    """Bash runs the script that users would source. `compopt` leaves file names to it."""
    script = f"""
        eval "$(_SEISDEMULT_COMPLETE=bash_source seisdemult)"
        compopt() {{ echo files; }}
        COMP_WORDS=(seisdemult {typed}) COMP_CWORD={len(typed.split())}
        _seisdemult_completion seisdemult; echo $COMPREPLY
    """
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])  # noqa: PTH120
    done = subprocess.check_output(["bash", "-c", script], env=os.environ | {"PATH": path})
    assert done.decode().split() == [offered]
