"""The functions of Python, `math`, NumPy and `bits` that have a form of their own in C."""

import ast
import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from cellwire.solver.c import support
from cellwire.solver.c.access import Access
from cellwire.solver.c.frame import derived
from cellwire.solver.c.kinds import (
    BOOL,
    INT,
    LONG,
    REAL,
    Binding,
    Static,
    Tuple,
    Unsupported,
    Value,
)
from cellwire.solver.contract import bits, elementary

_SAME_IN_LIBM = """
    acos acosh asin asinh atan atan2 atanh cbrt copysign cos cosh erf erfc exp exp2 expm1 fabs fmod
    hypot lgamma log log10 log1p log2 nextafter sin sinh sqrt tan tanh
"""
_LIBM: dict[Any, str] = {
    function: name
    for name in _SAME_IN_LIBM.split()
    for module, own in ((math, name), (np, name), (np, f"arc{name[1:]}" * (name[0] == "a")))
    if (function := getattr(module, own, None))
}
_LIBM |= {getattr(np, name): name for name in ("floor", "ceil", "trunc", "rint", "fmin", "fmax")}
_LIBM |= {math.gamma: "tgamma", math.pow: "pow", bits.round_down: "floor"}
_LIBM |= {elementary.simd_exp: "exp", elementary.simd_log: "log"}


def _libm(name: str, frame: Access, *arguments: Value) -> Value:
    if name == "log" and len(arguments) == 2:
        return frame.binary(ast.Div, *(frame.library(name, each) for each in arguments))
    return frame.library(name, *arguments)


def _classify(name: str, frame: Access, value: Value) -> Value:
    if value.constant is not None or not value.scalar.is_float:
        frame.discard(value)
        return frame.unit.literal(getattr(math, name)(value.constant or 0))
    if name == "isinf":  # it may give -1
        return derived(f"isinf({value.code}) != 0", BOOL, Binding.COMPARISON, value)
    return derived(f"{name}({value.code})", BOOL, Binding.ATOM, value)


def _extreme(function: Callable[..., Any], frame: Access, *values: Value) -> Value:
    if len(values) == 1:
        if not isinstance(values[0].type, Tuple):
            raise Unsupported("it takes the min or max of an array. Write the loop.")
        values = frame.items_of(values[0])
    given = frame.alike(values)
    if all(value.constant is not None for value in given):
        return frame.unit.literal(reduce(function, [value.constant for value in given]))
    return reduce(partial(frame.call, function), given)


def _absolute(frame: Access, value: Value) -> Value:
    if value.constant is not None:
        return frame.unit.literal(abs(value.constant))
    if value.scalar.is_float:
        return frame.library("fabs", value)
    return frame.call(support.magnitude, *frame.alike([value]))


def _rounded(name: str, frame: Access, value: Value) -> Value:
    return frame.whole(frame.library(name, value) if value.scalar.is_float else value)


def _float(frame: Access, value: Value) -> Value:
    if isinstance(value.type, Static) and value.type.value in ("inf", "-inf", "nan"):
        return frame.unit.literal(float(value.type.value))
    return value if value.scalar.is_float else frame.convert(value, REAL)


def _small_int(frame: Access, value: Value) -> Value:
    return frame.whole(value) if frame.users else frame.convert(value, INT)


def _length(frame: Access, value: Value) -> Value:
    frame.discard(value)
    return frame.unit.literal(frame.length(value))


def _divmod(frame: Access, a: Value, b: Value) -> Value:
    a, b = frame.settled(a), frame.settled(b)
    return frame.tuple_of([frame.binary(op, a, b) for op in (ast.FloorDiv, ast.Mod)])


def _on_words(name: str, frame: Access, a: Value, b: Value) -> Value:
    return frame.word_function(name, LONG, LONG, a, b)


def _scaled(factor: float, frame: Access, value: Value) -> Value:
    return frame.binary(ast.Mult, value, frame.unit.literal(factor))


def _table_entry(frame: Access, table: Value, row: Value, further: Value, column: Value) -> Value:
    row = row if further.constant == 0 else frame.binary(ast.Add, row, further)
    return frame.element(frame.element(table, row), column)


def _is_constant_zero(frame: Access, value: Value) -> Value:
    """As when compiled: to test a number as it runs would cost more than to multiply by it."""
    frame.discard(value)
    return frame.unit.literal(value.constant == 0)


def _truncated_quotient(frame: Access, a: Value, b: Value) -> Value:
    code = f"{a.within(Binding.PRODUCT)} / {b.within(Binding.UNARY)}"
    return derived(code, frame.common([a, b]), Binding.PRODUCT, a, b)


INTRINSICS: dict[Any, Callable[..., Value]] = {
    **{function: partial(_libm, name) for function, name in _LIBM.items()},
    **{
        getattr(module, name): partial(_classify, name)
        for name in ("isnan", "isinf", "isfinite")
        for module in (math, np)
    },
    **{getattr(math, name): partial(_rounded, name) for name in ("floor", "ceil", "trunc")},
    **{
        function: partial(_on_words, function.__name__)
        for function in (bits.wrapping_add, bits.wrapping_multiply, bits.shift_right)
    },
    **dict.fromkeys((float, np.float64, bits.small_float), _float),
    **dict.fromkeys((int, np.int64), Access.whole),
    **dict.fromkeys((abs, np.abs), _absolute),
    **dict.fromkeys((pow, np.power), lambda frame, a, b: frame.binary(ast.Pow, a, b)),
    **dict.fromkeys((math.radians, np.radians, np.deg2rad), partial(_scaled, math.pi / 180)),
    **dict.fromkeys((math.degrees, np.degrees, np.rad2deg), partial(_scaled, 180 / math.pi)),
    np.sign: lambda frame, value: frame.call(support.sign, value),
    np.minimum: lambda frame, a, b: frame.call(support.minimum_or_nan, *frame.alike([a, b])),
    np.maximum: lambda frame, a, b: frame.call(support.maximum_or_nan, *frame.alike([a, b])),
    bool: Access.truth,
    divmod: _divmod,
    len: _length,
    max: partial(_extreme, support.maximum),
    min: partial(_extreme, support.minimum),
    round: partial(_rounded, "rint"),
    sum: lambda frame, values: frame.call(support.total, values),
    bits.is_constant_zero: _is_constant_zero,
    bits.small_int: _small_int,
    bits.table_entry: _table_entry,
    bits.float_to_bits: lambda f, x: f.word_function("float_to_bits", LONG, f.unit.exact, x),
    bits.bits_to_float: lambda f, x: f.word_function("bits_to_float", f.unit.exact, LONG, x),
    support.truncated_quotient: _truncated_quotient,
}
