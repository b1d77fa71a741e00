"""Reading fields and elements: of records, arrays, tuples and the values of globals."""

from dataclasses import replace
from numbers import Real
from types import ModuleType
from typing import Any

import numpy as np

from cellwire.solver.c import support
from cellwire.solver.c.arithmetic import Arithmetic
from cellwire.solver.c.body import local
from cellwire.solver.c.frame import derived
from cellwire.solver.c.kinds import (
    INT,
    REAL,
    Array,
    Binding,
    Record,
    Scalar,
    Static,
    Tuple,
    Unsupported,
    Value,
    describe,
    join,
)
from cellwire.solver.contract.bits import SINGLE_PRECISION
from cellwire.solver.contract.records import missing_field_message
from cellwire.solver.planning.layout import Kind


class Access(Arithmetic):
    def outer(self, value: Any, name: str = "") -> Value:
        """A Python object that the function refers to."""
        if name == "SINGLE_PRECISION" and value is SINGLE_PRECISION:
            return self.unit.literal(self.unit.single)
        if isinstance(value, Real | np.bool_):
            return self.unit.literal(value, name=name.upper())
        if isinstance(value, np.ndarray):
            return self.unit.table(name.lower() or "table", value)
        if isinstance(value, tuple):
            items = [self.outer(item) for item in value]
            return replace(self.tuple_of(items, getattr(value, "_fields", ())), name=name.lower())
        if value is None or callable(value) or isinstance(value, ModuleType | str):
            return Value("", Static(value), stable=True)
        raise Unsupported(
            f"{name or value!r} is a {type(value).__name__}. Give a number, a tuple or an array."
        )

    def attribute(self, owner: Value, name: str) -> Value:
        match kind := owner.type:
            case Record():
                return self._member(owner, kind, name)
            case Array() if name == "shape":
                return self.tuple_of([self.unit.literal(length) for length in kind.shape])
            case Array() if name in ("size", "ndim"):
                return self.outer(getattr(np.broadcast_to(0, kind.shape), name))
            case Tuple() if name in kind.names:
                return self.items_of(owner)[kind.names.index(name)]
            case Static() if hasattr(kind.value, name):
                return self.outer(getattr(kind.value, name), name)
        raise Unsupported(f"{describe(kind)} has no {name!r} in C.")

    def _member(self, owner: Value, record: Record, name: str) -> Value:
        if name not in record.visible:
            raise Unsupported(missing_field_message(record.label, name, list(record.visible)))
        member = record.struct.members[name]
        kind = member.type
        if member.field.kind is Kind.FIXED:
            return replace(self.unit.literal(member.field.value, name=name.upper()), fixed=True)
        if member.field.kind is Kind.METHOD:
            return Value("", kind, stable=True, parts=(owner,))
        if member.symbol in self.unit.scratch:
            return Value(local(member.symbol), kind, stable=True, roots=frozenset([member.symbol]))
        direct = owner.code.startswith("&")
        code = f"{owner.code[1:]}." if direct else f"{owner.within(Binding.ATOM)}->"
        if isinstance(kind, Array):
            kind = replace(kind, member=member)
        value = replace(derived(code + member.symbol, kind, Binding.ATOM, owner), roots=owner.roots)
        if isinstance(kind, Record):
            return replace(value, code=f"&{value.code}", binding=Binding.UNARY)
        changes = isinstance(kind, Scalar) and record.writable
        origin = member if changes and kind is REAL else None
        return replace(value, stable=value.stable and not changes, origin=origin, name=name)

    def length(self, value: Value) -> int:
        match kind := value.type:
            case Array():
                return kind.shape[0]
            case Tuple():
                return len(kind.items)
            case Record():
                return len(kind.visible)
        raise Unsupported(f"{describe(kind)} has no length and no elements.")

    def element(self, owner: Value, index: Value) -> Value:
        if isinstance(index.type, Tuple):
            for each in self.items_of(index):
                owner = self.element(owner, each)
            return owner
        index = self.within(index, self.length(owner))
        if isinstance(kind := owner.type, Array):
            inner = replace(kind, shape=kind.shape[1:]) if kind.shape[1:] else kind.element
            code = f"{owner.within(Binding.ATOM)}[{index.code}]"
            value = derived(code, inner, Binding.ATOM, owner, index)
            return replace(value, roots=owner.roots, stable=value.stable and bool(kind.shape[1:]))
        if isinstance(kind, Record):
            if index.constant is not None:
                return self.attribute(owner, kind.visible[index.constant])
            return self._picked([self.attribute(owner, name) for name in kind.visible], index)
        items = self.items_of(self.held(owner) if owner.effects else owner)
        if index.constant is not None:
            return items[int(index.constant)]
        if (constants := _constants(owner)) is not None:
            return self.element(self.unit.table(owner.name or "values", constants), index)
        return self._picked(list(items), index)

    def within(self, index: Value, length: int) -> Value:
        """As in compiled kernels, only a user's indices are checked or may be negative."""
        if index.scalar.is_float:
            raise Unsupported("it indexes with a float. Give the index a name of its own.")
        index = self.convert(index, max(index.scalar, INT))
        if index.constant is not None and -length <= index.constant < length:
            return index if index.constant >= 0 else self.unit.literal(index.constant + length)
        inside = index.span and index.span[0] >= 0 and index.span[1] < length
        if inside or not (self.users or index.constant is not None):
            return index
        checked = self.call(support.checked_index, index, self.unit.literal(length))
        return replace(checked, constant=None, span=(0, length - 1))

    def _picked(self, items: list[Value], index: Value) -> Value:
        """One of several values, by an index that is known only when it runs."""
        kind = items[0].type if items else None
        for item in items:
            kind = None if kind is None else join(kind, item.type)
        if kind is None or isinstance(kind, Static):
            raise Unsupported(
                "it picks by position among things that differ in size or kind. Loop over "
                "range(len(...)) with no break or continue, or use their names."
            )
        codes = ", ".join(self.convert(item, kind).code for item in items)
        code = f"({self.unit.declare(kind, '[]', const=True)}){{{codes}}}[{index.code}]"
        roots = frozenset().union(*(item.roots for item in items))
        return replace(derived(code, kind, Binding.ATOM, index, *items), roots=roots)


def _constants(value: Value) -> np.ndarray | None:
    """A tuple of constants, or of equally long tuples of them, as an array."""
    if value.parts is None:
        return None if value.constant is None else np.array(value.constant)
    rows = [row for part in value.parts if (row := _constants(part)) is not None]
    alike = len(rows) == len(value.parts) and len({row.shape for row in rows}) == 1
    return np.array(rows) if alike else None
