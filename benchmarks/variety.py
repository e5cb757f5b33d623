"""Scores the defaults on many quick, randomly unlike jobs: by attenuation, and by amplitude kept.

    python -m benchmarks.variety

Attenuation is the energy of the true multiples over that of their error, in dB. Kept is the share
of the primaries' amplitude that survives where the multiples are. Told is what a run's probe says
of that. The peer is the best of four windowed filters, chosen for each job with the truth.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from benchmarks import cases
from benchmarks.random_jobs import KINDS, random_job
from benchmarks.tables import print_table
from seisdemult.resources import hold_blas_to_one_thread
from seisdemult.separation.sampling import probed_pieces

STRENGTHS = range(-3, 4)
# The norm, the length in periods, and the width in traces.
WINDOWS = (("l1", 100, 201), ("l1", 20, 61), ("l1", 8, 25), ("l2", 10, 45))
COLLAPSE = 3.0  # dB behind the better of the peer and the template as it came
DIMMED = 0.85


class Score(NamedTuple):
    attenuation: float
    kept: float


def score(job, multiples):
    case = job.case
    truth, error = job.gain * case.multiples, job.gain * (multiples - case.multiples)
    kept = cases.kept(job.gain * case.primaries, truth, error, job.period)
    return Score(cases.snr(truth, error), kept)


def adapted(case, **settings):
    return np.array([result.multiples for result in cases.separated(case, **settings)])


def peer(job):
    """Windows are given the gained data, which suits them better."""
    case = job.case.times(job.gain).with_templates(job.gain * job.case.templates[0])
    settings = {"method": "windowed", "taps": 2 * int(0.75 * job.period) + 1}
    windows = (
        {"norm": norm, "window": round(periods * job.period), "traces": traces}
        for norm, periods, traces in WINDOWS
    )
    return max(score(job, adapted(case, windowed=it, **settings) / job.gain) for it in windows)


def probed(case, **settings):
    """The adapted multiples, and the share of the primaries that a run would say it had kept."""
    separator, pieces = cases.span_of(case, **settings)
    chosen = probed_pieces([len(piece.data) for piece in pieces], 0, is_whole_input=True)
    results, losses = separator.separate(pieces, probed=chosen)
    lost, planted = np.sum([[part.sum() for part in loss] for loss in losses.values()], axis=0)
    return np.array([result.multiples for result in results]), 1 - lost / (planted or np.inf)


class Outcome(NamedTuple):
    """Of one job, or as arrays, of many."""

    plain: float
    peer: float
    peer_kept: float
    attenuation: float
    kept: float
    told: float


def outcome(seed):
    job = random_job(seed)
    multiples, told = probed(job.case)
    plain = score(job, job.case.templates[0]).attenuation
    return Outcome(plain, *peer(job), *score(job, multiples), told)


def by_strength(seed):
    """The (strengths, 2) scores of a job."""
    job = random_job(seed)
    return [score(job, adapted(job.case, strength=strength)) for strength in STRENGTHS]


def summary(outcomes):
    jobs = Outcome(*np.transpose(outcomes))
    collapses = jobs.attenuation < np.maximum(jobs.peer, jobs.plain) - COLLAPSE
    return [
        *(np.mean(column) for column in (jobs.plain, jobs.peer, jobs.attenuation)),
        *(f"{np.mean(column):.2f}" for column in (jobs.peer_kept, jobs.kept)),
        f"{jobs.kept.min():.2f}",
        *(f"{100 * np.mean(flags):.0f} %" for flags in (jobs.kept < DIMMED, collapses)),
    ]


def main(arguments=None):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--first-seed", type=int, default=1002)
    parser.add_argument("--jobs", type=int, default=60)
    parser.add_argument("--quick", action="store_true", help="only shows that it runs")
    options = parser.parse_args(arguments)
    seeds = options.first_seed + np.arange(len(KINDS) if options.quick else options.jobs)
    with ProcessPoolExecutor(2, initializer=hold_blas_to_one_thread) as pool:
        outcomes = np.array([*pool.map(outcome, seeds.tolist())])
        dial = np.array([*pool.map(by_strength, seeds[: len(seeds) // 2].tolist())])

    kinds = {kind: outcomes[seeds % len(KINDS) == index] for index, kind in enumerate(KINDS)}
    print_table(
        f"Random jobs (dB, and amplitude kept; seeds {seeds[0]} to {seeds[-1]})",
        [
            *("Template", "As it came", "Windows, tuned", "Defaults"),
            *("Kept: windows", "Kept: defaults", "Least kept", f"Under {DIMMED}", "Collapses"),
        ],
        [
            [kind[0].upper() + kind[1:], *summary(rows)]
            for kind, rows in ({"all": outcomes} | kinds).items()
        ],
    )
    attenuation, kept = dial.transpose(2, 1, 0)
    print_table(
        f"Strength (the first {len(dial)} jobs)",
        ["Strength", *map(str, STRENGTHS)],
        [
            ["Attenuation (dB)", *attenuation.mean(axis=1)],
            ["Amplitude kept", *(f"{share:.3f}" for share in kept.mean(axis=1))],
            ["In the worst tenth, under", *(f"{it:.2f}" for it in np.quantile(kept, 0.1, axis=1))],
        ],
    )
    jobs = Outcome(*outcomes.T)
    errors = np.quantile(np.abs(jobs.told - jobs.kept), [0.5, 0.9])
    print_table(
        "The probe",
        ["Mean kept", "Mean told", "Median error", "Ninth decile of the error"],
        [[f"{figure:.3f}" for figure in (jobs.kept.mean(), jobs.told.mean(), *errors)]],
    )


if __name__ == "__main__":
    main()
