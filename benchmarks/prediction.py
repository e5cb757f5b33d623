"""The figures of docs/prediction.md: `python -m benchmarks.prediction [--quick] [PART]`."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import seisdemult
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

        def snr(found, primaries=primaries[scored], multiples=multiples[scored], gain=gain):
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
        rows.append([f"{depth} m", snr(0), *(snr(np.array(one)) for one in adapted)])
    titles = ["Water", "Input", "Plain SRME", "Every shot", "Every second", "Every fourth"]
    print_table("SNR in dB", titles, rows)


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
            cost = command(folder, "predict", "srme", "data.sgy", "srme.sgy", "--quiet")
        rows.append([str(count), f"{cost.processor_seconds:.0f}", f"{cost.megabytes:.0f}"])
    print_table(
        f"{channels} channels of {samples} samples", ["Shots", "Processor seconds", "Peak MB"], rows
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["quality", "size"])
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    options = parser.parse_args()
    if options.part != "size":
        quality(
            **{"depths": [120], "shots": 36, "channels": 20, "samples": 128}
            if options.quick
            else {}
        )
    if options.part != "quality":
        size(**{"counts": [3], "channels": 16, "samples": 400} if options.quick else {})
