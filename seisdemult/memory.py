"""Spares a process that separates gathers some needless work on its memory."""

import contextlib
import ctypes
import functools
import gc
from collections.abc import Iterator

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # glibc's names
_KEPT, _LARGEST_FROM_HEAP, _LARGEST_BETWEEN_THREADS = 64 << 20, 16 << 20, 2 << 20
_ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000


@functools.cache
def tune_memory() -> None:
    """Keep freed arrays for the next gather, and look for cycles less often.

    glibc would give each back to the system, and faulting them in again takes a sixth of the time.
    """
    _keep_freed_arrays(_LARGEST_FROM_HEAP)
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)


@contextlib.contextmanager
def returning_large_arrays() -> Iterator[None]:
    """For a prediction: whole shots that pass between threads would fragment the heap."""
    _keep_freed_arrays(_LARGEST_BETWEEN_THREADS)
    try:
        yield
    finally:
        _keep_freed_arrays(_LARGEST_FROM_HEAP)


def _keep_freed_arrays(largest: int) -> None:
    """Have glibc keep freed arrays of up to so many bytes, and give larger ones back at once."""
    with contextlib.suppress(AttributeError, OSError):  # other C libraries need no such advice
        advise = ctypes.CDLL(None).mallopt
        advise(_M_TRIM_THRESHOLD, _KEPT)
        advise(_M_MMAP_THRESHOLD, largest)
