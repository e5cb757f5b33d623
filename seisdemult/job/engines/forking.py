"""A copy of this process, which is ready for work without loading anything again."""

import gc
import os
import signal
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def can_fork() -> bool:
    """Only on Linux, and with one thread: another's locks would stay held in the copy."""
    threads = Path("/proc/self/task")
    return threads.is_dir() and len(list(threads.iterdir())) == 1


class Fork:
    """Runs `life` in a copy of this process, and is then used as `subprocess.Popen` is.

    The copy has a pipe for its standard input and no standard output. Of the other open files it
    keeps only standard error and the descriptor `kept`, so it holds none of the run's locks.
    """

    def __init__(self, life: Callable[[], None], kept: int) -> None:
        self.returncode: int | None = None
        self._reaping = threading.Lock()
        theirs, ours = os.pipe()
        self.stdin = os.fdopen(ours, "wb")
        # In the copy, a handler's exception would unwind the run's stack and remove its files.
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
        try:
            self._pid = os.fork()
            if not self._pid:
                _live(life, theirs, kept)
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


def _live(life: Callable[[], None], stdin: int, kept: int) -> NoReturn:
    try:
        os.setpgid(0, 0)
        for number in _STOPS:
            signal.signal(number, signal.SIG_IGN)  # it ends with its parent
        gc.freeze()  # an inherited file object must never close a descriptor that is in new use
        os.dup2(stdin, 0)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        for descriptor in (int(one.name) for one in list(Path("/proc/self/fd").iterdir())):
            if descriptor > 2 and descriptor != kept:
                os.closerange(descriptor, descriptor + 1)  # the listing's own is closed already
        life()
    except BaseException:  # noqa: BLE001 - nothing may return into the run's stack
        traceback.print_exc()
    finally:
        os._exit(1)
