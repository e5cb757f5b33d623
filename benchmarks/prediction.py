"""The figures of prediction.md and profiles.md: `python -m benchmarks.prediction [PART]`."""

import argparse
import itertools
import json
import tempfile
from pathlib import Path

import numpy as np
import segyio

import seisdemult
from benchmarks.cases import snr
from benchmarks.processes import command
from benchmarks.tables import print_table
from seisdemult.synth import model_line, plain_srme
from seisdemult.traces import new_file


def quality(depths=(300, 120), **sizes):
    """The primaries' SNR after a gain in time, on every fourth shot with a full aperture."""
    rows = []
    for depth in depths:
        line = model_line(1, water_depth=depth, **sizes)
        gain = line.interval * np.arange(line.data.shape[-1]) + 0.2
        scored = np.arange(len(line.data))[line.full_aperture]
        scored = scored[scored % 4 == 0]
        near = line.offsets >= 60  # a streamer starts some way behind the source
        primaries, multiples, data = (
            one[:, near] for one in (line.primaries, line.multiples, line.data)
        )

        def score(found, primaries=primaries[scored], multiples=multiples[scored], gain=gain):
            error = np.sum((gain * (found - multiples)) ** 2)
            return f"{10 * np.log10(np.sum((gain * primaries) ** 2) / error):.1f}"

        templates = [plain_srme(line)[scored][:, near]]
        for step in (1, 2, 4):
            found = seisdemult.predict_srme(
                data[::step],
                -line.offsets[near],
                line.sources[::step],
                source_depth=line.tow_depth,
                receiver_depth=line.tow_depth,
            )
            templates.append(found[scored // step])
        adapted = [
            [seisdemult.separate(*pair).multiples for pair in zip(data[scored], one, strict=True)]
            for one in templates
        ]
        rows.append([f"{depth} m", score(0), *(score(np.array(found)) for found in adapted)])
    titles = ["Water", "Input", "Plain SRME", "Every shot", "Every second", "Every fourth"]
    print_table("SNR in dB", titles, rows)


def shallow(seeds=(101, 102, 103), depths=(60, 100), nearest=(40, 150), **sizes):
    """The attenuation in the middle third of the line, below the guided waves and after a gain."""
    sizes, rows = {"shots": 72, "channels": 76, "samples": 300} | sizes, []
    lines = {
        depth: [model_line(seed, water_depth=depth, **sizes) for seed in seeds] for depth in depths
    }
    for depth, offset in itertools.product(depths, nearest):
        scores = np.array([_with_each_template(line, offset) for line in lines[depth]])
        behind = (scores[:, 2] - scores[:, :2].max(axis=1)).min()
        rows.append([f"{depth} m", f"{offset} m", *scores.mean(axis=0), behind])
    titles = [
        "Water",
        "Nearest offset",
        "SRME",
        "Water layer",
        "Both",
        "Both, less the better: least",
    ]
    print_table("Shallow water, attenuation in dB", titles, rows)


def _with_each_template(line, nearest):
    kept = line.offsets >= nearest
    data, truth, offsets = line.data[:, kept], line.multiples[:, kept], line.offsets[kept]
    time, third = line.interval * np.arange(data.shape[2]), len(data) // 3
    gain = (time + 0.1) * np.clip((time - offsets[:, None] / 1300 - 0.12) / 0.06, 0, 1)
    sources = np.repeat(line.sources, len(offsets))
    fields = {"fldr": sources, "sx": sources, "gx": sources - np.tile(offsets, len(data))}
    fields |= {"gwdep": np.rint(10 * line.seabed[:, kept]).ravel(), "scalel": -10}
    fields |= {"swdep": np.rint(10 * line.seabed[:, 0]).repeat(len(offsets))}
    fields |= {"sdepth": round(10 * line.tow_depth), "gelev": -round(10 * line.tow_depth)}
    scores = []
    with tempfile.TemporaryDirectory() as folder:
        traces = data.reshape(len(sources), -1)
        Path(folder, "data.sgy").write_bytes(b"".join(new_file(traces, line.interval, fields)))
        for methods in (["srme"], ["water"], ["srme", "water"]):
            templates = [{"predict": method} for method in methods]
            job = {"input": "data.sgy", "templates": templates, "output": {"multiples": "m.sgy"}}
            Path(folder, "job.yaml").write_text(json.dumps(job))
            command(folder, "run", "job.yaml", "--quiet", "--overwrite")
            error = _values(Path(folder, "m.sgy")).reshape(data.shape) - truth
            scores.append(snr(gain * truth[third:-third], gain * error[third:-third]))
    return scores


def size(counts=(10, 100), channels=480, samples=3000):
    """Shots 25 m apart and receivers 12.5 m apart over a flat seabed, with signal up to 80 Hz."""
    offsets, time = 150 + 12.5 * np.arange(channels), 0.002 * np.arange(samples)
    random, rows = np.random.default_rng(0), []
    shot = np.zeros((channels, samples), np.float32)
    for order in range(1, 6):
        phase = (np.pi * 30 * (time - np.hypot(order * time[-1] / 7, offsets[:, None] / 1500))) ** 2
        shot -= (-0.4) ** order / order**0.5 * (1 - 2 * phase) * np.exp(-phase)
    for count in counts:
        with tempfile.TemporaryDirectory() as folder:
            with Path(folder, "data.sgy").open("wb") as file:
                for number in range(count):
                    fields = {"fldr": number + 1, "sx": 250 * number, "scalco": -10}
                    fields |= {"gx": 250 * number - 10 * offsets, "sdepth": 6, "gelev": -8}
                    noise = 0.002 * random.standard_normal(shot.shape, np.float32)
                    head, records = new_file(shot + noise, 0.002, fields)
                    file.write(records if number else head + records)
            for method in "srme", "water":
                cost = command(folder, "predict", method, "data.sgy", f"{method}.sgy", "--quiet")
                figures = f"{cost.processor_seconds:.0f}", f"{cost.megabytes:.0f}"
                rows.append([method, str(count), *figures])
    titles = ["Method", "Shots", "Processor seconds", "Peak MB"]
    print_table(f"{channels} channels of {samples} samples", titles, rows)


def profile(seeds=(101, 102), lengths=(5000, 50_000), **sizes):
    """The attenuation of the multiples on modelled boomer lines, and the cost of long ones."""
    rows = []
    for depth in (4, 8):
        scores = []
        for seed in seeds:
            with tempfile.TemporaryDirectory() as folder:
                options = [f"--{key}={value}" for key, value in sizes.items()]
                options += [f"--seed={seed}", f"--water-depth={depth}"]
                command(folder, "synth", ".", "--profile", *options)
                command(folder, "run", "config.yaml", "--quiet")
                true, found = (
                    _values(Path(folder, name)) for name in ("true_multiples.sgy", "multiples.sgy")
                )
            scores.append(10 * np.log10(np.sum(true**2) / np.sum((true - found) ** 2)))
        rows.append([f"{depth} m", f"{np.mean(scores):.1f}"])
    print_table("Profiles", ["Water", "Attenuation in dB"], rows)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        command(folder, "synth", ".", "--profile", *(f"--{k}={v}" for k, v in sizes.items()))
        with segyio.open(Path(folder, "data.sgy"), ignore_geometry=True) as file:
            there, interval = file.trace.raw[:], segyio.tools.dt(file) / 1e6
        for length in lengths:
            line = np.resize(np.r_[there, there[::-1]], (length, there.shape[1]))
            fields = {"fldr": 1 + np.arange(length)}
            Path(folder, "data.sgy").write_bytes(b"".join(new_file(line, interval, fields)))
            cost = command(folder, "run", "config.yaml", "--quiet", "--overwrite")
            rows.append([f"{length:,}", f"{cost.processor_seconds:.0f}", f"{cost.megabytes:.0f}"])
    print_table("That line sailed to and fro", ["Traces", "Processor seconds", "Peak MB"], rows)


def _values(path):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.trace.raw[:].astype(float)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["quality", "shallow", "size", "profile"])
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    options = parser.parse_args()
    if options.part in (None, "quality"):
        quality(
            **{"depths": [120], "shots": 36, "channels": 20, "samples": 128}
            if options.quick
            else {}
        )
    if options.part in (None, "shallow"):
        few = {"shots": 12, "channels": 16, "samples": 128}
        shallow(**{"seeds": [1], "depths": [60], "nearest": [40], **few} if options.quick else {})
    if options.part in (None, "profile"):
        quick = {"seeds": [1], "lengths": [100], "traces": 60, "samples": 300}
        profile(**quick if options.quick else {})
    if options.part in (None, "size"):
        size(**{"counts": [3], "channels": 16, "samples": 400} if options.quick else {})
