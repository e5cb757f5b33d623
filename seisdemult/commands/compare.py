"""Separates a few gathers with each of several settings, and draws one page of the results."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from statistics import fmean

from seisdemult.arrays import Reals
from seisdemult.config.job import Job
from seisdemult.config.load import load_job
from seisdemult.config.variations import combinations
from seisdemult.errors import ConfigError
from seisdemult.execution.control import Meter
from seisdemult.execution.plan import Plan, unused_sections
from seisdemult.execution.predicting import TemporaryTemplates
from seisdemult.inputs.cutting import span_holding
from seisdemult.inputs.files import Inputs
from seisdemult.inputs.spans import Finished, Piece, Span
from seisdemult.outputs.record import Progress
from seisdemult.outputs.staging import Staging
from seisdemult.outputs.targets import page_target
from seisdemult.qc.comparison import ComparedGather, Variant, render_comparison
from seisdemult.qc.notes import leakage_in
from seisdemult.qc.pointers import Lead, worst_trace
from seisdemult.qc.shortlist import goes_on
from seisdemult.qc.snapshots import ShownGather
from seisdemult.report.account import described_files, settings_text
from seisdemult.report.collector import snapshot_of
from seisdemult.report.totals import Totals, count
from seisdemult.report.troubles import panel_of
from seisdemult.report.warnings import closing_warnings, kinds_named
from seisdemult.wording import in_decibels, percent, several

_log = logging.getLogger("seisdemult")

_PLACES = (0.1, 0.5, 0.9)  # in the input, of the gathers that are shown if none are selected
_MOST_GATHERS = 6
# A variant writes nothing and runs here, so the config's outputs and cluster must not refuse it.
_NOWHERE = ("output={qc: unused.html}", "cluster=")


@dataclass(frozen=True)
class _Attempt:
    """What one variant gives."""

    variant: Variant
    titles: list[str]
    gathers: list[ShownGather]
    files: list[tuple[str, str]]


def compare(
    config: str,
    overrides: Sequence[str],
    varied: Sequence[str],
    *,
    page: str | None,
    overwrite: bool,
    meter: Meter,
) -> list[Variant]:
    """Write the page, and return each variant's figures. `varied` holds texts like KEY=A,B,C."""
    if config == "-" or Path(config).is_fifo():
        raise ConfigError("compare reads its config once for each value. Save it as a file first")
    base = load_job(config, overrides)
    jobs = {
        ", ".join(chosen): load_job(config, [*overrides, *chosen, *_NOWHERE])
        for chosen in combinations(varied)
    }
    protected = {
        f"{key} of {label}": path
        for label, job in jobs.items()
        for key, path in job.files_read().items()
    }
    if base.output.qc:
        protected["output.qc"] = base.output.qc
    path = page or str(Path(config).with_name("compare.html"))
    target = page_target(base, config, path, protected)
    with (
        Staging([target], overwrite) as staging,
        TemporaryTemplates(target.folder, meter) as predicted,
    ):
        staging.lock()
        for job in jobs.values():
            _check(job)
        staging.begin(None)
        variants, html = _compared(jobs, predicted, meter)
        staging.sinks["qc"].write(html)
        staging.publish(Progress())
    _log.info("Wrote %s", target.name)
    return variants


def _check(job: Job) -> None:
    """Refuse a variant before any time is spent on the others."""
    with Inputs(job) as inputs:
        if not inputs.seekable:
            raise ConfigError(
                "compare reads its inputs once for each value, and a pipe cannot be read again. "
                "Save a few gathers as files, and name those"
            )
        Plan(job, inputs, [])


def _compared(
    jobs: dict[str, Job], predicted: TemporaryTemplates, meter: Meter
) -> tuple[list[Variant], bytes]:
    """Only the first attempt is kept whole; of the others, the page needs just the primaries."""
    variants: list[Variant] = []
    primaries: list[list[Reals]] = []
    for label, job in jobs.items():
        _log.info("Separating with %s", label)
        attempt = _attempt(label, job, predicted)
        if not variants:
            first = attempt
        variants.append(attempt.variant)
        primaries.append([gather.section.after for gather in attempt.gathers])
        traces = sum(map(len, primaries[-1]))
        meter(traces * len(variants), traces * len(jobs))
    if len(first.gathers) == _MOST_GATHERS:
        _log.info("A page holds %d gathers, so any others are left out", _MOST_GATHERS)
    for variant in variants:
        for warning in variant.warnings:
            _log.warning("with %s, %s", variant.label, warning)
    gathers = [
        ComparedGather(title, gather.section, [of_variant[number] for of_variant in primaries])
        for number, (title, gather) in enumerate(zip(first.titles, first.gathers, strict=True))
    ]
    settings = jobs[first.variant.label].model_dump(by_alias=True, exclude={"output"})
    return variants, render_comparison(variants, gathers, first.files, settings_text(settings))


def _attempt(label: str, job: Job, predicted: TemporaryTemplates) -> _Attempt:
    with Inputs(job) as inputs:
        predicted.add_to(job, inputs)
        plan = Plan(job, inputs, [])
        groups = list(_selected(plan) if job.gather.select else _spread(plan))
        gathers = [
            ShownGather(
                [snapshot_of(plan.processor.reader, done) for done in group],
                inputs.data.layout.length_unit,
            )
            for group in groups
        ]
        key = inputs.key.name if inputs.key else None
        titles = [
            gather.title(key, group[0].piece.at.key)
            for gather, group in zip(gathers, groups, strict=True)
        ]
        return _Attempt(
            _variant(label, plan, groups, gathers), titles, gathers, described_files(inputs)
        )


def _selected(plan: Plan) -> Iterator[list[Finished]]:
    spans = (_separated(plan, span, lambda _: True) for span in plan.spans())
    return islice(_gathers(plan, chain.from_iterable(spans)), _MOST_GATHERS)


def _spread(plan: Plan) -> Iterator[list[Finished]]:
    """The gathers at a few places. Each is separated with its neighbours, as in a run."""
    shown_to = 0
    gathers: list[list[Finished]] = []
    traces = [int(place * (plan.traces or 0)) for place in _PLACES]

    def is_shown(piece: Piece) -> bool:
        return any(0 <= trace - piece.at.trace < piece.own_traces for trace in traces)

    for trace in traces:
        if trace < shown_to:
            continue
        if not gathers or trace >= _stop(gathers[-1]):
            span = span_holding(plan.inputs, plan.job.gather, trace)
            gathers = list(_gathers(plan, _separated(plan, span, is_shown)))
        gather = next(gather for gather in gathers if trace < _stop(gather))
        shown_to = _stop(gather)
        yield gather


def _separated(plan: Plan, span: Span, is_probed: Callable[[Piece], bool]) -> list[Finished]:
    pieces = [output.piece for output in span.outputs]
    probes = {index: piece.own_traces for index, piece in enumerate(pieces) if is_probed(piece)}
    return plan.processor.with_threads(plan.workers).separate(span, probes=probes)


def _gathers(plan: Plan, pieces: Iterable[Finished]) -> Iterator[list[Finished]]:
    """The pieces, in the groups that one figure shows."""
    samples, keyed = plan.inputs.data.layout.samples, bool(plan.inputs.key)
    group: list[Finished] = []
    for finished in pieces:
        traces = sum(len(member.data) for member in group)
        if group and not goes_on(traces, samples, finished.piece.at.continues, keyed):
            yield group
            group = []
        group.append(finished)
    if group:
        yield group


def _stop(gather: Sequence[Finished]) -> int:
    """The index of the first trace after a gather."""
    return gather[-1].data.first + len(gather[-1].data)


def _variant(
    label: str, plan: Plan, groups: Sequence[Sequence[Finished]], gathers: Sequence[ShownGather]
) -> Variant:
    pieces, totals = list(chain(*groups)), Totals()
    first_with: dict[str, tuple[Lead, int]] = {}
    for number, (group, gather) in enumerate(zip(groups, gathers, strict=True), 1):
        for finished in group:
            totals += (counted := count(finished))
            for kind in counted.where.keys() - first_with:
                trace = worst_trace(finished.data, finished.result, kind, panel_of(kind))
                first_with[kind] = Lead(number, kind, panel_of(kind)), gather.column_of(trace)
    kept = totals.kept.share
    figures = {
        "Primaries kept": "none" if kept is None else percent(kept),
        "Removed overall": in_decibels(totals.energy_removed_db),
        "Where the multiples are": in_decibels(totals.local_energy_removed_db),
    }
    shares = totals.energy_shares()
    for part in ("primaries", "multiples", "noise"):
        figures[part.title()] = percent(shares[part]) if shares else "none"
    leakages = [leakage for piece in pieces if (leakage := leakage_in(piece.result)) is not None]
    figures["Leakage"] = f"{fmean(leakages):.3f}" if leakages else "none"
    figures["Not converged"] = several(totals.not_converged, "trace")
    unused = set(unused_sections(plan.job))  # another variant may well use them
    warnings = [text for text in plan.warnings if text not in unused] + closing_warnings(
        plan.job, totals
    )
    leads = {text: first_with[kind] for text, kind in kinds_named(warnings, totals).items()}
    return Variant(label, figures, warnings, leads)
