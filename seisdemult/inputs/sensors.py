"""Tells apart the kinds of sensor in multicomponent data, whose traces must be fitted apart."""

import numpy as np

from seisdemult.arrays import Flags, Integers
from seisdemult.traces import Block

# Pressure, the components of motion, the same rotated, and revision 2's rotational sensors. Then
# SU's own codes for the vertical, two horizontal, radial and transverse components.
_SENSOR_CODES = (*range(11, 18), *range(39, 42), *range(143, 148))
_SHORTEST_BLOCK = 24  # traces of one kind in a row; fewer are a turn among interleaved kinds
_NEARLY_WHOLE = 0.9  # so that a few missing traces do not lower the count of interleaved kinds


def sensor_kinds(block: Block) -> Integers:
    """Each trace's identification code if that names a sensor, and otherwise 0.

    A dead or auxiliary trace gets the kind whose turn it is, which keeps that kind's traces evenly
    spaced. The channels of a profile's pings count as kinds too.
    """
    if block.layout.ping_channels:
        return block.ping_channel
    codes, live = block.field("TraceIdentificationCode"), block.live
    if codes.max(initial=0) < min(_SENSOR_CODES) or not live.any():
        return np.zeros_like(codes)
    kinds = np.where(np.isin(codes, _SENSOR_CODES), codes, 0)
    kinds = kinds[stand_ins(live)]
    period = len(np.unique(kinds))
    for turn in range(period):
        kinds[turn::period] = kinds[turn::period][stand_ins(live[turn::period])]
    return kinds


def interleaved_kinds(block: Block) -> int:
    """How many kinds take turns in some traces of one gather."""
    commonest = np.bincount(sensor_kinds(block)).max()
    return int(len(block) / commonest + 1 - _NEARLY_WHOLE)


def sensor_changes(block: Block) -> list[int]:
    """The indices in a block at which many traces of one kind give way to many of another."""
    live = np.flatnonzero(block.live)
    changes = np.flatnonzero(np.diff(sensor_kinds(block)[live])) + 1
    long = np.diff([0, *changes, len(live)]) >= _SHORTEST_BLOCK
    return [int(trace) for trace in live[changes[long[:-1] & long[1:]]]]


def stand_ins(known: Flags) -> Integers:
    """The indices that fill the unknown traces forwards, and the leading gap backwards."""
    return np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))
