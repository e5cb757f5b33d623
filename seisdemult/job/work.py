"""From the pieces of a span, as they were read, to their finished results."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any, Self

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.config.job import Job
from seisdemult.config.lengths import duration
from seisdemult.job.inputs.sensors import sensor_kinds
from seisdemult.job.inputs.spans import Piece, Span
from seisdemult.job.inputs.window import WindowTimes
from seisdemult.separation.gather import Recording
from seisdemult.separation.result import Separation, combine
from seisdemult.separation.span import Separator
from seisdemult.traces import Block


@dataclass(frozen=True)
class Finished:
    """The traces of a piece that no later piece changes, and their result."""

    piece: Piece
    data: Block
    result: Separation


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
        data, count = piece.data, len(self.separator.supports)
        templates, taper = tuple(map(_without_dead, piece.templates)), self.window.taper
        recording = Recording(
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
        return recording.with_automatic_taper() if taper == "auto" else recording

    def separate(
        self, span: Span, progress: Callable[[float], None] = lambda _: None
    ) -> list[Finished]:
        """The result for each output of a span."""
        recordings = [self.recording(piece) for piece in span.pieces]
        results = self.separator.separate(recordings, span.wanted, progress)
        finished = []
        for source, piece in span.outputs:
            skipped = piece.at.trace - span.pieces[source].at.trace
            own = itemgetter(slice(skipped, skipped + piece.own_traces))
            result = combine([results[source]], own)
            finished.append(self.finished(piece, result))
        return finished

    def finished(self, piece: Piece, result: Separation) -> Finished:
        """Without the higher orders, which are no templates to be judged or drawn."""
        given = replace(piece, blocks=piece.blocks[: 1 + len(self.separator.supports)])
        return Finished(given, piece.data[: piece.own_traces], result)


def _without_dead(template: Block) -> Reals:
    """A killed trace predicts nothing, and must not pull at its neighbours' filters."""
    dead = template.dead[:, None]
    return np.where(dead, 0, template.values) if dead.any() else template.values
