"""A run with bounds that the user gives is judged by what it does, and shows how it converged."""

import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks.cases import snr
from seisdemult.qc.figures import GatherFigures
from seisdemult.separation.first_pass import FirstPass
from seisdemult.synth import write_papers
from tests.job.survey import DEFAULTS, command, run_here, stage, values_of


def papers_report(*overrides, seed=0):
    *_, config = write_papers(".", seed=seed, traces=12)
    config.rename("job.yaml")
    run_here("output={primaries: p.sgy, report: r.json, qc: qc.html}", *overrides)
    return json.loads(Path("r.json").read_text())


@pytest.mark.usefixtures("pages")
@pytest.mark.parametrize("seed", [1, 2, 9])
def test_true_bounds_draw_no_warning_though_the_result_departs_from_the_first_pass(seed):
    report = papers_report("first_pass.method=smooth", seed=seed)
    truth = values_of("true_primaries.sgy")
    assert snr(truth, values_of("p.sgy") - truth) > 14
    assert report["gathers"][0]["bounds"]["changed_by_solver"] > 0.01
    assert report["warnings"] == []


@pytest.mark.usefixtures("pages")
def test_a_loose_epsilon_is_named_by_what_it_takes():
    report = papers_report("bounds.epsilon=[0.005, 0.003]")
    assert "Set bounds.epsilon and bounds.lambda to auto, or lower them" in " ".join(
        report["warnings"]
    )


def test_the_page_draws_the_history_of_a_few_traces(pages):
    report = papers_report()
    survey, (exhibit,) = pages[0]
    histories = exhibit.close_up.histories
    assert {0, exhibit.close_up.trace, 11} == set(histories)
    (plot,) = GatherFigures(exhibit, survey, "gather").convergence()
    gaps = plot.subplots[1].lines
    assert all(np.nanmin(line.values) < -1.5 and line.values[0] > 0 for line in gaps)
    assert report["probe"]["traces"] == 8  # since each is costly to solve


def test_the_page_draws_no_history_of_one_iteration(pages):
    stage([20], output={"qc": "qc.html"}, **DEFAULTS, solver={"max_iterations": 1})
    run_here()
    survey, (exhibit,) = pages[0]
    assert exhibit.close_up.histories
    assert GatherFigures(exhibit, survey, "gather").convergence() == []


def test_bounds_can_be_estimated_for_a_job_without_a_first_pass():
    write_papers(".", traces=12, samples=400)
    done = command("estimate", "config.yaml", text=True, check=True)
    assert "lambda: 0.0\n" not in done.stdout
    assert "lambda: " in done.stdout


@pytest.mark.usefixtures("pages")
def test_a_distrusted_template_that_supplies_a_fair_share_is_not_called_useless(monkeypatch):
    monkeypatch.setattr(FirstPass, "distrusted", [1])  # it supplies 29 % of the multiples
    assert papers_report("first_pass.method=smooth")["warnings"] == []
