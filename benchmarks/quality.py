"""Scores the default settings on modelled shots, beside methods that are tuned with the truth.

    python -m benchmarks.quality

A score is the energy of the true primaries over that of the error in the multiples, in dB.
"""

import argparse
import contextlib
import itertools
from collections.abc import Callable
from dataclasses import replace
from unittest import mock

import numpy as np

from benchmarks.tables import print_table
from seisdemult import separate
from seisdemult.separation.matching import rounds
from seisdemult.synth import ModelledGather, model_gather

Model = Callable[..., ModelledGather]


def snr(truth, error):
    return 10 * np.log10(np.sum(truth**2.0) / max(np.sum(error**2.0), 1e-10 * np.sum(truth**2.0)))


def with_srme(gather):
    return replace(gather, templates=gather.templates[:1])


def noisy_template(model):
    gather = model()
    srme = gather.templates[0]
    return replace(
        gather, templates=[srme + np.random.default_rng(0).normal(0, 0.2 * srme.std(), srme.shape)]
    )


def weak_multiples(model):
    gather = with_srme(model())
    return replace(
        gather, data=gather.data - 0.9 * gather.multiples, multiples=0.1 * gather.multiples
    )


def unrelated(model):
    return replace(
        model(),
        data=model().data - model().multiples,
        multiples=0 * model().multiples,
        templates=model(seed=99, water_depth=330).templates[:1],
    )


CASES: dict[str, Callable[[Model], ModelledGather]] = {
    "Deep water": lambda model: with_srme(model()),
    "Shallow water": lambda model: with_srme(model(water_depth=110)),
    "40 % noise": lambda model: with_srme(model(noise=0.4)),
    "Two templates": lambda model: model(),
    "Water-layer template": lambda model: replace(model(), templates=model().templates[1:]),
    "Errors twice as large": lambda model: with_srme(model(template_error=2.0)),
    "Errors 3 times as large": lambda model: with_srme(model(template_error=3.0)),
    "20 % noise in the template": noisy_template,
    "Multiples 20 dB weaker": weak_multiples,
    "One trace": lambda model: with_srme(model(traces=1)),
    "Exact template": lambda model: replace(model(), templates=[model().multiples]),
    "Unrelated template": unrelated,
}


def score(gather, **settings):
    found = separate(gather.data, gather.templates, interval=gather.interval, **settings)
    return snr(gather.primaries, found.multiples - gather.multiples)


def tuned_windows(gather, norm, quick):
    grid = itertools.product((128, 256, 512, 1024), (5, 15, 45), (11, 21))
    return max(
        score(
            gather,
            method="windowed",
            taps=taps,
            windowed={"norm": norm, "window": window, "traces": traces},
        )
        for window, traces, taps in itertools.islice(grid, 1 if quick else None)
    )


def tuned_unary(gather, quick):
    grid = itertools.product((75, 150, 300, 600), (0, 3))
    return max(
        score(gather, method="unary", unary={"window": window, "max_delay": delay})
        for window, delay in itertools.islice(grid, 1 if quick else None)
    )


def comparison(gather, quick):
    tuned = [tuned_windows(gather, norm, quick) for norm in ("l2", "l1")]
    return [
        snr(gather.primaries, gather.multiples),
        tuned_unary(gather, quick),
        *tuned,
        score(gather),
    ]


def stages(gather):
    """The score as each stage is added, then the SNR of `subtracted` and of `primaries`."""
    switches = [
        mock.patch.object(rounds.Surface, "fit", lambda _, equations, __: 0 * equations.right),
        mock.patch.object(rounds.Rounds, "_prediction_error", return_value=lambda panel: panel),
        mock.patch.object(rounds.Rounds, "_add_detail"),
    ]
    scores = []
    for first in range(len(switches) + 1):
        with contextlib.ExitStack() as stack:
            for switch in switches[first:]:
                stack.enter_context(switch)
            scores.append(score(gather, solver={"max_iterations": 0}))
    found = separate(gather.data, gather.templates, interval=gather.interval)
    outputs = [
        snr(gather.primaries, one - gather.primaries) for one in (found.subtracted, found.primaries)
    ]
    return [*scores, score(gather), *outputs]


def main(arguments=None):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=[101, 102, 103, 104])
    parser.add_argument("--quick", action="store_true", help="only shows that it runs")
    options = parser.parse_args(arguments)
    size = {"traces": 10, "samples": 400} if options.quick else {"traces": 48, "samples": 768}

    def gathers(name):
        for seed in options.seeds:
            yield CASES[name](lambda seed=seed, **given: model_gather(seed, **size | given))

    def means(measure):
        return [[name, *np.mean([measure(one) for one in gathers(name)], axis=0)] for name in CASES]

    print_table(
        f"Against other methods (dB, mean of seeds {options.seeds}, at most 100)",
        ["Case", "Nothing removed", "Unary, tuned", "L2, tuned", "L1, tuned", "Defaults"],
        means(lambda gather: comparison(gather, options.quick)),
    )
    print_table(
        "Stage by stage, and the SNR of two outputs (dB)",
        [
            "Case",
            "Shaping",
            "Smooth filters",
            "Lateral prediction",
            "Trace by trace",
            "M+LFBF",
            "`subtracted`",
            "`primaries`",
        ],
        means(stages),
    )


if __name__ == "__main__":
    main()
