"""Sixteen values that a kernel works on at once.

They are LLVM vectors, which in float32 become one AVX-512 register, two of AVX2 or four of NEON.
Unlike a loop left to the vectoriser, their speed does not hang on aliasing or on trip counts known
when compiling. Lanes that are loaded from a float64 array have its precision, and the two kinds do
not mix. Everything here but `aligned_zeros` exists only inside kernels.

    summed = splat(0.0)
    for tap in range(len(taps)):
        summed += taps[tap] * load(trace, n + tap)    # one fused multiply-add
    store(output, (row, n), summed)
"""

import ctypes
import math
import operator
from collections.abc import Callable
from typing import Any, Protocol, Self

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from seisdemult.arrays import LANES, Floats, Reals

Index = int | np.integer | tuple[int | np.integer, ...]


class Lanes(Protocol):
    """A number on either side is spread over the lanes. `<` and `>` give 1 or 0 in each."""

    def __add__(self, other: Self | float) -> Self: ...
    def __radd__(self, other: float) -> Self: ...
    def __sub__(self, other: Self | float) -> Self: ...
    def __rsub__(self, other: float) -> Self: ...
    def __mul__(self, other: Self | float) -> Self: ...
    def __rmul__(self, other: float) -> Self: ...
    def __truediv__(self, other: Self | float) -> Self: ...
    def __rtruediv__(self, other: float) -> Self: ...
    def __gt__(self, other: Self | float) -> Self: ...
    def __lt__(self, other: Self | float) -> Self: ...
    def __neg__(self) -> Self: ...
    def __abs__(self) -> Self: ...


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line, where lanes load and store fastest."""
    size = math.prod(shape)
    spare = np.zeros(size + LANES, np.float32)
    first = -ctypes.addressof(ctypes.c_char.from_buffer(spare.data)) // spare.itemsize % LANES
    return spare[first : first + size].reshape(shape)


def load(array: Reals, index: Index) -> Lanes:
    """The values from `index` on, in a C-ordered array. A negative index does not wrap round."""
    raise NotImplementedError


def store(array: Reals, index: Index, values: Lanes) -> None:
    """The reverse of `load`."""
    raise NotImplementedError


def splat(value: float) -> Lanes:
    """`value` in every lane, as float32."""
    raise NotImplementedError


def ramp() -> Lanes:
    """0, 1, ..., 15. `ramp() < count` masks the end of a row."""
    raise NotImplementedError


def minimum(first: Lanes, second: Lanes | float) -> Lanes:
    """The smaller in each lane, or `second` where either is NaN."""
    raise NotImplementedError


def maximum(first: Lanes, second: Lanes | float) -> Lanes:
    """The larger in each lane, or `second` where either is NaN."""
    raise NotImplementedError


def sqrt(values: Lanes) -> Lanes:
    """The root of each lane."""
    raise NotImplementedError


def total(values: Lanes) -> float:
    """The sum of the lanes."""
    raise NotImplementedError


def largest(values: Lanes) -> float:
    """The largest of the lanes."""
    raise NotImplementedError


_INDICES = ir.VectorType(ir.IntType(32), LANES)
_FUSE = ("contract",)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, element: Any) -> None:
        super().__init__(f"Lanes({dtype})")
        self.dtype, self.vector = dtype, ir.VectorType(element, LANES)


_singles = _LanesType(types.float32, ir.FloatType())
_KINDS = {types.float32: _singles, types.float64: _LanesType(types.float64, ir.DoubleType())}
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def _declare(function: Any, result_of: Callable[..., Any]) -> None:
    """Tell numba the type that `function` returns; `result_of` gives None for wrong arguments."""

    def generic(_: Any, arguments: Any, keywords: Any) -> Any:
        result = result_of(*arguments)
        return None if result is None else result(*arguments)

    infer_global(function)(type("Typing", (AbstractTemplate,), {"generic": generic}))


def _kind_of(operands: Any) -> _LanesType | None:
    """That of the lanes among the operands; float32 if there are none, and None if they differ."""
    first, *others = {kind for kind in operands if isinstance(kind, _LanesType)} or {_singles}
    return None if others else first


def _spread(context: Any, builder: Any, lanes: Any, value: Any, kind: Any) -> Any:
    if kind == lanes:
        return value
    number = context.cast(builder, value, kind, lanes.dtype)
    first = builder.insert_element(lanes.vector(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INDICES([0] * LANES))


def _define(function: Any, emit: Callable[..., Any], *operands: Any, folds: bool = False) -> None:
    """Make `function(*operands)` emit instructions in place, which costs no compile of its own.

    It returns lanes, or one number if it `folds` them.
    """

    def result_of(*kinds: Any) -> Any:
        fits = len(kinds) == len(operands) and all(map(isinstance, kinds, operands))
        lanes = _kind_of(kinds) if fits else None
        return lanes.dtype if lanes and folds else lanes

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes, pairs = _kind_of(signature.args), zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, lanes, *pair) for pair in pairs))

    _declare(function, result_of)
    lower_builtin(function, *operands)(lower)


def _define_binary(emit: Callable[..., Any], *functions: Any) -> None:
    for function in functions:
        _define(function, emit, _LanesType, _LanesType)
        _define(function, emit, _LanesType, types.Number)
        _define(function, emit, types.Number, _LanesType)


def _intrinsic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, values: Any) -> Any:
        kind = ir.FunctionType(values.type, [values.type])
        full_name = f"llvm.{name}.v{LANES}{values.type.element.intrinsic_name}"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, full_name), [values]
        )

    return emit


def _choose(test: str) -> Callable[..., Any]:
    return lambda builder, x, y: builder.select(builder.fcmp_ordered(test, x, y), x, y)


def _compare(test: str) -> Callable[..., Any]:
    return lambda builder, x, y: builder.select(
        builder.fcmp_ordered(test, x, y), x.type([1.0] * LANES), x.type([0.0] * LANES)
    )


def _fold(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, values: Any) -> Any:
        for half in (8, 4, 2, 1):
            partners = _INDICES([lane ^ half for lane in range(LANES)])
            values = combine(builder, values, builder.shuffle_vector(values, values, partners))
        return builder.extract_element(values, ir.IntType(32)(0))

    return emit


def _kind_at(array: Any, index: Any) -> _LanesType | None:
    """That of the lanes at an index of an array, or None if there can be none."""
    indices = index if isinstance(index, types.BaseTuple) else [index]
    is_place = (
        isinstance(array, types.Array)
        and (array.layout, array.ndim) == ("C", len(indices))
        and all(isinstance(index, types.Integer) for index in indices)
    )
    return _KINDS.get(array.dtype) if is_place else None


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    pairs = [(values[1], index_type)]
    if isinstance(index_type, types.BaseTuple):
        pairs = list(zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True))
    indices = [context.cast(builder, *pair, types.intp) for pair in pairs]
    array = context.make_array(array_type)(context, builder, values[0])
    first = cgutils.get_item_pointer(context, builder, array_type, array, indices)
    if context.enable_boundscheck:  # NUMBA_BOUNDSCHECK=1
        start, here = (builder.ptrtoint(pointer, cgutils.intp_t) for pointer in (array.data, first))
        offset = builder.sdiv(builder.sub(here, start), array.itemsize)
        for lane in (0, LANES - 1):
            place = builder.add(offset, cgutils.intp_t(lane))
            cgutils.do_boundscheck(context, builder, place, array.nitems)
    return builder.bitcast(first, _KINDS[array_type.dtype].vector.as_pointer())


def _lower_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    # LLVM unrolls no loop that holds a call, even to no instructions. These loops are short and
    # already wide: unrolled, they compile more slowly and run no faster.
    nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
    builder.call(nothing, [], attrs=("readnone",))
    return builder.load(_address(context, builder, signature, values), align=4)


def _lower_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, signature, values), align=4)
    return context.get_dummy_value()


_declare(load, _kind_at)
_declare(
    store,
    lambda array, index, values: (
        types.none if values == _kind_at(array, index) and array.mutable else None
    ),
)
lower_builtin(load, types.Array, types.Any)(_lower_load)
lower_builtin(store, types.Array, types.Any, _LanesType)(_lower_store)

_define_binary(lambda builder, x, y: builder.fadd(x, y, flags=_FUSE), operator.add, operator.iadd)
_define_binary(lambda builder, x, y: builder.fsub(x, y, flags=_FUSE), operator.sub, operator.isub)
_define_binary(lambda builder, x, y: builder.fmul(x, y, flags=_FUSE), operator.mul, operator.imul)
_define_binary(lambda builder, x, y: builder.fdiv(x, y), operator.truediv, operator.itruediv)
_define_binary(_compare("<"), operator.lt)
_define_binary(_compare(">"), operator.gt)
_define_binary(_choose("<"), minimum)
_define_binary(_choose(">"), maximum)
_define(operator.neg, lambda builder, x: builder.fneg(x), _LanesType)
_define(abs, _intrinsic("fabs"), _LanesType)
_define(sqrt, _intrinsic("sqrt"), _LanesType)
_define(splat, lambda builder, x: x, types.Number)
_define(ramp, lambda builder: _singles.vector([float(lane) for lane in range(LANES)]))
_define(total, _fold(lambda builder, x, y: builder.fadd(x, y)), _LanesType, folds=True)
_define(largest, _fold(_choose(">")), _LanesType, folds=True)
