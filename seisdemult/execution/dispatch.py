"""Hands a job's predictions and spans to an engine, and brings their bytes into the files.

Where they can, the workers read and write their own ranges of the files. Otherwise the run reads
and writes, and every trace travels to a worker and back. The bytes are the same either way.
"""

import logging
import os
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import replace

from seisdemult.config.job import Job, Zone
from seisdemult.execution.control import Listener, Meter
from seisdemult.execution.engine import Engine, in_order
from seisdemult.execution.plan import Plan
from seisdemult.execution.predicting import Predicting
from seisdemult.execution.processor import Outcome, Processor
from seisdemult.execution.tasks import CarriedTask, PredictionTask, RangeTask
from seisdemult.inputs.files import Inputs
from seisdemult.inputs.spans import Span
from seisdemult.outputs.ranges import NotSharedError, Place
from seisdemult.outputs.record import Predicted
from seisdemult.outputs.staging import Staging
from seisdemult.separation.pieces import Grid

_log = logging.getLogger("seisdemult")

_CARRYING = "This process reads and writes every trace, since %s"
_RANGES_A_WORKER = 3  # in flight; their outcomes are small, and a slow one must not stall the rest
_SHARES_A_WORKER = 2  # of the spans that are left, so that the workers end together
_SHRINKAGE = 4  # of the last tasks; shorter ones would cost more to hand over than they even out


class Dispatcher:
    """Runs one job's tasks.

    Args:
        cores: how many the tasks may share among their solvers, if there are fewer tasks.
        while_waiting: called a few times a second, with the traces finished in running tasks.
    """

    def __init__(
        self,
        plan: Plan,
        staging: Staging,
        engine: Engine,
        cores: int,
        while_waiting: Listener,
    ) -> None:
        self._plan, self._staging, self._engine = plan, staging, engine
        self._cores, self._while_waiting = cores, while_waiting
        grid = Grid(plan.inputs.data.layout.samples)
        self._spans = plan.span_count
        self._seconds_a_span = plan.cost.seconds * grid.length / plan.cost.traces  # until measured

    def predict(self, key: str, meter: Meter) -> Predicted:
        """Write a template to its scratch files: on a cluster by a worker, and otherwise here."""
        plan, staging = self._plan, self._staging
        settings, parts = plan.job.predictions()[key], plan.job.predicted_parts()[key]
        if not self._engine.is_local and key in staging.files:
            files = [staging.files[part] for part in parts]
            job = _for_workers(plan.job, plan.inputs, is_local=False)
            scratch = settings.scratch and os.path.abspath(settings.scratch)  # noqa: PTH100
            predicting = Predicting.of(
                job, settings.model_copy(update={"scratch": scratch}), plan.scratch, key
            )
            task = PredictionTask(
                predicting, plan.inputs.stamps["input"], [Place.of(file) for file in files]
            )
            try:
                ((predicted, stretches, lines),) = in_order(
                    self._engine, [task], 1, self._while_waiting
                )
                for stretch, file in zip(stretches, files, strict=True):
                    stretch.complete(file)
            except NotSharedError as error:
                _log.warning("%s. This process predicts the template itself", error)
                for file in files:
                    file.cut(0)
            else:
                for level, line in lines:
                    _log.log(level, line)
                return predicted
        predicting = Predicting.of(plan.job, settings, plan.scratch, key)
        return predicting.write_for_run(
            [staging.sinks[part] for part in parts], plan.workers, meter
        )

    def outcomes(self, first: int, spans: Iterator[Span]) -> Generator[Outcome, None, None]:
        """The outcome of each task, once its bytes are in the outputs.

        `spans` would read the job's spans from number `first` on.
        """
        if obstacle := self._obstacle():
            _log.info(_CARRYING, obstacle)
        else:
            try:
                with closing(self._by_ranges(first)) as outcomes:
                    for outcome in outcomes:
                        first = outcome.next_span
                        yield outcome
                return
            except NotSharedError as error:
                _log.warning("%s. From here this process reads and writes every trace", error)
                self._staging.rewind()
                spans = self._plan.spans(first)
        yield from self._by_carrying(first, spans)

    def _obstacle(self) -> str | None:
        """Why the workers cannot read and write by themselves, or None if they can."""
        plan = self._plan
        if plan.job.gather.select:
            return "gather.select is set"
        if plan.job.predictions() and not self._staging.anchor:
            return "no output is a file, beside which the workers could find the prediction"
        streams = (
            f"{target.name} is not a file"
            for target in plan.targets
            if target.holds_traces and not target.file and not target.discards
        )
        return plan.inputs.range_obstacle or next(streams, None)

    def _by_ranges(self, first: int) -> Generator[Outcome, None, None]:
        plan, files, spans = self._plan, self._staging.files, self._spans or 0
        places = {key: Place.of(files[key]) for key in plan.writer.sizes(0) if key in files}
        stamps = [plan.inputs.stamps[key] for key in plan.inputs.readers]
        model = RangeTask(
            self._sharing_cores(spans - first),
            _for_workers(plan.job, plan.inputs, self._engine.is_local),
            stamps,
            places,
        )
        tasks = (replace(model, spans=numbers) for numbers in self._ranges(first, spans))
        with closing(self._run(tasks, _RANGES_A_WORKER)) as outcomes:
            for outcome in outcomes:
                for key in places:
                    outcome.stretches[key].complete(files[key])
                self._seconds_a_span = outcome.seconds / len(outcome.summaries)
                yield outcome

    def _ranges(self, first: int, stop: int) -> Iterator[range]:
        """As many spans at a time as make a task worth while, and fewer near the end."""
        whole = stop - first
        while first < stop:
            most = int(self._engine.task_seconds / self._seconds_a_span)
            shares = _SHARES_A_WORKER * max(self._engine.threads(), 1)
            least = min(most // _SHRINKAGE, whole // shares)
            count = max(min(most, (stop - first) // shares), least, 1)
            yield range(first, min(first + count, stop))
            first += count

    def _by_carrying(self, first: int, spans: Iterator[Span]) -> Generator[Outcome, None, None]:
        def tasks() -> Iterator[CarriedTask]:
            for index, span in enumerate(spans):
                # A stream or a trial has at least the spans that it has shown so far.
                known = self._spans - first if self._spans else index + 1
                yield CarriedTask(self._sharing_cores(known), span, not first and not index)

        with closing(self._run(tasks(), 1)) as outcomes:
            for outcome in outcomes:
                for key, stretch in outcome.stretches.items():
                    self._staging.sinks[key].write(stretch.head)
                yield outcome

    def _run(
        self, tasks: Iterator[Callable[[], Outcome]], depth: int
    ) -> Generator[Outcome, None, None]:
        return in_order(self._engine, tasks, depth, self._while_waiting)

    def _sharing_cores(self, tasks: int) -> Processor:
        return self._plan.processor.with_threads(max(self._cores // max(tasks, 1), 1))


def _for_workers(job: Job, inputs: Inputs, is_local: bool) -> Job:
    """What opening the inputs needs, with each file that has been predicted as a template.

    A worker elsewhere has another working folder.
    """
    sources = {
        key: source
        if is_local
        else source.model_copy(update={"path": os.path.realpath(source.path)})
        for key, source in ((key, inputs.sources[key]) for key in inputs.readers)
    }
    companions = {key: sources.pop(key) for key in job.companions()}
    data, *templates = sources.values()
    # The processor holds the zones' times, so stand-ins keep only the files' keys as they are.
    zones = [companions.get(f"protect.{n}", Zone(end="0 s")) for n in range(len(job.protect))]
    files: dict[str, object] = {"input": data, "templates": templates, "protect": zones}
    if job.design:
        first, *others = (file for key, file in companions.items() if key.startswith("design"))
        files["design"] = job.design.model_copy(update={"input": first, "templates": others})
    return job.without_controls().model_copy(update=files | {"cluster": None})
