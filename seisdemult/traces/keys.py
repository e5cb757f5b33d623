"""Finds the header field that marks the gathers, and tells a profile from them."""

from itertools import permutations

import numpy as np

from seisdemult.arrays import Doubles, Flags
from seisdemult.traces import head as heads
from seisdemult.traces.block import COORDINATES, Block
from seisdemult.traces.fields import TRACE_CODE, Field, find_field

KEY_TRACES = 2000

_ENSEMBLE_NUMBERS = ("FieldRecord", "CDP", "EnergySourcePoint")
_NOT_IN_SU = ("ShotPoint", "CROSSLINE_3D", "INLINE_3D")  # SU keeps floats in these bytes
_CUBE = ("INLINE_3D", "CROSSLINE_3D")
LARGEST_LINE = 1 << 24  # beyond it, those bytes hold a vendor's floats or text
_MOSTLY = 0.9
_STACKED = 4  # the sorting code, in bytes 3229-3230
_COMMON_OFFSET = ("offset", "TraceNumber")
_SHORTEST_NUMBERED = 3
_SHORTEST_PANEL = 8
_WANDER = 0.5  # of the offset of a profile
_LEAST_WANDER = 3  # in the file's unit, since offsets are whole numbers
_JUMP = 8.0  # times a long step from one trace to the next
_MOST_TURNS = 3  # of the absolute offset, in one gather


def find_gather_key(block: Block) -> Field | None:
    """The field that is constant within each gather of a file's first traces.

    None means that the traces form one long gather, as in a profile, a stack or with empty headers.
    """
    live = block.live
    if (line := line_of_cube(block)) and np.ptp(block.field(line)[live]):
        return line
    if live.sum() < 2 or is_placed_profile(block) or is_section(block):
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
        restarting = [name for name in names if _offset_restarts(steps, changes[name])]
    else:
        restarting = [
            name for name in _ENSEMBLE_NUMBERS if _runs(changes[name], _SHORTEST_NUMBERED)
        ]
        if "CROSSLINE_3D" in names and _runs(changes["CROSSLINE_3D"], _SHORTEST_PANEL):
            restarting.append("CROSSLINE_3D")
    # Gathers in which the traces are not in order of offset, and common-offset panels.
    if not ((steps > 0).all() or (steps < 0).all()):
        panels = _ENSEMBLE_NUMBERS + _COMMON_OFFSET
        restarting += [name for name in panels if _runs(changes[name], _SHORTEST_PANEL)]
    # One gather, or the start of a very long one. A stack has one offset and a CDP for each trace.
    if steps.any() or not changes["CDP"].all():
        restarting += [name for name in names if values[name][0] and not changes[name].any()]
    return find_field(restarting[0]) if restarting else None


def line_of_cube(block: Block) -> Field | None:
    """For traces of a stacked or migrated cube, the header that numbers its lines.

    That is the inline, or the crossline if the cube is sorted that way. The other number steps on
    with every trace, which it does not in gathers. The traces may all be of one line.
    """
    live = block.live
    if block.layout.format != "segy" or live.sum() < _SHORTEST_NUMBERED:
        return None
    for line, along in permutations(_CUBE):
        numbers = block.field(line)[live]
        is_new_line = np.diff(numbers) != 0
        steps = np.sign(np.diff(block.field(along)[live])) * ~is_new_line
        runs = not is_new_line.any() or _runs(is_new_line, _SHORTEST_NUMBERED)
        steps_on = np.mean(steps[~is_new_line] != 0) > _MOSTLY if runs else False
        goes_back = (steps[1:] * steps[:-1] < 0).any()  # as from one shot to the next
        if steps_on and not goes_back and np.abs(numbers).max() < LARGEST_LINE:
            return find_field(line) if _has_one_offset(block) or _are_left_over(block) else None
    return None


def _are_left_over(block: Block) -> bool:
    """Whether the offsets rise and fall too often for gathers, as those that a stack has kept."""
    steps = np.sign(np.diff(np.abs(block.offsets[block.live])))
    turns = np.count_nonzero(np.diff(steps[steps != 0]))
    return bool(turns > max(_MOST_TURNS, 2 * len(steps) / _SHORTEST_PANEL))


def is_section(block: Block) -> bool:
    """Whether the traces are a stack, or pings in a row, whatever record numbers they have kept.

    The CDP, by its number or else its coordinates, runs on with nearly every trace and never back.
    It does so in one shot too, and where it only counts the traces, which the rest rules out.
    """
    live = block.live
    if block.layout.ping_channels:
        return True
    steps = np.diff(block.field("CDP")[live]).astype(np.complex128)
    if not steps.any() and block.layout.format == "segy":
        steps = np.diff((block.real("CDP_X") + 1j * block.real("CDP_Y"))[live])
    moves = steps[steps != 0]
    if len(moves) <= max(_MOSTLY * len(steps), 1) or ((moves[1:] / moves[:-1]).real < 0).any():
        return False
    channels = np.diff(block.field("TraceNumber")[live])
    in_records = (channels < 0).any() and _runs(channels < 0, _SHORTEST_NUMBERED)
    if _is_sorted_as_a_stack(block) and not in_records and not _is_a_spread(block):
        return True
    if _has_one_offset(block) or _are_left_over(block):
        return _is_sorted_as_a_stack(block) or not in_records
    return has_places_for_offsets(block) and bool(
        np.diff(block.field("FieldRecord")[live]).all()
        or np.mean(_source_steps(block) > 0) > _MOSTLY
    )


def has_places_for_offsets(block: Block) -> bool:
    """Whether the offsets of a section run on along it and never back, as positions do."""
    steps = np.diff(block.real("offset")[block.live])
    moves = steps[steps != 0]
    run_on = len(moves) > max(_MOSTLY * len(steps), 1) and not np.ptp(np.sign(moves))
    return bool(run_on and not _is_a_spread(block))


def _is_a_spread(block: Block) -> bool:
    """Whether one end of the traces stays in place, and the coordinates bear out their offsets."""
    live = block.live
    stays = any(
        end[:, live].any() and not np.ptp(end[:, live], axis=1).any() for end in block.places
    )
    errors = np.abs(np.hypot(*block.offset_vectors) - np.abs(block.offsets))[live]
    return bool(stays and np.median(errors) < _WANDER * np.median(np.abs(block.offsets[live])))


def _is_sorted_as_a_stack(block: Block) -> bool:
    head = block.layout.head
    return bool(head) and heads.get(head, block.layout.endian, "sorting") == _STACKED


def is_profile(block: Block, key: Field | None) -> bool:
    """Whether some traces are a single-channel profile, a stack or a section of one offset.

    Records of several traces that have neither offsets nor places are shots without geometry.
    """
    live = block.live
    if live.sum() < 2:
        return False
    if is_section(block):
        return True
    offsets, cdps = np.abs(block.offsets[live]), np.diff(block.field("CDP")[live])
    steps = np.sign(np.diff(offsets))
    turns = np.count_nonzero(np.diff(steps[steps != 0]))
    if ((cdps > 0).all() or (cdps < 0).all()) and turns > _MOST_TURNS:
        return True  # a stack, whose traces have kept the offset of one of their own
    in_records = (
        key
        and key.name in _ENSEMBLE_NUMBERS
        and _runs(np.diff(block.field(key)[live]) != 0, _SHORTEST_NUMBERED)
    )
    return _has_one_offset(block) and bool(
        not in_records or offsets.any() or _moves(_source_steps(block))
    )


def is_placed_profile(block: Block) -> bool:
    """Whether the traces have one offset, and a source that moves on with no jump to a new line."""
    steps = _source_steps(block)
    if not _moves(steps) or not _has_one_offset(block):
        return False
    return bool(steps.max() < _JUMP * np.quantile(steps[steps > 0], 0.9))


def _has_one_offset(block: Block) -> bool:
    """It may wander, as a towed hydrophone's does, but not step on as those of channels do."""
    offsets = np.abs(block.offsets[block.live])
    is_single_channel = np.diff(block.field("FieldRecord")[block.live]).all()
    low, middle, high = np.quantile(offsets, [0.05, 0.5, 0.95])
    steps = np.diff(offsets)
    is_steady = high - low <= max(_WANDER * middle, _LEAST_WANDER * is_single_channel)
    return bool(is_steady and max(np.mean(steps > 0), np.mean(steps < 0)) < 0.75)


def _source_steps(block: Block) -> Doubles:
    east, north = (np.diff(block.real(name)[block.live]) for name in ("SourceX", "SourceY"))
    return np.asarray(np.hypot(east, north))


def _moves(steps: Doubles) -> bool:
    """The navigation may hold a fix for a few traces, but not for those of a whole shot."""
    return bool(len(steps) and np.mean(steps > 0) >= 1 / _SHORTEST_PANEL)


def _runs(changes: Flags, shortest: int) -> bool:
    """Whether a field changes, but on average no sooner than this many traces."""
    return bool(changes.any() and len(changes) + 1 >= shortest * (changes.sum() + 1))


def _offset_restarts(steps: Doubles, changes: Flags) -> bool:
    if not _runs(changes, 2):
        return False
    usual = np.median(steps[~changes])
    return bool(np.median(np.abs(steps[changes] - usual)) > abs(usual))
