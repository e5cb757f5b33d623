"""A process that runs one task at a time for its parent, and never outlives it.

The pools of `multiprocessing` need shared memory, and stay behind when their parent is killed.
"""

import logging
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
import traceback
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import IO, BinaryIO, NamedTuple, TypeVar

from seisdemult.cores import hold_blas_to_one_thread
from seisdemult.job.engines.forking import Fork
from seisdemult.job.meter import Listener, task_listener
from seisdemult.memory import tune_memory
from seisdemult.version import __version__

Result = TypeVar("Result")

_START = f"import sys; sys.path[:] = sys.argv[3:]; from {__name__} import serve; serve()"


class ChildLostError(Exception):
    """The process could not be started, or has ended."""


class _Advance(NamedTuple):
    """A child's word that it has finished more traces."""

    traces: int


class Child:
    """Tasks and results travel pickled, through a socket pair.

    Unless it was forked, it starts with its first task, as a new Python.
    """

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | Fork | None = None
        self._channel: BinaryIO | None = None

    def fork(self) -> None:
        """Start now, as a copy of this process. If that fails, its first task tries again."""
        with suppress(OSError):
            self._channel = self._start(_forked)

    def run(self, task: Callable[[], Result], listener: Listener = lambda _: None) -> Result:
        try:
            self._channel = self._channel or self._start(_spawned)
            _send(self._channel, task)
            while isinstance(message := pickle.load(self._channel), _Advance):
                listener(message.traces)
            outcome: Result | Exception = message
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            self.end()
            fate = f"ended with status {self._process.returncode}" if self._process else None
            raise ChildLostError(f"a worker process {fate or f'did not start: {error}'}") from None
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def end(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def _start(self, launch: Callable[[int], subprocess.Popen[bytes] | Fork]) -> BinaryIO:
        ours, theirs = socket.socketpair()
        with ours, theirs:  # the file keeps our end open
            self._process = launch(theirs.fileno())
            channel = _as_file(ours)
        # Not in `end`, since another thread may then be waiting on the channel.
        weakref.finalize(self, _close, channel, self._process.stdin).atexit = False
        return channel


def _spawned(descriptor: int) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-c", _START, __version__, str(descriptor), *sys.path],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        pass_fds=[descriptor],
        process_group=0,  # Ctrl-C is for the parent, which saves its work first
    )


def _forked(descriptor: int) -> Fork:
    return Fork(partial(_serve_tasks, descriptor), kept=descriptor)


def serve() -> None:
    """The life of a child that starts as a new Python."""
    version, descriptor = sys.argv[1:3]
    if version != __version__:
        sys.exit(f"seisdemult {__version__} was installed during a run of {version}")
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # queues send it to every process of a job
    _serve_tasks(int(descriptor))


def _serve_tasks(descriptor: int) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    logging.getLogger("seisdemult").setLevel(logging.WARNING)  # the run says all else, once
    hold_blas_to_one_thread()
    tune_memory()
    channel = _as_file(socket.socket(fileno=descriptor))
    speaking = threading.Lock()  # the solver's threads may report at once

    def report(traces: int) -> None:
        if traces:
            with speaking:
                _send(channel, _Advance(traces))

    task_listener.set(report)
    try:
        while True:
            _send(channel, _outcome(pickle.load(channel)))
    except (OSError, EOFError, pickle.UnpicklingError):
        os._exit(0)


def _outcome(task: Callable[[], Result]) -> Result | Exception:
    try:
        return task()
    except Exception as error:  # noqa: BLE001 - raised again in the parent
        error.add_note(f"In a worker process:\n{traceback.format_exc()}")
        return error


def _end_with_parent() -> None:
    """The parent writes nothing to our standard input, which closes however the parent ends."""
    os.read(0, 1)
    os._exit(0)


def _close(*files: IO[bytes] | None) -> None:
    for file in filter(None, files):
        with suppress(OSError):  # what was left to send has no reader
            file.close()


def _as_file(end: socket.socket) -> BinaryIO:
    return end.makefile("rwb")  # type: ignore[return-value]


def _send(channel: BinaryIO, value: object) -> None:
    pickle.dump(value, channel, pickle.HIGHEST_PROTOCOL)
    channel.flush()
