"""Keeps a second run away from an output. The system drops a lock when its holder dies.

The lock is on an empty file of its own. On a Windows share a lock forbids reading and writing
through any other descriptor (see flock(2)), and workers open the working files themselves.
"""

import errno
import fcntl
import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from seisdemult.errors import OutputError
from seisdemult.job.outputs.sinks import beside, writing
from seisdemult.job.outputs.targets import LOCK, PARTIAL

_log = logging.getLogger("seisdemult")
_IS_HELD = (errno.EWOULDBLOCK, errno.EACCES)  # any other fault means that there are no locks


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


def _acquire(path: Path, name: str) -> int:
    while True:
        with ExitStack() as opened:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
            opened.callback(os.close, descriptor)
            try:
                _lock(descriptor, path, name)
            except OSError as error:
                _log.warning("cannot lock %s (%s); start no second run on it", name, error.strerror)
            # The last holder may have removed the file just before the lock was taken.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), path.stat()):
                    opened.pop_all()
                    return descriptor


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
