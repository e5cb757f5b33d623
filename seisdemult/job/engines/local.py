"""The engine of one machine."""

import logging
import queue
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from seisdemult.job.engines.child import Child, ChildLostError
from seisdemult.job.report.summary import several

Result = TypeVar("Result")

_log = logging.getLogger("seisdemult")


class LocalEngine:
    """One worker is a thread of this process, and each of the others a process of its own.

    The kernels free the GIL, but the steps between them would keep threads waiting on each other.
    A process starts only when every earlier worker is busy, so a small job starts none.
    """

    def __init__(self, workers: int) -> None:
        self.name = several(workers, "worker")
        self._children = [Child() for _ in range(workers - 1)]
        self._idle: queue.LifoQueue[Child | None] = queue.LifoQueue()
        for worker in (*self._children, None):
            self._idle.put(worker)
        self._pool = ThreadPoolExecutor(workers, "worker")
        self._closed = False

    def threads(self) -> int:
        return len(self._children) + 1

    def submit(self, task: Callable[[], Result]) -> Future[Result]:
        return self._pool.submit(self._run, task)

    def collect(self, ticket: Future[Result], timeout: float) -> Result | None:
        return ticket.result() if wait([ticket], timeout).done else None

    def close(self) -> None:
        self._closed = True
        self._pool.shutdown(wait=False, cancel_futures=True)
        for child in self._children:
            child.end()

    def _run(self, task: Callable[[], Result]) -> Result:
        child = self._idle.get()
        try:
            if child:
                try:
                    return child.run(task)
                except ChildLostError as error:
                    if self._closed:
                        raise
                    _log.warning("%s. A thread takes its place, which is slower", error)
                    child = None
            return task()
        finally:
            self._idle.put(child)
