"""Finds where the gathers start: by their keys, and where the geometry jumps inside a record.

Along a cable the absolute offset rises, or falls, or falls and then rises, as in a split spread. It
never rises and then falls. So each clear peak of the absolute offset ends one gather or starts
another. Missing traces make no peak, and irregular offsets raise the bar for a clear one.

The near ends of cables that are numbered to and fro make no peak, and their offsets look like a
split spread. Only the coordinates show that the receivers turn back there.

A cable that starts far beyond the end of the last makes no peak either. Its channel numbers tell
that gap from missing traces.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from seisdemult.arrays import Doubles, Flags, Integers
from seisdemult.config.gathers import Gathers
from seisdemult.inputs.files import Inputs
from seisdemult.inputs.sensors import sensor_changes, sensor_kinds, stand_ins
from seisdemult.traces import Block, Field

_OF_OFFSET_PANELS = {"offset", "TraceNumber"}  # keys under which the offset says nothing of order
_SHORTEST_SPREAD = 6  # stations on one side of a jump; smaller gathers are best fitted together
_FEWEST_STATIONS = 3  # on its other side
_SHORTEST_IN_SECTION = 24  # where the CDP runs on: a stack's offsets may cycle with a short period
_STEPS, _BENDS = 2.5, 2.0  # a clear swing, in median first and second differences
_LEAST_SWING = 0.05  # of the peak; feathering moves the offset of one channel by less
_LONGEST_GLITCH = 3  # stations
_WIDE_GAP = 16  # median steps; one in 65,000 steps between random offsets is as long
_SHORTEST_BY_GAP = 24  # stations on each side of it, since a 3D CMP's offsets come in clusters
_PARALLEL = 0.9  # the cosine between two steps that head the same way


class Divider:
    """Divides traces into gathers, by their keys and then by their geometry.

    Its answers depend on the given block alone.
    """

    def __init__(self, inputs: Inputs, settings: Gathers) -> None:
        self._fields = inputs.keys
        # The first line of a cube may be longer than the traces in which a key was looked for.
        self._line = inputs.cube_line if settings.key == "auto" else None
        self._single_traces = settings.key == "none"
        in_panels = any(field.name in _OF_OFFSET_PANELS for field in self._fields)
        is_one_line = inputs.has_places or self._line or inputs.is_section
        self._splits = settings.split and not (in_panels or is_one_line)
        self._may_be_a_cube = settings.split and inputs.is_profile and not inputs.keys

    def divide(self, block: Block) -> dict[int, int | None]:
        """The index in the file of each gather's first trace, with the value of its first key."""
        if self._single_traces:
            return {trace: trace + 1 for trace in range(block.first, block.first + len(block))}
        records: dict[int, int | None] = {0: None}
        if self._fields:
            keys = self._keys(block, self._fields)
            changes = np.flatnonzero(np.diff(keys).any(axis=0)) + 1
            records = {start: int(keys[0, start]) for start in [0, *changes.tolist()]}
        edges = sensor_changes(block)
        if self._line:
            edges = [*edges, *np.flatnonzero(np.diff(self._keys(block, [self._line])[0])) + 1]
        if self._may_be_a_cube:
            edges = [*edges, *_returns(block)]
        offsets = block.offsets
        gathers: dict[int, int | None] = {}
        for first, stop in pairwise([*records, len(block)]):
            starts = {first, *(int(edge) for edge in edges if first < edge < stop)}
            if self._splits and not _runs_evenly(offsets[first:stop]):
                starts |= {first + jump for jump in geometry_jumps(block[first:stop])}
            gathers |= {block.first + start: records[first] for start in sorted(starts)}
        return gathers

    def _keys(self, block: Block, fields: Sequence[Field]) -> Integers:
        """The keys, as (keys, traces).

        A dead trace whose header was never filled in joins the gather before it, or else the first.
        """
        keys = np.array([block.field(field) for field in fields])
        blank = np.asarray(~keys.any(axis=0))
        blank[blank] = ~block.live[blank] | ~block.values[blank].any(axis=1)
        return keys[:, stand_ins(~blank)]


def _returns(block: Block) -> list[int]:
    """The traces at which the CDP's coordinates leap back, as where a cube's next line starts."""
    traces = np.flatnonzero(block.live)
    if block.layout.format != "segy" or len(traces) < _SHORTEST_SPREAD:
        return []
    steps = np.diff(block.real("CDP_X")[traces] + 1j * block.real("CDP_Y")[traces])
    before, leap, after = steps[:-2], steps[1:-1], steps[2:]
    runs_on = (after * before.conj()).real > _PARALLEL * np.abs(after * before)
    leaps_back = (leap * before.conj()).real < -_SHORTEST_SPREAD * np.abs(before) ** 2
    is_like = np.abs(after) < 2 * np.abs(before)  # unlike the way back from one wrong fix
    return [int(trace) for trace in traces[2:-1][runs_on & leaps_back & is_like]]


def _runs_evenly(offsets: Doubles) -> bool:
    """Whether the absolute offset only rises or only falls, with no wide gap: a quick test."""
    steps = np.diff(np.abs(offsets, dtype=float))
    steps = steps * np.sign(steps[:1])
    return not len(steps) or bool(steps.max() < _WIDE_GAP * steps.min())


def geometry_jumps(block: Block) -> list[int]:
    """The indices, in a block of one record, of the traces that start a new gather."""
    kinds, live = sensor_kinds(block), block.live
    candidates = []
    for kind in np.unique(kinds):
        of_kind = live & (kinds == kind)
        breaks = sorted({*_turns(block, of_kind), *_gaps(block, of_kind)})
        candidates += breaks
        stretches = np.searchsorted(breaks, np.arange(len(block)), side="right")
        for stretch in range(len(breaks) + 1):
            candidates += _offset_jumps(block, of_kind & (stretches == stretch))
    # Each kind of sensor shows the same jump, and the gather starts with the first to do so.
    jumps = [0]
    for trace in sorted(candidates):
        since = slice(jumps[-1], trace)
        if (live[since] & (kinds[since] == kinds[trace])).any():
            jumps.append(trace)
    return jumps[1:]


def _turns(block: Block, chosen: Flags) -> list[int]:
    """The chosen traces at which the receivers have stepped aside, and then run back."""
    traces = np.flatnonzero(chosen)
    east, north = block.offset_vectors[:, traces]
    steps = np.diff(east + 1j * north)
    traces, steps = traces[1:][steps != 0], steps[steps != 0]
    side = _SHORTEST_SPREAD - 1
    if len(steps) <= 2 * side:
        return []
    around = np.lib.stride_tricks.sliding_window_view(steps, 2 * side + 1)
    cosines = np.cos(np.angle(around / around[:, :1]))
    runs_out = (cosines[:, :side] > _PARALLEL).all(axis=1)
    runs_back = (cosines[:, -side:] < -_PARALLEL).all(axis=1)
    # Cables lie farther apart than their receivers. A channel that only sways turns slowly.
    steps_aside = np.abs(around[:, side]) > np.abs(around[:, [0, -1]]).max(axis=1)
    return [int(trace) for trace in traces[side:-side][runs_out & runs_back & steps_aside]]


def _gaps(block: Block, chosen: Flags) -> list[int]:
    """The chosen traces to which the offset leaps, though no channels are missing."""
    traces = np.flatnonzero(chosen)
    if len(traces) < 2 * _SHORTEST_BY_GAP:
        return []
    steps = np.diff(np.abs(block.offsets[traces], dtype=float))
    channel_steps = np.diff(block.field("TraceNumber")[traces])
    step, channel_step = np.median(np.abs(steps)), np.median(channel_steps)
    if not step or not channel_step:
        return []
    leaps = np.flatnonzero(np.abs(steps) >= _WIDE_GAP * step)
    lengths = np.diff([-1, *leaps, len(steps)])
    return [
        int(traces[leap + 1])
        for leap, sides in zip(leaps, pairwise(lengths), strict=True)
        if min(sides) >= _SHORTEST_BY_GAP
        and channel_steps[leap] / channel_step < abs(steps[leap]) / step / 2
    ]


def _offset_jumps(block: Block, chosen: Flags) -> list[int]:
    """The chosen traces that start a new gather at a peak of the absolute offset."""
    traces, positions = _positions(block, chosen)
    if len(traces) < _SHORTEST_SPREAD + _FEWEST_STATIONS:
        return []
    # A station is a run of traces at one position, such as the components of one receiver.
    firsts = np.flatnonzero(np.diff(positions, prepend=-1))
    stations, widths = positions[firsts], np.diff(firsts, append=len(traces))
    steps = np.diff(stations)
    if not ((steps[:-1] > 0) & (steps[1:] < 0)).any():
        return []
    step, width = float(np.median(np.abs(steps))), np.median(widths)
    swing = _STEPS * step + _BENDS * float(np.median(np.abs(np.diff(steps))))
    sound = ~_glitches(stations, step, swing)
    stations, firsts, widths = stations[sound], firsts[sound], widths[sound]

    cuts = []
    bends = np.abs(np.diff(np.pad(stations, 1, "edge"), 2))
    crosses = np.diff(block.offsets[traces[firsts]] < 0)  # from each station to the next
    for peak in _peaks(stations, swing):
        if widths[peak] >= 2 * width:  # two cables meet at the same offset
            cuts.append(firsts[peak] + widths[peak] // 2)
        elif crosses[peak - 1] != crosses[peak]:  # from one end of a split spread to the other
            cuts.append(firsts[peak] if crosses[peak - 1] else firsts[peak + 1])
        else:  # the peak belongs to the side whose trend it continues
            cuts.append(firsts[peak] if bends[peak - 1] > bends[peak + 1] else firsts[peak + 1])

    cdp_steps = np.diff(block.field("CDP")[traces[firsts]])
    in_section = (cdp_steps > 0).all() or (cdp_steps < 0).all()
    shortest = _SHORTEST_IN_SECTION if in_section else _SHORTEST_SPREAD
    lengths = np.diff(np.searchsorted(firsts, [0, *cuts, len(traces)]))
    return [
        int(traces[cut])
        for cut, sides in zip(cuts, pairwise(lengths), strict=True)
        if max(sides) >= shortest and min(sides) >= _FEWEST_STATIONS
    ]


def _positions(block: Block, chosen: Flags) -> tuple[Integers, Doubles]:
    """The chosen traces that have a place along the spread, and that place.

    It is the absolute offset. If that does not vary, the channel or the crossline stands for it.
    """
    names = ["offset", "TraceNumber"]
    if block.layout.format == "segy":
        names.append("CROSSLINE_3D")
    for name in names:
        values = np.abs(block.offsets if name == "offset" else block.field(name), dtype=float)
        traces = np.flatnonzero(chosen & (values != 0))
        if np.diff(values[traces]).any():
            return traces, values[traces]
    return traces[:0], values[:0]


def _glitches(stations: Doubles, step: float, swing: float) -> Flags:
    """Marks a few stations in a row that leap away from the others, as wrong headers do."""
    is_glitch = np.zeros(len(stations), np.bool_)
    leaps = np.flatnonzero(np.abs(np.diff(stations)) > swing)
    for away in leaps:
        for back in leaps[(leaps > away) & (leaps <= away + _LONGEST_GLITCH)]:
            if abs(stations[back + 1] - stations[away]) <= swing + (back - away) * step:
                is_glitch[away + 1 : back + 1] = True
    return is_glitch


def _peaks(stations: Doubles, swing: float) -> Iterator[int]:
    """The stations that stand clear above some station on each side, before the next such."""
    values = stations.tolist()
    valley, peak = values[0], None
    for index, value in enumerate(values):
        if peak is None:
            valley = min(valley, value)
            if value - valley > max(swing, _LEAST_SWING * value):
                peak = index
        elif value > values[peak]:
            peak = index
        elif values[peak] - value > max(swing, _LEAST_SWING * values[peak]):
            yield peak
            valley, peak = value, None
