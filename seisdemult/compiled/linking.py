"""Builds each kernel as one self-contained piece of machine code.

Numba optimises and assembles every function on its own, and then again as a weak copy inside each
caller. The copies may order their sums differently, and the first to be loaded serves all callers.
So the last bits of a result would depend on which kernels a process had compiled or loaded before.
Here a kernel's copies are private to it, and a subkernel is optimised and assembled only within
its kernels, which also is quicker.

This rests on numba's private API.
"""

from typing import Any

from llvmlite import binding, ir
from numba.core.codegen import CPUCodegen, JITCodeLibrary
from numba.core.compiler import Compiler

_ENVIRONMENT = "_ZN08NumbaEnv"  # starts the name of the global that numba sets for each function
_RUNTIME = "NRT_"  # starts the names of numba's reference counting, which it must find again

# What is replaced or called below. Were one gone, this import would fail, and not a later compile.
_NEEDED = (
    CPUCodegen._create_empty_module,
    CPUCodegen._function_pass_manager,
    CPUCodegen._pass_builder,
    binding.create_new_function_pass_manager,
    JITCodeLibrary._optimize_functions,
    JITCodeLibrary._optimize_final_module,
    Compiler.compile_extra,
)


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """As numba does, but without building a pass manager for each mere declaration."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._function_passes()
                passes.run(function, builder)

    def _function_passes(self) -> Any:
        return self._codegen._function_pass_manager()

    def _optimize_final_module(self) -> None:
        """Optimise, and then make the weak copies private."""
        super()._optimize_final_module()
        for function in self._final_module.functions:
            weak = function.linkage == binding.Linkage.linkonce_odr
            if weak and not function.name.startswith(_RUNTIME):
                function.linkage = binding.Linkage.internal


class _SubkernelLibrary(_KernelLibrary):
    _final_module: Any

    def _function_passes(self) -> Any:
        """Only tidy the code. It has no references to prune, and its kernels optimise it."""
        passes = binding.create_new_function_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        return passes, self._codegen._pass_builder()

    def _optimize_final_module(self) -> None:
        """Set the code aside for its callers, and leave only numba's global to be assembled."""
        code, stub = self._final_module, self._codegen._create_empty_module(self.name)
        for function in code.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = binding.Linkage.linkonce_odr
        for variable in code.global_variables:
            if variable.name.startswith(_ENVIRONMENT):
                slot = ir.GlobalVariable(stub, ir.IntType(8).as_pointer(), variable.name)
                slot.linkage, slot.initializer = "common", slot.value_type(None)
        self._shared_module, self._final_module = code, binding.parse_assembly(str(stub))


class KernelCompiler(Compiler):  # type: ignore[misc]
    """Numba's compiler, with a library of ours for it to fill."""

    library_class = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        library.enable_object_caching()
        self.state.library = library
        return super().compile_extra(function)


class SubkernelCompiler(KernelCompiler):
    """Compiles a function that only kernels call."""

    library_class = _SubkernelLibrary
