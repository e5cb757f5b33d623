"""Reads from the blocks of a piece what a separation needs: samples, times and kinds of sensor."""

from dataclasses import replace

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.config.job import Job
from seisdemult.config.lengths import duration
from seisdemult.inputs.sensors import sensor_kinds
from seisdemult.inputs.spans import Bookmark, Piece, Span
from seisdemult.inputs.window import WindowTimes
from seisdemult.separation.gather import Recording
from seisdemult.traces import Block


class RecordingReader:
    """It holds only settings, and so can travel to a worker."""

    def __init__(self, job: Job, window: WindowTimes) -> None:
        self._window, self._templates = window, len(job.templates)
        # The higher orders of these templates are a piece's last blocks.
        self._by_order = [j for j, template in enumerate(job.templates) if template.by_order]

    def recording(self, piece: Piece) -> Recording:
        return self._with_taper(self._recording(piece))

    def recordings(self, span: Span) -> list[Recording]:
        return [self.recording(piece) for piece in span.pieces]

    def sample(self, span: Span) -> Recording | None:
        """The sample of the line around a span, if it has one."""
        excerpts = [self._recording(Piece(Bookmark(), blocks, True)) for blocks in span.sample]
        return self._with_taper(Recording.join(excerpts)) if excerpts else None

    def as_given(self, piece: Piece) -> Piece:
        """With only the data and the templates, which are all that is judged or drawn."""
        return replace(piece, blocks=piece.blocks[: 1 + self._templates])

    def _recording(self, piece: Piece) -> Recording:
        data, count = piece.data, self._templates
        templates, taper = tuple(map(_without_dead, piece.templates)), self._window.taper
        return Recording(
            data.values,
            templates[:count],
            data.layout.interval,
            self._window.after_first_sample("start", data),
            self._window.after_first_sample("end", data),
            0.0 if taper == "auto" else duration(taper, data.layout.interval),
            data.live,
            sensor_kinds(data),
            data.delays,
            piece.at.continues,
            piece.ends_gather,
            dict(zip(self._by_order, templates[count:], strict=False)),  # none in a piece as given
        )

    def _with_taper(self, recording: Recording) -> Recording:
        return recording.with_automatic_taper() if self._window.taper == "auto" else recording


def _without_dead(template: Block) -> Reals:
    """A killed trace predicts nothing, and must not pull at its neighbours' filters."""
    dead = template.dead[:, None]
    return np.where(dead, 0, template.values) if dead.any() else template.values
