"""Chooses the gathers that the QC page shows in full: some spread over the survey, and the worst.

A pipe cannot be read again, so the choice is made in one pass. Each piece is either dropped or
shortlisted as it goes by, and the shortlist grows only with the logarithm of the survey.
"""

from collections.abc import Container
from dataclasses import dataclass, field

from seisdemult.qc.measures import decibels
from seisdemult.qc.notes import NotedPiece

_SPREAD = (0.0, 0.5, 0.9)  # where in the survey the gathers that are always shown lie
_STREAM_SPACING = 1.3  # of the candidates in a survey of unknown size, as a ratio of positions
_MOST_SAMPLES, _MOST_TRACES = 1_200_000, 4000  # a longer gather is shown in part
_FEWEST_UNKEYED_TRACES = 96

_LEAKY, _INEFFECTIVE, _UNCONVERGED = "Most leakage", "Least energy removed", "Least converged"
_WARNED = "Has a warning"
# In a stream each candidate is stored, so it must be this much worse than the worst so far.
_STREAM_MARGINS = {_LEAKY: 0.01, _INEFFECTIVE: 0.01, _UNCONVERGED: 0.05}


def goes_on(traces: int, samples: int, same_gather: bool, keyed: bool) -> bool:
    """Whether a figure that has this many traces takes the next piece too."""
    too_few = not keyed and traces < _FEWEST_UNKEYED_TRACES
    return (same_gather or too_few) and _has_room(traces, samples)


def _has_room(traces: int, samples: int) -> bool:
    return traces < _MOST_TRACES and traces * samples < _MOST_SAMPLES


@dataclass
class ShownPieces:
    """Consecutive pieces, by their numbers from 0, and why they are shown."""

    numbers: list[int]
    reasons: list[str] = field(default_factory=list)
    troubles: list[str] = field(default_factory=list)  # kinds of warning that start here


class Shortlist:
    """Give it every piece in order, then ask for the choices.

    Args:
        samples: in a trace.
        traces: in the survey, if that is known.
        keyed: whether a header marks the gathers.
    """

    def __init__(self, samples: int, traces: int | None, keyed: bool) -> None:
        self._samples, self._total, self._keyed = samples, traces, keyed
        self._pieces = self._traces = 0  # so far
        self._in_gather = 0  # traces of the gather that is not yet finished
        self._spread: dict[int, list[int]] = {}  # the pieces of each candidate, by its position
        self._latest = range(0)  # the traces of the latest such candidate
        self._badness = {_LEAKY: -1.0, _INEFFECTIVE: -1e9, _UNCONVERGED: 0.0}
        self._worst: dict[str, int] = {}
        self._first_with: dict[str, int] = {}  # each kind of trouble

    def add(self, piece: NotedPiece) -> bool:
        """Whether the page may come to show this piece."""
        is_worst, is_spread = self._add_to_worst(piece), self._add_to_spread(piece)
        troubles = piece.counts.where.keys() - self._first_with
        self._first_with |= dict.fromkeys(sorted(troubles), self._pieces)
        self._pieces += 1
        self._traces += piece.counts.traces
        self._in_gather = 0 if piece.ends_gather else self._in_gather + piece.counts.traces
        return is_worst or is_spread or bool(troubles)

    def choices(self, warned: Container[str] = ()) -> list[ShownPieces]:
        """`warned` are the kinds of trouble that drew a warning."""
        starts = {self._candidate_nearest(share * self._traces) for share in _SPREAD}
        chosen = [ShownPieces(self._spread[start]) for start in starts]

        def holding(number: int) -> ShownPieces:
            if not (shown := next((shown for shown in chosen if number in shown.numbers), None)):
                chosen.append(shown := ShownPieces([number]))
            return shown

        for reason, number in self._worst.items():
            shown = holding(number)
            if len(shown.numbers) < self._pieces:  # the only gather is not the worst of anything
                shown.reasons.append(reason)
        for kind, number in self._first_with.items():
            if kind in warned:
                shown = holding(number)
                if not shown.troubles:
                    shown.reasons.append(_WARNED)
                shown.troubles.append(kind)
        return sorted(chosen, key=lambda shown: shown.numbers)

    def _candidate_nearest(self, position: float) -> int:
        return min(self._spread, key=lambda start: abs(start - position))

    def _add_to_worst(self, piece: NotedPiece) -> bool:
        counts, leakage = piece.counts, piece.notes.leakage
        if leakage is None or not counts.processed:
            return False
        badness = {
            _LEAKY: leakage,
            _INEFFECTIVE: -(decibels(counts.energy_before, counts.energy_after) or 0),
            _UNCONVERGED: counts.not_converged / counts.processed,
        }
        margins = {} if self._total else _STREAM_MARGINS
        reasons = [
            reason
            for reason in badness
            if badness[reason] > self._badness[reason] + margins.get(reason, 0)
        ]
        for reason in reasons:
            self._badness[reason], self._worst[reason] = badness[reason], self._pieces
        return bool(reasons)

    def _add_to_spread(self, piece: NotedPiece) -> bool:
        if self._extends_candidate(piece):
            start = self._latest.start
        elif self._starts_candidate(piece):
            start = self._traces
        else:
            return False
        self._spread.setdefault(start, []).append(self._pieces)
        self._latest = range(start, self._traces + piece.counts.traces)
        return True

    def _extends_candidate(self, piece: NotedPiece) -> bool:
        if not self._latest or self._latest.stop != self._traces:
            return False
        return goes_on(len(self._latest), self._samples, piece.continues, self._keyed)

    def _starts_candidate(self, piece: NotedPiece) -> bool:
        if not self._latest:
            return True
        if self._in_gather and _has_room(self._in_gather, self._samples):
            return False  # wait for the start of the next gather
        if not self._total:
            return self._traces >= _STREAM_SPACING * self._latest.start
        end = self._traces + piece.counts.traces
        return any(self._latest.stop <= share * self._total < end for share in _SPREAD)
