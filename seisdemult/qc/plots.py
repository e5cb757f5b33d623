"""Figures as plain data, which the page's script draws, and matplotlib for PNG files."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.qc.captions import Caption
from seisdemult.qc.measures import clip_level, peak_of, tidy
from seisdemult.qc.records import Key, TraceSection
from seisdemult.waveforms import display_gain, lined_up

# A seismic raster follows the page's clip control. The others keep their scale from -1 to 1.
Colours = Literal["seismic", "grey", "signed"]
AMPLITUDE_UNIT = "file units, gained"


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
    ends: tuple[float, float] = (-1.0, 1.0)  # what -1 and 1 stand for, on its colour bar
    unit: str = ""  # of those


@dataclass(frozen=True)
class Line:
    """Evenly spaced values that span a panel, each in the middle of its step. NaN is a gap."""

    label: str
    colour: str
    values: Reals
    band: tuple[Reals, Reals] | None = None  # the least and the most around each value
    dots: bool = False


@dataclass(frozen=True)
class Subplot:
    """One pair of axes, `height` pixels high, with either rasters that flip or lines."""

    x: Axis
    y: Axis
    height: int
    frames: Sequence[Raster] = ()
    lines: Sequence[Line] = ()
    title: str = ""  # of the lines; each raster has its own
    anchor: str = ""  # by which a link finds it


@dataclass(frozen=True)
class Plot:
    """Panels side by side, or else stacked. `name` is the stem of its PNG files."""

    name: str
    caption: Caption
    subplots: Sequence[Subplot]
    stacked: bool = False
    remark: str = ""


class Display:
    """Shows any arrays that are laid out as a section's input. `name` links the panels' zoom."""

    def __init__(self, section: TraceSection, name: str) -> None:
        self.section = section
        shifts = np.rint((section.delays - section.delays.min()) / section.interval).astype(int)
        if shifts.max() <= section.before.shape[1]:
            self._shifts, self.start, label = shifts, float(section.delays.min()), "Time (s)"
        else:  # the delays leave the traces no time in common
            self._shifts, self.start, label = 0 * shifts, 0.0, "Time after the first sample (s)"
        before = self.align(tidy(section.before)[0])
        self.gain = display_gain(before)
        self.clip = clip_level(before * self.gain)
        self.level = self.clip * peak_of(section.before)  # the clip in the data's units
        self.times = self.start + section.interval * np.arange(before.shape[1])
        self.across = Axis.of_key(section.across, link=f"{name} traces")
        self.down = Axis.of_samples(label, self.times, section.interval, link=f"{name} time")

    def shift(self, trace: int) -> int:
        """The samples by which a trace is moved to its own delay."""
        return int(self._shifts[trace])

    def align(self, values: Reals) -> Reals:
        """Each trace moved to its own delay."""
        return lined_up(values, self._shifts)

    def gained(self, values: Reals) -> Reals:
        """Values in the data's units, as shown: the clip is at 1."""
        return self.align(tidy(self.section.before, values)[1]) * (self.gain / self.clip)

    def raster(self, title: str, values: Reals) -> Raster:
        """Of values as `gained` gives them."""
        return Raster(title, values, ends=(-self.level, self.level), unit=AMPLITUDE_UNIT)

    def subplot(self, *frames: Raster, height: int = 600, anchor: str = "") -> Subplot:
        """With time downwards. Several frames flip."""
        return Subplot(self.across, self.down, height, frames=frames, anchor=anchor)
