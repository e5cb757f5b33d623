"""The task that every engine runs, and the joining of its results."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdemult.config.job import PARTS, HeaderTime, Job
from seisdemult.config.lengths import duration, seconds
from seisdemult.job.inputs.cutting import Piece
from seisdemult.job.inputs.files import header_field
from seisdemult.separation.api import Separation, separate
from seisdemult.separation.pieces import fade_in, split_tail
from seisdemult.separation.result import Samples
from seisdemult.traces import Block

_TASK_SAMPLES, _TASK_PIECES = 1 << 15, 64  # small gathers share a task, up to either of these


class Recipe:
    """Turns pieces into tasks, which hold only arrays and settings and so can travel."""

    def __init__(self, job: Job) -> None:
        self._window = job.window
        for name in ("start", "end"):
            if isinstance(limit := getattr(job.window, name), HeaderTime):
                header_field(limit.header, f"window.{name}.header")
        self.settings = job.method_settings() | {
            "taps": [one.taps for one in job.templates],
            "first_lag": [one.first_lag for one in job.templates],
            "shares": bool(job.output.shares),
            "filters": bool(job.output.filters),
            "workers": 1,
        }
        # The tally needs `subtracted`, whether or not it is written.
        used = {"subtracted"} | {one for one in PARTS if job.output.qc or getattr(job.output, one)}
        self._unused = [part for part in PARTS if part not in used]

    def arguments(self, piece: Piece) -> dict[str, Any]:
        """A piece as `separate` takes it."""
        data = piece.data
        return {
            "data": data.values,
            "templates": [_without_dead(template) for template in piece.templates],
            "interval": data.layout.interval,
            "start": after_first_sample(self._window.start, data),
            "end": after_first_sample(self._window.end, data),
            "taper": duration(self._window.taper, data.layout.interval),
            "live": data.live,
        }

    def task(self, batch: Sequence[Piece]) -> Callable[[], list[Separation]]:
        calls = [self.arguments(piece) | self.settings for piece in batch]
        return partial(_separate_each, calls, self._unused)


def batches(pieces: Iterable[Piece]) -> Iterator[list[Piece]]:
    """Enough pieces at a time to be worth a task."""
    batch, size = [], 0
    for piece in pieces:
        batch.append(piece)
        size += piece.data.values.size
        if size >= _TASK_SAMPLES or len(batch) == _TASK_PIECES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


@dataclass(frozen=True)
class Finished:
    """The traces of a piece that no later piece changes, and their result."""

    piece: Piece
    data: Block
    result: Separation


class Joiner:
    """Fades the pieces of a long gather into one another. Give it every piece, in order."""

    def __init__(self) -> None:
        self._tail: Separation | None = None

    def finish(self, piece: Piece, result: Separation) -> Finished:
        if self._tail:
            result = fade_in(self._tail, result)
        result, self._tail = (result, None) if piece.ends_gather else split_tail(result)
        return Finished(piece, piece.data[: len(result.processed)], result)


def _separate_each(calls: Sequence[dict[str, Any]], unused: Sequence[str]) -> list[Separation]:
    """Parts that nothing uses come back without their samples, which spares the network."""
    results = []
    for call in calls:
        result = separate(**call)
        hollow: dict[str, Any] = dict.fromkeys(unused, np.empty((len(result.processed), 0)))
        results.append(replace(result, **hollow))
    return results


def _without_dead(template: Block) -> Samples:
    """A killed trace predicts nothing, and must not pull at its neighbours' filters."""
    dead = template.dead[:, None]
    return np.where(dead, 0, template.values) if dead.any() else template.values


def after_first_sample(limit: HeaderTime | str | None, data: Block) -> NDArray[np.float64] | None:
    if limit is None:
        return None
    if isinstance(limit, str):
        return seconds(limit) - data.delays
    units = data.times(limit.header) * 1000
    return units * seconds(limit.scale) + seconds(limit.shift) - data.delays
