"""Keeps compiled kernels on disk.

Numba's own cache looks only at the file that defines a kernel, and its index can pair a signature
with the wrong code when two processes write at once. Here each compiled signature is one file,
written atomically and named by a hash of all that it depends on, so there is no index to race on.
"""

import contextlib
import fcntl
import functools
import hashlib
import inspect
import logging
import os
import pickle
import sys
import time
import uuid
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from seisdemult.compiled.folder import readable_folders, writable_folder

_log = logging.getLogger("seisdemult")

_PATIENCE = 120.0  # seconds to wait for another process's compile, which may have been suspended
_KEPT = 24  # files for each kernel: signatures, processors and versions

_held_locks: set[Path] = set()
_source_hashes: dict[Callable[..., Any], str] = {}


def keep_on_disk(dispatcher: Any) -> None:
    """Give a numba dispatcher this cache, and make processes take turns to fill it."""
    cache = dispatcher._cache = _KernelCache(dispatcher.py_func)
    compile_or_load = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        with global_compiler_lock:
            if cache.holds(signature, dispatcher.targetctx):
                return compile_or_load(signature)
            _announce_compile()
            with _lock():
                return compile_or_load(signature)

    dispatcher.compile = compile_in_turn


def register_source(function: Callable[..., Any]) -> None:
    """Hash the sources now: they may be replaced on disk before the first call."""
    _source_hashes[function] = _source_hash(Path(inspect.getfile(function)).parent)


def _sources_of(function: Callable[..., Any]) -> list[str]:
    """The hashes of a kernel's package, and of those of all that it calls by name."""
    reached = [function]
    for caller in reached:
        for name in caller.__code__.co_names:
            value = caller.__globals__.get(name)
            callee = getattr(value, "py_func", value)
            if inspect.isfunction(callee) and callee in _source_hashes and callee not in reached:
                reached.append(callee)
    return sorted({_source_hashes[one] for one in reached})


@functools.cache
def _source_hash(package: Path) -> str:
    shared = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    own = [path.read_bytes() for path in sorted(package.glob("*.py"))]
    with_kernels = [source for source in own if b"seisdemult.compiled" in source]
    return hashlib.sha256(b"".join(shared + with_kernels)).hexdigest()


class _KernelCache:
    """The part of numba's cache interface that a dispatcher uses."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._function = function

    @property
    def cache_path(self) -> Path | None:
        return writable_folder()

    def holds(self, signature: Any, context: Any) -> bool:
        name = self._file_name(signature, context)
        return any(os.access(folder / name, os.R_OK) for folder in readable_folders())

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in readable_folders():
            path = folder / self._file_name(signature, context)
            try:
                payload = zlib.decompress(path.read_bytes())  # which also checks it
            except OSError:
                continue
            except zlib.error:
                _log.warning("%s is damaged; compiling it again", path)
                continue
            # Numba would load all its registries here, which only compiling needs.
            rtsys.initialize(context)
            return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            raise TypeError(f"{self._name} reads a large global array; pass it as an argument")
        if not (folder := writable_folder()):
            return
        partial = folder / f"{self._name}-{uuid.uuid4().hex}.partial"
        try:
            partial.write_bytes(zlib.compress(dumps(result._reduce()), 1))
            partial.replace(folder / self._file_name(signature, result.target_context))
        except OSError as error:
            _warn_not_kept(f"{folder}: {error.strerror}")
        with contextlib.suppress(OSError):
            partial.unlink(missing_ok=True)
            for old in sorted(folder.glob(f"{self._name}-*"), key=os.path.getmtime)[:-_KEPT]:
                old.unlink()

    def _file_name(self, signature: Any, context: Any) -> str:
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        options = numba.config.BOUNDSCHECK, repr(numba.config.OPT)
        processor = context.codegen().magic_tuple()
        key = _sources_of(self._function), str(signature), processor, versions, options
        return f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.kernel"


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
