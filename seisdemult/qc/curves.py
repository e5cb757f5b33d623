"""The measures along the survey, from the notes on its pieces and in bounded memory."""

import numpy as np

from seisdemult.arrays import Doubles
from seisdemult.qc.measures import decibels
from seisdemult.qc.notes import NotedPiece
from seisdemult.qc.records import Curve, Key

_MOST_POINTS = 600
_MEASURES = {"Energy removed": "dB", "Leakage": "Similarity"}  # with their units
_SOLVER_MEASURES = {"Traces not converged": "%", "Iterations a trace": "Count"}


class _Points:
    """A series of measures. Once there are too many points, each takes in its neighbour."""

    def __init__(self) -> None:
        self.labels: list[int] = []
        self.pooled: list[Doubles] = []  # for each point, the sum, count, least and most of each
        self.count, self._width = 0, 1

    def add(self, label: int, values: Doubles) -> None:
        """NaN is no value."""
        point = np.array([np.nan_to_num(values), np.isfinite(values), values, values])
        if self.count == _MOST_POINTS * self._width:
            self.pooled = list(map(_merged, self.pooled[::2], self.pooled[1::2]))
            self.labels, self._width = self.labels[::2], 2 * self._width
        if self.count % self._width:
            self.pooled[-1] = _merged(self.pooled[-1], point)
        else:
            self.labels.append(label)
            self.pooled.append(point)
        self.count += 1


class SurveyCurves:
    """The measures of each gather, or of each piece if the survey is one long gather.

    `key` names the gathers' header.
    """

    def __init__(self, key: str | None) -> None:
        self._key, self._gathers, self._pieces = key, _Points(), _Points()
        self._open = np.zeros(6)  # the sums over the gather that is not yet finished

    def add(self, piece: NotedPiece) -> None:
        counts, leakage = piece.counts, (piece.notes.leakage or 0) * piece.counts.processed
        sums = np.array(
            [
                counts.energy_before,
                counts.energy_after,
                counts.processed,
                leakage,
                counts.not_converged,
                counts.iterations,
            ]
        )
        if not self._gathers.count:
            self._pieces.add(piece.first_trace, _measures(sums))
        self._open += sums
        if piece.ends_gather:
            self._gathers.add(
                (piece.key or 0) if self._key else piece.first_trace, _measures(self._open)
            )
            self._open = np.zeros_like(self._open)

    def along(self) -> Key:
        by_key = self._key if self._shown is self._gathers else None
        return Key(by_key or "First trace", np.array(self._shown.labels))

    def curves(self) -> list[Curve]:
        """Those of the solver are left out if it never iterated."""
        sums, counts, least, most = np.transpose(self._shown.pooled, (1, 2, 0))
        means = sums / np.where(counts, counts, np.nan)
        units = _MEASURES | _SOLVER_MEASURES if sums[-1].any() else _MEASURES
        return [
            Curve(label, means[row], least[row], most[row], unit)
            for row, (label, unit) in enumerate(units.items())
        ]

    @property
    def _shown(self) -> _Points:
        return self._gathers if self._gathers.count > 1 or self._pieces.count == 1 else self._pieces


def _measures(sums: Doubles) -> Doubles:
    before, after, processed, leakage, not_converged, iterations = sums
    removed = decibels(before, after)
    means = np.array([leakage, 100 * not_converged, iterations]) / (processed or np.nan)
    return np.array([np.nan if removed is None else removed, *means])


def _merged(first: Doubles, second: Doubles) -> Doubles:
    return np.array(
        [*(first[:2] + second[:2]), np.fmin(first[2], second[2]), np.fmax(first[3], second[3])]
    )
