import numpy as np

from seisdemult.qc.comparison import ComparedGather, comparison_plot
from tests.qc.records import NOISE, section


def test_results_and_differences_all_have_the_clip_of_the_input():
    gather = ComparedGather("CDP 1", section(1e9 * NOISE), [0.75e9 * NOISE, 0.5e9 * NOISE])
    plot = comparison_plot(gather, ["gentle", "hard"], "gather-1")
    shown_input = plot.subplots[0].frames[-1].values
    expected = [(0.75, 0.5, 1), (0.25, 0.5, 0), (0.25, -0.25, 0.25)]
    for subplot, sizes in zip(plot.subplots, expected, strict=True):
        for frame, size in zip(subplot.frames, sizes, strict=True):
            assert np.allclose(frame.values, size * shown_input, atol=1e-5)
    assert [frame.title for frame in plot.subplots[0].frames] == [
        "Primaries: gentle",
        "Primaries: hard",
        "Input",
    ]
