"""Figures as plain data, which the page's script draws, and matplotlib for PNG files."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

from seisdemult.arrays import Reals
from seisdemult.qc.captions import Caption
from seisdemult.qc.records import Key

# A seismic raster follows the page's clip control. The others keep their scale from -1 to 1.
Colours = Literal["seismic", "grey", "signed"]


@dataclass(frozen=True)
class Axis:
    """Runs from `first` at the left or the top, to `last` at the right or the bottom.

    Attributes:
        keys: if given, the axis counts evenly spaced things from 0, and these label them.
        link: axes with the same link zoom together.
    """

    label: str
    first: float
    last: float
    keys: Sequence[int] = ()
    link: str = ""

    @classmethod
    def of_key(cls, key: Key, link: str = "") -> Self:
        return cls(key.name, -0.5, len(key.values) - 0.5, key.values.tolist(), link)

    @classmethod
    def of_samples(cls, label: str, times: Reals, interval: float, link: str = "") -> Self:
        """Each sample fills the interval around its time."""
        return cls(label, float(times[0] - interval / 2), float(times[-1] + interval / 2), (), link)


@dataclass(frozen=True, eq=False)
class Raster:
    """(columns, rows) that fill a panel. Positive is dark, or red if the colours are signed."""

    title: str
    values: Reals
    colours: Colours = "seismic"


@dataclass(frozen=True)
class Line:
    """Evenly spaced values that span a panel, each in the middle of its step. NaN is a gap."""

    label: str
    colour: str
    values: Reals
    band: tuple[Reals, Reals] | None = None  # the least and the most around each value
    dots: bool = False


@dataclass(frozen=True)
class PlotPanel:
    """One pair of axes, `height` pixels high, with either rasters that flip or lines."""

    x: Axis
    y: Axis
    height: int
    frames: Sequence[Raster] = ()
    lines: Sequence[Line] = ()
    title: str = ""  # of the lines; each raster has its own


@dataclass(frozen=True)
class Plot:
    """Panels side by side, or else stacked. `name` is the stem of its PNG files."""

    name: str
    caption: Caption
    panels: Sequence[PlotPanel]
    stacked: bool = False
    remark: str = ""
