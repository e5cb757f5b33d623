"""The engine of one machine."""

import logging
import queue
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from seisdemult.execution.child import Child, ChildLostError, can_fork
from seisdemult.execution.control import task_listener
from seisdemult.wording import several

Result = TypeVar("Result")

_log = logging.getLogger("seisdemult")


class Ticket:
    """A task that was submitted, and the traces that it has finished."""

    def __init__(self, start: Callable[["Ticket"], Future[Any]]) -> None:
        self.traces, self.is_dropped = 0, False
        self.future = start(self)

    def count(self, traces: int) -> None:
        self.traces += traces

    def count_or_end(self, traces: int) -> None:
        """A thread cannot be killed, so its task ends itself once it is not wanted."""
        if self.is_dropped:
            raise CancelledError
        self.count(traces)


class LocalEngine:
    """One worker is a thread of this process, and each of the others a process of its own.

    The kernels free the GIL, but the steps between them would keep threads waiting on each other.
    If the count of `tasks` is known, the processes for them are forked at once. Any other starts
    only when every earlier worker is busy, so a small job starts none.
    """

    is_local, task_seconds = True, 2.0

    def __init__(self, workers: int, tasks: int = 1) -> None:
        self.name = several(workers, "worker")
        self._children = [Child() for _ in range(workers - 1)]
        if tasks > 1 and can_fork():
            for child in self._children[1 - tasks :]:  # the last are the first to get work
                child.fork()
        self._idle: queue.LifoQueue[Child | None] = queue.LifoQueue()
        for worker in (*self._children, None):
            self._idle.put(worker)
        self._pool = ThreadPoolExecutor(workers, "worker")
        self._closed = False

    def threads(self) -> int:
        return len(self._children) + 1

    def submit(self, task: Callable[[], Any]) -> Ticket:
        return Ticket(lambda ticket: self._pool.submit(self._run, task, ticket))

    def collect(self, ticket: Ticket, timeout: float) -> Any:
        return ticket.future.result() if wait([ticket.future], timeout).done else None

    def progress(self, tickets: Iterable[Ticket]) -> int:
        return sum(ticket.traces for ticket in tickets)

    def drop(self, ticket: Ticket) -> None:
        ticket.is_dropped = True
        ticket.future.cancel()

    def close(self) -> None:
        self._closed = True
        self._pool.shutdown(wait=False, cancel_futures=True)
        for child in self._children:
            child.end()

    def _run(self, task: Callable[[], Result], ticket: Ticket) -> Result:
        child = self._idle.get()
        try:
            if child:
                try:
                    return child.run(task, ticket.count)
                except ChildLostError as error:
                    if self._closed:
                        raise
                    _log.warning("%s. A thread takes its place, which is slower", error)
                    child, ticket.traces = None, 0
            task_listener.set(ticket.count_or_end)
            return task()
        finally:
            self._idle.put(child)
