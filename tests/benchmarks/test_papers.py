import numpy as np
import pytest

from benchmarks import papers
from benchmarks.papers_signals import single_trace


def test_the_quick_run_prints_every_table(capsys):
    papers.main(["--quick"])
    printed = capsys.readouterr().out
    assert printed.count("\n| --- |") == 6
    assert "nan" not in printed
    gather = dict(line.split(" | ")[:2] for line in printed.split("Crossing")[1].splitlines()[2:-2])
    assert float(gather["| M+LFBF, true epsilon, spacing 32"]) > float(gather["| Data"]) + 8


def test_the_truth_meets_the_true_epsilon_on_any_knots():
    truth = single_trace()
    changes = np.abs(np.diff(truth.filters(truth.model(32))[0], axis=0)).max(axis=0) / 32
    assert np.all(changes <= truth.epsilon("true"))
    assert changes == pytest.approx(truth.epsilon("true"), rel=0.01)


def test_the_significance_index():
    assert papers.significance(np.array([10, 13, 16]), np.array([-1, 3, 7])) == pytest.approx(2)
