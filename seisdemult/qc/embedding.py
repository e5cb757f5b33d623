"""Puts figures into a page as data, so that its script can draw them at any size, clip and zoom."""

import base64
import io
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from html import escape
from typing import Any

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.qc.plots import Line, Plot, Subplot

# A sample is stored in one byte, by its inverse hyperbolic sine: in even steps below the knee, and
# in even ratios from there to the top. Weak events then still have shades when the clip is lowered.
KNEE, TOP, ZERO_CODE = 1 / 16, 4.0, 127

_LONGEST_SIDE = 8192  # every browser can decode an image of this size
_COARSER_STEPS = (1, 3, 8)  # between codes
_LEAST_BYTES = 20_000  # that any raster may take
_REDUCED = "To keep the page small, it holds fewer samples than the files do."


class Embedder:
    """Writes the figures of one part of a page, whose rasters share about `most_bytes`.

    An array that several panels show is stored once. `name` keeps the parts' ids apart.
    """

    def __init__(self, plots: Sequence[Plot], name: str, most_bytes: float) -> None:
        arrays = {id(array): array for plot in plots for array in _arrays(plot)}
        bytes_a_sample = most_bytes / (sum(array.size for array in arrays.values()) or 1)
        self._ids = {key: f"{name}-samples-{number}" for number, key in enumerate(arrays)}
        self._images, self._reduced = {}, set()
        for key, array in arrays.items():
            self._images[key], shape = encode(array, max(bytes_a_sample * array.size, _LEAST_BYTES))
            if shape != array.shape:
                self._reduced.add(key)

    def samples(self) -> str:
        """The hidden images that hold the rasters."""
        return "".join(
            f'<img hidden alt="" id="{self._ids[key]}" '
            f'src="data:image/png;base64,{base64.b64encode(png).decode()}">'
            for key, png in self._images.items()
        )

    def figure(self, plot: Plot) -> str:
        caption, remarks = plot.caption, [plot.remark]
        if any(id(array) in self._reduced for array in _arrays(plot)):
            remarks.append(_REDUCED)
        layout = "stacked" if plot.stacked else "abreast"
        return f"""<figure id="figure-{plot.name}">
<div class="{layout}">{"".join(map(self._subplot, plot.subplots))}</div>
<figcaption>
<p>{escape(" ".join([caption.shows, *remarks]))}</p>
<p><b class="good">Good:</b> {escape(caption.good)}
<b class="bad">Bad:</b> {escape(caption.bad)}</p>
</figcaption></figure>"""

    def _subplot(self, subplot: Subplot) -> str:
        frames = [
            vars(raster) | {"values": self._ids[id(raster.values)]} for raster in subplot.frames
        ]
        lines = [_line(line) for line in subplot.lines]
        plot = {"x": asdict(subplot.x), "y": asdict(subplot.y), "frames": frames, "lines": lines}
        legend = "".join(
            f'<span><i style="background: {line.colour}"></i>{escape(line.label)}</span>'
            for line in subplot.lines
            if line.label
        )
        for raster in subplot.frames[:1]:
            bar = f'<output></output><i class="{raster.colours}"></i><output></output>'
            legend += f'<small class="scale">{bar} {escape(raster.unit)}</small>'
        title = escape(subplot.frames[0].title if subplot.frames else subplot.title)
        anchor = f' id="{subplot.anchor}"' if subplot.anchor else ""
        description = escape(json.dumps(plot, separators=(",", ":")))
        return (
            f'<div class="panel"{anchor} data-plot="{description}">'
            f"<header><b>{title}</b>{legend}</header>"
            f'<canvas role="img" tabindex="0" aria-label="{title}" '
            f'style="--height: {subplot.height}px"></canvas></div>'
        )


def encode(values: Reals, most_bytes: float) -> tuple[bytes, tuple[int, int]]:
    """(columns, rows) as a grey PNG, and its shape. To fit, it gives up shades and then samples."""
    full = np.clip(values.T, -TOP, TOP).astype(np.float32)
    shape = (min(full.shape[1], _LONGEST_SIDE), min(full.shape[0], _LONGEST_SIDE))
    for step in _COARSER_STEPS:
        if len(png := _png(full, shape, step)) <= most_bytes:
            return png, shape
    while len(png) > most_bytes and shape != (1, 1):
        shape = _smaller(shape, 0.9 * most_bytes / len(png))
        png = _png(full, shape, _COARSER_STEPS[-1])
    return png, shape


def _smaller(shape: tuple[int, int], share: float) -> tuple[int, int]:
    """A share of the area, taken from the longer side until the two are equal."""
    area = share * shape[0] * shape[1]
    short = max(min(*shape, math.isqrt(int(area))), 1)
    long = max(int(area / short), 1)
    return (short, long) if shape[0] < shape[1] else (long, short)


def _png(full: Reals, shape: tuple[int, int], step: int) -> bytes:
    from PIL import Image  # only a run that draws a page waits for it

    resized = Image.fromarray(full).resize(shape, Image.Resampling.BICUBIC)
    values = np.clip(np.asarray(resized), -TOP, TOP)
    codes = np.arcsinh(values / KNEE) * (ZERO_CODE / math.asinh(TOP / KNEE))
    rounded = np.clip(step * np.rint(codes / step), -ZERO_CODE, ZERO_CODE) + ZERO_CODE
    buffer = io.BytesIO()
    Image.fromarray(rounded.astype(np.uint8)).save(buffer, "PNG", compress_level=3)
    return buffer.getvalue()


def _arrays(plot: Plot) -> Iterator[Reals]:
    return (frame.values for subplot in plot.subplots for frame in subplot.frames)


def _line(line: Line) -> dict[str, Any]:
    band = [_numbers(edge) for edge in line.band] if line.band else None
    return vars(line) | {"values": _numbers(line.values), "band": band}


def _numbers(values: Reals) -> list[float | None]:
    """To four digits, with null for a gap."""
    return [float(f"{value:.4g}") if math.isfinite(value) else None for value in values.tolist()]
