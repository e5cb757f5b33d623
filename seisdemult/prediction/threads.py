"""Spreads a stream of tasks over threads. Each task is the same whatever their number."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

_MEMORY = 400 << 20  # bytes for the tasks of one stream


class Threads(ThreadPoolExecutor):
    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._count = count

    def stream(
        self, work: Callable[[Task], Result], tasks: Iterable[Task], size: float = 1
    ) -> Iterator[Result]:
        """The results in order. `size` is a task's memory in bytes, which limits how many run."""
        ahead = max(min(self._count + 1, int(_MEMORY / size)), 2)
        waiting: deque[Future[Result]] = deque()
        try:
            for task in tasks:
                waiting.append(self.submit(work, task))
                if len(waiting) >= ahead:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            for future in waiting:
                future.cancel()


def batched(items: Iterable[Task], count: int) -> Iterator[list[Task]]:
    remaining = iter(items)
    while batch := list(islice(remaining, count)):
        yield batch
