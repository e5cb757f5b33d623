"""Keeps a second run away from an output. The system drops a lock when its holder dies.

The lock is on an empty file of its own. On a Windows share a lock forbids reading and writing
through any other descriptor (see flock(2)), and workers open the working files themselves.
"""

import errno
import fcntl
import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from seisdemult.errors import OutputError, writing
from seisdemult.outputs.sinks import beside
from seisdemult.outputs.targets import LOCK, PARTIAL

_log = logging.getLogger("seisdemult")
_IS_HELD = (errno.EWOULDBLOCK, errno.EACCES)
_MOST_TRIES = 50
_PAUSE = 0.02  # seconds between them


@contextmanager
def locked(output: Path, name: str) -> Iterator[None]:
    """Hold the lock of an output, which messages call `name`."""
    path, working = beside(output, LOCK), beside(output, PARTIAL)
    with writing(name):
        descriptor = _acquire(path, name)
    try:
        # A run of version 0.2.0 or earlier holds its lock on the working file itself.
        with suppress(OSError), working.open("r+b") as file:
            _lock(file.fileno(), working, name)
            fcntl.flock(file, fcntl.LOCK_UN)
        yield
    finally:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)


def is_locked(output: Path) -> bool:
    """Whether a run is writing an output just now."""
    with suppress(OSError), beside(output, LOCK).open("r+b") as file:
        try:
            _lock(file.fileno(), output, str(output))
        except OutputError:
            return True
    return False


def _acquire(path: Path, name: str) -> int:
    """The last holder may remove the file at any moment. On NFS that shows as a stale handle."""
    for _ in range(_MOST_TRIES):
        with ExitStack() as opened:
            try:
                descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
                opened.callback(os.close, descriptor)
                _lock_if_possible(descriptor, path, name)
                with suppress(FileNotFoundError):
                    if os.path.samestat(os.fstat(descriptor), path.stat()):
                        opened.pop_all()
                        return descriptor
            except OSError as error:
                if error.errno != errno.ESTALE:
                    raise
        time.sleep(_PAUSE)
    raise OutputError(
        f"cannot lock {name}: {path} was removed or stale each of {_MOST_TRIES} times. Check the "
        "share, and that no other run is writing it"
    )


def _lock_if_possible(descriptor: int, path: Path, name: str) -> None:
    try:
        _lock(descriptor, path, name)
    except OSError as error:
        if error.errno == errno.ESTALE:
            raise
        _log.warning("cannot lock %s (%s); start no second run on it", name, error.strerror)


def _lock(descriptor: int, path: Path, name: str) -> None:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno not in _IS_HELD:
            raise
        raise OutputError(
            f"another run is writing {name}: it holds the lock on {path}. Wait for it or stop it, "
            "or choose another output"
        ) from error
