"""The main job: from the inputs to the templates, to the spans, to the outputs."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from seisdemult.commands.documents import Documents
from seisdemult.commands.trials import spare_results, spare_results_beforehand, spare_stopped_run
from seisdemult.config.job import Job
from seisdemult.errors import ConfigError, OutputError
from seisdemult.execution.control import Meter, ignore_stops, raise_if_stopped
from seisdemult.execution.dispatch import Dispatcher
from seisdemult.execution.engine import Engine
from seisdemult.execution.engines import start_engine
from seisdemult.execution.plan import Plan
from seisdemult.execution.processor import Outcome
from seisdemult.inputs.files import Inputs
from seisdemult.inputs.spans import Span
from seisdemult.outputs.record import Progress, Record, abandoned_runs, chained
from seisdemult.outputs.staging import Staging
from seisdemult.outputs.targets import find_targets
from seisdemult.report import summary
from seisdemult.report.totals import Totals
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
        plan.processor.separator.load()  # once, for all the workers that are forked
    return closing(start_engine(plan.job.cluster, plan.workers, plan.span_count or 1))


_OWN_WORKERS = Workers(_own_engine)


def run(
    job: Job, config: str, *, overwrite: bool, meter: Meter, workers: Workers = _OWN_WORKERS
) -> Totals:
    """Do a job, or carry on with it. `config` is its file, which no output may replace."""
    predicted = chain.from_iterable(job.predicted_parts().values())
    with Staging(find_targets(job, config), overwrite, predicted) as staging:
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
        if not plan.job.gather.select:
            folders = [target.folder for target in plan.targets if target.folder]
            folders += [Path(plan.job.input.path).resolve().parent, Path.cwd()]
            for warning in abandoned_runs(folders, plan.provenance(), staging.anchor):
                _log.warning(warning)
        record = staging.recall(plan.provenance())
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
                cores = plan.workers if engine.is_local and not workers.are_shared else 1
                dispatcher = Dispatcher(plan, staging, engine, cores, self._tick)
                # A meter that other runs share counts only the traces that are separated.
                self._predict(
                    dispatcher, (lambda *_: self._tick(0)) if workers.are_shared else self._meter
                )
                documents = Documents(plan, staging.sinks)
                self._separate(dispatcher, engine, spans, documents)
            self._close_outputs(documents)
            fault = documents.fault
        provenance = plan.provenance(self._progress.checksums)
        ignore_stops()
        staging.publish(self._progress, provenance)
        totals = self._progress.totals
        self._meter(totals.traces, totals.traces)
        summary.sum_up(plan.job, totals, self._seconds())
        _log.info("Wrote %s", ", ".join(target.name for target in plan.targets))
        if fault:
            raise fault
        return totals

    def _resume(self, record: Record) -> Iterator[Span] | None:
        """The spans to carry on with, or None to start again."""
        plan, progress = self._plan, record.progress
        for key in () if record.complete else progress.predicted:
            self._add_predicted(key)
        if plan.inputs.seekable and plan.provenance().stamps == record.identity.stamps:
            spans: Iterator[Span] | None = plan.spans(progress.next_span)
        else:
            _log.info("Checking the traces that are already done against the earlier run's")
            spans = self._spans_after(progress)
        if spans:
            self._progress = self._earlier = progress
            predicted = ", with the prediction that was made" if progress.predicted else ""
            _log.info("Resuming after %s%s", several(progress.totals.traces, "trace"), predicted)
            return spans
        problem = (
            "the traces of the inputs have changed since an earlier run left its outputs unfinished"
        )
        if not self._staging.overwrite:
            raise ConfigError(
                f"{problem}. Results are never mixed: give the same inputs to resume, or "
                "--overwrite to start again"
            )
        self._staging.give_up()
        if not plan.inputs.seekable:
            raise ConfigError(
                f"{problem}. A pipe cannot be wound back, so run the same command again"
            )
        _log.warning("%s. Starting again", problem)
        return None

    def _spans_after(self, progress: Progress) -> Iterator[Span] | None:
        """The spans after some work, once its input has been read again; None if that differs."""
        plan = self._plan
        made_from = {predicted.checksum for predicted in progress.predicted.values()}
        if made_from and made_from != {plan.inputs.data.checksum()}:
            return None
        spans, checksum = plan.spans(), 0
        # A complete run may have removed its predictions, without which no span has its checksum.
        if not progress.next_span or progress.predicted.keys() - plan.inputs.readers.keys():
            return spans
        for span in spans:
            checksum = chained(checksum, span.checksum())
            if span.number + 1 >= progress.next_span:
                break
        return spans if checksum == progress.checksum else None

    def _predict(self, dispatcher: Dispatcher, meter: Meter) -> None:
        plan, staging = self._plan, self._staging
        for key in plan.job.predictions():
            if key in self._progress.predicted:
                self._warn_once(self._progress.predicted[key].warnings)
                continue
            predicted = dispatcher.predict(key, meter)
            plan.warnings += [
                warning for warning in predicted.warnings if warning not in plan.warnings
            ]
            self._advance(predicted=self._progress.predicted | {key: predicted})
            staging.checkpoint()
            self._add_predicted(key)

    def _add_predicted(self, key: str) -> None:
        for part in self._plan.job.predicted_parts()[key]:
            self._plan.inputs.add_predicted(part, self._staging.sinks[part].path)

    def _separate(
        self, dispatcher: Dispatcher, engine: Engine, spans: Iterator[Span], documents: Documents
    ) -> None:
        job, inputs = self._plan.job, self._plan.inputs
        grouping = summary.gathers_in_words(job, inputs)
        _log.info("Separating %s, %s, on %s", inputs.data.name, grouping, engine.name)
        self._pause = _LOCAL_PAUSE if engine.is_local else engine.task_seconds
        self._tick(0)
        with closing(dispatcher.outcomes(self._progress.next_span, spans)) as outcomes:
            for outcome in outcomes:
                self._take(outcome, documents)
                self._tick(0)

    def _take(self, outcome: Outcome, documents: Documents) -> None:
        """Sums go span by span, so that they do not depend on how spans fell into tasks."""
        totals, checksum = self._progress.totals, self._progress.checksum
        for span, own_checksum in zip(outcome.summaries, outcome.checksums, strict=True):
            documents.take(span, totals, outcome.pieces)
            totals, checksum = totals + span.totals, chained(checksum, own_checksum)
        checksums = {
            key: self._progress.checksums.get(key, 0) + outcome.traces_checksums[number]
            for number, key in enumerate(self._plan.inputs.readers)
        }
        self._advance(
            next_span=outcome.next_span,
            last=outcome.last,
            checksum=checksum,
            checksums=checksums,
            totals=totals,
        )
        self._warn_once(outcome.warnings)

    def _advance(self, **changes: Any) -> None:
        self._progress = self._progress.model_copy(update=changes | {"seconds": self._seconds()})
        self._staging.advance(self._progress)

    def _tick(self, in_running_tasks: int) -> None:
        raise_if_stopped()
        if resized := self._plan.inputs.resized():
            raise self._plan.inputs.rewritten(resized)
        self._staging.checkpoint_if_due(self._pause)
        self._shown = max(self._shown, self._progress.totals.traces + in_running_tasks)
        self._meter(self._shown, self._plan.traces)

    def _close_outputs(self, documents: Documents) -> None:
        plan, totals = self._plan, self._progress.totals
        plan.writer.end(self._staging.sinks, plan.inputs.data.trailer())
        self._warn_once(plan.inputs.late_warnings())
        self._refuse_a_mixture()
        if plan.job.gather.select:
            try:
                spare_results(plan, totals.traces)
            except OutputError:
                self._staging.give_up()
                raise
        documents.write(
            totals,
            started=self._started,
            seconds=self._seconds(),
            resumed_after=self._earlier.totals.traces,
        )

    def _refuse_a_mixture(self) -> None:
        """A file that was only renamed, linked or given other permissions still has its traces."""
        inputs = self._plan.inputs
        if not (touched := inputs.touched()):
            return
        _log.info(
            "%s was touched during the run, so it is read again", inputs.files[touched[0]].name
        )
        if inputs.seekable:
            is_same = self._spans_after(self._progress) is not None
        else:  # the pipes cannot be read again, so each file is judged alone
            is_same = all(
                inputs.files[key].checksum() == self._progress.checksums[key] for key in touched
            )
        if not is_same:
            self._staging.give_up()
            raise inputs.rewritten(touched)

    def _warn_once(self, warnings: list[str]) -> None:
        for warning in warnings:
            if warning not in self._plan.warnings:
                self._plan.warnings.append(warning)
                _log.warning(warning)

    def _seconds(self) -> float:
        return self._earlier.seconds + time.monotonic() - self._clock
