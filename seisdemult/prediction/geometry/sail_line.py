"""Divides the gathers of a sail line into 2D lines: one for each source and each cable."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from seisdemult.arrays import Integers, Reals
from seisdemult.prediction.geometry.course import Footprint, main_axis

_MOST_SOURCES = 6
_IN_TURN = 0.3  # a source's own sway, as a share of the step from one source to the next
_APART = 0.25  # receiver spacings across the line, from which two tracks are told apart


def lines_by_coordinates(shots: Sequence[Footprint]) -> list[Integers]:
    """The indices of each line's gathers, in their given order."""
    sources = np.array([shot.source for shot in shots])
    direction = main_axis(sources) if np.ptp(sources) else shots[0].heading
    least = _APART * float(np.median([shot.spacing for shot in shots]))
    places, owners = np.unique((sources - sources.mean()) / direction, return_inverse=True)
    by_source = _sources(places.imag, least)[owners]
    # The head of a cable keeps its place beside the source, however the cable feathers.
    aside = (np.array([shot.head for shot in shots]) / direction).imag
    lines = []
    for source in np.unique(by_source):
        gathers, beside_a_shot = np.flatnonzero(by_source == source), defaultdict(list)
        for gather in gathers:
            beside_a_shot[owners[gather]].append(aside[gather])
        counts = [1 + np.sum(np.diff(np.sort(places)) > least) for places in beside_a_shot.values()]
        cables = _tracks(aside[gathers], int(np.quantile(counts, 0.75, method="lower")))
        lines += [gathers[cables == cable] for cable in np.unique(cables)]
    return lines


def lines_by_turn(records: Integers) -> list[Integers]:
    """Without coordinates, the nth gather of each record belongs to the nth cable."""
    places = np.arange(len(records))
    turns = places - np.maximum.accumulate(places * (np.diff(records, prepend=records[0]) != 0))
    if not np.ptp(records):  # they have no numbers, so nothing says that any two are one shot
        return [places]
    return [np.flatnonzero(turns == turn) for turn in np.unique(turns)]


def _sources(across: Reals, least: float) -> Integers:
    """For each shot along the line, which of the sources that fire in turn it belongs to."""
    if len(across) >= 4 and (step := np.median(np.abs(np.diff(across)))) > least:
        for count in range(2, min(_MOST_SOURCES, len(across) // 2) + 1):
            if np.median(np.abs(across[count:] - across[:-count])) < _IN_TURN * step:
                course = ndimage.uniform_filter1d(across, 4 * count, mode="mirror")
                return _tracks(across - course, count)
    return np.zeros(len(across), np.int64)


def _tracks(across: Reals, count: int) -> Integers:
    """The number of each place's track, with the tracks parted at the widest gaps."""
    ordered = np.sort(across)
    widest = np.argsort(np.diff(ordered), kind="stable")[len(ordered) - count :]
    return np.searchsorted(np.sort(ordered[widest]), across)
