"""A kernel's result may not depend on what else its process has compiled or loaded."""

import numba
import numpy as np
from llvmlite.binding import Linkage

from seisdemult.compiled import decorators, subkernel


def test_a_kernel_shares_no_arithmetic_with_other_kernels():
    """Were a copy weak, the linker would give the kernel whichever copy it had met first."""

    @subkernel
    def long_sum(values):
        total = 0.0
        for value in values:
            for scale in (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8):  # too long to be inlined
                x = scale * value
                total += np.sin(x) + np.cos(x) + np.tan(x) + np.exp(x) + np.log(x) + np.tanh(x)
        return total

    @numba.njit(**decorators._KERNEL_OPTIONS)
    def outer(values):
        return long_sum(values) - long_sum(values[1:]) - long_sum(values[:1])

    assert abs(outer(np.arange(1.0, 5.0))) < 1e-9
    (result,) = outer.overloads.values()
    functions = list(result.library.get_defined_functions())
    assert any("long_sum" in function.name for function in functions), "it was inlined"
    shared = {
        function.name
        for function in functions
        if function.linkage != Linkage.internal and not function.name.startswith("NRT_")
    }
    assert shared == {result.fndesc.llvm_func_name, result.fndesc.llvm_cpython_wrapper_name}
