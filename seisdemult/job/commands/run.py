"""The main job: from files to gathers to workers to files."""

import logging
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime
from functools import partial

from seisdemult.config.job import Job
from seisdemult.errors import ConfigError
from seisdemult.job.engines.engine import Engine, in_order
from seisdemult.job.engines.local import LocalEngine
from seisdemult.job.inputs.files import Inputs
from seisdemult.job.inputs.spans import Span
from seisdemult.job.meter import Meter
from seisdemult.job.outputs.record import Progress, Record, chained
from seisdemult.job.outputs.resume import spans_left
from seisdemult.job.outputs.staging import ROWS_KEY, Staging
from seisdemult.job.outputs.targets import find_targets
from seisdemult.job.plan import Plan
from seisdemult.job.qc_notes import Notes
from seisdemult.job.report import summary
from seisdemult.job.report import writing as report
from seisdemult.job.report.totals import Totals, count
from seisdemult.job.signals import ignore_stops, raise_if_stopped
from seisdemult.job.work import Finished

_log = logging.getLogger("seisdemult")


def run(job: Job, config: str, *, overwrite: bool, meter: Meter) -> Totals:
    """Do a job, or carry on with it. `config` is its file, which no output may replace."""
    with Staging(find_targets(job, config), overwrite) as staging:
        staging.lock()  # first, so that a second run takes nothing from the first one's pipes
        with Inputs(job) as inputs:
            return _Run(Plan(job, inputs, staging.targets), staging, meter).carry_out()


class _Run:
    def __init__(self, plan: Plan, staging: Staging, meter: Meter) -> None:
        self._plan, self._staging, self._meter = plan, staging, meter
        self._started, self._clock = datetime.now().astimezone(), time.monotonic()
        self._progress = Progress()
        self._earlier = self._progress  # what a stopped run had done
        self._notes: Notes | None = None

    def carry_out(self) -> Totals:
        plan, staging = self._plan, self._staging
        for warning in plan.warnings:
            _log.warning(warning)
        record = staging.recall(plan.identity())
        if not (spans := self._resume(record) if record else None):
            record, spans = None, plan.spans()
        if record and record.complete:
            staging.begin(record)
        else:
            plan.check_room({key: file.size for key, file in staging.files.items()})
            with closing(self._engine()) as engine:
                staging.begin(record)
                self._separate(engine, spans)
            plan.writer.end(staging.sinks, plan.inputs.data.trailer())
            self._write_documents()
        ignore_stops()
        staging.publish(self._progress)
        self._sum_up()
        return self._progress.totals

    def _resume(self, record: Record) -> Iterator[Span] | None:
        """The spans to carry on with, or None to start again."""
        if spans := spans_left(self._plan, record):
            self._progress = self._earlier = record.progress
            _log.info("Resuming after %s", summary.several(record.progress.totals.traces, "trace"))
            return spans
        found = (
            "the traces of the inputs have changed since an earlier run left its outputs unfinished"
        )
        if not self._staging.overwrite:
            raise ConfigError(
                f"{found}. Results are never mixed: give the same inputs to resume, or --overwrite "
                "to start again"
            )
        self._staging.give_up_earlier_work()
        if not self._plan.inputs.seekable:
            raise ConfigError(
                f"{found}. A pipe cannot be wound back, so run the same command again"
            )
        _log.warning("%s. Starting again", found)
        return None

    def _engine(self) -> Engine:
        if not self._plan.job.cluster:
            return LocalEngine(self._plan.workers)
        from seisdemult.job.engines.cluster import DaskEngine  # Dask is an extra, and slow to load

        return DaskEngine(self._plan.job.cluster)

    def _separate(self, engine: Engine, spans: Iterator[Span]) -> None:
        job, inputs = self._plan.job, self._plan.inputs
        grouping = summary.gathers_in_words(job, inputs)
        _log.info("Separating %s, %s, on %s", inputs.data.name, grouping, engine.name)
        if job.output.qc:
            self._notes = Notes(self._plan, self._staging.sinks[ROWS_KEY].lines())
        recipe = self._plan.recipe
        results = in_order(engine, spans, lambda span: partial(recipe.separate, span), self._tick)
        with closing(results):
            for span, pieces in results:
                totals = self._progress.totals
                for finished in pieces:
                    totals += self._take(finished, totals)
                self._progress = Progress(
                    next_span=span.number + 1,
                    last=pieces[-1].piece.at,
                    checksum=chained(self._progress.checksum, span.checksum()),
                    totals=totals,
                    seconds=self._seconds(),
                )
                self._staging.advance(self._progress)
                self._tick()

    def _take(self, finished: Finished, before: Totals) -> Totals:
        """Every finished trace comes through here, once and in order."""
        sinks, piece = self._staging.sinks, finished.piece
        self._plan.writer.write(sinks, finished, first=not before.traces)
        own = count(finished)
        if ROWS_KEY in sinks:
            notes = self._notes.take(finished, own) if self._notes else None
            sinks[ROWS_KEY].write(report.piece_row(finished, own, notes))
        _log.debug("From trace %d: %s", piece.at.trace + 1, own)
        for number in sorted(own.useless.keys() - before.useless.keys()):
            where = f"the gather at trace {piece.at.trace + 1:,}, the first such"
            _log.warning(summary.useless_template(self._plan.job, number, where))
        return own

    def _tick(self) -> None:
        raise_if_stopped()
        self._staging.checkpoint_if_due()
        self._meter(self._progress.totals.traces, self._plan.traces)

    def _write_documents(self) -> None:
        job, inputs, sinks = self._plan.job, self._plan.inputs, self._staging.sinks
        totals = self._progress.totals
        times = {
            "started": self._started.isoformat(timespec="seconds"),
            "seconds": round(self._seconds(), 3),
            "resumed_after_traces": self._earlier.totals.traces,
        }
        warnings = self._plan.warnings + summary.closing_warnings(job, totals)
        overview = report.overview(job, inputs, totals, times, warnings)
        if job.output.report:
            report.write_report(sinks["report"], overview, sinks[ROWS_KEY].lines())
        if job.output.qc:
            from seisdemult.job.qc_page import Account, qc_page  # matplotlib is slow to load

            account = Account(totals, overview["settings"], warnings)
            sinks["qc"].write(qc_page(self._plan, sinks[ROWS_KEY].lines, account))

    def _sum_up(self) -> None:
        job, totals = self._plan.job, self._progress.totals
        self._meter(totals.traces, totals.traces)
        for warning in summary.closing_warnings(job, totals):
            _log.warning(warning)
        for line in summary.closing_lines(job, totals, self._seconds()):
            _log.info(line)
        _log.info("Wrote %s", ", ".join(target.name for target in self._plan.targets))

    def _seconds(self) -> float:
        return self._earlier.seconds + time.monotonic() - self._clock
