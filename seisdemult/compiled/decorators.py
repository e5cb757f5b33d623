"""The one place that chooses numba's options."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from seisdemult.compiled.cache import keep_on_disk, register_source

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "error_model": "numpy",
    # Sums may be reordered and fused, but infinities and NaN keep their meaning.
    "fastmath": {"contract", "nsz", "reassoc"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, free of the GIL, and keep the result on disk.

    Indices are not checked. The kernel may call, and read constants from, its own module,
    `seisdemult.compiled`, and any module of its own package that holds a kernel or a subkernel:
    a change to one of those compiles it again.
    """
    register_source(function)
    dispatcher = numba.njit(nogil=True, _nrt=True, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        keep_on_disk(dispatcher)
    return cast(Function, dispatcher)


def subkernel(function: Function) -> Function:
    """Let kernels call `function`, which may neither allocate nor return an array.

    It counts no references and has no Python wrapper, so it compiles and is called much faster
    than a kernel. Called from Python, it is the plain function.
    """
    register_source(function)
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))
