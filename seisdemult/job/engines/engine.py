"""Runs tasks side by side, and hands their results back in order."""

import queue
import threading
from collections.abc import Callable, Generator, Iterable
from typing import Any, Protocol, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_TICK = 0.25  # seconds


class Engine(Protocol):
    """Where tasks run."""

    name: str

    def threads(self) -> int:
        """How many tasks can run at once, just now."""

    def submit(self, task: Callable[[], Any]) -> Any:
        """Start a task, and return a ticket for it."""

    def collect(self, ticket: Any, timeout: float) -> Any:
        """A task's result, or None if it is not ready in time."""

    def close(self) -> None:
        """Drop the tasks that have not started, and wait for none."""


def in_order(
    engine: Engine,
    items: Iterable[Item],
    task_for: Callable[[Item], Callable[[], Result]],
    while_waiting: Callable[[], None],
) -> Generator[tuple[Item, Result], None, None]:
    """Each item with its task's result.

    Items are drawn in a thread of their own, so that reading overlaps with the caller's writing.
    No more are in flight than keep the engine busy, which bounds the memory.
    """
    started: queue.SimpleQueue[tuple[Item, Any] | Exception | None] = queue.SimpleQueue()
    room, abandoned = threading.Semaphore(0), threading.Event()
    granted = 0

    def feed() -> None:
        try:
            for item in items:
                room.acquire()
                if abandoned.is_set():
                    return
                started.put((item, engine.submit(task_for(item))))
            started.put(None)
        except Exception as error:  # noqa: BLE001 - raised again by the caller's thread
            started.put(error)

    def grant() -> None:
        nonlocal granted
        while granted < engine.threads() + 1:
            granted += 1
            room.release()

    # A daemon, since nothing can wake a thread that waits on a silent pipe.
    threading.Thread(target=feed, name="reader", daemon=True).start()
    try:
        while True:
            grant()
            try:
                entry = started.get(timeout=_TICK)
            except queue.Empty:
                while_waiting()
                continue
            if entry is None:
                return
            if isinstance(entry, Exception):
                raise entry
            while (result := engine.collect(entry[1], _TICK)) is None:
                grant()
                while_waiting()
            granted -= 1
            grant()
            yield entry[0], result
    finally:
        abandoned.set()
        room.release()
