"""Finds the header field that marks the gathers."""

import numpy as np

from seisdemult.arrays import Doubles, Flags
from seisdemult.traces.block import COORDINATES, Block
from seisdemult.traces.fields import TRACE_CODE, Field, find_field

KEY_TRACES = 2000

_ENSEMBLE_NUMBERS = ("FieldRecord", "CDP", "EnergySourcePoint")
_NOT_IN_SU = ("ShotPoint", "CROSSLINE_3D", "INLINE_3D")  # SU keeps floats in these bytes
_COMMON_OFFSET = ("offset", "TraceNumber")
_SHORTEST_NUMBERED = 3
_SHORTEST_PANEL = 8


def find_gather_key(block: Block) -> Field | None:
    """The field that is constant within each gather of a file's first traces.

    None means that the traces form one long gather, as in a stack or with empty headers.
    """
    live = block.live
    if live.sum() < 2:
        return None
    names = _ENSEMBLE_NUMBERS + COORDINATES + (_NOT_IN_SU if block.layout.format == "segy" else ())
    values = {name: block.field(name)[live] for name in names + _COMMON_OFFSET}
    steps = np.diff(block.offsets[live]).round(6)  # derived offsets carry rounding errors
    # Interleaved sensors repeat each offset, so only the first trace of each station counts.
    new_station = (np.diff(block.field(TRACE_CODE)[live]) == 0) | (steps != 0)
    if not new_station.any():
        new_station[:] = True
    steps, counted = steps[new_station], np.r_[True, new_station]
    changes = {name: np.diff(column[counted]) != 0 for name, column in values.items()}

    # Where the offset changes from trace to trace, it starts again with each gather.
    if np.mean(steps != 0) > 0.5:
        found = [name for name in names if _offset_restarts(steps, changes[name])]
    else:
        found = [name for name in _ENSEMBLE_NUMBERS if _runs(changes[name], _SHORTEST_NUMBERED)]
        if "CROSSLINE_3D" in names and _runs(changes["CROSSLINE_3D"], _SHORTEST_PANEL):
            found.append("CROSSLINE_3D")
    # Gathers in which the traces are not in order of offset, and common-offset panels.
    if not ((steps > 0).all() or (steps < 0).all()):
        panels = _ENSEMBLE_NUMBERS + _COMMON_OFFSET
        found += [name for name in panels if _runs(changes[name], _SHORTEST_PANEL)]
    # One gather, or the start of a very long one. A stack has one offset and a CDP for each trace.
    if steps.any() or not changes["CDP"].all():
        found += [name for name in names if values[name][0] and not changes[name].any()]
    return find_field(found[0]) if found else None


def _runs(changes: Flags, shortest: int) -> bool:
    """Whether a field changes, but on average no sooner than this many traces."""
    return bool(changes.any() and len(changes) + 1 >= shortest * (changes.sum() + 1))


def _offset_restarts(steps: Doubles, changes: Flags) -> bool:
    if not _runs(changes, 2):
        return False
    usual = np.median(steps[~changes])
    return bool(np.median(np.abs(steps[changes] - usual)) > abs(usual))
