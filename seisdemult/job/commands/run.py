"""The main job: from files to gathers to workers to files."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing
from datetime import datetime
from typing import NamedTuple

from seisdemult.config.job import Job
from seisdemult.errors import ConfigError, OutputError
from seisdemult.job.dispatch import Dispatcher
from seisdemult.job.engines.choice import start_engine
from seisdemult.job.engines.engine import Engine
from seisdemult.job.inputs.files import Inputs
from seisdemult.job.inputs.spans import Span
from seisdemult.job.meter import Meter
from seisdemult.job.outputs.record import Progress, Record, chained
from seisdemult.job.outputs.resume import spans_left
from seisdemult.job.outputs.staging import Staging
from seisdemult.job.outputs.targets import find_targets
from seisdemult.job.outputs.trials import spare_results, spare_results_beforehand, spare_stopped_run
from seisdemult.job.plan import Plan
from seisdemult.job.report import summary
from seisdemult.job.report.reporter import Reporter
from seisdemult.job.report.totals import Totals
from seisdemult.job.signals import ignore_stops, raise_if_stopped
from seisdemult.job.tasks import Outcome
from seisdemult.wording import several

_log = logging.getLogger("seisdemult")

_LOCAL_PAUSE = 0.5  # seconds between checkpoints; on a cluster they are a task apart


class Workers(NamedTuple):
    """What a run may use.

    Attributes:
        engine: gives the engine, for as long as there are traces to separate.
        are_shared: other runs have work for any cores that this one leaves idle.
    """

    engine: Callable[[Plan], AbstractContextManager[Engine]]
    are_shared: bool = False


def _own_engine(plan: Plan) -> AbstractContextManager[Engine]:
    if not plan.job.cluster:
        plan.recipe.separator.load()  # once, for all the workers that are forked
    return closing(start_engine(plan.job.cluster, plan.workers, plan.span_count or 1))


_OWN_WORKERS = Workers(_own_engine)


def run(
    job: Job, config: str, *, overwrite: bool, meter: Meter, workers: Workers = _OWN_WORKERS
) -> Totals:
    """Do a job, or carry on with it. `config` is its file, which no output may replace."""
    with Staging(find_targets(job, config), overwrite) as staging:
        staging.lock()  # first, so that a second run takes nothing from the first one's pipes
        if job.gather.select:
            spare_stopped_run(staging)
        with Inputs(job) as inputs:
            return _Run(Plan(job, inputs, staging.targets), staging, meter).carry_out(workers)


class _Run:
    def __init__(self, plan: Plan, staging: Staging, meter: Meter) -> None:
        self._plan, self._staging, self._meter = plan, staging, meter
        self._started, self._clock = datetime.now().astimezone(), time.monotonic()
        self._progress = Progress()
        self._earlier = self._progress  # what a stopped run had done
        self._shown = 0  # traces, on the meter
        self._pause = _LOCAL_PAUSE

    def carry_out(self, workers: Workers) -> Totals:
        plan, staging = self._plan, self._staging
        for warning in plan.warnings:
            _log.warning(warning)
        record = staging.recall(plan.identity())
        if plan.job.gather.select and not (record and record.complete):
            spare_results_beforehand(plan)
        if not (spans := self._resume(record) if record else None):
            record, spans = None, plan.spans()
        fault = None
        if record and record.complete:
            staging.begin(record)
        else:
            plan.check_room({key: file.size for key, file in staging.files.items()})
            with workers.engine(plan) as engine:
                staging.begin(record)
                reporter = Reporter(plan, staging.sinks)
                cores = plan.workers if engine.is_local and not workers.are_shared else 1
                self._separate(engine, cores, spans, reporter)
            self._close_outputs(reporter)
            fault = reporter.fault
        ignore_stops()
        staging.publish(self._progress)
        totals = self._progress.totals
        self._meter(totals.traces, totals.traces)
        summary.sum_up(plan.job, totals, self._seconds())
        _log.info("Wrote %s", ", ".join(target.name for target in plan.targets))
        if fault:
            raise fault
        return totals

    def _resume(self, record: Record) -> Iterator[Span] | None:
        """The spans to carry on with, or None to start again."""
        if spans := spans_left(self._plan, record):
            self._progress = self._earlier = record.progress
            _log.info("Resuming after %s", several(record.progress.totals.traces, "trace"))
            return spans
        found = (
            "the traces of the inputs have changed since an earlier run left its outputs unfinished"
        )
        if not self._staging.overwrite:
            raise ConfigError(
                f"{found}. Results are never mixed: give the same inputs to resume, or --overwrite "
                "to start again"
            )
        self._staging.give_up()
        if not self._plan.inputs.seekable:
            raise ConfigError(
                f"{found}. A pipe cannot be wound back, so run the same command again"
            )
        _log.warning("%s. Starting again", found)
        return None

    def _separate(
        self, engine: Engine, cores: int, spans: Iterator[Span], reporter: Reporter
    ) -> None:
        job, inputs = self._plan.job, self._plan.inputs
        grouping = summary.gathers_in_words(job, inputs)
        _log.info("Separating %s, %s, on %s", inputs.data.name, grouping, engine.name)
        self._pause = _LOCAL_PAUSE if engine.is_local else engine.task_seconds
        self._tick(0)
        dispatcher = Dispatcher(self._plan, self._staging, engine, cores, self._tick)
        with closing(dispatcher.outcomes(self._progress.next_span, spans)) as outcomes:
            for outcome in outcomes:
                self._take(outcome, reporter)
                self._tick(0)

    def _take(self, outcome: Outcome, reporter: Reporter) -> None:
        """Sums go span by span, so that they do not depend on how spans fell into tasks."""
        totals, checksum = self._progress.totals, self._progress.checksum
        for span, own_checksum in zip(outcome.summaries, outcome.checksums, strict=True):
            reporter.take(span, totals, outcome.pieces)
            totals, checksum = totals + span.totals, chained(checksum, own_checksum)
        self._progress = Progress(
            next_span=outcome.next_span,
            last=outcome.last,
            checksum=checksum,
            totals=totals,
            seconds=self._seconds(),
        )
        self._staging.advance(self._progress)
        self._warn_once(outcome.warnings)

    def _tick(self, in_running_tasks: int) -> None:
        raise_if_stopped()
        self._staging.checkpoint_if_due(self._pause)
        self._shown = max(self._shown, self._progress.totals.traces + in_running_tasks)
        self._meter(self._shown, self._plan.traces)

    def _close_outputs(self, reporter: Reporter) -> None:
        plan, totals = self._plan, self._progress.totals
        plan.writer.end(self._staging.sinks, plan.inputs.data.trailer())
        self._warn_once(plan.inputs.late_warnings())
        if plan.job.gather.select:
            try:
                spare_results(plan, totals.traces)
            except OutputError:
                self._staging.give_up()
                raise
        reporter.write_documents(
            totals,
            started=self._started,
            seconds=self._seconds(),
            resumed_after=self._earlier.totals.traces,
        )

    def _warn_once(self, warnings: list[str]) -> None:
        for warning in warnings:
            if warning not in self._plan.warnings:
                self._plan.warnings.append(warning)
                _log.warning(warning)

    def _seconds(self) -> float:
        return self._earlier.seconds + time.monotonic() - self._clock
