"""What the stages and guards of the first pass, and some of its constants, are worth.

    python -m benchmarks.ablation          each on the case that needs it, in about two minutes
    python -m benchmarks.ablation --all    each on every case, in about half an hour

A loss is the fall in the first pass's score without it, in dB, as a mean over the seeds.
"""

import argparse
import contextlib
import functools
import importlib
from dataclasses import dataclass, field
from unittest import mock

import numpy as np

from benchmarks import cases
from benchmarks.tables import print_table

SHOTS = cases.FLAT | cases.FAULTS
SMALL_LINES = {
    "Deep line": lambda line: line(water_depth=200),
    "Shallow line": lambda line: line(water_depth=90),
    "Whole line of small shots": lambda line: cases.whole_line(line.args[0]),
    "Shallow line, orders apart": lambda line: cases.with_orders_apart(line, water_depth=90),
    "Shallow line, good template": lambda line: cases.with_nearly_exact_template(
        line(water_depth=90)
    ),
}


@dataclass(frozen=True)
class Ablation:
    """A switch of `Stages` to turn off, or constants to replace; and a case that then suffers."""

    case: str
    switch: str = ""
    constants: dict[str, float] = field(default_factory=dict)


def constant(case, name, value):
    return Ablation(case, constants={name: value})


GOOD = "Shallow line, good template"
STAGES = {
    "Nonstationary filter": Ablation("Deep water", "nonstationary"),
    "Lateral prediction": Ablation("Two templates", "lateral_prediction"),
    "Channel gain and phase": Ablation("Unequal channels", "statics"),
    "Neighbouring gathers": Ablation("Whole line of small shots", "neighbours"),
    "Gains by dip, and the mask": Ablation("Shallow line", "dips"),
    "Trace filters": Ablation("Unequal channels", "trace_filters"),
    "Mask": constant("Shallow line", "dips.gains._SHARE", 0),
    "The template as it came": Ablation("Exact template", "as_it_came"),
    "Gains for the higher orders": Ablation("Shallow line, orders apart", "parts"),
}
GUARDS = {
    "Leaked primaries": Ablation("Leak of 10 %", "leak_guard"),
    "Swell": Ablation("Swell", "swell_guard"),
    "Odd traces": Ablation("Reversed channels", "odd_trace_guard"),
    "Noise floor": Ablation("Noisy template, long", "noise_floor"),
    "Check for shrinkage": Ablation("Rough template", "shrinkage_guard"),
    "Bursts": Ablation("Noise bursts", "burst_guard"),
}
CONSTANTS = {
    "Usual variance of the gains": constant("Sparse split spread", "dips.freedom._USUAL", 1e-9),
    "Doubt among strong primaries": constant("Multiples 20 dB weaker", "dips.freedom._NOISY", 0),
    "Doubt of like dips": constant("Hardly any moveout", "dips.freedom._DISTINCT", 0),
    "Doubt of a sound template": constant(GOOD, "dips.freedom._CHANGED", 0),
    "Gains above their local means": constant("Errors 3 times as large", "dips.gains._FULL", 1),
    "Occam penalty of a template": constant(
        "Exact and rough templates", "matching.combination._PENALTY_WEIGHT", 0
    ),
    "Doubt of a poor fit": constant("Whole line of small shots", "matching.irls._POOR", 1e-9),
    "Size of a needless change": constant(
        "Template 20 % weak, 4 traces", "matching.as_it_came._SMALL", 1e9
    ),
    "Significance of a small change": constant(
        "Template 6 % weak", "matching.as_it_came._CHANCE", 1e9
    ),
    "Caution by the count of traces": constant("One trace", "matching.irls._GRID_CAUTION", 99),
    "Caution of trace filters": constant("Unequal channels", "matching.trace_filters._CAUTION", 1),
    "Cap on trace filters": constant(GOOD, "matching.trace_filters._MOST_OF_SMOOTH", 99),
    "Noise kept out of a leak's copy": constant(
        "Leak in 40 % noise", "matching.leaked_primaries._NOISE_MARGIN", 0
    ),
    "Least variance inflation": constant(
        "Sparse split spread", "numerics.weighting._LEAST_INFLATION", 0
    ),
    "Balance of the variance inflation": constant(GOOD, "numerics.weighting._QUIET_CELL", 1e6),
}
ABLATIONS = STAGES | GUARDS | CONSTANTS


def modelled(name, first_seed):
    """The case for each of some seeds: a few for lines, which are slow to model and vary less."""
    if name in SMALL_LINES:
        size = {"gathers": 4, "channels": 48, "samples": 400}
        make, model, count = SMALL_LINES[name], functools.partial(cases.line, **size), 3
    else:
        make, model, count = SHOTS[name], cases.shot, 16
    return [make(functools.partial(model, seed)) for seed in range(first_seed, first_seed + count)]


@functools.cache
def scores(name, first_seed):
    return np.array([cases.first_pass_score(case) for case in modelled(name, first_seed)])


@contextlib.contextmanager
def replaced(constants):
    with contextlib.ExitStack() as stack:
        for path, value in constants.items():
            module, _, name = f"seisdemult.separation.{path}".rpartition(".")
            stack.enter_context(mock.patch.object(importlib.import_module(module), name, value))
        yield


def loss(ablation, first_seed, case=None):
    name, switches = case or ablation.case, {ablation.switch: False} if ablation.switch else {}
    usual = scores(name, first_seed)
    with replaced(ablation.constants):
        without = [cases.first_pass_score(one, **switches) for one in modelled(name, first_seed)]
    return float(np.mean(usual - without))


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
