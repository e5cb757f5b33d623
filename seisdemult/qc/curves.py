"""The measures along the survey, from the notes on its pieces and in bounded memory."""

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.qc.measures import decibels
from seisdemult.qc.notes import NotedPiece
from seisdemult.qc.records import Curve, Key

_MOST_POINTS = 600
_MEASURES = ("Energy removed (dB)", "Leakage")
_SOLVER_MEASURES = ("Traces not converged (%)", "Iterations a trace")


class SurveyCurves:
    """The measures of each gather, pooled into a bounded count of points.

    A survey that is one long gather has them piece by piece. `key` names the gathers' header.
    """

    def __init__(self, key: str | None, gathers: int, pieces: int) -> None:
        self._by_gather = gathers > 1 or pieces == 1
        self._key = key if self._by_gather else None
        self._count = gathers if self._by_gather else pieces
        self._done = 0
        self._open = np.zeros(6)  # the sums over the gather that is not yet finished
        self._labels = np.zeros(min(self._count, _MOST_POINTS), np.int64)
        shape = (len(_MEASURES + _SOLVER_MEASURES), len(self._labels))
        self._sums, self._counts = np.zeros(shape), np.zeros(shape)
        self._least, self._most = np.full(shape, np.nan), np.full(shape, np.nan)

    def add(self, piece: NotedPiece) -> None:
        counts = piece.counts
        self._open += (
            counts.energy_before,
            counts.energy_after,
            counts.processed,
            (piece.notes.leakage or 0) * counts.processed,
            counts.not_converged,
            counts.iterations,
        )
        if self._by_gather and not piece.ends_gather:
            return
        point, values = self._done * len(self._labels) // self._count, self._close()
        self._labels[point] = (piece.key or 0) if self._key else piece.first_trace
        self._sums[:, point] += np.nan_to_num(values)
        self._counts[:, point] += np.isfinite(values)
        self._least[:, point] = np.fmin(self._least[:, point], values)
        self._most[:, point] = np.fmax(self._most[:, point], values)
        self._done += 1

    def along(self) -> Key:
        return Key(self._key or "First trace", self._labels)

    def curves(self) -> list[Curve]:
        """Those of the solver are left out if it never iterated."""
        means = self._sums / np.where(self._counts, self._counts, np.nan)
        labels = _MEASURES + _SOLVER_MEASURES if self._sums[-1].any() else _MEASURES
        return [
            Curve(label, means[row], self._least[row], self._most[row])
            for row, label in enumerate(labels)
        ]

    def _close(self) -> Reals:
        """The measures of the open gather, which is then finished. NaN is no value."""
        before, after, processed, leakage, not_converged, iterations = self._open
        self._open = np.zeros_like(self._open)
        removed = decibels(before, after)
        means = np.array([leakage, 100 * not_converged, iterations]) / (processed or np.nan)
        return np.array([np.nan if removed is None else removed, *means])
