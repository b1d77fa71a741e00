"""The file being written: all that is defined at its top level, and what refers to what.

Code holds a mark in place of each such name. So what the step function cannot reach is left out,
and names are given last, when all that they could clash with is known.
"""

import math
import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from cellwire.solver.c import text
from cellwire.solver.c.kinds import (
    BOOL,
    EXACT,
    INT,
    LONG,
    REAL,
    TIME,
    Array,
    Binding,
    Record,
    Scalar,
    Tuple,
    Type,
    Unsupported,
    Value,
    describe,
)
from cellwire.solver.contract.bits import signed

SELF = "\x05"
"""Stands for a definition's own name."""
_MARK = re.compile("\x01(\\d+)\x02")


class Section(IntEnum):
    MEMBER = 0
    ENUMERATOR = 1
    CONSTANT = 2
    TYPE = 3
    DATA = 4
    FUNCTION = 5


@dataclass
class Symbol:
    section: Section
    hint: str
    definition: str | Callable[[], str]
    """A callable is left until it is known which members are used."""


class Unit:
    def __init__(self, single: bool, widened: set[tuple[str, ...]], name: str) -> None:
        self.single, self.name = single, name
        self.exact, self.time = (EXACT, TIME) if single else (REAL, REAL)
        self.widened = widened
        """What has been found to need a double. If this grows, the translation starts again."""
        self.local_names: set[str] = set()
        self.scratch: dict[str, Type] = {}
        """Arrays that constant parameters offer as scratch. Each is passed down from the stack."""
        self.symbols: dict[str, Symbol] = {}
        self._known: dict[Hashable, str] = {}

    def define(
        self, section: Section, hint: str, definition: str | Callable[[], str], key: Hashable = None
    ) -> str:
        """The mark of a definition. Those with the same key, or else the same text, are one."""
        key = (section, hint, definition) if key is None else (section, key)
        if key not in self._known:
            self._known[key] = mark = f"\x01{len(self.symbols)}\x02"
            self.symbols[mark] = Symbol(section, hint, definition)
        return self._known[key]

    def reached(self, codes: Iterable[str], late: bool = False) -> dict[str, None]:
        """The marks that these need, each after those that it needs. `late` completes them."""
        found: dict[str, None] = {}
        seen = set()

        def visit(code: str) -> None:
            for match in _MARK.finditer(code):
                if match[0] not in seen:
                    seen.add(match[0])
                    symbol = self.symbols[match[0]]
                    if late and callable(symbol.definition):
                        symbol.definition = symbol.definition()
                    if isinstance(symbol.definition, str):
                        visit(symbol.definition)
                    found[match[0]] = None

        for code in codes:
            visit(code)
        return found

    def add_scratch(self, hint: str, kind: Type) -> str:
        self.scratch[name := text.Namespace(self.scratch).add(f"scratch_{hint}")] = kind
        self.local_names.add(name)
        return name

    def calls(self, code: str) -> bool:
        return any(self.symbols[m[0]].section is Section.FUNCTION for m in _MARK.finditer(code))

    def spelling(self, scalar: Scalar) -> str:
        names = {BOOL: "bool", INT: "int32_t", LONG: "int64_t"}
        return names.get(scalar, "float" if scalar is REAL and self.single else "double")

    def declare(self, kind: Type, name: str, const: bool = False, stored: bool = False) -> str:
        """A declaration. An array or a record is a pointer unless it is `stored` here."""
        if isinstance(kind, Scalar | Tuple):
            base = self.spelling(kind) if isinstance(kind, Scalar) else self._tuple(kind)
            return f"{'const ' * const}{base} {name}"
        if not isinstance(kind, Array | Record):
            raise Unsupported(f"it keeps {describe(kind)} in a variable. Use it directly.")
        shape = kind.shape if isinstance(kind, Array) else ()
        base = self.spelling(kind.element) if isinstance(kind, Array) else kind.struct.symbol
        axes = [f"[{max(length, 1)}]" for length in shape]  # C has no empty arrays
        if stored:
            return f"{'const ' * const}{base} {name}{''.join(axes)}"
        pointer = f"*{'const ' * const}{name}"
        pointer = f"({pointer}){''.join(axes[1:])}" if len(shape) > 1 else pointer
        return f"{'const ' * (not kind.writable)}{base} {pointer}"

    def _tuple(self, kind: Tuple) -> str:
        members = "".join(
            f"    {self.declare(item, f'item{i}')};\n" for i, item in enumerate(kind.items)
        )
        hint = f"tuple{len(kind.items)}"
        return self.define(Section.TYPE, hint, f"typedef struct {{\n{members}}} {SELF};")

    def number(self, value: Any, scalar: Scalar) -> str:
        if scalar.is_float:
            return text.real_literal(float(value), self.spelling(scalar) == "float")
        return str(bool(value)).lower() if scalar is BOOL else text.integer_literal(int(value))

    def literal(self, value: Any, scalar: Scalar | None = None, name: str = "") -> Value:
        """A number, under its `name` if it has one."""
        value = value.item() if isinstance(value, np.generic) else value
        if scalar is None:
            whole = BOOL if isinstance(value, bool) else INT if abs(value) < 2**31 else LONG
            scalar = REAL if isinstance(value, float) else whole
        value = (
            float(value)
            if scalar.is_float
            else bool(value)
            if scalar is BOOL
            else signed(int(value))
        )
        code = self.number(value, scalar)
        if name and scalar is INT:
            code = self.define(Section.ENUMERATOR, name, f"{SELF} = {code}")
        elif name and scalar is not BOOL and math.isfinite(value):
            definition = f"static {self.declare(scalar, SELF, const=True)} = {code};"
            code = self.define(Section.CONSTANT, name, definition)
        binding = Binding.UNARY if code[0] in "-(" else Binding.ATOM
        span = (int(value), int(value)) if float(value).is_integer() else None
        return Value(code, scalar, binding, value, stable=True, span=span)

    def initialiser(self, values: np.ndarray, scalar: Scalar, indent: str = "") -> str:
        if not values.size:
            return "{0}"
        inner = indent + text.INDENT
        if values.ndim > 1:
            rows = [self.initialiser(row, scalar, inner) for row in values]
        else:
            numbers = [self.number(value, scalar) for value in values.tolist()]
            if len(line := ", ".join(numbers)) + len(indent) < text.WIDTH - 24:
                return f"{{{line}}}"
            step = max((text.WIDTH - len(inner)) // (max(map(len, numbers)) + 2), 1)
            rows = [", ".join(numbers[i : i + step]) for i in range(0, len(numbers), step)]
        return "{\n" + "".join(f"{inner}{row},\n" for row in rows) + indent + "}"

    def table(self, hint: str, values: np.ndarray, element: Scalar | None = None) -> Value:
        """A constant array, which equal ones share."""
        if values.dtype.kind not in "fiub" or not values.ndim:
            raise Unsupported(f"the array {hint!r} is not one of real numbers.")
        if element is None:
            element = {"f": REAL, "b": BOOL}.get(values.dtype.kind, LONG)
        kind = Array(element, values.shape, writable=False)

        def definition() -> str:
            declared = self.declare(kind, SELF, const=True, stored=True)
            return f"static {declared} = {self.initialiser(values, kind.element)};"

        mark = self.define(Section.DATA, hint, definition, (kind, values.dtype, values.tobytes()))
        return Value(mark, kind, stable=True)


def named(code: str, names: dict[str, str]) -> str:
    return _MARK.sub(lambda match: names[match[0]], code)
