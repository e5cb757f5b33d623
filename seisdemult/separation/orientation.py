"""Turns a gather so that its events come later from trace to trace.

Lateral prediction runs from the first trace to the last. Turning makes the result the same
whichever channel was recorded first, and from near to far is the slightly better way.
"""

import numpy as np

from seisdemult.separation.gather import Recording
from seisdemult.waveforms import first_breaks

_ARRIVED = 0.1  # of a trace's energy
_TRACES = 5  # that are looked at near each end
_CLEAR = 2  # samples; a smaller difference, as in a split spread, must not turn only some gathers


def runs_backwards(recording: Recording) -> bool:
    """Whether the energy arrives clearly later at the first traces than at the last."""
    has_signal = (np.abs(recording.data) > 0).any(axis=1)  # which NaN is not
    live = np.flatnonzero(recording.live & has_signal)
    if len(live) < 2 * _TRACES:
        return False
    ends = recording.data[np.array([live[:_TRACES], live[-_TRACES:]])]
    with np.errstate(all="ignore"):  # traces with absurd samples are left out later
        energy = np.cumsum(np.nan_to_num(ends.astype(np.float64)) ** 2, axis=2)
    first, last = np.median(first_breaks(energy, _ARRIVED), axis=1)
    return bool(first > last + _CLEAR)
