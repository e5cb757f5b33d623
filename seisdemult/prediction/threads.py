"""Spreads a stream of tasks over threads. Each task is the same whatever their number."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

from seisdemult.errors import DataError
from seisdemult.resources import usable_memory

Task = TypeVar("Task")
Result = TypeVar("Result")

_MEMORY = 400 << 20  # bytes for the tasks of one stream


class Threads(ThreadPoolExecutor):
    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._count = count

    def __exit__(self, *_: object) -> None:
        """Tasks that have not started are dropped, so that a stop does not wait for them."""
        self.shutdown(cancel_futures=True)

    def stream(
        self,
        work: Callable[[Task], Result],
        tasks: Iterable[Task],
        size: float | Callable[[Task], float] = 1,
    ) -> Iterator[Result]:
        """The results in order. `size` is a task's memory in bytes, which limits how many run."""
        waiting: deque[tuple[Future[Result], float]] = deque()
        try:
            for task in tasks:
                needed = size(task) if callable(size) else size
                while waiting and needed + sum(size for _, size in waiting) > _MEMORY:
                    yield waiting.popleft()[0].result()
                waiting.append((self.submit(work, task), needed))
                if len(waiting) > self._count:
                    yield waiting.popleft()[0].result()
            while waiting:
                yield waiting.popleft()[0].result()
        finally:
            for future, _ in waiting:
                future.cancel()


def within_memory(size: float) -> float:
    """The bytes that one task needs, unless this machine lacks them."""
    if size > usable_memory():
        raise DataError(
            f"the prediction would need {size / 1e9:,.1f} GB at once; there are "
            f"{usable_memory() / 1e9:,.1f} GB. Check the delays and the offsets, or resample the "
            "data"
        )
    return size


def batched(items: Iterable[Task], count: int) -> Iterator[list[Task]]:
    remaining = iter(items)
    while batch := list(islice(remaining, count)):
        yield batch
