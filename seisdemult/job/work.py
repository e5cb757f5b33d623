"""From the pieces of a span, as they were read, to their finished results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any, Self

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.config.job import Job
from seisdemult.config.lengths import duration
from seisdemult.job.inputs.sensors import sensor_kinds
from seisdemult.job.inputs.spans import Bookmark, Piece, Span
from seisdemult.job.inputs.window import WindowTimes
from seisdemult.job.kept import Kept
from seisdemult.separation.gather import Recording
from seisdemult.separation.probe import Loss
from seisdemult.separation.result import Separation, combine
from seisdemult.separation.span import Separator
from seisdemult.traces import Block


@dataclass(frozen=True)
class Finished:
    """The traces of a piece that no later piece changes, their result, and what its probe lost."""

    piece: Piece
    data: Block
    result: Separation
    kept: Kept = field(default_factory=Kept)


@dataclass(frozen=True)
class Recipe:
    """Reads from the headers what a separator needs. It can travel to a worker.

    Attributes:
        by_order: the numbers of the templates whose higher orders are a piece's last blocks.
    """

    separator: Separator
    window: WindowTimes
    by_order: tuple[int, ...] = ()

    @classmethod
    def of(cls, job: Job, separator: Separator, window: WindowTimes) -> Self:
        return cls(separator, window, tuple(j for j, t in enumerate(job.templates) if t.by_order))

    def changed(self, **settings: Any) -> Self:
        """With other settings of the separator."""
        return replace(self, separator=replace(self.separator, **settings))

    def recording(self, piece: Piece) -> Recording:
        return self._with_taper(self._recording(piece))

    def sample(self, span: Span) -> Recording | None:
        """The sample of the line around a span, if it has one."""
        excerpts = [self._recording(Piece(Bookmark(), blocks, True)) for blocks in span.sample]
        return self._with_taper(Recording.join(excerpts)) if excerpts else None

    def separate(
        self,
        span: Span,
        progress: Callable[[int], None] = lambda _: None,
        probes: Mapping[int, float] | None = None,
    ) -> list[Finished]:
        """The result for each output of a span. `probes` are as `Span.probes` gives them."""
        recordings, probes = [self.recording(piece) for piece in span.pieces], probes or {}
        probed = {span.outputs[index].source for index in probes}
        results, losses = self.separator.separate(
            recordings, span.wanted, progress, sample=self.sample(span), probed=sorted(probed)
        )
        finished = []
        for index, (source, piece) in enumerate(span.outputs):
            skipped = piece.at.trace - span.pieces[source].at.trace
            own = itemgetter(slice(skipped, skipped + piece.own_traces))
            done = self.finished(piece, combine([results[source]], own))
            if index in probes:
                loss = Loss(*map(own, losses[source]))
                done = replace(done, kept=Kept.of(loss, done.data, probes[index]))
            finished.append(done)
        return finished

    def in_detail(self, span: Span, first_trace: int, traces: Sequence[int]) -> Separation:
        """The output that starts at `first_trace`, with the filters and history of some traces."""
        source, piece = next(it for it in span.outputs if it.piece.at.trace == first_trace)
        skipped = piece.at.trace - span.pieces[source].at.trace
        recordings, wanted = [*map(self.recording, span.pieces)], [skipped + it for it in traces]
        result = self.separator.in_detail(recordings, source, wanted, self.sample(span))
        return combine([result], itemgetter(slice(skipped, None)))

    def finished(self, piece: Piece, result: Separation) -> Finished:
        """Without the higher orders, which are no templates to be judged or drawn."""
        given = replace(piece, blocks=piece.blocks[: 1 + len(self.separator.supports)])
        return Finished(given, piece.data[: piece.own_traces], result)

    def _recording(self, piece: Piece) -> Recording:
        data, count = piece.data, len(self.separator.supports)
        templates, taper = tuple(map(_without_dead, piece.templates)), self.window.taper
        return Recording(
            data.values,
            templates[:count],
            data.layout.interval,
            self.window.after_first_sample("start", data),
            self.window.after_first_sample("end", data),
            0.0 if taper == "auto" else duration(taper, data.layout.interval),
            data.live,
            sensor_kinds(data),
            data.delays,
            piece.at.continues,
            piece.ends_gather,
            dict(zip(self.by_order, templates[count:], strict=False)),  # none, once finished
        )

    def _with_taper(self, recording: Recording) -> Recording:
        return recording.with_automatic_taper() if self.window.taper == "auto" else recording


def _without_dead(template: Block) -> Reals:
    """A killed trace predicts nothing, and must not pull at its neighbours' filters."""
    dead = template.dead[:, None]
    return np.where(dead, 0, template.values) if dead.any() else template.values
