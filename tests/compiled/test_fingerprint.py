"""The key of the cache changes with all that a kernel reads, and with nothing else."""

import sys
from collections import namedtuple
from types import ModuleType

import numba
import pytest

from seisdemult.compiled.fingerprint import fingerprint

CONSTANTS = """
import enum, numba, typing
import numpy as np
GAIN, FAR, UNUSED = 1.5, 20, 7
TAPS, TABLE = (1, (2, 3)), np.array([4.0, 5.0])
class Norm(enum.IntEnum): L1 = 11
class Pair(typing.NamedTuple):
    left: float
    right: float = 6.5
@numba.njit
def inner(x, by=8): return x * GAIN + by
"""
KERNEL = """
import constants, numpy as np
from math import sin as turn
from constants import TAPS, TABLE, Norm, Pair, inner
def scaled(by):
    return lambda x: by * x
scale = scaled(12)
def outer(x):
    'Some words.'
    far = [constants.FAR for _ in range(2)]  # a comment
    return inner(x) + TAPS[1][0] + TABLE[0] + Norm.L1 + Pair(x).right + scale(turn(np.abs(x)))
"""


@pytest.fixture
def key(monkeypatch):
    def of(old="", new=""):
        for name, source in (("constants", CONSTANTS), ("kernels", KERNEL)):
            monkeypatch.setitem(sys.modules, name, module := ModuleType(name))
            exec(source.replace(old, new), vars(module))
        return fingerprint(module.outer, [numba.float32])

    return of


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1.5", "2.5"),
        ("20", "20.0"),
        ("(2, 3)", "(9, 3)"),
        ("4.0", "4.5"),
        ("= 11", "= 10"),
        ("6.5", "7.5"),
        ("by=8", "by=9"),
        ("x * GAIN", "x / GAIN"),
        ("sin as", "cos as"),
        ("np.abs", "np.exp"),
        ("scaled(12)", "scaled(13)"),
    ],
)
def test_a_change_to_what_is_read_changes_the_key(key, old, new):
    assert key(old, new) != key()


@pytest.mark.parametrize(
    ("old", "new"),
    [(", 7", ", 8"), ("Some words", "Others"), ("a comment", "\n\n"), ("def outer", "\ndef outer")],
)
def test_other_changes_do_not(key, old, new):
    assert old in CONSTANTS + KERNEL
    assert key(old, new) == key()


def test_the_order_of_a_named_tuple_s_fields_counts():
    kinds = [numba.typeof(namedtuple("Pair", fields)(1, 2)) for fields in ("a b", "b a")]
    assert str(kinds[0]) == str(kinds[1])
    assert fingerprint(len, kinds[:1]) != fingerprint(len, kinds[1:])


def test_the_module_of_a_callee_counts():
    def key_in(module):
        names = {"__name__": module}
        exec("def inner(): return 1", names)
        names["__name__"] = "caller"
        exec("def outer(): return inner()", names)
        return fingerprint(names["outer"], [])

    assert key_in("here") == key_in("here") != key_in("there")
