"""Draws figures as PNG files, for reports and slides. Only this module loads matplotlib."""

import io
import logging
from collections.abc import Iterator

import numpy as np

from seisdemult.qc.plots import Axis, Line, Plot, Subplot

# Without a writable home, matplotlib says at length that it uses a temporary folder.
logging.getLogger("matplotlib").setLevel(logging.ERROR)

from matplotlib import style  # noqa: E402
from matplotlib.axes import Axes  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from matplotlib.ticker import MaxNLocator  # noqa: E402

_DPI = 100
_MOST_TICKS = 4  # along an axis of keys, which must fit under the narrowest panel
_WIDTH, _FRAME = 1400, 40  # pixels across, and for each panel's title
_FLIP_NAMES = ("-before", "-after")
_COLOUR_MAPS = {"seismic": "gray_r", "grey": "gray_r", "signed": "RdBu_r"}
_STYLE = {
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.axisbelow": True,
    "axes.edgecolor": "#777777",
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "lines.linewidth": 1.1,
}


def pictures(plot: Plot) -> Iterator[tuple[str, bytes]]:
    """The name and the bytes of a figure's file; of two files if it flips."""
    flips = any(len(subplot.frames) > 1 for subplot in plot.subplots)
    with style.context(["default", _STYLE]):  # so that no matplotlibrc changes them
        figure, all_axes = _laid_out(plot)
        for frame, ending in enumerate(_FLIP_NAMES if flips else [""]):
            for axes, subplot in zip(all_axes, plot.subplots, strict=True):
                _draw(axes, subplot, frame)
            buffer = io.BytesIO()
            figure.savefig(buffer, format="png")
            figure.set_layout_engine("none")  # the next frame must lie exactly on this one
            yield f"{plot.name}{ending}.png", buffer.getvalue()


def _laid_out(plot: Plot) -> tuple[Figure, list[Axes]]:
    heights = [subplot.height + _FRAME for subplot in plot.subplots]
    height = sum(heights) if plot.stacked else max(heights)
    figure = Figure((_WIDTH / _DPI, height / _DPI), _DPI, layout="constrained")
    if plot.stacked:
        grid = figure.subplots(len(heights), squeeze=False, height_ratios=heights)
    else:
        grid = figure.subplots(1, len(heights), squeeze=False)
    return figure, list(grid.ravel())


def _draw(axes: Axes, subplot: Subplot, frame: int) -> None:
    x, y = subplot.x, subplot.y
    axes.clear()
    axes.set_title(subplot.title)
    if subplot.frames:
        raster = subplot.frames[frame]
        axes.set_title(raster.title)
        image = axes.imshow(
            raster.values.T,
            _COLOUR_MAPS[raster.colours],
            vmin=-1,
            vmax=1,
            extent=(x.first, x.last, y.last, y.first),
            aspect="auto",
        )
        if not frame:  # the next frame has the same scale
            bar = axes.figure.colorbar(image, ax=axes, pad=0.01, aspect=40)
            bar.set_ticks([-1, 1], labels=[f"{end:.2g}" for end in raster.ends], fontsize=8)
            bar.set_label(raster.unit, fontsize=8, labelpad=-20)
    for line in subplot.lines:
        _draw_line(axes, line, x)
    if subplot.lines:
        axes.grid()
    if any(line.label for line in subplot.lines):
        axes.legend(loc="upper right")
    axes.set(xlim=(x.first, x.last), ylim=(y.last, y.first), xlabel=x.label, ylabel=y.label)
    if x.keys:
        starts = np.flatnonzero(np.diff(x.keys, prepend=x.keys[0] - 1))  # of the runs of one key
        middles = (starts + np.append(starts[1:], len(x.keys)) - 1) / 2
        runs = MaxNLocator(_MOST_TICKS, integer=True, min_n_ticks=1).tick_values(0, len(starts) - 1)
        named = [round(run) for run in runs if 0 <= run < len(starts) and run == round(run)]
        axes.set_xticks(middles[named], [str(x.keys[start]) for start in starts[named]])


def _draw_line(axes: Axes, line: Line, x: Axis) -> None:
    count = len(line.values)
    places = x.first + (x.last - x.first) * (np.arange(count) + 0.5) / count
    if line.band:
        axes.fill_between(places, *line.band, color=line.colour, alpha=0.2, linewidth=0)
    marker = "o" if line.dots else ""
    axes.plot(places, line.values, color=line.colour, label=line.label, marker=marker, markersize=4)
