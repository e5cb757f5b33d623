"""Divides the gathers of a sail line into 2D lines: one for each source and each cable."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisdemult.arrays import Integers, Reals
from seisdemult.prediction.geometry.course import Footprint, main_axis

_MOST_SOURCES = 6
_FEWEST_SHOTS = 3  # that show a cable or a source; fewer may only have wrong fixes
_ROUNDS = 4  # of all the sources, which show that they fire in turn
_FOLLOWING = 0.5  # the share of a shot's sway that is taken for a change of course
_IN_TURN = 0.5  # a source's own sway, as a share of the step from one source to the next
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
        # A cable may stop early, so it counts if a few shots have it.
        cables = _tracks(aside[gathers], int(np.sort(counts)[-min(_FEWEST_SHOTS, len(counts))]))
        lines += [gathers[cables == cable] for cable in np.unique(cables)]
    return lines


def lines_by_turn(records: Integers, channels: Integers) -> list[Integers]:
    """Without coordinates, the gathers of one record belong to a cable each.

    `channels` are each gather's first. If those tell the cables apart, any cable may be missing
    from a record. Otherwise the nth gather of each record belongs to the nth cable.
    """
    places = np.arange(len(records))
    starts = np.flatnonzero(np.diff(records, prepend=records[0] - 1))
    counts = np.diff(starts, append=len(records))
    # Without numbers nothing says that two are one shot, and a rare pair only shares a number.
    if not np.ptp(records) or np.count_nonzero(counts > 1) < min(_FEWEST_SHOTS, len(counts)):
        return [places]
    firsts = channels[starts[counts.argmax()] :][: counts.max()]
    if len(np.unique(firsts)) == len(firsts):
        turns = np.abs(channels[:, None] - firsts).argmin(axis=1)
    else:
        turns = places - starts.repeat(counts)
    return [np.flatnonzero(turns == turn) for turn in np.unique(turns)]


def _sources(across: Reals, least: float) -> Integers:
    """For each shot along the line, which of the sources that fire in turn it belongs to.

    One stretch in which they take turns gives their places beside the vessel's course. From there
    each shot goes to the source that keeps the course steadiest, so any source may stop early.
    """
    sources = np.zeros(len(across), np.int64)
    if not (found := _stretch_in_turn(across, least)):
        return sources
    first, rounds = found
    beside = np.median(rounds - rounds.mean(axis=1, keepdims=True), axis=0)
    for shots in (range(first, len(across)), range(first - 1, -1, -1)):
        course = rounds[0].mean()
        for shot in shots:
            sources[shot] = np.abs(across[shot] - course - beside).argmin()
            course += _FOLLOWING * (across[shot] - beside[sources[shot]] - course)
    return np.asarray(np.argsort(np.argsort(beside))[sources])


def _stretch_in_turn(across: Reals, least: float) -> tuple[int, Reals] | None:
    """The first shot of the clearest such stretch of the most sources, as (rounds, sources)."""
    for count in range(min(_MOST_SOURCES, len(across) // 2), 1, -1):
        rounds = min(_ROUNDS, len(across) // count)
        stretches = sliding_window_view(across, rounds * count).reshape(-1, rounds, count)
        sway = np.abs(np.diff(stretches, axis=1)).max(axis=(1, 2))
        sway = np.maximum(sway, 2 * np.median(np.abs(across[count:] - across[:-count])))
        apart = np.diff(np.sort(stretches, axis=2), axis=2).min(axis=(1, 2))
        clarity = np.where(apart > least, apart / (sway + 1e-9), 0)
        if clarity.max() > 1 / _IN_TURN:
            return int(clarity.argmax()), stretches[clarity.argmax()]
    return None


def _tracks(across: Reals, count: int) -> Integers:
    """The number of each place's track, with the tracks parted at the widest gaps."""
    ordered = np.sort(across)
    widest = np.argsort(np.diff(ordered), kind="stable")[len(ordered) - count :]
    return np.searchsorted(np.sort(ordered[widest]), across)
