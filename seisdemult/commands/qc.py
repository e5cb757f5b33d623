"""The QC page of a finished run, from its files."""

import logging
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import numpy as np

from seisdemult.commands.earlier_outputs import EarlierOutputs, matching_traces
from seisdemult.config.job import Job
from seisdemult.errors import ConfigError, OutputError, writing
from seisdemult.execution.control import Meter
from seisdemult.execution.plan import Plan
from seisdemult.execution.predicting import TemporaryTemplates
from seisdemult.inputs.files import Inputs
from seisdemult.inputs.spans import Finished
from seisdemult.outputs.provenance import Provenance, result_settings
from seisdemult.outputs.record import Progress
from seisdemult.outputs.staging import ROWS_KEY, Staging
from seisdemult.outputs.targets import identities, identity, page_target
from seisdemult.qc.records import Fact
from seisdemult.report.account import RunAccount
from seisdemult.report.collector import Collector
from seisdemult.report.reading import EarlierReport
from seisdemult.report.rows import PieceRow
from seisdemult.report.totals import Totals, count
from seisdemult.report.warnings import closing_warnings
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
        collector, totals = Collector(job, plan.inputs, plan.processor, plan.traces), Totals()
        for finished in results.finished(plan):
            counted = _counted(finished, earlier)
            row = PieceRow.of(finished, counted, plan.processor.notes)
            rows.write(collector.add(row, finished).line())
            if score:
                score.add(finished)
            totals += counted
            meter(totals.traces, plan.traces)
        meter(totals.traces, totals.traces)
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
        staging.sinks["qc"].write(collector.page(rows.lines, account, keep))
        staging.publish(Progress(), Provenance(settings=result_settings(job)))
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


def _counted(finished: Finished, earlier: EarlierReport | None) -> Totals:
    """The totals of a piece, with what only the run's report knows."""
    counted = count(finished)
    if not earlier:
        return counted
    where = earlier.troubles_from(finished.piece.at.trace, counted.traces)
    return earlier.with_convergence(counted).model_copy(update={"where": where})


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
