"""Draws the first pass, step by step: `python -m benchmarks.first_pass_figure FILE`."""

import sys

import numpy as np
from matplotlib.figure import Figure

from benchmarks import cases

STEPS = {
    "1. The line's shaping filter": {"data_weight": 0},
    "2. Local filters": {"statics": False, "trace_filters": False},
    "3. Trace filters": {},
}


def draw(case, path):
    """The middle shot: above, the multiples so far; below, the data less them."""
    shot, template = len(case.data) // 2, case.templates[0]
    found = {"Template": template * case.multiples.std() / template.std()}
    found |= {name: cases.first_pass_multiples(case, **off) for name, off in STEPS.items()}
    figure = Figure(figsize=(11, 6.4), dpi=80, layout="constrained")
    top, bottom = figure.subplots(2, 1 + len(found), sharex=True, sharey=True)
    clip = np.quantile(np.abs(case.data[shot]), 0.97)
    extent = 0.5, case.data.shape[1] + 0.5, case.data.shape[2] * cases.INTERVAL, 0

    def show(axes, gathers, title):
        image = axes.imshow(gathers[shot].T / clip, "gray_r", vmin=-1, vmax=1, extent=extent)
        axes.set_aspect("auto")
        axes.set_title(title, fontsize=10)
        return image

    show(top[0], case.data, "Data")
    image = show(bottom[0], case.primaries, "True primaries")
    for above, below, (name, multiples) in zip(top[1:], bottom[1:], found.items(), strict=True):
        show(above, multiples, name)
        show(below, case.data - multiples, f"Data less that\nSNR {case.score(multiples):.1f} dB")
    figure.colorbar(image, ax=[*top, *bottom], label="Amplitude over the clip", aspect=50)
    figure.supxlabel("Trace")
    figure.supylabel("Time (s)")
    figure.savefig(path)


if __name__ == "__main__":
    draw(cases.line(101, water_depth=300), sys.argv[1])
