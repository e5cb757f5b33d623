"""The tasks that an engine runs. Two take spans to the bytes of the outputs, and one predicts."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from itertools import compress

from seisdemult.config.job import Job
from seisdemult.errors import DataError
from seisdemult.job.control import Listener, task_listener
from seisdemult.job.inputs.cutting import cut_spans
from seisdemult.job.inputs.files import Inputs
from seisdemult.job.inputs.spans import Bookmark, Span
from seisdemult.job.outputs.ranges import (
    DiscardedRange,
    HeldRange,
    NotSharedError,
    Place,
    Stretch,
    WrittenRange,
)
from seisdemult.job.outputs.record import Predicted
from seisdemult.job.outputs.writer import TraceWriter
from seisdemult.job.report.rows import SpanSummary, Summariser
from seisdemult.job.templates import Predicting
from seisdemult.job.work import Finished, Recipe
from seisdemult.traces import Stamp

Ranges = Mapping[str, HeldRange]  # by the keys of the trace outputs


@dataclass
class Outcome:
    """What comes back from a task.

    Attributes:
        next_span: the number after that of its last span.
        last: where its last piece starts.
        checksums: of each span's input.
        traces_checksums: for the data and each template, that of all the traces that it wrote.
        pieces: only on request, the traces and their results.
        warnings: doubts that arose while it read the inputs.
    """

    next_span: int = 0
    last: Bookmark = field(default_factory=Bookmark)
    checksums: list[int] = field(default_factory=list)
    traces_checksums: Counter[int] = field(default_factory=Counter)
    summaries: list[SpanSummary] = field(default_factory=list)
    stretches: dict[str, Stretch] = field(default_factory=dict)
    pieces: list[Finished] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0


@dataclass(frozen=True)
class Finisher:
    """Separates spans, sums them up and encodes them."""

    recipe: Recipe
    writer: TraceWriter
    summariser: Summariser
    keeps_pieces: bool

    def __call__(
        self, spans: Iterable[Span], ranges_for: Callable[[Span], Ranges], starts_file: bool
    ) -> Outcome:
        """`ranges_for` opens the outputs, given the first span."""
        outcome, ranges, started = Outcome(), None, time.monotonic()
        for span in spans:
            ranges = ranges_for(span) if ranges is None else ranges
            self._finish(span, ranges, outcome, starts_file and not outcome.summaries)
        outcome.stretches = {key: one.finish() for key, one in (ranges or {}).items()}
        outcome.seconds = time.monotonic() - started
        return outcome

    def _finish(self, span: Span, ranges: Ranges, outcome: Outcome, starts_file: bool) -> None:
        listener = _in_output_traces(task_listener.get(), span)
        pieces = self.recipe.separate(span, listener, span.probes(self.summariser.is_trial))
        for piece in pieces:
            listener(0)  # a task that was given up must write no more
            self.writer.write(ranges, piece, first=starts_file and piece is pieces[0])
        outcome.next_span, outcome.last = span.number + 1, pieces[-1].piece.at
        outcome.checksums.append(span.checksum())
        outcome.traces_checksums.update(dict(enumerate(span.checksums())))
        outcome.summaries.append(self.summariser(pieces))
        outcome.pieces += pieces if self.keeps_pieces else ()


@dataclass(frozen=True)
class CarriedTask:
    """A span that the run has read. Its bytes all go back to the run."""

    finisher: Finisher
    span: Span
    starts_file: bool

    def __call__(self) -> Outcome:
        ranges = {key: HeldRange() for key in self.finisher.writer.sizes(0)}
        return self.finisher([self.span], lambda _: ranges, self.starts_file)


@dataclass(frozen=True)
class RangeTask:
    """Spans that the worker reads and writes by itself.

    Attributes:
        job: with paths that hold on the worker.
        stamps: those of the run's own inputs, in order.
        places: of the trace outputs, but for those that are discarded.
    """

    finisher: Finisher
    job: Job
    stamps: Sequence[Stamp | None]
    places: Mapping[str, Place]
    spans: range = range(0)

    def __call__(self) -> Outcome:
        with _on_a_worker(self.job, self.stamps), ExitStack() as opened:
            inputs = opened.enter_context(closing(Inputs(self.job)))
            spans = cut_spans(inputs, self.job.gather, self.spans.start, self.spans.stop)
            outcome = self.finisher(
                spans, lambda span: self._ranges(span, opened), not self.spans.start
            )
            outcome.warnings = inputs.late_warnings()
            return outcome

    def _ranges(self, span: Span, opened: ExitStack) -> Ranges:
        ranges: dict[str, HeldRange] = {}
        first_trace = span.outputs[0].piece.at.trace
        for key, offset in self.finisher.writer.sizes(first_trace).items():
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
            sinks = [opened.enter_context(closing(WrittenRange(one, 0))) for one in self.places]
            found = self.predicting.write_for_run(
                sinks, 1, lambda *_: None, lambda *line: lines.append(line)
            )
            return found, [sink.finish() for sink in sinks], lines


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


def _in_output_traces(listener: Listener, span: Span) -> Callable[[float], None]:
    """More traces are separated than are written, where pieces overlap."""
    separated = sum(len(piece.data) for piece in compress(span.pieces, span.wanted))
    written, done = span.traces, 0.0

    def scaled(traces: float) -> None:
        nonlocal done
        before, done = done, min(done + traces, separated)
        listener(round(done * written / separated) - round(before * written / separated))

    return scaled
