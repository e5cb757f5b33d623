"""Repeats the experiments of Pham, Duval, Chaux and Pesquet on our own signals.

    python -m benchmarks.papers [--table norms|frames|knots|crossing] [--epsilon loose] [--quick]

Prints the tables of docs/papers.md. Every bound is taken from the true signals, as in the papers.
"""

import argparse
import functools
import itertools
import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from benchmarks.papers_signals import crossing_events, epsilon_of, filters_on_knots, model_of, snr
from benchmarks.tables import print_table
from seisdemult.separation.baselines.unary import unary_shares
from seisdemult.solver import Bounds, Frame, Penalties, solve
from seisdemult.synth.papers import single_trace

SIGMAS = (0.01, 0.02, 0.04, 0.08)
EPSILONS = ("loose", "true")
NORMS = ("l1", "l2", "l12")
PENALISED_NORMS = ("l1", "l2", "nuclear")
KINDS = ("undecimated", "orthogonal")
FAMILIES = list(itertools.product(("haar", "db4", "sym4"), (3, 4)))
SPACING = 32
MOST_ITERATIONS = 10_000  # as in a run


@dataclass(frozen=True)
class Size:
    samples: int = 1024
    draws: int = 100
    slow_draws: int = 2  # for a filter at every sample, and to choose the penalties
    gather: tuple[int, int] = (64, 512)
    published_steps: bool = True


# It leaves out the published steps, which do not converge even at this size.
QUICK = Size(200, 2, 1, (8, 256), published_steps=False)


class Score(NamedTuple):
    """The SNR of the primaries and of the multiples for each draw; `converged` for each trace."""

    y: np.ndarray
    s: np.ndarray
    converged: np.ndarray


def separate(truth, data, model, frame, terms, precondition=True):
    options = {"max_iterations": MOST_ITERATIONS, "tolerance": 1e-3, "precondition": precondition}
    found = solve(data, model, frame, terms, **options)
    scores = snr(truth.primaries, found.primaries), snr(truth.multiples, found.multiples)
    return Score(*scores, found.converged)


def true_bounds(truth, model, frame, epsilon, norm):
    beta = np.abs(frame.analyse(truth.primaries)).sum(axis=2)
    return Bounds(
        epsilon_of(truth, epsilon), model.rho(filters_on_knots(truth, model), norm), beta, norm
    )


@functools.cache
def bounded(size, epsilon, family, kind, norm, sigma):
    truth = single_trace(size.samples)
    model, frame = model_of(truth, SPACING, size.draws), Frame(kind, *family, size.samples)
    terms = true_bounds(truth, model, frame, epsilon, norm)
    return separate(truth, truth.data(sigma, size.draws), model, frame, terms)


def penalised(truth, size, epsilon, norm, sigma):
    """Laplace priors fitted to the truth, times the two factors that do best on other noise."""
    frame = Frame("undecimated", "sym4", 4, size.samples)
    kappa = frame.gains**2 * frame.lengths / np.abs(frame.analyse(truth.primaries)).sum(axis=2)

    def score(factors, draws, seed):
        model = model_of(truth, SPACING, draws)
        tau = factors[1] / model.rho(filters_on_knots(truth, model), norm)
        terms = Penalties(epsilon_of(truth, epsilon), sigma, factors[0] * kappa, tau=tau, norm=norm)
        data = truth.data(sigma, draws, seed)
        return separate(truth, data, model, frame, terms)

    candidates = itertools.product(2.0 ** np.arange(-3, 2), 10.0 ** np.arange(5))
    best = max(candidates, key=lambda factors: score(factors, size.slow_draws, 2).y.mean())
    return score(best, size.draws, 1)


def significance(frame, basis):
    return (frame.mean() - basis.mean()) / np.sqrt(frame.var(ddof=1) + basis.var(ddof=1))


def report_norms(size, epsilon):
    truth, rows, runs = single_trace(size.samples), [], []
    for sigma in SIGMAS:
        frames = [bounded(size, epsilon, ("sym4", 4), "undecimated", norm, sigma) for norm in NORMS]
        basis = bounded(size, epsilon, ("sym4", 4), "orthogonal", "l12", sigma)
        others = [penalised(truth, size, epsilon, norm, sigma) for norm in PENALISED_NORMS]
        columns = [one.y for one in frames] + [one.s for one in frames]
        columns += [basis.y] + [one.y for one in others]
        rows.append([str(sigma), *map(np.mean, columns)])
        runs += [*frames, basis, *others]
    heads = [f"{signal}: {norm}" for signal in "ys" for norm in NORMS] + ["y, orthogonal, l12"]
    heads += [f"y, penalised: {norm}" for norm in PENALISED_NORMS]
    print_table(f"SNR with sym4 and 4 levels, {epsilon} epsilon", ["sigma", *heads], rows)
    print(f"Converged: {converged(runs)}.")


def report_frames(size, epsilon):
    """Each row sums up the three norms and the four sigmas."""
    rows, runs = [], []
    for family in FAMILIES:
        cases = itertools.product(NORMS, SIGMAS)
        pairs = [[bounded(size, epsilon, family, kind, *case) for kind in KINDS] for case in cases]
        runs += itertools.chain(*pairs)
        row = ["{}, {}".format(*family), np.mean([frame.y for frame, _ in pairs])]
        for signal in "ys":
            values = [[getattr(one, signal) for one in pair] for pair in pairs]
            row.append(spread([frame.mean() - basis.mean() for frame, basis in values]))
            row.append(spread([significance(*pair) for pair in values]))
        rows.append(row)
    heads = ["Wavelet, levels", "y, frame", "y: gain", "y: index", "s: gain", "s: index"]
    print_table(f"Frames over bases, mean (least to most), {epsilon} epsilon", heads, rows)
    print(f"Converged: {converged(runs)}.")


def report_knots(size, epsilon):
    truth, frame, rows = (
        single_trace(size.samples),
        Frame("undecimated", "sym4", 4, size.samples),
        [],
    )
    solvers = {
        f"Preconditioned, spacing {SPACING}": (SPACING, True),
        "Preconditioned, spacing 1": (1, True),
    } | ({"As published": (1, False)} if size.published_steps else {})
    for name, (spacing, precondition) in solvers.items():
        model = model_of(truth, spacing, size.slow_draws)
        terms = true_bounds(truth, model, frame, epsilon, "l12")
        rest = model, frame, terms, precondition
        runs = [separate(truth, truth.data(sigma, size.slow_draws), *rest) for sigma in SIGMAS]
        rows.append([name, *(run.y.mean() for run in runs), converged(runs)])
    heads = ["Solver", *map(str, SIGMAS), "Converged"]
    print_table(
        f"SNR of y at each sigma, with sym4, 4 levels and l12, {epsilon} epsilon", heads, rows
    )


def report_crossing(size, epsilon):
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

    for spacing in (SPACING, 1):
        model = model_of(truth, spacing)
        terms = true_bounds(truth, model, frame, epsilon, "l12")
        run = separate(truth, data, model, frame, terms)
        rows.append([f"M+LFBF, spacing {spacing}", *run.y, *run.s, converged([run])])
    print_table(f"Crossing events, {epsilon} epsilon", ["", "y", "s", "Converged"], rows)


def converged(scores):
    flags = np.concatenate([score.converged for score in scores])
    return f"{flags.sum():,} of {flags.size:,}"


def spread(values):
    return f"{np.mean(values):.1f} ({min(values):.1f} to {max(values):.1f})"


TABLES = {
    "norms": report_norms,
    "frames": report_frames,
    "knots": report_knots,
    "crossing": report_crossing,
}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="seconds, on too little to judge by")
    parser.add_argument("--table", choices=TABLES, help="print only this one")
    parser.add_argument(
        "--epsilon", choices=EPSILONS, default="true", help="loose is the papers' own"
    )
    parser.add_argument("--draws", type=int, help="of the noise; by default 100")
    options = parser.parse_args(arguments)
    size = QUICK if options.quick else Size()
    size = replace(size, draws=options.draws or size.draws)
    began, truth = time.process_time(), single_trace(size.samples)
    before = [f"{snr(truth.primaries, truth.data(one, size.draws)).mean():.1f}" for one in SIGMAS]
    print(f"{size.draws} draws. SNR of y in the data, at each sigma: {', '.join(before)} dB.")
    for name in [options.table] if options.table else TABLES:
        TABLES[name](size, options.epsilon)
    print(f"{time.process_time() - began:.0f} s of one core.")


if __name__ == "__main__":
    main()
