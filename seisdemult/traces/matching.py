"""Checks that a template belongs to its data, trace for trace."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Doubles, Flags, Integers
from seisdemult.errors import DataError
from seisdemult.traces.block import COORDINATES, Block
from seisdemult.traces.fields import find_field
from seisdemult.traces.keys import LARGEST_LINE

_KEYS = ("FieldRecord", "TraceNumber", "CDP", "offset", *COORDINATES)
_NOT_IN_SU = ("INLINE_3D", "CROSSLINE_3D")
# Each of these tells one trace from all others.
_IDENTITIES = (
    {"FieldRecord", "TraceNumber"},
    {"FieldRecord", "offset"},
    {"CDP", "offset"},
    {"SourceX", "GroupX"},
    {"SourceY", "GroupY"},
    {"INLINE_3D", "CROSSLINE_3D", "offset"},
)


class _Comparison(NamedTuple):
    """One key of the data and of a template, and the traces where both fill it in and differ."""

    name: str
    ours: Integers
    theirs: Integers
    filled: Flags
    differs: Flags


def check_blocks(
    data: Block,
    template: Block,
    *,
    data_name: str,
    template_name: str,
    setting: str,
    check_keys: bool = True,
) -> None:
    """Refuse a template whose traces are not those of the data.

    The blocks have one length. `setting` is the template's place in the config, as "templates.0".
    """
    if same_headers(data, template):
        return
    live = data.live & template.live
    if check_keys and (clash := _first_clash(data, template, live)):
        k, name = clash
        raise DataError(
            f"{template_name}: trace {data.first + k + 1} has {find_field(name)} "
            f"{template.field(name)[k]}; expected {data.field(name)[k]}, as in {data_name}. Sort "
            f"it into the order of the data; if it is in order, set {setting}.check_keys "
            "to false"
        )
    if (late := live & _other_delay(data, template)).any():
        k = int(late.argmax())
        raise DataError(
            f"{template_name}: trace {data.first + k + 1} has a delay (bytes 109-110) of "
            f"{template.delays[k] * 1000:g} ms; expected {data.delays[k] * 1000:g} ms, as in "
            f"{data_name}. Set {setting}.delay to the true time of its first sample"
        )


def same_headers(data: Block, template: Block) -> bool:
    same_order = data.layout.endian == template.layout.endian
    return same_order and np.array_equal(data.headers, template.headers)


def share_a_key(data: Block, template: Block) -> bool:
    """Whether two blocks of one length both fill in some key, by which their order is checked."""
    if data.field("FieldRecord").all() and template.field("FieldRecord").all():  # the usual case
        return True
    known = ~from_array(data) | (data.field("CDP") != 0)  # a stack may have an offset of 1
    return any((key.filled & known).any() for key in _compare(data, template))


def agreement(trace: Block, others: Block) -> Doubles:
    """How many keys each of some traces has in common with one trace; -1 if none can be compared.

    The trace number counts for half, since programs that drop traces often renumber the rest.
    """
    scores, compared = np.zeros(len(others)), np.zeros(len(others), np.bool_)
    for key in _compare(trace, others):
        scores += (key.filled & ~key.differs) * (0.5 if key.name == "TraceNumber" else 1)
        compared |= key.filled
    return np.where(compared, scores, -1)


def from_array(block: Block) -> Flags:
    """The headers that hold only counters, as when segyio saves a bare array.

    They have no record number and no coordinates. The offset is 1, or else a counter too.
    """
    unplaced = ~np.any([block.field(name) for name in ("FieldRecord", *COORDINATES)], axis=0)
    offset, number = block.field("offset"), block.field("TraceNumber")
    counted = (number == block.field("CDP_TRACE")) & (offset > 0) & (offset <= number + 1)
    counted &= (block.field("CDP") == 0) & (block.field("INLINE_3D") > 0)
    return np.asarray(unplaced & ((offset == 1) | counted))


def states_no_delay(block: Block, other: Block) -> Flags:
    """Where a delay of 0 means nothing, as the header is a placeholder and the other is not."""

    def is_placeholder(block: Block) -> Flags:
        blank = ~np.any([block.field(name) for name in _KEYS], axis=0)
        return np.asarray(blank | (block.field("offset") == 1) | from_array(block))

    if block.layout.delay is not None:
        return np.zeros(len(block), np.bool_)
    return np.asarray((block.delays == 0) & is_placeholder(block) & ~is_placeholder(other))


def _other_delay(data: Block, template: Block) -> Flags:
    """Where the template's header gives another time for the first sample than the data's."""
    tolerance, theirs = data.layout.interval / 100, template.delays
    # A template that copies the data's headers also copies a delay that the user has overruled.
    late = np.abs(theirs - data.delays) > tolerance
    late &= np.abs(theirs - data.times("DelayRecordingTime")) > tolerance
    if template.layout.delay is not None or not late.any():
        return np.zeros(len(data), np.bool_)
    return np.asarray(late & ~states_no_delay(template, data) & ~states_no_delay(data, template))


def _compare(data: Block, template: Block) -> Iterator[_Comparison]:
    """Each key in turn. The blocks have one length, or the data are a single trace."""
    both_segy = data.layout.format == template.layout.format == "segy"
    comparable = from_array(data) == from_array(template)
    for name in _KEYS + (_NOT_IN_SU if both_segy else ()):
        ours, theirs = data.field(name), template.field(name)
        filled = comparable & (ours != 0) & (theirs != 0)
        if name in _NOT_IN_SU:
            filled &= np.maximum(np.abs(ours), np.abs(theirs)) < LARGEST_LINE
        if name == "offset":  # 1 is the usual placeholder
            filled &= (ours == 1) == (theirs == 1)
        differs = filled & (ours != theirs)
        if name in COORDINATES and differs.any():
            units = data.unit(name), template.unit(name)
            differs &= np.abs(ours * units[0] - theirs * units[1]) > 0.99 * np.maximum(*units)
        yield _Comparison(name, ours, theirs, filled, differs)


def _first_clash(data: Block, template: Block, live: Flags) -> tuple[int, str] | None:
    """The first trace, and its key, that shows another order.

    A key may differ if it is merely renumbered: it never runs against the data's, and other keys
    that identify the traces agree.
    """
    agreeing, clashes, renumbered = set(), [], []
    for name, ours, theirs, both_filled, differs in _compare(data, template):
        filled = both_filled & live
        if (differs & live).any():
            clashes.append((int((differs & live).argmax()), name))
            # A trace number may start again with each record, or run on.
            records = data.field("FieldRecord")[filled] * (name == "TraceNumber")
            renumbered.append(_in_step(ours[filled], theirs[filled], np.diff(records) == 0))
        elif filled.any():
            agreeing.add(name)
    if all(renumbered) and any(identity <= agreeing for identity in _IDENTITIES):
        return None
    if not clashes and not agreeing:
        # Sequence numbers are often rewritten, so only a shuffle of the same ones tells.
        ours, theirs = data.field("tracl"), template.field("tracl")
        if (ours != theirs).any() and np.array_equal(np.sort(ours), np.sort(theirs)):
            return int((ours != theirs).argmax()), "tracl"
    return min(clashes, key=lambda clash: clash[0], default=None)


def _in_step(ours: Integers, theirs: Integers, steps: Flags) -> bool:
    """Whether two keys rise and fall together at these steps, or differ in sign alone."""
    if (np.sign(np.diff(ours)) * np.sign(np.diff(theirs)) >= 0)[steps].all():
        return True
    one_sign = any((key > 0).all() or (key < 0).all() for key in (ours, theirs))
    return one_sign and np.array_equal(np.abs(ours), np.abs(theirs))
