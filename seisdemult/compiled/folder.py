"""Finds folders for compiled code, whatever the install and the home allow.

What is in the cache gets run. So a folder or a file is used only if nobody could have written it
but this user, root, or the owner of the installed package, who could change the program anyway.
"""

import functools
import logging
import os
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path

_log = logging.getLogger("seisdemult")

_BESIDE_THE_SOURCE = Path(__file__).parent / "__pycache__" / "kernels"
_INSTALLER = Path(__file__).stat().st_uid


def readable_folders() -> Iterator[Path]:
    """Where to look for compiled code. A read-only folder may have been filled beforehand."""
    preferred = [folder] if (folder := _asked_for()) else list(_usual_folders())
    yield from filter(_is_safe, preferred)
    if (folder := writable_folder()) and folder not in preferred:
        yield folder


@functools.cache
def writable_folder() -> Path | None:
    """The first of NUMBA_CACHE_DIR, the install, the user's cache and a private temporary one."""
    if asked := _asked_for():
        if _can_fill(asked):
            return asked
        _log.warning(
            "NUMBA_CACHE_DIR is %s, where new kernels cannot be kept; trying other folders",
            asked.parent,
        )
    return next(filter(_can_fill, _usual_folders()), None) or _private_temporary_folder()


def read_file(path: Path) -> bytes | None:
    """A file of the cache, or None if it is missing, unreadable or not safe to run."""
    try:
        # The open file is judged, and not its name, which could be given to another meanwhile.
        descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    except OSError:
        return None
    try:
        status = os.fstat(descriptor)
        if not stat.S_ISREG(status.st_mode) or not _is_trusted(path, status):
            return None
        with os.fdopen(descriptor, "rb", closefd=False) as file:
            return file.read()
    except OSError:
        return None
    finally:
        os.close(descriptor)


def write_file(path: Path, content: bytes) -> None:
    """Make a new file that only its owner can change, whatever the umask."""
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o644), "wb") as file:
        file.write(content)


def _asked_for() -> Path | None:
    asked = os.environ.get("NUMBA_CACHE_DIR")
    return Path(asked, "seisdemult") if asked else None


def _usual_folders() -> Iterator[Path]:
    yield _BESIDE_THE_SOURCE
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    if Path(home).is_absolute():
        yield Path(home, "seisdemult")


def _is_trusted(path: Path, status: os.stat_result) -> bool:
    if status.st_uid not in (os.geteuid(), 0, _INSTALLER):
        _warn_not_trusted(path, "belongs to another user")
        return False
    if status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        _warn_not_trusted(path, "can be written by others")
        return False
    return True


@functools.cache
def _warn_not_trusted(path: Path, reason: str) -> None:
    _log.warning(
        "%s %s, so no compiled code is loaded from it. Delete it, or set NUMBA_CACHE_DIR to a "
        "folder of your own",
        path,
        reason,
    )


def _is_safe(folder: Path) -> bool:
    try:
        status = folder.stat()
    except OSError:
        return False
    return stat.S_ISDIR(status.st_mode) and _is_trusted(folder, status)


def _can_fill(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o755, parents=True, exist_ok=True)
        if not _is_safe(folder):
            return False
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _private_temporary_folder() -> Path | None:
    """Anyone can take a name in the temporary folder, so a link there is refused as well."""
    try:
        folder = Path(tempfile.gettempdir(), f"seisdemult-{os.geteuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    ours = stat.S_ISDIR(status.st_mode) and status.st_uid == os.geteuid()
    return folder if ours and _can_fill(folder) else None
