"""Finds a folder for compiled code, whatever the install and the home allow."""

import functools
import logging
import os
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path

_log = logging.getLogger("seisdemult")

_BESIDE_THE_SOURCE = Path(__file__).parent / "__pycache__" / "kernels"


def readable_folders() -> Iterator[Path]:
    """Where to look for compiled code: a read-only install may have been compiled beforehand."""
    if not os.environ.get("NUMBA_CACHE_DIR"):
        yield _BESIDE_THE_SOURCE
    if folder := writable_folder():
        yield folder


@functools.cache
def writable_folder() -> Path | None:
    """The first of NUMBA_CACHE_DIR, the install, the user's cache and a private temporary one."""
    if asked := os.environ.get("NUMBA_CACHE_DIR"):
        if _can_write(Path(asked, "seisdemult")):
            return Path(asked, "seisdemult")
        _log.warning("NUMBA_CACHE_DIR is %s, which cannot be written; trying other folders", asked)
    if _can_write(_BESIDE_THE_SOURCE):
        return _BESIDE_THE_SOURCE
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    if Path(home).is_absolute() and _can_write(Path(home, "seisdemult")):
        return Path(home, "seisdemult")
    return _private_temporary_folder()


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _private_temporary_folder() -> Path | None:
    """What is in the cache gets run, so a folder that another user could fill is refused."""
    try:
        folder = Path(tempfile.gettempdir(), f"seisdemult-{os.geteuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    ours = stat.S_ISDIR(found.st_mode) and found.st_uid == os.geteuid()
    return folder if ours and not found.st_mode & 0o077 and _can_write(folder) else None
