import re

import numpy as np
import pytest

from benchmarks import papers
from benchmarks.papers_signals import epsilon_of, filters_on_knots, model_of
from seisdemult.synth.papers import single_trace


def test_the_quick_run_prints_every_table_and_converges(capsys):
    papers.main(["--quick"])
    printed = capsys.readouterr().out
    assert printed.count("\n| --- |") == 4
    assert "nan" not in printed
    counts = re.findall(r"([\d,]+) of ([\d,]+)", printed)
    assert len(counts) == 6
    assert all(converged == runs for converged, runs in counts)


def test_one_table_can_be_printed(capsys):
    papers.main(["--quick", "--table", "crossing"])
    printed = capsys.readouterr().out
    assert printed.count("\n| --- |") == 1
    scores = dict(line.split(" | ")[:2] for line in printed.splitlines() if " | " in line)
    assert float(scores["| M+LFBF, spacing 32"]) > float(scores["| Data"]) + 8


def test_the_truth_meets_the_true_epsilon_on_any_knots():
    truth = single_trace()
    changes = (
        np.abs(np.diff(filters_on_knots(truth, model_of(truth, 32))[0], axis=0)).max(axis=0) / 32
    )
    assert np.all(changes <= epsilon_of(truth, "true"))
    assert changes == pytest.approx(epsilon_of(truth, "true"), rel=0.01)


def test_the_significance_index():
    assert papers.significance(np.array([10, 13, 16]), np.array([-1, 3, 7])) == pytest.approx(2)
