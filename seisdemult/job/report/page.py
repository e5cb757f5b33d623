"""Hands the rows of a run to the `qc` package, which draws the page."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from statistics import fmean
from typing import Any

import numpy as np
import yaml

from seisdemult.config.job import Job, Output
from seisdemult.config.paths import STANDARD_STREAM
from seisdemult.job.inputs.cutting import span_holding
from seisdemult.job.inputs.files import Inputs
from seisdemult.job.kept import KeptFigures
from seisdemult.job.outputs.targets import Target, find_targets
from seisdemult.job.plan import Plan
from seisdemult.job.report.rows import Lines, PieceRow, read_rows
from seisdemult.job.report.summary import (
    active_bounds,
    energy_removed,
    mean_iterations,
    removed_by_parts,
    suggestions,
)
from seisdemult.job.report.totals import Totals
from seisdemult.job.report.warnings import kinds_named
from seisdemult.job.work import Finished
from seisdemult.qc.curves import SurveyCurves
from seisdemult.qc.records import EnergyShare, Exhibit, Fact, Keeper, KeptCurve, Survey
from seisdemult.qc.sections import Sections, Sieve
from seisdemult.qc.shortlist import Shortlist, ShownPieces
from seisdemult.qc.snapshots import ShownGather, Snapshot
from seisdemult.separation.result import Separation
from seisdemult.traces import header_text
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


class RowEditor:
    """Leaves in each row what the page may come to show. Give it every row, in order."""

    def __init__(self, plan: Plan, earlier: Iterable[PieceRow] = ()) -> None:
        self._plan, self._shortlist = plan, _shortlist(plan)
        self._sieve = Sieve(plan.inputs.data.layout.samples, keyed=bool(plan.inputs.key))
        for row in earlier:
            self._advance(row)

    def edit(self, row: PieceRow, finished: Finished | None) -> PieceRow:
        """Without `finished`, the page will separate the piece again if it shows it."""
        near = self._sieve.sift(row.notes.near) if row.notes.near else None
        may_be_shown = self._advance(row)
        snapshot = snapshot_of(self._plan, finished) if finished and may_be_shown else None
        notes = row.notes.model_copy(update={"near": near})
        return row.model_copy(update={"notes": notes, "snapshot": snapshot})

    def _advance(self, row: PieceRow) -> bool:
        self._sieve.advance(row.totals.traces, row.ends_gather)
        return self._shortlist.add(row.noted())


class _SecondSeparation:
    """Separates pieces of files again, as the run did.

    A piece needs its whole span. The latest is kept, since the next gather shown may lie in it too.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._latest: dict[int, Finished] = {}

    def __call__(self, row: PieceRow) -> Finished:
        if row.at.trace not in self._latest:
            plan, self._latest = self._plan, {}
            span = span_holding(plan.inputs, plan.job.gather, row.at.trace)
            pieces = plan.recipe.separate(span)
            self._latest = {one.piece.at.trace: one for one in pieces}
        return self._latest[row.at.trace]


def snapshot_of(plan: Plan, finished: Finished) -> Snapshot:
    return Snapshot.of(plan.recipe.recording(finished.piece), finished.data, finished.result)


def qc_page(plan: Plan, lines: Lines, account: RunAccount, keep: Keeper | None = None) -> bytes:
    """The page, in memory that depends on neither the count of rows nor their traces."""
    from seisdemult.qc.page import render  # only a run that draws it waits for Pillow to load

    totals, inputs = account.totals, plan.inputs
    key = inputs.key.name if inputs.key else None
    curves = SurveyCurves(key, totals.gathers, pieces=sum(1 for _ in lines()))
    near = Sections(key, inputs.data.layout, totals.gathers, totals.traces)
    shortlist = _shortlist(plan)
    for row in read_rows(lines()):
        curves.add(row.noted())
        shortlist.add(row.noted())
        if row.notes.near:
            near.add(row.notes.near)
    kinds = kinds_named(account.warnings, totals)
    choices = shortlist.choices(set(kinds.values()))
    shown_as = {kind: number for number, one in enumerate(choices, 1) for kind in one.troubles}
    survey = Survey(
        facts=[*_facts(totals, account.kept), *account.facts],
        shares=_shares(account),
        files=described_files(inputs),
        after=account.after,
        has_noise=account.has_noise,
        parts=_parts(plan.job, account),
        sections=near.sections(),
        about_sections=near.title(),
        along=curves.along(),
        curves=curves.curves(),
        kept=_kept_curves(account.kept, inputs),
        warnings=account.warnings,
        leads={warning: shown_as[kind] for warning, kind in kinds.items()},
        remarks=[*account.remarks, *suggestions(plan.job, totals)],
        settings=settings_text(account.settings),
        header_text=header_text(inputs.data.layout.head),
    )
    again = _SecondSeparation(plan)
    exhibits = [partial(_exhibit, plan, lines, again, shown) for shown in choices]
    return render(survey, exhibits, keep)


def page_target(job: Job, config: str, path: str, also_read: Mapping[str, str]) -> Target:
    """A page that is drawn apart from a run, and may replace none of the job's other files."""
    kept = {f"output.{key}": one for key, one in job.output.paths() if key != "qc"} | {**also_read}
    files = {key: one for key, one in kept.items() if one != STANDARD_STREAM}
    only_the_page = job.model_copy(update={"output": Output.model_construct(qc=path)})
    return find_targets(only_the_page, config, files)[0]


def described_files(inputs: Inputs) -> list[tuple[str, str]]:
    return [
        (one.name, f"{setting}: {one.layout}, every {one.layout.interval * 1e3:g} ms")
        for setting, one in inputs.readers.items()
    ]


def settings_text(settings: dict[str, Any]) -> str:
    return yaml.safe_dump(_readable(settings), sort_keys=False, allow_unicode=True)


def _shortlist(plan: Plan) -> Shortlist:
    return Shortlist(plan.inputs.data.layout.samples, plan.traces, keyed=bool(plan.inputs.key))


def _exhibit(plan: Plan, lines: Lines, again: _SecondSeparation, shown: ShownPieces) -> Exhibit:
    rows = list(read_rows(islice(lines(), shown.numbers[0], shown.numbers[-1] + 1)))
    snapshots = [row.snapshot or snapshot_of(plan, again(row)) for row in rows]
    gather, key = ShownGather(snapshots), plan.inputs.key

    def in_span(number: int, traces: Sequence[int]) -> Separation:
        first = rows[number].at.trace
        return plan.recipe.in_detail(
            span_holding(plan.inputs, plan.job.gather, first), first, traces
        )

    def alone(number: int, traces: Sequence[int]) -> Separation:
        piece = replace(snapshots[number].recording(), continues=False, ends_gather=True)
        return plan.recipe.separator.in_detail([piece], 0, traces)

    if plan.job.method != "mlfbf":
        close_up = gather.close_up(f"Method {plan.job.method} keeps no filters.")
    elif plan.inputs.seekable:
        close_up = gather.close_up_with_filters(in_span)
    else:
        close_up = gather.close_up_with_filters(alone, exact=False)
    distances = gather.cmp_distances()
    return Exhibit(
        gather.title(key.name if key else None, rows[0].at.key),
        shown.reasons,
        _gather_facts(rows, gather, keyed=bool(key)),
        gather.section,
        gather.templates(),
        gather.multiples,
        close_up,
        None if distances is None else distances * plan.inputs.data.layout.metres_in_unit,
    )


def _kept_curves(kept: KeptFigures | None, inputs: Inputs) -> list[KeptCurve]:
    """Those with more than one point."""
    if not kept:
        return []
    unit = "m" if inputs.data.layout.metres_in_unit == 1 else "ft"
    points: dict[str, dict[float, float | None]] = {
        f"Offset ({unit})": {point.offset: point.kept for point in kept.by_offset},
        "Time (s)": {point.time_ms / 1000: point.kept for point in kept.by_time},
    }
    return [
        KeptCurve(label, np.array([*shares]), np.array([*shares.values()], np.float64))
        for label, shares in points.items()
        if len(shares) > 1
    ]


def _facts(totals: Totals, kept: KeptFigures | None) -> list[Fact]:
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


def _parts(job: Job, account: RunAccount) -> list[str]:
    if not (parts := removed_by_parts(job, account.removed_by)):
        return []
    return [
        f"Energy removed: {parts}.",
        f"Active bounds, by their share of the traces: {active_bounds(account.totals)}.",
    ]


def _shares(account: RunAccount) -> list[EnergyShare]:
    if not (shares := account.totals.energy_shares()):
        return []
    sizes = {account.after: shares["primaries"], "Multiples": shares["multiples"]}
    if account.has_noise:
        sizes["Noise"] = shares["noise"]
    return [EnergyShare(part, size, percent(size)) for part, size in sizes.items()]


def _gather_facts(rows: Sequence[PieceRow], gather: ShownGather, keyed: bool) -> str:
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
