"""Finds the traces that would spoil their neighbours' filters, which all traces share."""

import numpy as np
from numpy.typing import NDArray

from seisdemult.separation.result import Samples

Flags = NDArray[np.bool_]

_CORRUPT = 1e5  # times the peak of a strong trace; no recording has such a range
_STRONG = 0.75  # the quantile of the traces' peaks, and of the powers along a trace
_FEWEST_TRACES = 5
_REACH = 3  # traces on either side
_STRETCHES, _SHORTEST_STRETCH = 24, 16  # in a trace; samples
_EXCESS = 8.0  # in power; sound templates were seen to reach 4
_NEGLIGIBLE = 1e-3  # of the most power that the neighbours have from that time on


def corrupt(peaks: NDArray[np.float64], live: Flags) -> Flags:
    """The live traces with an absurd sample, from the (files, traces) peaks."""
    found = np.zeros_like(live)
    for own in peaks:
        if len(heard := np.sort(own[live & (own > 0)])):
            found |= live & (own / _CORRUPT > heard[int(_STRONG * (len(heard) - 1))])
    return found


def overpredicted(data: Samples, template: Samples, gate: Samples) -> Flags:
    """The traces in which a template is somewhere far stronger than it can rightly be.

    That takes two witnesses: the template's neighbouring traces, and the data. Alone, the first
    would accuse steep events, and the second a template whose gain is wrong at that time.
    """
    predicted, recorded = _powers(template * gate), _powers(data * gate)
    heard = predicted.any(axis=1)
    if heard.sum() < _FEWEST_TRACES:
        return np.zeros_like(heard)
    predicted, recorded = predicted[heard], recorded[heard]

    around = np.arange(len(predicted))[:, None] + np.arange(-_REACH, _REACH + 1)
    mirrored = len(predicted) - 1 - np.abs(len(predicted) - 1 - np.abs(around))
    usual = np.sort(predicted[mirrored], axis=1)[:, _REACH]
    to_come = np.maximum.accumulate(usual[:, ::-1], axis=1)[:, ::-1]
    usual += _NEGLIGIBLE * to_come

    # Primaries only add to the data, so the least ratio in a trace is nearest the true gain.
    strong = predicted >= np.sort(predicted, axis=1)[:, [int(_STRONG * predicted.shape[1])]]
    ratios = np.where(strong & (predicted > 0), recorded / (predicted + 1e-300), np.inf)
    gain = np.sort(ratios.min(axis=1))[len(ratios) // 2]

    found = np.zeros_like(heard)
    excessive = (predicted > _EXCESS * usual) & (gain * predicted > _EXCESS * recorded)
    found[heard] = excessive.any(axis=1)
    return found


def _powers(traces: Samples) -> NDArray[np.float64]:
    """Of overlapping stretches, so that no event falls between two."""
    length = max(traces.shape[1] // _STRETCHES, _SHORTEST_STRETCH)
    sums = np.add.reduceat(np.square(traces), np.arange(0, traces.shape[1], length), axis=1)
    return np.asarray(sums[:, 1:] + sums[:, :-1] if sums.shape[1] > 1 else sums, np.float64)
