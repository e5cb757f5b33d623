"""How a command tells its caller of its progress, and how a task tells its engine."""

from collections.abc import Callable
from contextvars import ContextVar

Meter = Callable[[int, int | None], None]  # takes the traces done, and their total if known
Listener = Callable[[int], None]  # takes a count of traces that are newly finished

# An engine sets this around each task. It may raise, to end a task that is no longer wanted.
task_listener: ContextVar[Listener] = ContextVar("task_listener", default=lambda _: None)
