"""A process that runs one task at a time for its parent, and never outlives it.

The pools of `multiprocessing` need shared memory, and stay behind when their parent is killed.
"""

import gc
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
from pathlib import Path
from typing import IO, BinaryIO, NamedTuple, NoReturn, TypeVar

from seisdemult.execution.control import Listener, task_listener
from seisdemult.resources import hold_blas_to_one_thread, tune_memory
from seisdemult.version import __version__

Result = TypeVar("Result")

_START = f"import sys; sys.path[:] = sys.argv[3:]; from {__name__} import serve; serve()"

_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class ChildLostError(Exception):
    """The process could not be started, or has ended."""


class _Advance(NamedTuple):
    """A child's word that it has finished more traces."""

    traces: int


class Fork:
    """Fork, and run the worker's loop in the child. It is then used as `subprocess.Popen` is.

    The child has a pipe for its standard input and no standard output. Of the other open files it
    keeps only standard error and the descriptor `kept`, so it holds none of the run's locks.
    """

    def __init__(self, loop: Callable[[], None], kept: int) -> None:
        self.returncode: int | None = None
        self._reaping = threading.Lock()
        theirs, ours = os.pipe()
        self.stdin = os.fdopen(ours, "wb")
        # In the copy, a handler's exception would unwind the run's stack and remove its files.
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
        try:
            self._pid = os.fork()
            if not self._pid:
                _run_in_child(loop, theirs, kept)
        finally:
            os.close(theirs)
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)

    def kill(self) -> None:
        with self._reaping, suppress(ProcessLookupError):
            if self.returncode is None:
                os.kill(self._pid, signal.SIGKILL)

    def wait(self) -> None:
        with self._reaping:
            if self.returncode is None:
                try:
                    self.returncode = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
                except ChildProcessError:  # SIGCHLD is ignored, so the system has reaped it
                    self.returncode = 0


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
    """The entry point of a child that starts as a new Python."""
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


def can_fork() -> bool:
    """Only on Linux, and with one thread: another's locks would stay held in the copy."""
    threads = Path("/proc/self/task")
    return threads.is_dir() and len(list(threads.iterdir())) == 1


def _run_in_child(loop: Callable[[], None], stdin: int, kept: int) -> NoReturn:
    try:
        os.setpgid(0, 0)
        for number in _STOPS:
            signal.signal(number, signal.SIG_IGN)  # it ends with its parent
        gc.freeze()  # an inherited file object must never close a descriptor that is in new use
        os.dup2(stdin, 0)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        for descriptor in (int(entry.name) for entry in list(Path("/proc/self/fd").iterdir())):
            if descriptor > 2 and descriptor != kept:
                os.closerange(descriptor, descriptor + 1)  # the listing's own is closed already
        loop()
    except BaseException:  # noqa: BLE001 - nothing may return into the run's stack
        traceback.print_exc()
    finally:
        os._exit(1)
