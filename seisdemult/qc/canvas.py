"""What all figures share: their style, their axes and their encoding."""

import io
import logging
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image

from seisdemult.qc.measures import clip_level, display_gain, tidy
from seisdemult.qc.records import Array, Key, TraceSection

# Without a writable home, matplotlib says at length that it uses a temporary folder.
logging.getLogger("matplotlib").setLevel(logging.ERROR)

from matplotlib import style  # noqa: E402
from matplotlib.axes import Axes  # noqa: E402
from matplotlib.backends.backend_agg import FigureCanvasAgg  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from matplotlib.image import AxesImage  # noqa: E402
from matplotlib.ticker import MaxNLocator  # noqa: E402

WIDTH = 1400  # pixels across the page
BEFORE, AFTER, MULTIPLES, NOISE = "#555555", "#0b62b0", "#d9600b", "#8f9a5b"

_DPI = 100
_MARGINS = {"left": 70, "right": 16, "top": 32, "bottom": 50}
_LABEL_GAPS = (28, 36)  # pixels below the axes, and to their left
_STYLE = {
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # a fixed place spares a search through every tick label
    "axes.axisbelow": True,
    "axes.edgecolor": "#777777",
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "lines.linewidth": 1.1,
}


@dataclass(frozen=True)
class Picture:
    """A drawn figure, and the stem of its file name."""

    name: str
    image: Image.Image

    def png(self, most_bytes: float = np.inf) -> bytes:
        """With as many shades as fit in the bytes."""
        for bits in range(6, 0, -1):
            top = 2**bits - 1
            shades = [round(round(shade * top / 255) * 255 / top) for shade in range(256)]
            buffer = io.BytesIO()
            image = self.image.point(shades * len(self.image.getbands()))
            image.save(buffer, "PNG", compress_level=3)
            if buffer.tell() <= most_bytes:
                break
        return buffer.getvalue()


class Display:
    """The gain, the clip and the time axis that all the panels of a section share."""

    def __init__(self, section: TraceSection) -> None:
        self.section = section
        samples = section.before.shape[1]
        shifts = np.rint((section.delays - section.delays.min()) / section.interval).astype(int)
        # Delays that differ by more than the record leave no time in common.
        aligned = shifts.max() <= samples
        self._shifts = shifts * aligned
        self.start = float(section.delays.min()) * aligned
        self.time_label = "Time (s)" if aligned else "Time after the first sample (s)"
        before = self.align(tidy(section.before)[0])
        self.gain = display_gain(before)
        self.clip = clip_level(before * self.gain)
        self.times = self.start + section.interval * np.arange(before.shape[1])

    def align(self, values: Array) -> Array:
        """Each trace moved to its own delay."""
        if not self._shifts.any():
            return values
        moved = np.zeros((len(values), values.shape[1] + self._shifts.max()), values.dtype)
        np.put_along_axis(moved, self._shifts[:, None] + np.arange(values.shape[1]), values, 1)
        return moved

    def gained(self, values: Array) -> Array:
        """Values in the data's units, as shown: the clip is at 1."""
        return self.align(tidy(self.section.before, values)[1]) * (self.gain / self.clip)

    def draw(self, axes: Axes, shown: Array, title: str, step: int = 1, **look: Any) -> AxesImage:
        """A panel with time downwards, whose values are `step` samples apart."""
        interval = self.section.interval
        top = self.start - interval / 2
        image = raster(axes, shown, (top, top + shown.shape[1] * step * interval), **look)
        axes.set_ylim(self.times[-1] + interval / 2, top)
        axes.set_title(title)
        label_across(axes, self.section.across)
        if (spec := axes.get_subplotspec()) and spec.is_first_col():
            axes.set_ylabel(self.time_label)
        else:
            axes.set_yticks([])
        return image


def house_style() -> AbstractContextManager[None]:
    """Figures are drawn within this, so that no matplotlibrc changes them."""
    return style.context(["default", _STYLE])


def new_figure(width: int, height: int, **margins: int) -> Figure:
    """Sizes are in pixels. Margins are fixed, since a layout engine would draw it all twice."""
    figure = Figure((width / _DPI, height / _DPI), _DPI)
    edge = _MARGINS | margins
    figure.subplots_adjust(
        edge["left"] / width,
        edge["bottom"] / height,
        1 - edge["right"] / width,
        1 - edge["top"] / height,
    )
    return figure


def snapshot(figure: Figure, name: str, grey: bool = False) -> Picture:
    for axes in figure.axes:
        # Fixed places for the axes' labels spare a measuring of every tick's.
        axes.xaxis.set_label_coords(0.5, -_LABEL_GAPS[0] / axes.bbox.height)
        axes.yaxis.set_label_coords(-_LABEL_GAPS[1] / axes.bbox.width, 0.5)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    return Picture(name, Image.frombytes("RGBA", size, pixels).convert("L" if grey else "RGB"))


def raster(axes: Axes, values: Array, span: tuple[float, float], **look: Any) -> AxesImage:
    """(traces, samples) from -1 to 1 as an image, with positive values dark."""
    # Resampled here, with a filter against aliasing, at a fraction of matplotlib's cost.
    width, height = (max(round(side), 1) for side in axes.bbox.size)
    image = Image.fromarray(np.clip(values.T, -3, 3).astype(np.float32))
    image = image.resize((image.width, height), Image.Resampling.BICUBIC)
    few = image.width * 16 < width  # then each trace shows as itself
    image = image.resize(
        (width, height), Image.Resampling.NEAREST if few else Image.Resampling.BILINEAR
    )
    extent = (-0.5, len(values) - 0.5, span[1], span[0])
    usual: dict[str, Any] = {"cmap": "gray_r", "vmin": -1, "vmax": 1, "interpolation_stage": "data"}
    return axes.imshow(
        np.asarray(image), extent=extent, aspect="auto", interpolation="nearest", **usual | look
    )


def label_across(axes: Axes, key: Key) -> None:
    """Traces stand evenly, whatever their keys; the ticks give the real values."""
    count = len(key.values)
    digits = max(len(str(key.values.min())), len(str(key.values.max())))
    most = int(np.clip(axes.bbox.width // (9 * digits + 36), 1, 12))
    steps = MaxNLocator(most, integer=True, min_n_ticks=1).tick_values(0, max(count - 1, 1))
    places = [int(place) for place in steps if 0 <= place < count]
    if len(places) > 1 and (count - 0.5 - places[-1]) / count * axes.bbox.width < 5 * digits:
        places.pop()  # its label would run into the next panel
    changes = np.flatnonzero(np.diff(key.values)) + 1
    if 2 * (len(changes) + 1) <= count and len(changes) < 2 * most:
        edges = np.r_[0, changes, count]  # a few gathers side by side: name each once
        places = list((edges[:-1] + edges[1:] - 1) // 2)
    axes.set_xticks(places, [str(key.values[place]) for place in places])
    axes.set_xlabel(key.name)


def flip_frames(display: Display, size: tuple[int, int], name: str, after: str) -> list[Picture]:
    """The section before and after, on the same axes."""
    section, figure = display.section, new_figure(*size)
    axes = figure.subplots()
    image = display.draw(axes, display.gained(section.before), "Before: input")
    before = snapshot(figure, f"{name}-before", grey=True)
    image.remove()
    display.draw(axes, display.gained(section.after), f"After: {after.lower()}")
    return [before, snapshot(figure, f"{name}-after", grey=True)]
