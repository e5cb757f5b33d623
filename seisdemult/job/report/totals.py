"""Counts what happened to the traces."""

from collections import Counter
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from seisdemult.job.work import Finished
from seisdemult.qc.measures import decibels
from seisdemult.separation.result import Samples

_STRETCH_SECONDS = 0.5
_LEAST_CHANGE = 0.01  # of its energy, for a stretch to count as one with multiples


class Totals(BaseModel):
    """Sums over a piece, a gather or a run. Energies are of the processed traces."""

    model_config = ConfigDict(frozen=True)

    gathers: int = 0
    traces: int = 0
    processed: int = 0
    dead_or_auxiliary: int = 0
    non_finite: int = 0
    wild: int = 0
    all_zero: int = 0
    outside_window: int = 0
    not_converged: int = 0
    spared: int = 0  # traces whose top was left alone, since a template holds primaries there
    iterations: int = 0
    energy_before: float = 0.0
    energy_after: float = 0.0
    local_before: float = 0.0
    local_after: float = 0.0
    useless: dict[int, int] = {}  # for each template, the traces in which it explained nothing

    def __add__(self, other: Self) -> Self:
        sums = {key: value + getattr(other, key) for key, value in self if key != "useless"}
        return type(self)(**sums, useless=Counter(self.useless) + Counter(other.useless))

    @property
    def energy_removed_db(self) -> float | None:
        """The data's energy over that of the data less the multiples; None if that is no number."""
        return decibels(self.energy_before, self.energy_after)

    @property
    def local_energy_removed_db(self) -> float | None:
        """The same over the stretches that had multiples, each gained to the same level."""
        return decibels(self.local_before, self.local_after)

    def counts(self) -> dict[str, int]:
        """The counts of traces, as the report gives them."""
        reasons = ("dead_or_auxiliary", "non_finite", "wild", "all_zero", "outside_window")
        return {
            "traces": self.traces,
            "processed": self.processed,
            "passed_through": self.traces - self.processed,
        } | {kind: getattr(self, kind) for kind in (*reasons, "not_converged")}


def count(finished: Finished) -> Totals:
    """The totals of one piece. A trace that passed through counts under its first reason."""
    data, result = finished.data, finished.result
    processed, left = result.processed, ~result.processed
    passed = {}
    if left.any():
        finite = [np.isfinite(one.values[: len(data)]).all(axis=1) for one in finished.piece.blocks]
        for reason, applies in (
            ("dead_or_auxiliary", ~data.live),
            ("non_finite", ~np.all(finite, axis=0)),
            ("wild", result.wild),
            ("all_zero", ~(data.values != 0).any(axis=1)),
            ("outside_window", left),
        ):
            passed[reason], left = int((left & applies).sum()), left & ~applies
    useless = result.choices[0].useless_templates if processed.any() else []
    templates = result.choices[0].first_pass.get("templates", [])
    length = max(round(_STRETCH_SECONDS / data.layout.interval), 1)
    before, after = (_energies(one[processed], length) for one in (data.values, result.subtracted))
    with np.errstate(invalid="ignore"):  # a mute is 0 over 0
        levelled = [before, after] / np.maximum(before, after)
    local = levelled[:, levelled.min(axis=0) < 1 - _LEAST_CHANGE].sum(axis=1)
    return Totals(
        gathers=int(finished.piece.ends_gather),
        traces=len(data),
        processed=int(processed.sum()),
        **passed,
        not_converged=int((~result.converged).sum()),
        spared=int(processed.sum()) * any("holds_primaries_until_s" in one for one in templates),
        iterations=int(result.iterations.sum()),
        energy_before=before.sum(),
        energy_after=after.sum(),
        local_before=local[0],
        local_after=local[1],
        useless=dict.fromkeys(useless, int(processed.sum())),
    )


def _energies(values: Samples, length: int) -> NDArray[np.float64]:
    """Of each trace, in stretches of this many samples."""
    with np.errstate(over="ignore"):
        squares = np.square(values, dtype=np.float64)
        return np.add.reduceat(squares, np.arange(0, values.shape[1], length), axis=1)
