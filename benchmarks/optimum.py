"""Times M+LFBF to the optimum of given bounds, beside CVXPY on the same traces.

    python -m benchmarks.optimum

Both start from nothing, on one core. CVXPY's time is that of its solver, Clarabel, alone.
"""

import argparse
import time

import numpy as np

from benchmarks.papers_signals import epsilon_of, filters_on_knots, model_of
from benchmarks.tables import print_table
from seisdemult.solver import Bounds, FilterModel, Frame, solve
from seisdemult.synth import model_gather
from seisdemult.synth.papers import single_trace
from tests.solver.problems import Judge, Problem

SPACING = 32


def papers_trace(seed, samples):
    truth = single_trace(samples, seed)
    model, frame = model_of(truth, SPACING), Frame("undecimated", "sym4", 4, samples)
    filters = filters_on_knots(truth, model)
    case = Problem(truth.data(0.02, 1), model, frame, truth.primaries, filters)
    known = case.true_bounds()
    return case, Bounds(epsilon_of(truth, "true"), known.lambda_, known.beta)


def marine_trace(seed, samples):
    """With the taps, epsilon and lambda of configs/bounds.yaml, and the true beta."""
    shot = model_gather(seed, traces=8, samples=samples)
    model = FilterModel(np.array(shot.templates)[:, 4:5], [range(-3, 4)] * 2, SPACING)
    frame = Frame("undecimated", "sym4", 4, samples)
    beta = np.abs(frame.analyse(shot.primaries[4:5])).sum(axis=2)
    case = Problem(shot.data[4:5].astype(float), model, frame, shot.primaries[4:5], None)
    return case, Bounds(np.repeat([1e-5, 5e-4], 7), 400 * samples / 600, beta)


def measure(case, bounds):
    """The iterations, the seconds of each solver, and our objective and worst bound over theirs."""

    def ours():
        began = time.process_time()
        found = solve(
            case.data, case.model, case.frame, bounds, max_iterations=10_000, tolerance=1e-3
        )
        return time.process_time() - began, found

    ours()  # loads the kernels
    seconds, solution = ours()
    judge = Judge(case, bounds)
    optimum = judge.optimum()
    objective, ratio = judge.score(solution)
    return solution.iterations[0], seconds, judge.solver_seconds, objective / optimum, ratio


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="only shows that it runs")
    quick, rows = parser.parse_args(arguments).quick, []
    for name, make, samples in (("The papers'", papers_trace, 1024), ("Marine", marine_trace, 600)):
        samples = 128 if quick else samples
        runs = np.array([measure(*make(seed, samples)) for seed in range(1 if quick else 6)])
        iterations, ours, theirs = runs[:, :3].mean(axis=0)
        errors = np.abs(runs[:, 3] - 1).max(), max(runs[:, 4].max() - 1, 0)
        times = f"{1e3 * ours:,.0f}", f"{1e3 * theirs:,.0f}", f"{theirs / ours:,.0f}"
        rows.append([name, f"{iterations:.0f}", *times, *(f"{100 * it:.1f} %" for it in errors)])
    heads = ["Traces", "Iterations", "M+LFBF, ms", "CVXPY, ms", "Ratio"]
    print_table("To the optimum", [*heads, "Worst error of the objective", "Worst excess"], rows)


if __name__ == "__main__":
    main()
