"""What the QC page says of a run, in words and figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np
import yaml

from seisdemult.config.job import Job
from seisdemult.inputs.files import Inputs
from seisdemult.qc.records import EnergyShare, Fact, KeptCurve
from seisdemult.qc.snapshots import ShownGather
from seisdemult.report.kept import KeptFigures
from seisdemult.report.rows import PieceRow
from seisdemult.report.summary import (
    active_bounds,
    controls,
    energy_removed,
    mean_iterations,
    removed_by_parts,
)
from seisdemult.report.totals import Totals
from seisdemult.wording import in_decibels, percent, several


@dataclass(frozen=True)
class RunAccount:
    """What the page says of a run. `after` names the result that the rows hold."""

    totals: Totals
    settings: dict[str, Any]
    warnings: Sequence[str]
    removed_by: Mapping[str, float] | None
    kept: KeptFigures | None
    after: str = "Primaries"
    has_noise: bool = True
    remarks: Sequence[str] = ()
    facts: Sequence[Fact] = ()


def described_files(inputs: Inputs) -> list[tuple[str, str]]:
    return [
        (reader.name, f"{setting}: {reader.layout}, every {reader.layout.interval * 1e3:g} ms")
        for setting, reader in inputs.readers.items()
    ]


def settings_text(settings: dict[str, Any]) -> str:
    return yaml.safe_dump(_readable(settings), sort_keys=False, allow_unicode=True)


def kept_curves(kept: KeptFigures | None, inputs: Inputs) -> list[KeptCurve]:
    """Those with more than one point."""
    if not kept:
        return []
    points: dict[str, dict[float, float | None]] = {
        f"Offset ({inputs.data.layout.length_unit})": {
            point.offset: point.kept for point in kept.by_offset
        },
        "Time (s)": {point.time_ms / 1000: point.kept for point in kept.by_time},
    }
    return [
        KeptCurve(label, np.array([*shares]), np.array([*shares.values()], np.float64))
        for label, shares in points.items()
        if len(shares) > 1
    ]


def headline_facts(totals: Totals, kept: KeptFigures | None) -> list[Fact]:
    passed = totals.traces - totals.processed
    facts = [
        Fact("Gathers", f"{totals.gathers:,}"),
        Fact("Traces", f"{totals.traces:,}", f"{passed:,} passed through"),
        Fact("Energy removed", in_decibels(totals.energy_removed_db), "overall"),
        Fact(
            "Energy removed", in_decibels(totals.local_energy_removed_db), "where the multiples are"
        ),
    ]
    if kept and kept.share is not None:
        note = f"of their amplitude, by a probe in {several(kept.traces, 'trace')}"
        facts.insert(2, Fact("Primaries kept", percent(kept.share), note))
    if totals.iterations:
        mean = mean_iterations(totals)
        facts.append(Fact("Not converged", several(totals.not_converged, "trace"), mean))
    return facts


def what_each_part_did(job: Job, account: RunAccount) -> list[str]:
    if not (parts := removed_by_parts(job, account.removed_by)):
        return controls(job)
    return [
        *controls(job),
        f"Energy removed: {parts}.",
        f"Active bounds, by their share of the traces: {active_bounds(account.totals)}.",
    ]


def energy_shares(account: RunAccount) -> list[EnergyShare]:
    if not (shares := account.totals.energy_shares()):
        return []
    sizes = {account.after: shares["primaries"], "Multiples": shares["multiples"]}
    if account.has_noise:
        sizes["Noise"] = shares["noise"]
    return [EnergyShare(part, size, percent(size)) for part, size in sizes.items()]


def gather_facts(rows: Sequence[PieceRow], gather: ShownGather, keyed: bool) -> str:
    totals = sum((row.totals for row in rows), Totals())
    facts = [f"Traces {gather.span[0]:,} to {gather.span[1]:,} of the input"]
    if keyed and (rows[0].at.continues or not rows[-1].ends_gather):
        facts[0] += ", a part of this gather"
    if totals.energy_removed_db is not None:
        facts.append(f"removed {energy_removed(totals)}")
    if leakages := [row.notes.leakage for row in rows if row.notes.leakage is not None]:
        facts.append(f"leakage {fmean(leakages):.2f}")
    if totals.iterations:
        facts.append(f"{totals.not_converged:,} of {totals.processed:,} did not converge")
    return " · ".join(facts)


def _readable(settings: object) -> object:
    """Without the keys that are unset, or that do not change a result."""
    if isinstance(settings, dict):
        return {
            key: _readable(value)
            for key, value in settings.items()
            if value not in (None, []) and key not in ("workers", "cluster")
        }
    if isinstance(settings, list | tuple):
        return [_readable(value) for value in settings]
    return settings
