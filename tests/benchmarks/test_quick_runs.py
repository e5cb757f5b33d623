"""The benchmarks still run. Their figures are not judged here."""

import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import cases, first_pass_figure


@pytest.mark.parametrize(
    ("arguments", "tables"),
    [(["quality", "--seeds", "1"], 5), (["speed"], 4), (["variety"], 3), (["optimum"], 1)],
    ids=str,
)
def test_a_quick_run_prints_every_table(arguments, tables):
    name, *options = arguments
    command = [sys.executable, "-m", f"benchmarks.{name}", "--quick", *options]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True)
    assert printed.count("\n| --- |") == tables
    assert "nan |" not in printed


def test_the_first_pass_is_drawn(tmp_path):
    first_pass_figure.draw(cases.shot(1, traces=12), tmp_path / "figure.png")
    assert (tmp_path / "figure.png").read_bytes()[1:4] == b"PNG"
