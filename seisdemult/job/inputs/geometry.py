"""Finds where the geometry jumps inside a record, as from one cable or CMP to the next.

Along a cable the absolute offset rises, or falls, or falls and then rises, as in a split spread. It
never rises and then falls. So each clear peak of the absolute offset ends one gather or starts
another. Missing traces make no peak, and irregular offsets raise the bar for a clear one.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from seisdemult.traces import Block

Numbers = NDArray[np.float64]

_SHORTEST_SPREAD = 6  # stations on one side of a jump; smaller gathers are best fitted together
_FEWEST_STATIONS = 3  # on its other side
_SHORTEST_IN_SECTION = 24  # where the CDP runs on: a stack's offsets may cycle with a short period
_STEPS, _BENDS = 2.5, 2.0  # a clear swing, in median first and second differences
_LEAST_SWING = 0.05  # of the peak; feathering moves the offset of one channel by less
_LONGEST_GLITCH = 3  # stations


def geometry_jumps(block: Block) -> list[int]:
    """The indices, in a block of one record, of the traces that start a new gather."""
    traces, positions = _positions(block)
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


def _positions(block: Block) -> tuple[NDArray[np.intp], Numbers]:
    """The live traces that have a place along the spread, and that place.

    It is the absolute offset. If that does not vary, the channel or the crossline stands for it.
    """
    names = ["offset", "TraceNumber"] + ["CROSSLINE_3D"] * (block.layout.format == "segy")
    live = block.live
    for name in names:
        values = np.abs(block.offsets if name == "offset" else block.field(name), dtype=float)
        traces = np.flatnonzero(live & (values != 0))
        if np.diff(values[traces]).any():
            return traces, values[traces]
    return traces[:0], values[:0]


def _glitches(stations: Numbers, step: float, swing: float) -> NDArray[np.bool_]:
    """Marks a few stations in a row that leap away from the others, as wrong headers do."""
    found = np.zeros(len(stations), np.bool_)
    leaps = np.flatnonzero(np.abs(np.diff(stations)) > swing)
    for away in leaps:
        for back in leaps[(leaps > away) & (leaps <= away + _LONGEST_GLITCH)]:
            if abs(stations[back + 1] - stations[away]) <= swing + (back - away) * step:
                found[away + 1 : back + 1] = True
    return found


def _peaks(stations: Numbers, swing: float) -> Iterator[int]:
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
