"""How a command tells its caller of its progress."""

from collections.abc import Callable

Meter = Callable[[int, int | None], None]  # takes the traces done, and their total if known
