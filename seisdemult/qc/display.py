"""The gain, the clip and the axes that all the panels of a section share."""

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.qc.measures import clip_level, display_gain, tidy
from seisdemult.qc.plots import Axis, PlotPanel, Raster
from seisdemult.qc.records import TraceSection
from seisdemult.waveforms import lined_up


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

    def panel(self, *frames: Raster, height: int = 600) -> PlotPanel:
        """With time downwards. Several frames flip."""
        return PlotPanel(self.across, self.down, height, frames=frames)
