"""Reads from the blocks of a piece what a separation needs: samples, times and kinds of sensor."""

from dataclasses import replace

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.config.job import Job
from seisdemult.config.lengths import duration, hertz
from seisdemult.inputs.sensors import sensor_kinds
from seisdemult.inputs.spans import Blocks, Bookmark, Finished, Piece, Span
from seisdemult.inputs.window import LimitTimes
from seisdemult.separation.gate import Band
from seisdemult.separation.gather import Recording
from seisdemult.separation.probe import Loss
from seisdemult.separation.result import Separation
from seisdemult.traces import Block


class RecordingReader:
    """It holds only settings, and so can travel to a worker."""

    def __init__(self, job: Job, limits: LimitTimes) -> None:
        self._limits, self._taper = limits, job.window.taper
        self.band = Band(*map(hertz, job.window.band)) if job.window.band else None
        self._by_order = [j for j, template in enumerate(job.templates) if template.by_order]
        # A piece's blocks are the data, the templates, their higher orders, weights and a design.
        self._after_templates = 1 + len(job.templates)
        after_orders = self._after_templates + len(self._by_order)
        self._orders = slice(self._after_templates, after_orders)
        self._weights = slice(after_orders, after_orders + sum(bool(z.path) for z in job.protect))

    def recording(self, piece: Piece) -> Recording:
        return self._with_taper(self._recording(piece))

    def recordings(self, span: Span) -> list[Recording]:
        return [self.recording(piece) for piece in span.pieces]

    def sample(self, span: Span) -> Recording | None:
        """The sample of the line around a span, if it has one."""
        excerpts = [self._recording(Piece(Bookmark(), blocks, True)) for blocks in span.sample]
        return self._with_taper(Recording.join(excerpts)) if excerpts else None

    def finished(self, piece: Piece, result: Separation, loss: Loss | None = None) -> Finished:
        """A piece with its result, and with only the blocks that are judged or drawn."""
        given = replace(piece, blocks=piece.blocks[: self._after_templates])
        return Finished(given, result, loss, self._protection(piece.blocks))

    def recording_of(self, finished: Finished) -> Recording:
        """That of a finished piece, which has no higher orders and no design."""
        recording = self._recording(finished.piece)
        return self._with_taper(replace(recording, protection=finished.protection))

    def _recording(self, piece: Piece) -> Recording:
        data, blocks, interval = piece.data, piece.blocks, piece.data.layout.interval
        design = [_without_dead(block) for block in blocks[self._weights.stop :]]
        if design:
            design[0] = np.where(blocks[self._weights.stop].live[:, None], design[0], 0)
        return Recording(
            data.values,
            tuple(map(_without_dead, blocks[1 : self._after_templates])),
            interval,
            self._limits.after_first_sample("window.start", data),
            self._limits.after_first_sample("window.end", data),
            0.0 if self._taper == "auto" else duration(self._taper, interval),
            data.live,
            sensor_kinds(data),
            data.delays,
            piece.at.continues,
            piece.ends_gather,
            dict(zip(self._by_order, map(_without_dead, blocks[self._orders]), strict=False)),
            zones=self._limits.zones(data),
            protection=self._protection(blocks),
            band=self.band,
            design=np.stack(design, axis=1) if design else None,
        )

    def _protection(self, blocks: Blocks) -> Reals | None:
        """Where the files of weights overlap, the greatest counts."""
        weights = [block.values for block in blocks[self._weights]]
        return np.max(weights, axis=0) if weights else None

    def _with_taper(self, recording: Recording) -> Recording:
        return recording.with_automatic_taper() if self._taper == "auto" else recording


def _without_dead(template: Block) -> Reals:
    """A killed trace predicts nothing, and must not pull at its neighbours' filters."""
    dead = template.dead[:, None]
    return np.where(dead, 0, template.values) if dead.any() else template.values
