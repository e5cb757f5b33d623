"""Counts what happened to the traces."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, Self, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict

from seisdemult.arrays import Doubles, Reals
from seisdemult.inputs.spans import Finished
from seisdemult.qc.measures import decibels
from seisdemult.report.kept import Kept
from seisdemult.report.places import Places
from seisdemult.report.troubles import Evidence, Findings, judge, merged
from seisdemult.waveforms import dominant_period, zero_nan_mutes

# Why a trace passes through unchanged. One that has several reasons counts under the first.
REASONS = ("dead_or_auxiliary", "non_finite", "wild", "all_zero", "outside_window")

_PLACED = ("spared", "non_finite", "wild", "not_converged")  # the counts that may draw a warning
_Key = TypeVar("_Key")
_STRETCH_PERIODS = 12.5
_LEAST_CHANGE = 0.01  # of its energy, for a stretch to count as one with multiples
_SINGLE_PRECISION = (1e-20, 1e30)  # the energies that are safely summed in float32


class Totals(BaseModel):
    """Sums over a piece, a gather or a run. Energies are of the processed traces."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")

    gathers: int = 0
    traces: int = 0
    processed: int = 0
    dead_or_auxiliary: int = 0
    non_finite: int = 0
    wild: int = 0
    all_zero: int = 0
    outside_window: int = 0
    not_converged: int = 0
    spared: int = 0  # traces in which a template holds primaries, which the first pass protected
    iterations: int = 0
    energy_before: float = 0.0  # of the data
    energy_after: float = 0.0  # of `subtracted`
    energy_primaries: float = 0.0
    energy_multiples: float = 0.0
    energy_noise: float = 0.0
    removed_by_first_pass: float = 0.0
    measured_noise: float = 0.0  # the energy of the random noise that the data seem to hold
    local_before: float = 0.0
    local_after: float = 0.0
    kept: Kept = Kept()
    useless: dict[int, int] = {}  # for each template, the traces in which it explained nothing
    active: dict[str, int] = {}  # for each bound, the traces that it held back
    where: dict[str, Places] = {}  # each kind of trouble, by the name of its warning
    findings: Findings = {}

    def __add__(self, other: Self) -> Self:
        ours, theirs = vars(self), vars(other)
        sums: dict[str, Any] = {key: ours[key] + theirs[key] for key in _SUMMED}
        sums["useless"] = _sum_by_key([self.useless, other.useless])
        sums["active"] = _sum_by_key([self.active, other.active])
        sums["where"] = self.where | {
            kind: self.where[kind].then(places) if kind in self.where else places
            for kind, places in other.where.items()
        }
        sums["findings"] = merged(self.findings, other.findings)
        return type(self)(**sums)

    @property
    def energy_removed_db(self) -> float | None:
        """The data's energy over that of the data less the multiples; None if that is no number."""
        return decibels(self.energy_before, self.energy_after)

    @property
    def local_energy_removed_db(self) -> float | None:
        """The same over the stretches that had multiples, each gained to the same level."""
        return decibels(self.local_before, self.local_after)

    def energy_shares(self) -> dict[str, float] | None:
        """The energy of each output over that of the data; None if that is no number."""
        if not 0 < self.energy_before < np.inf:
            return None
        energies = {
            "primaries": self.energy_primaries,
            "multiples": self.energy_multiples,
            "subtracted": self.energy_after,
            "noise": self.energy_noise,
        }
        return {part: round(energy / self.energy_before, 6) for part, energy in energies.items()}

    def removed_by(self) -> dict[str, float] | None:
        """The share of the data's energy that each part of the default method took out."""
        if not 0 < self.energy_before < np.inf or not self.active:
            return None
        energies = {
            "first_pass": self.removed_by_first_pass,
            "mask": 0.0,  # the report keeps this key of version 0.3
            "mlfbf_filters": self.energy_before - self.energy_after - self.removed_by_first_pass,
            "mlfbf_denoising": self.energy_after - self.energy_primaries,
        }
        return {part: round(energy / self.energy_before, 6) for part, energy in energies.items()}

    def counts(self) -> dict[str, int]:
        """The counts of traces, as the report gives them."""
        return {
            "traces": self.traces,
            "processed": self.processed,
            "passed_through": self.traces - self.processed,
        } | {kind: getattr(self, kind) for kind in (*REASONS, "not_converged")}


_SUMMED = [key for key, field in Totals.model_fields.items() if field.default != {}]


def count(finished: Finished, *, is_bounded: bool = True) -> Totals:
    """The totals of one piece. Unless the problem `is_bounded`, it has only epsilon."""
    result = finished.result
    processed = int(result.processed.sum())
    totals: dict[str, Any] = {
        "gathers": int(finished.piece.ends_gather),
        "traces": len(finished.data),
        "processed": processed,
        "kept": Kept.of(finished.loss, finished.data) if finished.loss else Kept(),
    }
    if processed < len(finished.data):
        totals |= _passed_through(finished)
    if processed:
        totals |= _energies(finished)
        before, measured_noise = totals["energy_before"] or 1, np.inf
        if diagnostics := result.diagnostics:
            measured_noise = totals["measured_noise"] = diagnostics.noise.sum()
            totals["removed_by_first_pass"] = diagnostics.removed_by_first_pass.sum()
            totals["active"] = diagnostics.active_counts(is_bounded=is_bounded)
        useless = {number for choices in result.choices for number in choices.useless_templates}
        is_spared = any(choices.measures.holds_primaries for choices in result.choices)
        shares = (
            float(energy) / float(before) for energy in (totals["energy_noise"], measured_noise)
        )
        totals |= {
            "not_converged": int((~result.converged).sum()),
            "iterations": int(result.iterations.sum()),
            "spared": processed if is_spared else 0,
            "useless": dict.fromkeys(sorted(useless), processed),
            "findings": judge(Evidence(finished, *shares)),
        }
    kinds = [f"useless {number}" for number in totals.get("useless", ())]
    kinds += [*totals.get("findings", ()), *(kind for kind in _PLACED if totals.get(kind))]
    here = Places.of(finished.piece.at, len(finished.data))
    return Totals(**totals, where=dict.fromkeys(kinds, here))


def _sum_by_key(counts: Iterable[dict[_Key, int]]) -> dict[_Key, int]:
    total: Counter[_Key] = Counter()
    for by_key in counts:
        total.update(by_key)
    return dict(total)


def _passed_through(finished: Finished) -> dict[str, int]:
    """How many traces passed through for each reason."""
    data, result = finished.data, finished.result
    values = [zero_nan_mutes(block.values[: len(data)]) for block in finished.piece.blocks]
    left, counts = ~result.processed, {}
    applies = {
        "dead_or_auxiliary": ~data.live,
        "non_finite": ~np.all([np.isfinite(array).all(axis=1) for array in values], axis=0),
        "wild": result.wild,
        "all_zero": ~(values[0] != 0).any(axis=1),
        "outside_window": left,
    }
    for reason in REASONS:
        counts[reason] = int((left & applies[reason]).sum())
        left = left & ~applies[reason]
    return counts


def _energies(finished: Finished) -> dict[str, float]:
    result = finished.result
    period = result.choices[0].measures.period or dominant_period(finished.data.values)
    length = round(_STRETCH_PERIODS * period)
    arrays = [finished.data.values, result.subtracted]
    arrays += [result.primaries, result.multiples, result.noise]
    if not result.processed.all():
        arrays = [array[result.processed] for array in arrays]
    before = _stretches(arrays[0], length)
    if not _SINGLE_PRECISION[0] < before.sum() < _SINGLE_PRECISION[1]:  # or a mute holds NaN
        arrays = [zero_nan_mutes(array).astype(np.float64) for array in arrays]
        before = _stretches(arrays[0], length)
    after = _stretches(arrays[1], length)
    with np.errstate(over="ignore", invalid="ignore"):  # a mute is 0 over 0
        primaries, multiples, noise = (
            np.vecdot(array, array).sum(dtype=float) for array in arrays[2:]
        )
        levelled = np.array([before, after]) / np.maximum(before, after)
    local = levelled[:, levelled.min(axis=0) < 1 - _LEAST_CHANGE].sum(axis=1)
    return {
        "energy_before": before.sum(),
        "energy_after": after.sum(),
        "energy_primaries": primaries,
        "energy_multiples": multiples,
        "energy_noise": noise,
        "local_before": local[0],
        "local_after": local[1],
    }


def _stretches(values: Reals, length: int) -> Doubles:
    """The energy of each trace, in stretches of this many samples and then the remainder."""
    count = values.shape[1] // length
    whole = values[:, : count * length].reshape(len(values), count, length)
    rest = values[:, None, count * length :]
    with np.errstate(over="ignore", invalid="ignore"):
        sums = [np.einsum("ijk,ijk->ij", part, part) for part in (whole, rest)]
    return np.hstack(sums, dtype=np.float64)
