"""The QC page of a finished run, from its files."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from seisdemult.config.job import Job
from seisdemult.errors import ConfigError, OutputError
from seisdemult.job.control import Meter
from seisdemult.job.inputs.files import Inputs
from seisdemult.job.outputs.record import Progress
from seisdemult.job.outputs.sinks import Sink, writing
from seisdemult.job.outputs.staging import ROWS_KEY, Staging
from seisdemult.job.outputs.targets import identities, identity
from seisdemult.job.plan import Plan
from seisdemult.job.report.outputs import EarlierOutputs, matching_traces
from seisdemult.job.report.page import RowEditor, RunAccount, page_target, qc_page
from seisdemult.job.report.reading import EarlierReport
from seisdemult.job.report.rows import Summariser
from seisdemult.job.report.totals import Totals, count
from seisdemult.job.report.warnings import closing_warnings
from seisdemult.job.templates import TemporaryTemplates
from seisdemult.job.work import Finished
from seisdemult.qc.records import Fact
from seisdemult.traces import TraceReader, open_traces
from seisdemult.waveforms import zero_nan_mutes

_log = logging.getLogger("seisdemult")

_NO_REPORT = (
    "Convergence is not shown, nor what each part did, nor how much of the primaries was kept, and "
    "the settings are the config's. Only a run's own page or its output.report records them."
)


def draw_from_files(
    job: Job,
    config: str,
    *,
    page: str | None,
    pictures: Path | None,
    truth: str | None,
    overwrite: bool,
    meter: Meter,
) -> list[tuple[str, str]]:
    """Write the page, and any PNG files. With true primaries, return the labelled SNRs."""
    path = page or job.output.qc or str(Path(config).with_name("qc.html"))
    target = page_target(job, config, path, {"--truth": truth} if truth else {})
    if pictures:
        _spare(
            pictures,
            job.files_read() | {"the config": config} | ({"--truth": truth} if truth else {}),
        )
    if pictures and not overwrite and (old := next(pictures.glob("survey-*.png"), None)):
        raise OutputError(f"{old} already exists. Give --overwrite, or choose another folder")
    with ExitStack() as stack:
        results = stack.enter_context(EarlierOutputs(job))
        staging = stack.enter_context(Staging([target], overwrite))
        staging.lock()
        plan = Plan(job, stack.enter_context(Inputs(job)), [target])
        score = _Score(stack.enter_context(open_traces(truth))) if truth else None
        earlier = None
        if job.output.report and Path(job.output.report).is_file():
            earlier = stack.enter_context(closing(EarlierReport(job.output.report)))
        stack.enter_context(TemporaryTemplates(target.folder, meter)).add_to(job, plan.inputs)
        staging.begin(None)
        rows = staging.sinks[ROWS_KEY]
        totals = _take_notes(plan, results.finished(plan), earlier, score, rows, meter)
        warnings = plan.warnings + plan.inputs.late_warnings() + closing_warnings(job, totals)
        account = RunAccount(
            totals.model_copy(update={"active": earlier.active_bounds}) if earlier else totals,
            earlier.settings if earlier else job.model_dump(by_alias=True),
            earlier.warnings if earlier else warnings,
            earlier.removed_by if earlier else None,
            earlier.kept if earlier else None,
            results.after,
            results.has_noise,
            results.remarks + ([] if earlier else [_NO_REPORT]),
            score.facts() if score else (),
        )
        keep = partial(_save, pictures) if pictures else None
        staging.sinks["qc"].write(qc_page(plan, rows.lines, account, keep))
        staging.publish(Progress())
    _log.info("Wrote %s%s", target.name, f", and its figures in {pictures}" if pictures else "")
    return [(fact.label, fact.value) for fact in account.facts]


class _Score:
    """The energies of the true primaries, and of the errors before and after."""

    def __init__(self, truth: TraceReader) -> None:
        self._truth, self._energies = truth, np.zeros(3)

    def add(self, finished: Finished) -> None:
        self._truth.seek(finished.data.first)
        true = zero_nan_mutes(matching_traces(self._truth, finished.data).values).astype(float)
        before, after = map(zero_nan_mutes, (finished.data.values, finished.result.primaries))
        parts = np.array([true, before - true, after - true])
        finite_traces = np.isfinite(parts).all(axis=(0, 2))
        self._energies += np.square(parts[:, finite_traces]).sum(axis=(1, 2))

    def facts(self) -> list[Fact]:
        with np.errstate(divide="ignore", invalid="ignore"):
            before, after = 10 * np.log10(self._energies[0] / self._energies[1:])
        return [Fact("SNR before", f"{before:.1f} dB"), Fact("SNR after", f"{after:.1f} dB")]


def _take_notes(
    plan: Plan,
    pieces: Iterator[Finished],
    earlier: EarlierReport | None,
    score: _Score | None,
    rows: Sink,
    meter: Meter,
) -> Totals:
    summariser = replace(Summariser.of(plan.job, keyed=bool(plan.inputs.key)), takes_notes=True)
    editor, totals = RowEditor(plan), Totals()
    for finished in pieces:
        own = count(finished)
        if earlier:
            where = earlier.troubles_from(finished.piece.at.trace, own.traces)
            own = earlier.with_convergence(own).model_copy(update={"where": where})
        rows.write(editor.edit(summariser.row(finished, own), finished).line())
        if score:
            score.add(finished)
        totals += own
        meter(totals.traces, plan.traces)
    meter(totals.traces, totals.traces)
    return totals


def _spare(pictures: Path, read: dict[str, str]) -> None:
    """Refuse a folder in which a figure could take the place of a file that is read."""
    taken = identities(read)
    for pattern in ("survey-*.png*", "gather-*.png*"):
        for path in pictures.glob(pattern):
            if other := taken.get(identity(path)):
                raise ConfigError(f"--png would overwrite {other} as {path}. Choose another folder")


def _save(folder: Path, name: str, png: bytes) -> None:
    partial_file = folder / f"{name}.partial"
    with writing(folder / name):
        folder.mkdir(parents=True, exist_ok=True)
        partial_file.write_bytes(png)
        partial_file.replace(folder / name)
