"""Standard error: a bar and plain lines on a terminal, and timestamped lines anywhere else."""

import logging
import sys
import time
from datetime import timedelta
from typing import Any, Self

from seisdemult.errors import printable

_log = logging.getLogger("seisdemult")

_FIRST_PAUSE, _LONGEST_PAUSE = 5.0, 300.0  # seconds between lines of progress


def start_logging() -> None:
    _log.addHandler(_Lines())
    _log.setLevel(logging.INFO)
    _log.propagate = False


def set_detail(quiet: bool, verbose: bool) -> None:
    _log.setLevel(logging.WARNING if quiet else logging.DEBUG if verbose else logging.INFO)


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        line = printable(record.getMessage())
        if record.exc_info:
            line += "\n" + _printable_lines(logging.Formatter().formatException(record.exc_info))
        if record.levelno >= logging.WARNING:
            line = f"{record.levelname.lower()}: {line}"
        try:
            if _on_terminal():
                from tqdm import tqdm

                tqdm.write(line, file=sys.stderr)
            elif sys.stderr is not None:
                sys.stderr.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} seisdemult: {line}\n")
        except OSError:  # a full or closed log must not end a run
            pass


class Meter:
    """Shows how many traces are done. As a context, it clears its bar at the end.

    Unless it is to `stay`, a finished bar is rubbed out, as it must be inside a table.
    """

    def __init__(self, *, stay: bool = True) -> None:
        self._stay = stay
        self._bar: Any = None
        self._done = 0
        self._start: tuple[float, int] | None = None
        self._pause = _FIRST_PAUSE
        self._due = time.monotonic() + self._pause

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def __call__(self, done: int, total: int | None) -> None:
        if not _log.isEnabledFor(logging.INFO):
            return
        if done < self._done:  # the next step of the job, as after a prediction
            self.__exit__()
            self._bar = self._start = None
        self._done = done
        if not _on_terminal():
            self._log_if_due(done, total)
            return
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(
                total=total, initial=done, unit=" traces", dynamic_ncols=True, leave=self._stay
            )
        self._bar.update(done - self._bar.n)
        if done == total:
            self._bar.close()

    def _log_if_due(self, done: int, total: int | None) -> None:
        now = time.monotonic()
        self._start = self._start or (now, done)
        if now < self._due or done == total:
            return
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        self._due = now + self._pause
        line = f"{done:,} of {total:,} traces ({done / total:.0%})" if total else f"{done:,} traces"
        if done > self._start[1]:
            rate = (done - self._start[1]) / (now - self._start[0])
            line += f", {rate:,.0f} traces/s"
            line += f", {timedelta(seconds=round((total - done) / rate))} left" if total else ""
        _log.info(line)


def show(text: str) -> None:
    """Write a command's result to standard output, in UTF-8 as a config is read."""
    from seisdemult.outputs.sinks import Sink

    Sink("standard output", 1).write(_printable_lines(text).encode(errors="backslashreplace"))
