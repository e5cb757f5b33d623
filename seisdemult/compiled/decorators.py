"""The one place that chooses numba's options."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from seisdemult.compiled.fallback import warn_of_other_numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "error_model": "numpy",
    # Sums may be reordered and fused, but infinities and NaN keep their meaning.
    "fastmath": {"contract", "nsz", "reassoc"},
    "no_cfunc_wrapper": True,
}
_KERNEL_OPTIONS = _OPTIONS | {"nogil": True, "_nrt": True}
_SUBKERNEL_OPTIONS = _OPTIONS | {"_nrt": False}

try:
    from seisdemult.compiled.linking import KernelCompiler, SubkernelCompiler
except (ImportError, AttributeError):
    warn_of_other_numba("the last bits of the results may differ from run to run")
else:
    _KERNEL_OPTIONS["pipeline_class"] = KernelCompiler
    _SUBKERNEL_OPTIONS["pipeline_class"] = SubkernelCompiler


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, free of the GIL, and keep the result on disk.

    Indices are not checked. It is compiled again after a change to its code, to the code that it
    calls, or to the value of any constant that these read.
    """
    dispatcher = numba.njit(**_KERNEL_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        try:
            from seisdemult.compiled.cache import keep_on_disk

            keep_on_disk(dispatcher)
        except (ImportError, AttributeError):
            warn_of_other_numba()
    return cast(Function, dispatcher)


def subkernel(function: Function) -> Function:
    """Let kernels call `function`, which may neither allocate nor return an array.

    It counts no references and has no Python wrapper, so it compiles and is called much faster
    than a kernel. Called from Python, it is the plain function.
    """
    return cast(Function, register_jitable(**_SUBKERNEL_OPTIONS)(function))
