"""Python's operators and conversions on numbers, in C."""

import ast
import contextlib
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from cellwire.solver.c import support
from cellwire.solver.c.frame import Frame, derived
from cellwire.solver.c.kinds import (
    BOOL,
    INT,
    LONG,
    REAL,
    Binding,
    Scalar,
    Tuple,
    Type,
    Unsupported,
    Value,
)
from cellwire.solver.c.unit import SELF, Section
from cellwire.solver.contract import bits

_OPERATORS: dict[type, tuple[str, Callable[[Any, Any], Any], Binding]] = {
    ast.Add: ("+", operator.add, Binding.SUM),
    ast.Sub: ("-", operator.sub, Binding.SUM),
    ast.Mult: ("*", operator.mul, Binding.PRODUCT),
    ast.Div: ("/", operator.truediv, Binding.PRODUCT),
    ast.FloorDiv: ("/", operator.floordiv, Binding.PRODUCT),
    ast.Mod: ("%", operator.mod, Binding.PRODUCT),
    ast.BitAnd: ("&", operator.and_, Binding.BITS),
    ast.BitOr: ("|", operator.or_, Binding.BITS),
    ast.BitXor: ("^", operator.xor, Binding.BITS),
    ast.LShift: ("<<", operator.lshift, Binding.BITS),
    ast.RShift: (">>", operator.rshift, Binding.BITS),
}
_COMPARISONS: dict[type, tuple[str, Callable[[Any, Any], bool]]] = {
    ast.Lt: ("<", operator.lt),
    ast.LtE: ("<=", operator.le),
    ast.Gt: (">", operator.gt),
    ast.GtE: (">=", operator.ge),
    ast.Eq: ("==", operator.eq),
    ast.NotEq: ("!=", operator.ne),
}
_MOVED = "    {0} result;\n    (void)memcpy(&result, &a, sizeof result);\n    return result;"
# Signed overflow is undefined in C, so words wrap as unsigned.
_WORD_FUNCTIONS = {
    "wrapping_add": "    return (int64_t)((uint64_t)a + (uint64_t)b);",
    "wrapping_multiply": "    return (int64_t)((uint64_t)a * (uint64_t)b);",
    "shift_left": "    return (int64_t)((uint64_t)a << ((uint64_t)b & 63u));",
    "shift_right": "    return (int64_t)((uint64_t)a >> ((uint64_t)b & 63u));",
    "float_to_bits": _MOVED.format("int64_t"),
    "bits_to_float": _MOVED.format("double"),
    "whole_part": "    /* A cast of NaN, or of too large a number, is undefined. */\n"
    "    return ((a > -{0}) && (a < {0})) ? (int64_t)a : INT64_MIN;",
}


class Arithmetic(Frame):
    def convert(self, value: Value, kind: Type) -> Value:
        """Every conversion is written out, except from a narrower integer to a wider."""
        if isinstance(kind, Tuple):
            if value.parts is None and value.type == kind:
                return value
            items = self.items_of(value)
            if sum(not item.stable for item in items) > 1 and value.effects:
                items = tuple(map(self.settled, items))
            codes = [self.convert(*pair).code for pair in zip(items, kind.items, strict=True)]
            code = f"({self.unit.declare(kind, '').strip()}){{{', '.join(codes)}}}"
            return replace(derived(code, kind, Binding.ATOM, *items), roots=value.roots)
        if not isinstance(kind, Scalar) or value.scalar is kind:
            return value
        same = self.unit.spelling(value.scalar) == self.unit.spelling(kind)
        if same or (value.type, kind) == (INT, LONG):
            return replace(value, type=kind)
        if value.constant is not None:
            if value.type is INT and kind.is_float and is_named(value):
                return replace(self.cast(value, kind), constant=float(value.constant))
            return self.unit.literal(value.constant, kind)
        if kind is BOOL:
            return self.compare(ast.NotEq, value, self.unit.literal(0))
        if value.type is BOOL:
            one, zero = (self.unit.number(each, kind) for each in (1, 0))
            code = f"{value.within(Binding.UNARY)} ? {one} : {zero}"
            return replace(derived(code, kind, Binding.CHOICE, value), span=(0, 1))
        return self.cast(value, kind)

    def cast(self, value: Value, kind: Scalar) -> Value:
        code = f"({self.unit.spelling(kind)}){value.within(Binding.UNARY)}"
        return replace(derived(code, kind, Binding.UNARY, value), span=value.span)

    def truth(self, value: Value) -> Value:
        return self.convert(value, BOOL)

    def common(self, values: Sequence[Value], least: Scalar = BOOL) -> Scalar:
        """A constant, or a choice of whole numbers, takes on the precision of what it meets."""
        kinds = [value.scalar for value in values]
        floats = [
            v.scalar for v in values if v.scalar.is_float and v.constant is None and not v.span
        ]
        return max(floats) if floats else max(least, *kinds)

    def alike(self, values: Sequence[Value], least: Scalar = INT) -> list[Value]:
        kind = self.common(values, least)
        return [self.convert(value, kind) for value in values]

    def binary(self, op: type, a: Value, b: Value) -> Value:
        if op is ast.Pow:
            return self._power(a, b)
        if op not in _OPERATORS:
            raise Unsupported("it multiplies matrices. Write the loops.")
        symbol, function, binding = _OPERATORS[op]
        if a.type is BOOL and b.type is BOOL and symbol in "&|^":
            if op is ast.BitXor:
                return self.compare(ast.NotEq, a, b)
            a, b = (self.settled(each) if b.effects else each for each in (a, b))
            return self.logical(op is ast.BitAnd, a, b)
        narrow = a.type is not LONG and b.type is not LONG
        a, b = self.alike([a, b], REAL if op is ast.Div else INT)
        kind, constant = a.scalar, None
        if kind.is_float and binding is Binding.BITS:
            raise Unsupported(f"it applies {symbol} to a float.")
        if a.constant is not None and b.constant is not None:
            with contextlib.suppress(ArithmeticError, ValueError):
                constant = function(a.constant, b.constant)
        span = None if kind.is_float else _span(op, a, b)
        rounds = op in (ast.FloorDiv, ast.Mod)
        plain = span is not None and max(map(abs, span)) < 2**31
        readable = plain and (is_named(a) or is_named(b))
        if constant is not None and (rounds or not kind.is_float) and not readable:
            return self.unit.literal(constant)
        if rounds and not plain:
            whole = support.floor_quotient if op is ast.FloorDiv else support.floor_remainder
            real = support.real_quotient if op is ast.FloorDiv else support.real_remainder
            return self.call(real if kind.is_float else whole, a, b)
        if op is ast.LShift:
            return self.word_function("shift_left", LONG, LONG, a, b)
        if op is ast.RShift and narrow and not (b.span and b.span[1] < 32):
            a, kind = self.cast(a, LONG), LONG
        # Cellwire's own 32-bit sums and products are indices. A user's may be anything.
        if not (kind.is_float or plain) and (self.users or span) and symbol in "+-*":
            if op is ast.Mult and self.users:
                return self.word_function(bits.wrapping_multiply.__name__, LONG, LONG, a, b)
            a, kind = self.cast(a, LONG) if narrow else a, LONG
        left, right = (Binding.UNARY,) * 2 if binding is Binding.BITS else (binding, binding + 1)
        code = f"{a.within(left)} {symbol} {b.within(right)}"
        result = replace(derived(code, kind, binding, a, b), constant=constant, span=span)
        if symbol in "+-" and a.origin and b.span and b.span != (0, 0):
            result = replace(result, origin=a.origin, counts=True)
        return replace(result, operands=(a.code, symbol, b.code))

    def _power(self, a: Value, b: Value) -> Value:
        if b.scalar.is_float:
            return self.library("pow", a, b)
        a, b = self.convert(a, max(a.scalar, LONG)), self.convert(b, max(b.scalar, INT))
        if not a.scalar.is_float and (b.constant or 0) < 0:
            raise Unsupported(
                "it raises a whole number to a negative power, which is 0 when compiled. Make the "
                "base a float."
            )
        if a.constant is not None and b.constant is not None and 0 <= b.constant < 64:
            return self.unit.literal(support.whole_power(a.constant, b.constant) * a.constant**0)
        if b.constant == 2:
            a = self.settled(a)
            return self.binary(ast.Mult, a, a)
        return self.call(support.real_power if a.scalar.is_float else support.integer_power, a, b)

    def unary(self, op: type, value: Value) -> Value:
        if op is ast.Not or (op is ast.Invert and value.type is BOOL):
            value = self.truth(value)
            if value.constant is not None:
                return self.unit.literal(not value.constant)
            return derived(f"!{value.within(Binding.ATOM)}", BOOL, Binding.UNARY, value)
        (value,) = self.alike([value])
        if op is ast.UAdd:
            return value
        symbol, function = ("-", operator.neg) if op is ast.USub else ("~", operator.invert)
        result = derived(symbol + value.within(Binding.ATOM), value.type, Binding.UNARY, value)
        if value.constant is None:
            return result
        folded = self.unit.literal(function(value.constant), value.scalar)
        return (
            replace(result, constant=folded.constant, span=folded.span)
            if is_named(value)
            else folded
        )

    def compare(self, op: type, a: Value, b: Value) -> Value:
        if op not in _COMPARISONS:
            raise Unsupported("it uses 'is' or 'in' on what is not None or a tuple.")
        symbol, function = _COMPARISONS[op]
        equality = op in (ast.Eq, ast.NotEq)
        a, b = self.alike([a, b], BOOL if equality else INT)
        if a.constant is not None and b.constant is not None:
            return self.unit.literal(function(a.constant, b.constant))
        if a.type is BOOL and (a.constant is not None or b.constant is not None):
            known, other = (a, b) if b.constant is None else (b, a)
            return other if function(known.constant, True) else self.unary(ast.Not, other)
        binding = Binding.ATOM if a.type is BOOL else Binding.SUM
        code = f"{a.within(binding)} {symbol} {b.within(binding)}"
        return derived(code, BOOL, Binding.COMPARISON, a, b)

    def logical(self, both: bool, a: Value, b: Value) -> Value:
        """`a && b` or `a || b`."""
        if a.constant is not None:
            return b if a.constant == both else a
        if b.constant is not None and (b.constant == both or not a.effects):
            return a if b.constant == both else b
        symbol, binding = ("&&", Binding.AND) if both else ("||", Binding.OR)
        left = a.code if a.binding is binding else a.within(Binding.UNARY)
        return derived(f"{left} {symbol} {b.within(Binding.UNARY)}", BOOL, binding, a, b)

    def library(self, name: str, *arguments: Value) -> Value:
        """A function of libm."""
        given = self.alike(arguments, REAL)
        suffix = "f" if self.unit.spelling(given[0].scalar) == "float" else ""
        code = f"{name}{suffix}({', '.join(value.code for value in given)})"
        return derived(code, given[0].type, Binding.ATOM, *given)

    def word_function(self, name: str, result: Scalar, takes: Scalar, *arguments: Value) -> Value:
        unit, given = self.unit, [self.convert(value, takes) for value in arguments]
        declared = ", ".join(unit.declare(takes, letter) for letter in "ab"[: len(given)])
        body = _WORD_FUNCTIONS[name].format(unit.number(2.0**63, takes) if takes.is_float else "")
        definition = f"static {unit.declare(result, SELF)}({declared})\n{{\n{body}\n}}"
        mark = unit.define(Section.FUNCTION, name, definition)
        return derived(f"{mark}({', '.join(v.code for v in given)})", result, Binding.ATOM, *given)

    def whole(self, value: Value) -> Value:
        """`int(value)`."""
        if not value.scalar.is_float:
            return self.convert(value, max(value.scalar, INT))
        if value.constant is not None and math.isfinite(value.constant):
            return self.unit.literal(int(value.constant))
        return self.word_function("whole_part", LONG, value.scalar, value)


def is_named(value: Value) -> bool:
    """Whether a constant is written with a name, which is worth keeping."""
    return not value.code.isprintable()


def _span(op: type, a: Value, b: Value) -> tuple[int, int] | None:
    """The range of an integer result, where the operands' ranges give it."""
    if not (a.span and b.span):
        return None
    if op in (ast.FloorDiv, ast.Mod):
        if a.span[0] < 0 or b.span[0] <= 0:
            return None
        if op is ast.Mod:
            return 0, b.span[1] - 1
    elif op not in (ast.Add, ast.Sub, ast.Mult):
        return None
    corners = [_OPERATORS[op][1](x, y) for x in a.span for y in b.span]
    return min(corners), max(corners)
