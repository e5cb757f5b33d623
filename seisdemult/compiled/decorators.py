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

    Indices are not checked. It is compiled again after a change to `seisdemult.compiled`, or to any
    module that imports that, in its own package or in the package of a kernel that it calls.
    Constants must come from those modules.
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
