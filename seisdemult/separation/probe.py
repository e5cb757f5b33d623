"""Measures how much of a primary's amplitude a separation keeps, without knowing the truth.

A probe q is a set of made-up primaries among the multiples. It is added to the data, which are then
separated again with the same templates. What the adapted multiples gain of it has been lost:

    kept = 1 - <q, change in the multiples> / <q, q>

The probe is the estimated primaries, moved in time. So it has their wavelet, dips and density, and
meets the multiples by chance as they do. Both sums are taken where the multiples are strong,
after a gain that evens out the decay.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Doubles, Flags
from seisdemult.separation.gather import Recording
from seisdemult.separation.result import Separation
from seisdemult.waveforms import (
    display_gain,
    dominant_period,
    evenly_spaced,
    running_mean,
    zero_nan_mutes,
)

# These were set by the figure's error on random jobs, with the defaults and with short windows.
_LEAD = 3.3  # periods by which the primaries are moved up, beyond the reach of a short filter
_LEAD_STEP = 1.3  # periods; leads this far apart meet the multiples independently
_SIZE = 0.8  # of the primaries; the figure of a much weaker probe scatters more
_PLANTED = 0.01  # of the multiples' mean power, above which the probe is planted
_MEASURED = 0.3  # of that power, above which the probe is measured
_COSTLY_TRACES = 8  # of a piece
_REACH_TRACES, _REACH_PERIODS = 2, 1.5  # on either side, over which the power is averaged


class Loss(NamedTuple):
    """The terms of <q, change> and of <q, q>, as (traces, samples). The second adds up to 1 for
    each kind of sensor that has multiples."""

    lost: Doubles
    planted: Doubles


class Probe:
    """The probe for a piece, given the result of its separation.

    Attributes:
        events: the probe.
        recording: the piece with the probe in its data.
    """

    def __init__(
        self, piece: Recording, result: Separation, is_costly: bool = False, by_trace: bool = False
    ) -> None:
        """If the solve of a trace `is_costly`, the probe is measured in only some of them.

        If the result is found `by_trace`, without help from the neighbours, each of those gets a
        probe of its own. That makes them independent trials.
        """
        self._before = result.multiples
        self.events, self._weighted = np.zeros((2, *piece.data.shape))
        solved = np.zeros_like(result.processed)
        for sensor in np.unique(piece.sensors[result.processed]):  # each has its own units
            traces = result.processed & (piece.sensors == sensor)
            primaries = zero_nan_mutes(result.subtracted[traces]).astype(np.float64)
            multiples = result.multiples[traces].astype(np.float64)
            solved[evenly_spaced(np.flatnonzero(traces), _COSTLY_TRACES)] = True
            counted = solved[traces] | (not is_costly)
            leads = _LEAD + _LEAD_STEP * by_trace * (np.cumsum(solved[traces]) - 1).clip(0)
            self.events[traces], self._weighted[traces] = _planted(
                primaries, multiples, counted, leads
            )
        with np.errstate(invalid="ignore"):  # signalling NaNs in traces that pass through
            data = piece.data + self.events.astype(piece.data.dtype)
        self.recording = replace(piece, data=data, solved=solved if is_costly else None)

    def loss(self, result: Separation) -> Loss:
        """From the result of the separation of `recording`."""
        change = result.multiples - self._before
        return Loss(self._weighted * change, self._weighted * self.events)


def _planted(
    primaries: Doubles, multiples: Doubles, counted: Flags, leads: Doubles
) -> tuple[Doubles, Doubles]:
    """The probe, and the probe times the weight of each sample in the `counted` traces.

    `leads` are those of each trace, in periods. A mute stays a mute.
    """
    data = primaries + multiples
    period, gain = dominant_period(data), display_gain(data) / np.abs(data).max()
    power = running_mean((gain * multiples) ** 2, _REACH_TRACES)
    power = running_mean(power.T, round(_REACH_PERIODS * period)).T
    events, gained = np.zeros_like(primaries), _SIZE * (gain * primaries)
    for trace, lead in enumerate(np.rint(leads * period).astype(int)):
        events[trace, :-lead] = gained[trace, lead:]
    events *= (power > _PLANTED * power.mean()) & (multiples != 0)
    measured = (power > _MEASURED * power.mean()) & counted[:, None]
    energy = np.vdot(events * measured, events)
    return events / gain, events * measured * gain / (energy or np.inf)
