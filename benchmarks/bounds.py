"""Turns each relative bound down and up on a modelled shot, and compares the frames in noise.

    python -m benchmarks.bounds [--quick] [--figure docs/bounds.png]

Prints the tables of docs/bounds.md, and draws its figure.
"""

import argparse
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from benchmarks.cases import pasted_first_passes
from benchmarks.tables import print_table
from seisdemult import separate
from seisdemult.separation.bounds.estimate import estimate_relative
from seisdemult.synth import model_gather

FACTORS = {"epsilon": (0.1, 1, 10), "lambda": (0.1, 1, 10), "beta": (0.7, 1, 1.2)}
TABLED = FACTORS | {"epsilon and lambda": (10, 100)}
FRAMES = ("undecimated", "orthogonal", "directional")
NOISES = (0.05, 0.2, 0.4)


class Trial(NamedTuple):
    """What a bound acts on, and the SNR of the multiples and of the primaries."""

    shown: np.ndarray
    multiples: float
    primaries: float


def decibels(signal, other):
    return 10 * np.log10(np.sum(signal**2.0) / max(np.sum(other**2.0), 1e-10 * np.sum(signal**2.0)))


def turned(shot):
    """For each bound and factor, a trial in which the other bounds are as estimated."""
    template = shot.templates[0]
    found = estimate_relative(*pasted_first_passes(shot.data, template, relative=True))
    estimated = {"epsilon": found.epsilon, "lambda": found.lambda_, "beta": np.array(found.beta)}

    def separated(**changes):
        bounds = {"units": "relative"} | estimated | changes
        return separate(shot.data, template, bounds=bounds, frame={"levels": found.levels})

    first_pass, trials = separated(**{"lambda": 0}).multiples, {}
    for key, factors in TABLED.items():
        for factor in factors:
            result = separated(**{one: factor * estimated[one] for one in key.split(" and ")})
            trials[key, factor] = Trial(
                result.noise if key == "beta" else result.multiples - first_pass,
                decibels(shot.primaries, result.multiples - shot.multiples),
                decibels(shot.primaries, result.primaries - shot.primaries),
            )
    return trials


def draw(shot, trials, path):
    figure = Figure(figsize=(8, 8.4), dpi=90, layout="constrained")
    rows = figure.subplots(3, 3, sharex=True, sharey=True)
    extent = 0.5, len(shot.data) + 0.5, shot.data.shape[1] * shot.interval, 0
    for row, (key, factors) in zip(rows, FACTORS.items(), strict=True):
        clip = max(np.quantile(np.abs(trials[key, factor].shown), 0.99) for factor in factors)
        for axes, factor in zip(row, factors, strict=True):
            shown = trials[key, factor].shown.T
            axes.imshow(shown, "gray", vmin=-clip, vmax=clip, aspect="auto", extent=extent)
            axes.set_title(f"{key} as estimated" if factor == 1 else f"{key} times {factor}")
        name = "Noise" if key == "beta" else "Correction to the multiples"
        row[0].set_ylabel(
            f"{name}\nclip {clip / np.abs(shot.data).max():.2%} of the peak\nTime (s)"
        )
    for axes in rows[-1]:
        axes.set_xlabel("Trace")
    figure.savefig(path)


def dial_rows(shots, poor, good):
    """`poor` and `good` hold each shot's trials with those templates."""
    for turn in poor[0]:
        pairs = zip(shots, poor, strict=True)
        size = np.mean([-decibels(shot.data, own[turn].shown) for shot, own in pairs])
        scores = [np.mean([own[turn][1:] for own in trials], axis=0) for trials in (poor, good)]
        yield [turn[0], str(turn[1]), size, *np.concatenate(scores)]


def frame_rows(seeds, size):
    for noise in NOISES:
        shots = [model_gather(seed, noise=noise, **size) for seed in seeds]
        scores = np.zeros((len(shots), 1 + len(FRAMES)))
        for row, shot in zip(scores, shots, strict=True):
            results = [
                separate(shot.data, shot.templates[0], frame={"type": one}) for one in FRAMES
            ]
            outputs = [results[0].subtracted, *(result.primaries for result in results)]
            row[:] = [decibels(shot.primaries, one - shot.primaries) for one in outputs]
        yield [f"{100 * noise:.0f} %", *scores.mean(axis=0)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--quick", action="store_true", help="too little to judge by")
    parser.add_argument("--figure", help="draw the first shot's trials in this file")
    options = parser.parse_args()
    seeds = [101] if options.quick else range(101, 105)
    size = {"traces": 12, "samples": 200} if options.quick else {"traces": 48, "samples": 512}

    shots = [model_gather(seed, noise=0.1, template_error=2.0, **size) for seed in seeds]
    poor = [turned(shot) for shot in shots]
    good = [turned(model_gather(seed, noise=0.02, template_error=0.3, **size)) for seed in seeds]
    scores = [f"{case}: {part}" for case in ("Poor", "Good") for part in ("multiples", "primaries")]
    head = ["Bound", "Times", "Poor: correction or noise", *scores]
    print_table("Each bound turned down and up, in dB", head, dial_rows(shots, poor, good))
    head = ["Noise", "`subtracted`", *(f"`{one}`" for one in FRAMES)]
    print_table("SNR of the primaries in each frame, in dB", head, frame_rows(seeds, size))
    if options.figure:
        draw(shots[0], poor[0], options.figure)


if __name__ == "__main__":
    main()
