"""What the stages and guards of the first pass, and its hyperparameters, are worth.

    python -m benchmarks.ablation          each on the case that needs it, in about two minutes
    python -m benchmarks.ablation --all    each on every case, in about half an hour

A loss is the fall in the first pass's score without it, in dB, as a mean over the seeds.
"""

import argparse
import functools
from dataclasses import dataclass

import numpy as np

from benchmarks import cases
from benchmarks.random_jobs import KINDS, random_job
from benchmarks.tables import print_table

SHOTS = cases.FLAT | cases.FAULTS
SMALL_LINES = {
    "Deep line": lambda line: line(water_depth=200),
    "Shallow line": lambda line: line(water_depth=90),
    "Whole line of small shots": lambda line: cases.whole_line(line.args[0]),
    "Shallow line, orders apart": lambda line: cases.with_orders_apart(line, water_depth=90),
    "SRME and the water layer": lambda line: cases.with_srme_and_water(line.args[0]),
}


@dataclass(frozen=True)
class Ablation:
    """Other values for fields of the `Tuning`, and a case that is worse with them."""

    case: str
    tuning: dict[str, float]


def without(case, switch):
    return Ablation(case, {switch: False})


STAGES = {
    "A gather's own filters": Ablation("Deep water", {"data_weight": 0}),
    "Lateral prediction": without("Two templates", "lateral_prediction"),
    "Components across the traces": without("Errors 3 times as large", "dips"),
    "Components of the higher orders": without("Shallow line, orders apart", "orders"),
    "Channel gain and phase": without("Unequal channels", "statics"),
    "Trace filters": without("Rough template", "trace_filters"),
    "The template as it came": without("Exact template", "as_it_came"),
}
GUARDS = {
    "Leaked primaries": without("Leak of 10 %", "leak_guard"),
    "Swell": without("Swell", "swell_guard"),
    "Odd traces": without("Reversed channels", "odd_trace_guard"),
    "A gather unlike its line": without("Wavelets that differ", "unlike_gather_guard"),
    "Rival templates": without("SRME and the water layer", "rival_guard"),
    "Noise floor": Ablation("Noisy template, long", {"noise_floor": 0}),
}
RIGHT, CRUDE = "Random jobs, right template", "Random jobs, 3D earth"
CONSTANTS = {
    f"`{name}` at {value:g}": Ablation(case, {name: value})
    for name, value, case in (
        ("line_inflation", 500, "Shallow water"),
        ("line_inflation_as_it_came", 1, RIGHT),
        ("gather_inflation", 100, "Deep water"),
        ("gather_inflation_as_it_came", 0.3, RIGHT),
        ("lead_as_it_came", 1, "SRME and the water layer"),
        ("local_inflation", 1, "Deep water"),
        ("trace_inflation", 0.05, "Multiples 20 dB weaker"),
        ("chance_variance", 0, "Exact template"),
        ("most_error", 0.01, CRUDE),
        ("most_trace_deviation", 0.01, "Rough template"),
        ("time_length", 4, "Deep water"),
        ("trace_length", 200, "Errors twice as large"),
        ("power_window", 20, "Deep water"),
        ("power_floor", 1, "Deep water"),
        ("most_noise_share", 100, "20 % noise in the template"),
    )
}
RANDOM = {RIGHT: KINDS.index("right"), CRUDE: KINDS.index("3D earth")}
ABLATIONS = STAGES | GUARDS | CONSTANTS


def modelled(name, first_seed):
    """The case for each of some seeds: a few for lines, which are slow to model and vary less."""
    if name in RANDOM:
        seeds = len(KINDS) * (first_seed + np.arange(8)) + RANDOM[name]
        jobs = (random_job(int(seed)) for seed in seeds)
        return [
            job.case.times(job.gain).with_templates(job.gain * job.case.templates[0]).part(slice(3))
            for job in jobs
        ]
    if name in SMALL_LINES:
        size = {"gathers": 4, "channels": 48, "samples": 400}
        make, model, count = SMALL_LINES[name], functools.partial(cases.line, **size), 3
    else:
        make, model, count = SHOTS[name], cases.shot, 16
    return [make(functools.partial(model, seed)) for seed in range(first_seed, first_seed + count)]


@functools.cache
def scores(name, first_seed):
    return np.array([cases.first_pass_score(case) for case in modelled(name, first_seed)])


def loss(ablation, first_seed, case=None):
    name = case or ablation.case
    ablated = [cases.first_pass_score(it, **ablation.tuning) for it in modelled(name, first_seed)]
    return float(np.mean(scores(name, first_seed) - ablated))


def main(arguments=None):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--first-seed", type=int, default=101)
    parser.add_argument("--all", action="store_true", help="also find the case that loses most")
    options = parser.parse_args(arguments)

    def row(title, ablation):
        found = [title, ablation.case, loss(ablation, options.first_seed)]
        if options.all:
            each = {name: loss(ablation, options.first_seed, name) for name in SHOTS | SMALL_LINES}
            found += [max(each, key=each.get), max(each.values()), np.mean(list(each.values()))]
        return found

    heads = ["Case", "Loss", *(["Worst case", "Its loss", "Mean loss"] if options.all else [])]
    for kind, ablations in (("Stage", STAGES), ("Guard", GUARDS), ("Constant", CONSTANTS)):
        print_table(f"{kind}s (dB)", [kind, *heads], [row(*pair) for pair in ablations.items()])


if __name__ == "__main__":
    main()
