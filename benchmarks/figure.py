"""Draws the README's figure: a shot of a modelled 2D line, before and after.

python -m benchmarks.figure docs/before-after.png
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

from benchmarks import cases

SEED, SHOT = 101, 4


def main(path):
    case = cases.line(SEED, passes=3, water_depth=300)
    result = cases.separated(case)[SHOT]
    panels = {
        "Data": case.data[SHOT],
        "Adapted multiples, from plain SRME": result.multiples,
        "Primaries": result.primaries,
        "True primaries": case.primaries[SHOT],
    }
    traces, samples = case.data.shape[1:]
    clip, extent = (
        np.percentile(np.abs(case.data), 96),
        (0, 20 * traces, samples * cases.INTERVAL, 0),
    )
    figure, axes = plt.subplots(
        1, len(panels), figsize=(11, 4.2), sharey=True, layout="constrained"
    )
    for one, (title, values) in zip(axes, panels.items(), strict=True):
        one.imshow(values.T, cmap="gray", vmin=-clip, vmax=clip, extent=extent, aspect="auto")
        one.set_title(title, fontsize=10)
        one.set_xlabel("Offset (m)")
    axes[0].set_ylabel("Time (s)")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    main(sys.argv[1])
