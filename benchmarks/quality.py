"""Scores the default settings on modelled data, beside methods that are tuned with the truth.

    python -m benchmarks.quality

A score is the energy of the true primaries over that of the error in the multiples, in dB.
"""

import argparse
import functools
import itertools
import time
from pathlib import Path

import numpy as np
import yaml

from benchmarks import cases, earth_3d
from benchmarks.cases import score, separated, snr
from benchmarks.tables import print_table

WINDOWS = list(itertools.product((64, 128, 256, 512, 1024), (5, 15, 45, 91), (11, 21)))
UNARY = list(itertools.product((75, 150, 300, 600), (0, 3)))


def best_score(case, settings):
    """Each setting is tried on the first gather, and the best three on them all."""
    ranked = sorted(settings, key=lambda one: -score(case.part(slice(1)), **one))
    return max(score(case, **one) for one in ranked[:3])


def tuned_windows(case, norm, tried):
    windowed = [
        {"taps": taps, "windowed": {"norm": norm, "window": window, "traces": traces}}
        for window, traces, taps in WINDOWS[tried]
    ]
    return best_score(case, [one | {"method": "windowed"} for one in windowed])


def tuned_unary(case, tried):
    unary = [{"window": window, "max_delay": delay} for window, delay in UNARY[tried]]
    return best_score(case, [{"method": "unary", "unary": one} for one in unary])


def on_lines(case, tried):
    tuned = [tuned_windows(case, norm, tried) for norm in ("l2", "l1")]
    ours = [{"first_pass": {"dips": False}}, {}, {"strength": -1}, {"strength": 1}]
    two_templates = score(cases.with_angle_template(case))
    return [case.score(0), *tuned, *(score(case, **one) for one in ours), two_templates]


def over_a_3d_earth(case, tried):
    tuned = [tuned_windows(case, norm, tried) for norm in ("l2", "l1")]
    as_one = case.with_templates(*case.templates)
    return [case.score(0), case.score(*case.templates), *tuned, score(as_one), score(case)]


def on_flat_layers(case, tried):
    tuned = [tuned_windows(case, norm, tried) for norm in ("l2", "l1")]
    (result,) = separated(case)
    outputs = [
        snr(case.primaries, x - case.primaries) for x in (result.subtracted, result.primaries)
    ]
    return [case.score(0), tuned_unary(case, tried), *tuned, case.score(result.multiples), *outputs]


def published_and_default(case, _):
    """The multiples and the primaries of each, and the ratio of the last two's times."""
    config = yaml.safe_load((Path(__file__).parents[1] / "configs/published.yaml").read_text())
    published = {key: config[key] for key in ("first_pass", "bounds", "frame")}
    scores, seconds = [], []
    for settings in ({"method": "unary"}, published | {"taps": 11}, {}):
        separated(case.part(np.s_[:, :12]), **settings)  # loads the kernels
        began = time.process_time()
        (result,) = separated(case, **settings)
        seconds.append(time.process_time() - began)
        errors = result.multiples - case.multiples, result.primaries - case.primaries
        scores.append([snr(case.primaries, error) for error in errors])
    return [*np.transpose(scores).ravel(), seconds[1] / seconds[2]]


def false_acceptance(shots):
    scores = np.array([score(cases.with_unrelated_template(shot)) for shot in shots])
    used = scores[scores < 100]
    return [len(scores), len(used), *(np.percentile(used, [50, 0]) if len(used) else [100, 100])]


def main(arguments=None):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=[101, 102, 103, 104])
    parser.add_argument("--quick", action="store_true", help="only shows that it runs")
    options = parser.parse_args(arguments)
    seeds, tried = options.seeds, slice(1 if options.quick else None)
    shot_size = {"traces": 10, "samples": 400} if options.quick else {"samples": 768}
    line_size = {"gathers": 1, "channels": 12, "samples": 256} if options.quick else {}
    size_3d = {"gathers": 1, "channels": 12, "samples": 180} if options.quick else {}

    def means(measure, named, model, seeds, size):
        def values(make):
            return [measure(make(functools.partial(model, seed, **size)), tried) for seed in seeds]

        return [[name, *np.mean(values(make), axis=0)] for name, make in named.items()]

    print_table(
        f"2D lines (dB, mean of seeds {seeds[:2]})",
        [
            "Case",
            "Nothing removed",
            "L2, tuned",
            "L1, tuned",
            "Without dips",
            "Defaults",
            "Strength -1",
            "Strength 1",
            "With an angle template",
        ],
        means(on_lines, cases.LINES, cases.line, seeds[:2], line_size),
    )
    print_table(
        f"Lines over a 3D earth (dB, mean of seeds {seeds[-2:]})",
        [
            "Case",
            "Nothing removed",
            "Template as it is",
            "L2, tuned",
            "L1, tuned",
            "Template as a file",
            "`predict: srme`",
        ],
        [
            [name, *np.mean([over_a_3d_earth(make(s, **size_3d), tried) for s in seeds[-2:]], 0)]
            for name, make in itertools.islice(earth_3d.LINES.items(), tried.stop)
        ],
    )
    print_table(
        f"Flat layers (dB, mean of seeds {seeds})",
        [
            "Case",
            "Nothing removed",
            "Unary, tuned",
            "L2, tuned",
            "L1, tuned",
            "Defaults",
            "`subtracted`",
            "`primaries`",
        ],
        means(on_flat_layers, cases.FLAT, cases.shot, seeds, shot_size),
    )
    methods = "unary", "published", "default"
    print_table(
        f"The published workflow (dB, mean of seeds {seeds})",
        [
            "Case",
            *(f"{part}: {one}" for part in ("Multiples", "Primaries") for one in methods),
            "Time: published over default",
        ],
        means(
            published_and_default,
            dict(itertools.islice(cases.FLAT.items(), tried.stop or 4)),
            cases.shot,
            seeds,
            shot_size,
        ),
    )
    many = range(seeds[0], seeds[0] + (2 if options.quick else 100))
    print_table(
        "An unrelated template",
        ["Shots", "Used by chance", "Their median score", "Their lowest"],
        [false_acceptance(functools.partial(cases.shot, seed, **shot_size) for seed in many)],
    )


if __name__ == "__main__":
    main()
