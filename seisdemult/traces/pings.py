"""Finds the profiles that have several traces for each ping, as echo sounders export them.

Those are the envelope and the two parts of an analytic signal, or the bands of a sounder with more
than one frequency. Unlike the channels of a shot, they have one offset.
"""

from dataclasses import replace

import numpy as np

from seisdemult.screening import is_envelope
from seisdemult.traces.block import Block
from seisdemult.traces.layout import PingChannels

_MOST_CHANNELS = 4
_FEWEST_PINGS = 4
_WANDER = 0.5  # of the offset, or of 4 units, from one ping to another


def find_ping_channels(opening: Block) -> PingChannels | None:
    """Some channel must be an envelope, or else they must be numbered and have a place.

    Kinds of sensor that take turns are no such channels.
    """
    numbers, offsets = opening.field("TraceNumber"), opening.offsets
    if not len(offsets) or np.ptp(offsets) > _WANDER * max(np.median(np.abs(offsets)), 4):
        return None
    is_placed = (
        opening.real("sx").any() and len(np.unique(opening.field("trid")[opening.live])) == 1
    )
    for size in range(2, min(_MOST_CHANNELS, len(opening) // _FEWEST_PINGS) + 1):
        is_numbered = (numbers[size:] == numbers[:-size]).all() and np.ptp(numbers) == size - 1
        channels = PingChannels(size, int(numbers.min()) if is_numbered else None, ())
        turns = replace(
            opening, layout=replace(opening.layout, ping_channels=channels)
        ).ping_channel
        if np.diff(offsets)[np.diff(turns) > 0].any():
            continue
        are_envelopes = [is_envelope(opening.values[turns == turn]) for turn in range(size)]
        envelopes = tuple(np.flatnonzero(are_envelopes).tolist())
        if 0 < len(envelopes) < size or (is_numbered and is_placed and not envelopes):
            return channels._replace(envelopes=envelopes)
    return None
