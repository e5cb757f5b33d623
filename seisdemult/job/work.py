"""Separates a span: from pieces of the input to their finished results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from operator import itemgetter
from typing import Any

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.config.job import Job
from seisdemult.config.lengths import duration
from seisdemult.job.inputs.spans import Piece, Span
from seisdemult.job.inputs.window import WindowTimes
from seisdemult.job.panels import joined, panels_of
from seisdemult.separation.api import Separation, separate_neighbours
from seisdemult.separation.pieces import combine, finish, neighbourhoods
from seisdemult.traces import Block


@dataclass(frozen=True)
class Finished:
    """The traces of a piece that no later piece changes, and their result."""

    piece: Piece
    data: Block
    result: Separation


class Recipe:
    """Separates spans. It holds only settings, and so can travel to a worker."""

    def __init__(self, job: Job, window: WindowTimes | None = None) -> None:
        self._window, self._taper = window or WindowTimes(job.window), job.window.taper
        self.settings: dict[str, Any] = job.method_settings() | {
            "taps": [one.taps for one in job.templates],
            "first_lag": [one.first_lag for one in job.templates],
            "shares": bool(job.output.shares),
            "filters": bool(job.output.filters),
            "workers": 1,
        }

    def load_method(self) -> None:
        """Import now what the first span would."""
        if self.settings["method"] == "mlfbf":
            import_module("seisdemult.separation.mlfbf")

    def arguments(self, piece: Piece) -> dict[str, Any]:
        """A piece as `separate` takes it."""
        data = piece.data
        return {
            "data": data.values,
            "templates": [_without_dead(template) for template in piece.templates],
            "interval": data.layout.interval,
            "start": self._window.after_first_sample("start", data),
            "end": self._window.after_first_sample("end", data),
            "taper": duration(self._taper, data.layout.interval),
            "live": data.live,
        }

    def separate(
        self, span: Span, progress: Callable[[int], None] | None = None, **overrides: Any
    ) -> list[Finished]:
        """The result for each output of a span. `overrides` replace arguments of `separate`."""
        pieces, wanted, settings = span.pieces, span.wanted, self.settings | overrides
        begun, goes_on = pieces[0].at.continues, not pieces[-1].ends_gather
        results = []
        for together in neighbourhoods(len(pieces), begun, goes_on):
            results += self._by_panel(pieces[together], wanted[together], settings, progress)
        faded = list(finish(results, [piece.ends_gather for piece in pieces]))
        finished = []
        for source, piece in span.outputs:
            skipped = piece.at.trace - pieces[source].at.trace
            own = itemgetter(slice(skipped, skipped + piece.own_traces))
            result = combine([faded[source]], own)
            finished.append(Finished(piece, piece.data[: piece.own_traces], result))
        return finished

    def _by_panel(
        self,
        pieces: Sequence[Piece],
        wanted: Sequence[bool],
        settings: dict[str, Any],
        progress: Callable[[int], None] | None,
    ) -> list[Separation]:
        """The result of each piece. Each panel is fitted apart, with the others as neighbours."""
        panels = [panels_of(piece.data) for piece in pieces]
        calls, wishes = [], []
        for piece, is_wanted, own in zip(pieces, wanted, panels, strict=True):
            arguments = self.arguments(piece) | settings
            calls += [panel.arguments(arguments) for panel in own]
            wishes += [is_wanted] * len(own)
        results = iter(separate_neighbours(calls, progress, wishes))
        return [joined(own, [next(results) for _ in own]) for own in panels]


def _without_dead(template: Block) -> Reals:
    """A killed trace predicts nothing, and must not pull at its neighbours' filters."""
    dead = template.dead[:, None]
    return np.where(dead, 0, template.values) if dead.any() else template.values
