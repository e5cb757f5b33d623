"""The two tasks that an engine runs. Both take spans all the way to the bytes of the outputs."""

import os
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from itertools import compress

from seisdemult.config.job import Job
from seisdemult.errors import DataError
from seisdemult.job.inputs.cutting import cut_spans
from seisdemult.job.inputs.files import Inputs
from seisdemult.job.inputs.spans import Bookmark, Span
from seisdemult.job.meter import Listener, task_listener
from seisdemult.job.outputs.ranges import (
    DiscardedRange,
    HeldRange,
    NotSharedError,
    Place,
    Stretch,
    WrittenRange,
)
from seisdemult.job.outputs.writer import TraceWriter
from seisdemult.job.report.rows import SpanSummary, Summariser
from seisdemult.job.work import Finished, Recipe

Ranges = Mapping[str, HeldRange]  # by the keys of the trace outputs


@dataclass
class Outcome:
    """What comes back from a task.

    Attributes:
        next_span: the number after that of its last span.
        last: where its last piece starts.
        checksums: of each span's input.
        pieces: only on request, the traces and their results.
        warnings: doubts that arose while it read the inputs.
    """

    next_span: int = 0
    last: Bookmark = field(default_factory=Bookmark)
    checksums: list[int] = field(default_factory=list)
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
        pieces = self.recipe.separate(span, listener)
        for piece in pieces:
            listener(0)  # a task that was given up must write no more
            self.writer.write(ranges, piece, first=starts_file and piece is pieces[0])
        outcome.next_span, outcome.last = span.number + 1, pieces[-1].piece.at
        outcome.checksums.append(span.checksum())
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
        stamps: those of the run's own inputs.
        places: of the trace outputs, but for those that are discarded.
    """

    finisher: Finisher
    job: Job
    stamps: list[tuple[int, int] | None]
    places: Mapping[str, Place]
    spans: range = range(0)

    def __call__(self) -> Outcome:
        self._check_inputs()
        try:
            with ExitStack() as opened:
                inputs = opened.enter_context(closing(Inputs(self.job)))
                spans = cut_spans(inputs, self.job.gather, self.spans.start, self.spans.stop)
                outcome = self.finisher(
                    spans, lambda span: self._ranges(span, opened), not self.spans.start
                )
                outcome.warnings = inputs.late_warnings()
                return outcome
        except DataError as error:
            if isinstance(error.__context__, OSError):  # the run itself may be able to read it
                raise NotSharedError(f"on a worker, {error}") from None
            raise

    def _check_inputs(self) -> None:
        """Before they are opened: a name such as /dev/stdin stands for something else here."""
        for source, stamp in zip(self.job.sources().values(), self.stamps, strict=True):
            try:
                status = os.stat(source.path)  # noqa: PTH116
            except OSError as error:
                raise NotSharedError(
                    f"a worker cannot see {source.path} ({error.strerror})"
                ) from None
            if (status.st_ino, status.st_ctime_ns) != stamp:
                raise NotSharedError(f"a worker sees another or a changed file as {source.path}")

    def _ranges(self, span: Span, opened: ExitStack) -> Ranges:
        ranges: dict[str, HeldRange] = {}
        first_trace = span.outputs[0].piece.at.trace
        for key, offset in self.finisher.writer.sizes(first_trace).items():
            start = offset if first_trace else 0  # the first range holds the head of the file
            place = self.places.get(key)
            ranges[key] = WrittenRange(place, start) if place else DiscardedRange()
            opened.callback(ranges[key].close)
        return ranges


def _in_output_traces(listener: Listener, span: Span) -> Listener:
    """More traces are separated than are written, where pieces overlap."""
    separated = sum(len(piece.data) for piece in compress(span.pieces, span.wanted))
    written, done = span.traces, 0

    def scaled(traces: int) -> None:
        nonlocal done
        before, done = done, min(done + traces, separated)
        listener(done * written // separated - before * written // separated)

    return scaled
