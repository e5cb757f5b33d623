"""Keeps compiled kernels on disk.

Numba's own cache looks only at the file that defines a kernel, and its index can pair a signature
with the wrong code when two processes write at once. Here each compiled signature is one file,
written atomically and named by a hash of all that it depends on, so there is no index to race on.

This rests on numba's private API. Where that fails, kernels are compiled in every run.
"""

import contextlib
import fcntl
import functools
import hashlib
import logging
import os
import pickle
import sys
import time
import uuid
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.sigutils import normalize_signature

from seisdemult.compiled.fallback import warn_of_other_numba
from seisdemult.compiled.fingerprint import fingerprint
from seisdemult.compiled.folder import read_file, readable_folders, writable_folder, write_file

_log = logging.getLogger("seisdemult")

_PATIENCE = 120.0  # seconds to wait for another process's compile, which may have been suspended
_KEPT = 24  # files for each kernel: signatures, processors and versions
_NUMBA_OPTIONS = "BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML"
_OTHER_API = AttributeError, TypeError, ValueError  # what a change to numba's internals raises

_held_locks: set[Path] = set()


def keep_on_disk(dispatcher: Any) -> None:
    """Give a numba dispatcher this cache, and make processes take turns to fill it.

    Raises:
        AttributeError: if numba is not as expected.
    """
    if not hasattr(dispatcher._cache, "load_overload"):
        raise AttributeError("load_overload")
    cache, compile_or_load = _KernelCache(dispatcher), dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        with global_compiler_lock:
            if cache.holds(signature):
                return compile_or_load(signature)
            _announce_compile()
            with _lock():
                return compile_or_load(signature)

    dispatcher._cache, dispatcher.compile = cache, compile_in_turn


class _KernelCache:
    """The part of numba's cache interface that a dispatcher uses."""

    def __init__(self, dispatcher: Any) -> None:
        self._function, self._compiled = dispatcher.py_func, dispatcher.overloads
        self._name = f"{self._function.__module__}.{self._function.__qualname__}"
        self._processor = dispatcher.targetctx.codegen().magic_tuple()
        self._file_names: dict[Any, str] = {}
        self._payloads: dict[Any, bytes] = {}  # read, and yet to be loaded

    @property
    def cache_path(self) -> Path | None:
        return writable_folder()

    def holds(self, signature: Any) -> bool:
        """Whether the signature needs no compile."""
        if _arguments(signature) in self._compiled:
            return True
        for folder in readable_folders():
            if payload := _unpack(folder / self._file_name(signature)):
                self._payloads[signature] = payload
                return True
        return False

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Another process may have compiled it while this one waited for its turn.
        if signature not in self._payloads and not self.holds(signature):
            return None
        try:
            # Numba would load all its registries here, which only compiling needs.
            rtsys.initialize(context)
            return CompileResult._rebuild(context, *pickle.loads(self._payloads.pop(signature)))
        except _OTHER_API:
            warn_of_other_numba()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if getattr(result.library, "has_dynamic_globals", False):
            raise TypeError(f"{self._name} reads a large global array; pass it as an argument")
        if not (folder := writable_folder()):
            return
        try:
            payload = dumps(result._reduce())
        except _OTHER_API:
            warn_of_other_numba()
            return
        name = self._file_name(signature)
        partial = folder / f"{self._name}-{uuid.uuid4().hex}.partial"
        try:
            write_file(partial, zlib.compress(name.encode() + payload, 1))
            partial.replace(folder / name)
        except OSError as error:
            _warn_not_kept(f"{folder}: {error.strerror}")
        with contextlib.suppress(OSError):
            partial.unlink(missing_ok=True)
            for old in sorted(folder.glob(f"{self._name}-*"), key=os.path.getmtime)[:-_KEPT]:
                old.unlink()

    def _file_name(self, signature: Any) -> str:
        if signature not in self._file_names:
            versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
            options = [repr(getattr(numba.config, name, None)) for name in _NUMBA_OPTIONS]
            code = fingerprint(self._function, _arguments(signature))
            key = repr((code, self._processor, versions, options)).encode()
            digest = hashlib.sha256(key).hexdigest()[:24]
            self._file_names[signature] = f"{self._name}-{digest}.kernel"
        return self._file_names[signature]


def _arguments(signature: Any) -> tuple[Any, ...]:
    return tuple(normalize_signature(signature)[0])


def _unpack(path: Path) -> bytes | None:
    """A file's payload. It is checked by zlib's checksum, and by its own name at its start."""
    if (packed := read_file(path)) is None:
        return None
    name = path.name.encode()
    with contextlib.suppress(zlib.error):
        if (content := zlib.decompress(packed)).startswith(name):
            return content.removeprefix(name)
    _warn_damaged(path.parent)
    return None


@functools.cache
def _warn_damaged(folder: Path) -> None:
    _log.warning("%s holds damaged kernels, which are not used", folder)


@functools.cache
def _announce_compile() -> None:
    folder = writable_folder()
    kept = f"; later runs load them from {folder}" if folder else ""
    _log.info("Compiling the kernels for this machine, which can take a minute%s", kept)
    if not folder:
        _warn_not_kept("no folder can be written")


@functools.cache
def _warn_not_kept(reason: str) -> None:
    _log.warning(
        "The compiled kernels cannot be kept (%s), so every run compiles them again. "
        "Set NUMBA_CACHE_DIR to a writable folder",
        reason,
    )


@contextlib.contextmanager
def _lock() -> Iterator[None]:
    """Spare other processes the same compile. The cache is sound without it, as on some NFS."""
    folder = writable_folder()
    if not folder or folder in _held_locks:  # one kernel is compiling another
        yield
        return
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            file = stack.enter_context((folder / "lock").open("ab"))
            deadline = time.monotonic() + _PATIENCE
            while not _try_lock(file.fileno()) and time.monotonic() < deadline:
                time.sleep(0.05)
        _held_locks.add(folder)
        stack.callback(_held_locks.remove, folder)
        yield


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
