"""Repeats the experiments of Pham, Duval, Chaux and Pesquet on our own signals.

    python -m benchmarks.papers [--quick]

Prints the tables of docs/papers.md. Every bound is taken from the true signals, as in the papers.
"""

import argparse
import itertools
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from benchmarks.papers_signals import crossing_events, single_trace, snr
from benchmarks.tables import print_table
from seisdemult.separation.baselines.unary import unary_shares
from seisdemult.solver import Bounds, Frame, Penalties, solve

SIGMAS = (0.01, 0.02, 0.04, 0.08)
EPSILONS = ("loose", "true")
NORMS = ("l1", "l2", "l12")
PENALISED_NORMS = ("l1", "l2", "nuclear")
KINDS = ("undecimated", "orthogonal")
FAMILIES = list(itertools.product(("haar", "db4", "sym4"), (3, 4)))
SPACING = 32


@dataclass(frozen=True)
class Size:
    samples: int = 1024
    draws: int = 100
    iterations: int = 1000  # twice this for the penalised form
    slow_draws: int = 2  # for a filter at every sample, and to choose the penalties
    slow_iterations: int = 10_000
    gather: tuple[int, int] = (64, 512)


QUICK = Size(samples=200, draws=2, iterations=30, slow_draws=1, slow_iterations=30, gather=(8, 256))


class Score(NamedTuple):
    """The SNR of the primaries and of the multiples for each draw; `converged` for each trace."""

    y: np.ndarray
    s: np.ndarray
    converged: np.ndarray


def separate(truth, data, model, frame, terms, iterations, precondition=True):
    options = {"max_iterations": iterations, "tolerance": 1e-3, "precondition": precondition}
    found = solve(data, model, frame, terms, **options)
    scores = snr(truth.primaries, found.primaries), snr(truth.multiples, found.multiples)
    return Score(*scores, found.converged)


def true_bounds(truth, model, frame, epsilon, norm):
    beta = np.abs(frame.analyse(truth.primaries)).sum(axis=2)
    return Bounds(truth.epsilon(epsilon), model.rho(truth.filters(model), norm), beta, norm)


def bounded_grid(truth, size, epsilon):
    model, scores = truth.model(SPACING, size.draws), {}
    for family, kind, norm, sigma in itertools.product(FAMILIES, KINDS, NORMS, SIGMAS):
        frame = Frame(kind, *family, size.samples)
        terms, data = true_bounds(truth, model, frame, epsilon, norm), truth.data(sigma, size.draws)
        scores[family, kind, norm, sigma] = separate(
            truth, data, model, frame, terms, size.iterations
        )
    return scores


def penalised(truth, size, epsilon, norm, sigma):
    """Laplace priors fitted to the truth, times the two factors that do best on other noise."""
    frame = Frame("undecimated", "sym4", 4, size.samples)
    kappa = frame.gains**2 * frame.lengths / np.abs(frame.analyse(truth.primaries)).sum(axis=2)

    def score(factors, draws, seed):
        model = truth.model(SPACING, draws)
        tau = factors[1] / model.rho(truth.filters(model), norm)
        terms = Penalties(truth.epsilon(epsilon), sigma, factors[0] * kappa, tau=tau, norm=norm)
        data = truth.data(sigma, draws, seed)
        return separate(truth, data, model, frame, terms, 2 * size.iterations)

    candidates = itertools.product(2.0 ** np.arange(-3, 2), 10.0 ** np.arange(5))
    best = max(candidates, key=lambda factors: score(factors, size.slow_draws, 2).y.mean())
    return score(best, size.draws, 1)


def significance(frame, basis):
    return (frame.mean() - basis.mean()) / np.sqrt(frame.var(ddof=1) + basis.var(ddof=1))


def report_main(truth, size, grid, epsilon):
    rows, runs = [], []
    for sigma in SIGMAS:
        frames = [grid[("sym4", 4), "undecimated", norm, sigma] for norm in NORMS]
        basis = grid[("sym4", 4), "orthogonal", "l12", sigma]
        others = [penalised(truth, size, epsilon, norm, sigma) for norm in PENALISED_NORMS]
        columns = [one.y for one in frames] + [one.s for one in frames]
        columns += [basis.y] + [one.y for one in others]
        rows.append([str(sigma), *map(np.mean, columns)])
        runs += others
    heads = [f"{signal}: {norm}" for signal in "ys" for norm in NORMS] + ["y, orthogonal, l12"]
    heads += [f"y, penalised: {norm}" for norm in PENALISED_NORMS]
    print_table(f"SNR with sym4 and 4 levels, {epsilon} epsilon", ["sigma", *heads], rows)
    print(f"Converged: {converged(grid.values())} bounded, {converged(runs)} penalised.")


def report_frames(grid, epsilon):
    """Each row sums up the three norms and the four sigmas."""
    rows = []
    for family in FAMILIES:
        cases = itertools.product(NORMS, SIGMAS)
        pairs = [[grid[family, kind, *case] for kind in KINDS] for case in cases]
        row = ["{}, {}".format(*family), np.mean([frame.y for frame, _ in pairs])]
        for signal in "ys":
            values = [[getattr(one, signal) for one in pair] for pair in pairs]
            row.append(spread([frame.mean() - basis.mean() for frame, basis in values]))
            row.append(spread([significance(*pair) for pair in values]))
        rows.append(row)
    heads = ["Wavelet, levels", "y, frame", "y: gain", "y: index", "s: gain", "s: index"]
    print_table(f"Frames over bases, mean (least to most), {epsilon} epsilon", heads, rows)


def report_spacing(truth, size):
    frame, rows = Frame("undecimated", "sym4", 4, size.samples), []
    solvers = {
        f"Preconditioned, spacing {SPACING}": (SPACING, True),
        "Preconditioned, spacing 1": (1, True),
        "As published": (1, False),
    }
    for epsilon, (name, (spacing, precondition)) in itertools.product(EPSILONS, solvers.items()):
        model = truth.model(spacing, size.slow_draws)
        terms = true_bounds(truth, model, frame, epsilon, "l12")
        rest = model, frame, terms, size.slow_iterations, precondition
        runs = [separate(truth, truth.data(sigma, size.slow_draws), *rest) for sigma in SIGMAS]
        rows.append([epsilon, name, *(run.y.mean() for run in runs), converged(runs)])
    heads = ["Epsilon", "Solver", *map(str, SIGMAS), "Converged"]
    print_table("SNR of y at each sigma, with sym4, 4 levels and l12", heads, rows)


def report_gather(size):
    truth = crossing_events(*size.gather)
    data, frame = truth.data(0.08, 1), Frame("undecimated", "sym4", 4, size.gather[1])
    rows = [["Data", snr(truth.primaries, data)[0], "", ""]]
    rows.append(
        ["Data less the true multiples", *snr(truth.primaries, data - truth.multiples), "", ""]
    )

    arrays, options = (np.float32(data), np.float32(truth.templates)), {"omega0": 5.34, "voices": 4}
    tries = [
        unary_shares(*arrays, **options, window=window, max_delay=delay).sum(axis=0)
        for window, delay in itertools.product((64, 128, 256, 512), (0, 3))
    ]
    best = max(tries, key=lambda multiples: snr(truth.multiples, multiples)[0])
    scores = *snr(truth.primaries, data - best), *snr(truth.multiples, best)
    rows.append(["Unary filters, best window and delay", *scores, ""])

    for epsilon, spacing in itertools.product(EPSILONS, (SPACING, 1)):
        model = truth.model(spacing)
        terms = true_bounds(truth, model, frame, epsilon, "l12")
        run = separate(truth, data, model, frame, terms, size.slow_iterations)
        rows.append(
            [f"M+LFBF, {epsilon} epsilon, spacing {spacing}", *run.y, *run.s, converged([run])]
        )
    print_table("Crossing events", ["", "y", "s", "Converged"], rows)


def converged(scores):
    flags = np.concatenate([score.converged for score in scores])
    return f"{flags.sum():,} of {flags.size:,}"


def spread(values):
    return f"{np.mean(values):.1f} ({min(values):.1f} to {max(values):.1f})"


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="seconds, on too little to judge by")
    size = QUICK if parser.parse_args(arguments).quick else Size()
    began, truth = time.process_time(), single_trace(size.samples)
    before = [f"{snr(truth.primaries, truth.data(one, size.draws)).mean():.1f}" for one in SIGMAS]
    print(f"{size.draws} draws. SNR of y in the data, at each sigma: {', '.join(before)} dB.")
    for epsilon in EPSILONS:
        grid = bounded_grid(truth, size, epsilon)
        report_main(truth, size, grid, epsilon)
        report_frames(grid, epsilon)
    report_spacing(truth, size)
    report_gather(size)
    print(f"{time.process_time() - began:.0f} s of one core.")


if __name__ == "__main__":
    main()
