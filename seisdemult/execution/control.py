"""How a command tells of its progress, and how it is stopped.

A signal to stop becomes an exception, which also breaks a wait on a pipe.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

Meter = Callable[[int, int | None], None]  # takes the traces done, and their total if known
Listener = Callable[[int], None]  # takes a count of traces that are newly finished

# An engine sets this around each task. It may raise, to end a task that is no longer wanted.
task_listener: ContextVar[Listener] = ContextVar("task_listener", default=lambda _: None)

_received: list[int] = []


class Stopped(BaseException):
    """Not an Exception, so that no library mistakes it for a fault of its own."""

    def __init__(self, number: int) -> None:
        super().__init__(f"stopped by {signal.Signals(number).name}")
        self.exit_status = 128 + number


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Raise Stopped in the main thread at SIGINT, SIGTERM and SIGHUP; afterwards, ignore them."""
    signal.signal(signal.SIGINT, _stop)
    signal.signal(signal.SIGTERM, _stop)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        signal.signal(signal.SIGHUP, _stop)
    try:
        yield
    except Exception:
        raise_if_stopped()  # an import that Stopped interrupts may raise something else
        raise
    finally:
        ignore_stops()


def raise_if_stopped() -> None:
    """Raise Stopped again, in case it first came up in a finaliser, which drops exceptions."""
    if _received:
        raise Stopped(_received[0])


def ignore_stops() -> None:
    """For the last moments of a run, when finishing is quicker than stopping."""
    if threading.current_thread() is not threading.main_thread():
        return  # no signal interrupts such a thread
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is _stop:
            signal.signal(number, signal.SIG_IGN)


def _stop(number: int, _frame: FrameType | None) -> None:
    _received.append(number)
    if len(_received) == 1:
        raise Stopped(number)
    if len(_received) > 2:  # `timeout` and batch queues signal twice; a third time is a person
        os._exit(128 + number)
