"""Takes spans, as they were read, to their results, their rows and the bytes of the outputs."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from operator import itemgetter
from typing import Self

from seisdemult.execution.control import Listener, task_listener
from seisdemult.inputs.recordings import RecordingReader
from seisdemult.inputs.spans import Bookmark, Finished, Span
from seisdemult.outputs.ranges import HeldRange, Stretch
from seisdemult.outputs.writer import TraceWriter
from seisdemult.qc.notes import NoteTaker
from seisdemult.report.rows import PieceRow, SpanSummary
from seisdemult.report.totals import Totals, count
from seisdemult.separation.probe import Loss
from seisdemult.separation.result import Separation, combine
from seisdemult.separation.span import Separator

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
        warnings: those that arose while it read the inputs.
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
class Processor:
    """All that is done to a span. It holds no traces, and so can travel to a worker.

    Attributes:
        is_trial: the job selects some gathers.
        keeps_rows: a report or a QC page needs a row for each piece.
        notes: takes those for the QC page, if there is one.
        keeps_pieces: that page cannot read the traces again, so they go back to the run.
    """

    reader: RecordingReader
    separator: Separator
    writer: TraceWriter
    is_trial: bool
    keeps_rows: bool
    notes: NoteTaker | None
    keeps_pieces: bool

    def with_threads(self, threads: int) -> Self:
        return replace(self, separator=replace(self.separator, threads=threads))

    def process(
        self, spans: Iterable[Span], ranges_for: Callable[[Span], Ranges], starts_file: bool
    ) -> Outcome:
        """Separate, sum up and encode. `ranges_for` opens the outputs, given the first span."""
        outcome, ranges, started = Outcome(), None, time.monotonic()
        for span in spans:
            ranges = ranges_for(span) if ranges is None else ranges
            listener = _in_output_traces(task_listener.get(), span)
            pieces = self.separate(span, listener, span.probes(self.is_trial))
            for finished in pieces:
                listener(0)  # a task that was given up must write no more
                self.writer.write(ranges, finished, first=starts_file)
                starts_file = False
            outcome.next_span, outcome.last = span.number + 1, pieces[-1].piece.at
            outcome.checksums.append(span.checksum())
            outcome.traces_checksums.update(dict(enumerate(span.checksums())))
            outcome.summaries.append(self._summary(pieces))
            outcome.pieces += pieces if self.keeps_pieces else ()
        outcome.stretches = {key: part.finish() for key, part in (ranges or {}).items()}
        outcome.seconds = time.monotonic() - started
        return outcome

    def separate(
        self, span: Span, progress: Listener = lambda _: None, probes: Mapping[int, float] = {}
    ) -> list[Finished]:
        """The result for each output of a span. `probes` are as `Span.probes` gives them."""
        probed = sorted({span.outputs[index].source for index in probes})
        recordings, sample = self.reader.recordings(span), self.reader.sample(span)
        results, losses = self.separator.separate(
            recordings, span.wanted, progress, sample=sample, probed=probed
        )
        finished = []
        for index, (source, piece) in enumerate(span.outputs):
            skipped = piece.at.trace - span.pieces[source].at.trace
            cut, loss = itemgetter(slice(skipped, skipped + piece.own_traces)), None
            if index in probes:
                loss = Loss(*(probes[index] * cut(terms) for terms in losses[source]))
            finished.append(self.reader.finished(piece, combine([results[source]], cut), loss))
        return finished

    def in_detail(self, span: Span, first_trace: int, traces: Sequence[int]) -> Separation:
        """The output that starts at `first_trace`, with the filters and history of some traces."""
        source, piece = next(
            output for output in span.outputs if output.piece.at.trace == first_trace
        )
        skipped = piece.at.trace - span.pieces[source].at.trace
        recordings, wanted = self.reader.recordings(span), [skipped + trace for trace in traces]
        result = self.separator.in_detail(recordings, source, wanted, self.reader.sample(span))
        return combine([result], itemgetter(slice(skipped, None)))

    def _summary(self, pieces: Sequence[Finished]) -> SpanSummary:
        totals, lines = Totals(), []
        for finished in pieces:
            counted = count(finished, is_bounded=self.separator.method.penalties is None)
            if self.keeps_rows:
                lines.append(PieceRow.of(finished, counted, self.notes).line())
            totals += counted
        return SpanSummary(totals, b"".join(lines))


def _in_output_traces(listener: Listener, span: Span) -> Callable[[float], None]:
    """More traces are separated than are written, where pieces overlap."""
    separated = sum(len(piece.data) for piece in compress(span.pieces, span.wanted))
    written, done = span.traces, 0.0

    def scaled(traces: float) -> None:
        nonlocal done
        before, done = done, min(done + traces, separated)
        listener(round(done * written / separated) - round(before * written / separated))

    return scaled
