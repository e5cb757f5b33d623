"""Runs tasks side by side, and hands their results back in order."""

import contextvars
import queue
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import Any, Protocol, TypeVar

from seisdemult.execution.control import Listener

Result = TypeVar("Result")

_TICK = 0.25  # seconds


class Engine(Protocol):
    """Where tasks run. Several threads may use one engine.

    Attributes:
        is_local: its workers share this process's machine and working folder.
        task_seconds: how long a task should take, to be worth handing over.
    """

    name: str
    is_local: bool
    task_seconds: float

    def threads(self) -> int:
        """How many tasks can run at once, just now."""

    def submit(self, task: Callable[[], Any]) -> Any:
        """Start a task, and return a ticket for it."""

    def collect(self, ticket: Any, timeout: float) -> Any:
        """A task's result, or None if it is not ready in time."""

    def progress(self, tickets: Iterable[Any]) -> int:
        """The traces that these tasks are known to have finished."""

    def drop(self, ticket: Any) -> None:
        """Give up a task, without waiting for it."""

    def close(self) -> None:
        """Drop the tasks that have not started, and wait for none."""


def in_order(
    engine: Engine, tasks: Iterable[Callable[[], Result]], depth: int, while_waiting: Listener
) -> Generator[Result, None, None]:
    """The result of each task.

    Tasks are drawn in a thread of their own, so that reading overlaps with the caller's writing.
    Only `depth` for each worker and one more are in flight, which bounds the memory.
    `while_waiting` gets the traces that are finished in those.
    """
    feeder = _Feeder(engine, tasks, depth)
    try:
        while True:
            feeder.make_room()
            if not (submitted := feeder.wait(_TICK)):
                if submitted is None:
                    return
                while_waiting(0)
                continue
            while (result := engine.collect(feeder.tickets[0], _TICK)) is None:
                feeder.make_room()
                while_waiting(engine.progress(feeder.tickets.copy()))
            feeder.forget_oldest()
            yield result
    finally:
        feeder.abandon()


class _Feeder:
    """Submits tasks from a thread, as far as it is given room.

    Attributes:
        tickets: of the tasks in flight, the oldest first.
    """

    def __init__(self, engine: Engine, tasks: Iterable[Callable[[], Any]], depth: int) -> None:
        self._engine, self._depth = engine, depth
        self.tickets = deque[Any]()
        self._news: queue.SimpleQueue[bool | Exception | None] = queue.SimpleQueue()
        self._room, self._granted = threading.Semaphore(0), 0
        self._abandoned = threading.Event()
        # A daemon, since nothing can wake a thread that waits on a silent pipe.
        run = contextvars.copy_context().run
        threading.Thread(target=run, args=(self._feed, tasks), name="reader", daemon=True).start()

    def wait(self, timeout: float) -> bool | None:
        """Whether one more task was submitted in time; None if there are no more."""
        try:
            news = self._news.get(timeout=timeout)
        except queue.Empty:
            return False
        if isinstance(news, Exception):
            raise news
        return news

    def make_room(self) -> None:
        """The count of workers may grow during a run."""
        if (more := self._depth * self._engine.threads() + 1 - self._granted) > 0:
            self._granted += more
            self._room.release(more)

    def forget_oldest(self) -> None:
        self.tickets.popleft()
        self._granted -= 1
        self.make_room()

    def abandon(self) -> None:
        self._abandoned.set()
        self._room.release()
        self._drop_all()

    def _drop_all(self) -> None:
        for ticket in self.tickets.copy():
            self._engine.drop(ticket)

    def _feed(self, tasks: Iterable[Callable[[], Any]]) -> None:
        try:
            for task in tasks:
                self._room.acquire()
                if not self._abandoned.is_set():
                    self.tickets.append(self._engine.submit(task))
                if self._abandoned.is_set():
                    self._drop_all()
                    return
                self._news.put(True)
            self._news.put(None)
        except Exception as error:  # noqa: BLE001 - raised again by the caller's thread
            self._news.put(error)
