"""Finds where the gathers start in a block of traces."""

from itertools import pairwise

import numpy as np

from seisdemult.arrays import Integers
from seisdemult.config.gathers import Gathers
from seisdemult.job.inputs.files import Inputs
from seisdemult.job.inputs.geometry import geometry_jumps, runs_evenly
from seisdemult.job.inputs.sensors import sensor_changes, stand_ins
from seisdemult.traces import Block

_OF_OFFSET_PANELS = {"offset", "TraceNumber"}  # keys under which the offset says nothing of order


class Divider:
    """Divides traces into gathers, by their keys and then by their geometry.

    Its answers depend on the given block alone.
    """

    def __init__(self, inputs: Inputs, settings: Gathers) -> None:
        self._fields = inputs.keys
        self._single_traces = settings.key == "none"
        in_panels = any(field.name in _OF_OFFSET_PANELS for field in self._fields)
        self._splits = settings.split and not in_panels and not inputs.has_places

    def divide(self, block: Block) -> dict[int, int | None]:
        """The index in the file of each gather's first trace, with the value of its first key."""
        if self._single_traces:
            return {trace: trace + 1 for trace in range(block.first, block.first + len(block))}
        records: dict[int, int | None] = {0: None}
        if self._fields:
            keys = self._keys(block)
            changes = np.flatnonzero(np.diff(keys).any(axis=0)) + 1
            records = {start: int(keys[0, start]) for start in [0, *changes.tolist()]}
        changes_of_sensor = sensor_changes(block)
        offsets = block.offsets
        gathers: dict[int, int | None] = {}
        for first, stop in pairwise([*records, len(block)]):
            starts = {first, *(one for one in changes_of_sensor if first < one < stop)}
            if self._splits and not runs_evenly(offsets[first:stop]):
                starts |= {first + jump for jump in geometry_jumps(block[first:stop])}
            gathers |= {block.first + start: records[first] for start in sorted(starts)}
        return gathers

    def _keys(self, block: Block) -> Integers:
        """The keys, as (keys, traces).

        A dead trace whose header was never filled in joins the gather before it, or else the first.
        """
        keys = np.array([block.field(field) for field in self._fields])
        blank = np.asarray(~keys.any(axis=0))
        blank[blank] = ~block.live[blank] | ~block.values[blank].any(axis=1)
        return keys[:, stand_ins(~blank)]
