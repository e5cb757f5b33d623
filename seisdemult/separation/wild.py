"""Finds the traces that would spoil their neighbours' filters, which all traces share."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisdemult.arrays import Doubles, Flags, Reals

_CORRUPT = 1e5  # times the peak of a strong trace; no recording has such a range
_STRONG = 0.75  # the quantile above which a trace's peak, or a stretch's power, counts as strong
_FEWEST_TRACES = 5
_REACH = 3  # traces on either side
_STRETCHES = 24  # in a trace
_SHORTEST_STRETCH = 16  # samples
_EXCESS = 8.0  # in power; sound templates were seen to reach 4
_TAIL = 0.03  # of the neighbours' power a stretch earlier, which a steep event's tail may have
_NEGLIGIBLE = 1e-3  # of the most power that the neighbours have from that time on


def corrupt(peaks: Doubles, live: Flags) -> Flags:
    """The live traces with an absurd sample in any file, from the (files, traces) peaks."""
    found = np.zeros_like(live)
    for own in peaks:
        nonzero = own[live & (own > 0)]
        if len(nonzero):
            strong_peak = np.sort(nonzero)[int(_STRONG * (len(nonzero) - 1))]
            found |= live & (own / _CORRUPT > strong_peak)
    return found


def overpredicted(data: Reals, template: Reals, gate: Reals) -> Flags:
    """The traces in which a template is somewhere far stronger than it can rightly be.

    It must exceed both its neighbouring traces and the data. The first test alone would flag steep
    events, and the second alone a template whose gain is wrong at that time.
    """
    predicted, recorded = _powers(template * gate), _powers(data * gate)
    live = predicted.any(axis=1)
    found = np.zeros_like(live)
    if live.sum() >= _FEWEST_TRACES:
        predicted, recorded = predicted[live], recorded[live]
        above_neighbours = predicted > _EXCESS * _usual_powers(predicted)
        above_data = _power_gain(predicted, recorded) * predicted > _EXCESS * recorded
        found[live] = (above_neighbours & above_data).any(axis=1)
    return found


def _usual_powers(powers: Doubles) -> Doubles:
    """The running median across the traces, with a floor where the neighbours are silent."""
    neighbours = np.pad(powers, [(_REACH, _REACH), (0, 0)], mode="reflect")
    windows = sliding_window_view(neighbours, 2 * _REACH + 1, axis=0)
    median = np.sort(windows, axis=-1)[..., _REACH]
    greatest_to_come = np.maximum.accumulate(median[:, ::-1], axis=1)[:, ::-1]
    usual = median + _NEGLIGIBLE * greatest_to_come
    usual[:, 1:] += _TAIL * median[:, :-1]
    return np.asarray(usual)


def _power_gain(predicted: Doubles, recorded: Doubles) -> float:
    """The factor that brings the template's power to that of the data's multiples.

    Primaries only add to the data, so each trace gives its least ratio among the template's strong
    stretches. The median over the traces is returned.
    """
    threshold = np.sort(predicted, axis=1)[:, [int(_STRONG * predicted.shape[1])]]
    strong = (predicted >= threshold) & (predicted > 0)
    ratios = np.divide(recorded, predicted, out=np.full_like(recorded, np.inf), where=strong)
    return float(np.sort(ratios.min(axis=1))[len(ratios) // 2])


def _powers(traces: Reals) -> Doubles:
    """The energy of each trace in overlapping stretches, so that no event falls between two."""
    length = max(traces.shape[1] // _STRETCHES, _SHORTEST_STRETCH)
    sums = np.add.reduceat(np.square(traces), np.arange(0, traces.shape[1], length), axis=1)
    return np.asarray(sums[:, 1:] + sums[:, :-1] if sums.shape[1] > 1 else sums, np.float64)
