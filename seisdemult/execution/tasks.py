"""The tasks that an engine runs. Two take spans to the bytes of the outputs, and one predicts."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

from seisdemult.config.job import Job
from seisdemult.errors import DataError
from seisdemult.execution.predicting import Predicting
from seisdemult.execution.processor import Outcome, Processor, Ranges
from seisdemult.inputs.cutting import cut_spans
from seisdemult.inputs.files import Inputs
from seisdemult.inputs.spans import Span
from seisdemult.outputs.ranges import (
    DiscardedRange,
    HeldRange,
    NotSharedError,
    Place,
    Stretch,
    WrittenRange,
)
from seisdemult.outputs.record import Predicted
from seisdemult.traces import Stamp


@dataclass(frozen=True)
class CarriedTask:
    """A span that the run has read. Its bytes all go back to the run."""

    processor: Processor
    span: Span
    starts_file: bool

    def __call__(self) -> Outcome:
        ranges = {key: HeldRange() for key in self.processor.writer.sizes(0)}
        return self.processor.process([self.span], lambda _: ranges, self.starts_file)


@dataclass(frozen=True)
class RangeTask:
    """Spans that the worker reads and writes by itself.

    Attributes:
        job: with paths that hold on the worker.
        stamps: those of the run's own inputs, in order.
        places: of the trace outputs, but for those that are discarded.
    """

    processor: Processor
    job: Job
    stamps: Sequence[Stamp | None]
    places: Mapping[str, Place]
    spans: range = range(0)

    def __call__(self) -> Outcome:
        with _on_a_worker(self.job, self.stamps), ExitStack() as opened:
            inputs = opened.enter_context(closing(Inputs(self.job)))
            spans = cut_spans(inputs, self.job.gather, self.spans.start, self.spans.stop)
            outcome = self.processor.process(
                spans, lambda span: self._ranges(span, opened), not self.spans.start
            )
            outcome.warnings = inputs.late_warnings()
            return outcome

    def _ranges(self, span: Span, opened: ExitStack) -> Ranges:
        ranges: dict[str, HeldRange] = {}
        first_trace = span.outputs[0].piece.at.trace
        for key, offset in self.processor.writer.sizes(first_trace).items():
            start = offset if first_trace else 0  # the first range holds the head of the file
            place = self.places.get(key)
            ranges[key] = WrittenRange(place, start) if place else DiscardedRange()
            opened.callback(ranges[key].close)
        return ranges


@dataclass(frozen=True)
class PredictionTask:
    """A template that a worker on another machine predicts, and writes by itself."""

    predicting: Predicting
    stamp: Stamp | None
    places: Sequence[Place]

    def __call__(self) -> tuple[Predicted, list[Stretch], list[tuple[int, str]]]:
        """What was predicted, its bytes, and the lines of the log with their levels."""
        lines: list[tuple[int, str]] = []
        with _on_a_worker(self.predicting.job, [self.stamp]), ExitStack() as opened:
            sinks = [opened.enter_context(closing(WrittenRange(place, 0))) for place in self.places]
            predicted = self.predicting.write_for_run(
                sinks, 1, lambda *_: None, lambda *line: lines.append(line)
            )
            return predicted, [sink.finish() for sink in sinks], lines


@contextmanager
def _on_a_worker(job: Job, stamps: Sequence[Stamp | None]) -> Iterator[None]:
    """Raise NotSharedError unless this machine has the run's own inputs, and can read them.

    They are checked before they are opened, since /dev/stdin stands for something else here.
    """
    for number, source in enumerate(job.sources().values()):
        try:
            stamp = Stamp.of(source.path)
        except OSError as error:
            raise NotSharedError(f"a worker cannot see {source.path} ({error.strerror})") from None
        if stamp != stamps[number]:
            raise NotSharedError(f"a worker sees another or a changed file as {source.path}")
    try:
        yield
    except DataError as error:
        if isinstance(error.__context__, OSError):  # the run itself may be able to read it
            raise NotSharedError(f"on a worker, {error}") from None
        raise
