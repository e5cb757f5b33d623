"""Describes all that numba reads when it compiles a function, as a key for the cache.

Numba takes the values of globals as constants, wherever they were defined. So the description is
made from the objects in memory and not from files: the bytecode of the function, the values that
it names, and likewise for each function that it calls. Comments and line numbers play no part.
"""

import enum
import hashlib
import inspect
import numbers
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types

# The key holds the versions of these, so their functions are known by name.
_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}
_PLAIN = numbers.Number, str, bytes, np.generic, np.dtype, types.Type, slice, type(None)

# These files turn functions into code. They are read now, since an upgrade may replace them.
_TOOLS = hashlib.sha256(
    b"".join(
        Path(__file__).with_name(name).read_bytes()
        for name in ("decorators.py", "lanes.py", "linking.py")
    )
).hexdigest()


def fingerprint(function: Callable[..., Any], argument_types: Iterable[Any]) -> str:
    """A hash that changes with anything of ours that could change the function's machine code."""
    description = _TOOLS, _Reader().value(function, ()), [*map(_argument, argument_types)]
    return hashlib.sha256(repr(description).encode()).hexdigest()


def _argument(kind: Any) -> object:
    """Numba's name for a named tuple's type says neither its fields nor where it is defined."""
    members = [_argument(member) for member in kind] if isinstance(kind, types.BaseTuple) else None
    if isinstance(kind, types.BaseNamedTuple):
        return _name(kind.instance_class), kind.fields, members
    return str(kind), members


def _name(thing: Any) -> str:
    return f"{getattr(thing, '__module__', '')}.{getattr(thing, '__qualname__', '')}"


def _is_ours(thing: Any) -> bool:
    return str(thing.__module__).partition(".")[0] not in _LIBRARIES


def _names_in(code: CodeType) -> Iterator[str]:
    """The globals and attributes that some code names, in its inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


class _Reader:
    """Turns values into nested tuples of text. What it meets twice is described only once."""

    def __init__(self) -> None:
        self._seen: dict[tuple[int, tuple[str, ...]], int] = {}

    def value(self, value: Any, names: tuple[str, ...]) -> object:
        """`names` are those that the code which reads the value could look up in it."""
        if callable(value) and not inspect.isclass(value):
            value = inspect.unwrap(value)  # a kernel or an intrinsic wraps its Python function
        if isinstance(value, enum.Enum):
            return _name(type(value)), self.value(value.value, names)
        if isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, np.ndarray):
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, tuple):
            return getattr(value, "_fields", ()), [self.value(item, names) for item in value]
        if isinstance(value, frozenset):
            return sorted(map(repr, value))
        if isinstance(value, CodeType):
            return self._code(value)
        if isinstance(value, ModuleType):
            return value.__name__, self._members(value, names)
        if inspect.isclass(value) and _is_ours(value):
            layout = getattr(value, "_fields", ()), repr(getattr(value, "_field_defaults", ()))
            return _name(value), layout, self._members(value, names)
        if isinstance(value, FunctionType) and _is_ours(value):
            return self._met_before(value, ()) or self._function(value)
        return _name(value), getattr(value, "__name__", type(value).__name__)

    def _met_before(self, value: Any, names: tuple[str, ...]) -> int:
        """The value's place among those met so far, counted from 1; 0 if it is new."""
        place = self._seen.get((id(value), names), 0)
        self._seen.setdefault((id(value), names), len(self._seen) + 1)
        return place

    def _members(self, holder: Any, names: tuple[str, ...]) -> object:
        if place := self._met_before(holder, names):
            return place
        if isinstance(holder, ModuleType) and holder.__name__.partition(".")[0] in _LIBRARIES:
            return None
        members = getattr(holder, "__members__", None) or vars(holder)  # the first is an enum's
        return [(name, self.value(members[name], names)) for name in names if name in members]

    def _function(self, function: FunctionType) -> object:
        names = tuple(dict.fromkeys(_names_in(function.__code__)))
        known = function.__globals__
        read = [(name, self.value(known[name], names)) for name in names if name in known]
        enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
        code = self._code(function.__code__, function.__doc__)
        # Loading compiled code imports the module of each function in it, so a move counts too.
        return _name(function), code, read, self.value((function.__defaults__, enclosed), names)

    def _code(self, code: CodeType, docstring: str | None = None) -> object:
        constants = [
            self.value(None if constant is docstring else constant, ())
            for constant in code.co_consts
        ]
        return code.co_code, code.co_argcount, code.co_names, code.co_varnames, constants
