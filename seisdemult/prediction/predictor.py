"""What a predictor is given, and what it gives: from gathers and their geometry to templates."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from seisdemult.arrays import Reals
from seisdemult.errors import DataError
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.threads import Threads, within_memory

# For each gather in turn, its multiples and any part of them that was asked for, each shaped as the
# gather is; or None if it has too few traces.
Templates = Iterator[list[Reals] | None]


class Gathers(Protocol):
    """The gathers of a file or an array. They are taken in order once, and may then be reread."""

    def __iter__(self) -> Iterator[Ensemble]: ...
    def __getitem__(self, number: int, /) -> Ensemble: ...


def _ignore(*_: object) -> None:
    """For a caller that does not ask."""


@dataclass(frozen=True)
class Workspace:
    """What a predictor may use, and whom it tells of its work.

    Attributes:
        name: what messages call the data.
        scratch: the folder for its temporary files; None is the system's.
        log: takes a level of `logging`, and a line.
        progress: takes the share of the work that is done, if that is not gather by gather.
        reserve: takes the bytes of the temporary files, and raises if they cannot fit.
    """

    name: str
    threads: int
    scratch: Path | None = None
    log: Callable[[int, str], None] = _ignore
    progress: Callable[[float], None] = _ignore
    reserve: Callable[[int], None] = _ignore

    def note(self, line: str) -> None:
        self.log(logging.INFO, line)

    def warn(self, line: str) -> None:
        self.log(logging.WARNING, line)


class Predictor(Protocol):
    """A method of prediction, with its settings."""

    @property
    def rereads(self) -> bool:
        """False if it takes each gather only once, and so can follow a stream."""

    def check(self, gathers: Gathers, workspace: Workspace) -> None:
        """Say what `predict` would do, and refuse what it would, without predicting."""

    def predict(self, gathers: Gathers, workspace: Workspace) -> Templates:
        """The result does not depend on the count of threads."""


def gather_by_gather(
    predict: Callable[[Ensemble], list[Reals] | None],
    gathers: Iterable[Ensemble],
    workspace: Workspace,
    memory: Callable[[Ensemble], float],
) -> Templates:
    """What `predict` gives for each gather by itself, for which it needs `memory` bytes."""

    def work(gather: Ensemble) -> list[Reals] | None:
        with blaming(gather.name):
            return predict(gather) if gather.is_usable else None

    def size(gather: Ensemble) -> float:
        with blaming(gather.name):
            return within_memory(memory(gather) if gather.is_usable else 0)

    with Threads(workspace.threads) as threads:
        yield from threads.stream(work, gathers, size)


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Say which data a fault is in."""
    try:
        yield
    except DataError as error:
        raise DataError(f"{name}: {error}") from None
