"""Local variables, and assignment to them and to memory."""

import ast
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from cellwire.solver.c.body import Statement, local, locals_in
from cellwire.solver.c.expressions import Expressions
from cellwire.solver.c.kinds import (
    NONE,
    REAL,
    TIME,
    Array,
    Binding,
    Member,
    Record,
    Scalar,
    Static,
    Tuple,
    Type,
    Unsupported,
    Value,
    describe,
    join,
)
from cellwire.solver.c.source import Source
from cellwire.solver.c.unit import Unit
from cellwire.solver.contract.records import read_only_message, whole_number_message


@dataclass
class Findings:
    """What earlier passes over a function have shown. They go on until this stops changing."""

    types: dict[tuple[str, int], Type] = field(default_factory=dict)
    roots: dict[tuple[str, int], frozenset[str]] = field(default_factory=dict)
    returned: Type | None = None


@dataclass(frozen=True)
class Variable:
    value: Value
    name: str = ""
    """Its name in C, unless it stands for another value."""
    key: tuple[str, int] = ("", 0)
    home: list[Statement] | None = None
    confined: bool = False
    """It took over the name of a variable of another type, so it is valid only in its block."""


class Assignments(Expressions):
    def __init__(
        self, unit: Unit, source: Source, call: Callable[..., Value], findings: Findings
    ) -> None:
        super().__init__(unit, source, call)
        self.findings = findings
        self.variables: dict[str, Variable] = {}
        self.unrolling = 0
        self._versions: dict[str, int] = {}

    def variable(self, name: str) -> Value | None:
        if (known := self.variables.get(name)) is None:
            if name in self.source.stores:
                raise Unsupported(f"it reads {name!r} before any line sets it. Give it a start.")
            return None
        if known.confined and not self._is_open(known.home):
            raise Unsupported(f"{name!r} holds things of different sizes. Give each its own name.")
        return known.value

    def _is_open(self, block: list[Statement] | None) -> bool:
        return any(block is each for each in self.open_blocks)

    def bind(self, name: str, value: Value, argument: bool = False) -> None:
        """Assign a local. Its type is the widest of all that it is given."""
        known = self.variables.get(name)
        once = self.source.stores[name] + argument + bool(known) == 1 and not self.unrolling
        constants = value.parts is not None and not any(
            locals_in(p.code) or p.constant is None for p in value.parts
        )
        if isinstance(value.type, Static) or (once and constants):
            if not once and len(self.open_blocks) > 1:
                raise Unsupported(f"{name!r} is {describe(value.type)} at times. Set it once.")
            self.discard(value)
            self.variables[name] = Variable(value, home=self.block)
            return
        if not (known and known.name and join(known.value.type, value.type) is not None):
            if known and known.home is not self.block and self._is_open(known.home):
                raise Unsupported(
                    f"{name!r} is {describe(known.value.type)}, and then {describe(value.type)}. "
                    "Give each its own name."
                )
            self._versions[name] = version = self._versions.get(name, 0) + 1
            known = Variable(value, self.names.add(name), (name, version), self.block, bool(known))
        earlier = self.findings.types.get(known.key, value.type)
        kind = self.findings.types[known.key] = _joined(earlier, value.type)
        roots = self.findings.roots[known.key] = (
            self.findings.roots.get(known.key, value.roots) | value.roots
        )
        self.declared[known.name] = kind
        stored = Value(local(known.name), kind, stable=True, roots=roots)
        if once:
            stored = replace(stored, constant=value.constant, span=value.span, fixed=value.fixed)
            stored = replace(stored, origin=value.origin, counts=value.counts)
        self.variables[name] = replace(known, value=stored)
        value = self.convert(value, kind)
        operator, code = _compound(stored.code, value)
        self.emit(code, target=known.name, operator=operator, effects=value.effects)

    def assign(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Name("_") if "_" not in self.source.loads:
                self.discard(value)
            case ast.Name(name):
                self.bind(name, value)
            case ast.Tuple(targets) | ast.List(targets):
                self._unpack(targets, value)
            case _:
                with self.nested() as before:
                    store = self.place(target)[1]
                if before:
                    value = self.settled(value)
                self.block += before
                store(value)

    def _unpack(self, targets: list[ast.expr], value: Value) -> None:
        if self.length(value) != len(targets):
            raise Unsupported(f"it unpacks {describe(value.type)} into {len(targets)} names.")
        if isinstance(value.type, Tuple):
            items = list(self.items_of(value))
        else:
            value = self.settled(value)
            items = [self.element(value, self.unit.literal(i)) for i in range(len(targets))]
        for i, item in enumerate(items):
            if any(self._changes(target, item) for target in targets[:i]):
                items[:i] = [self.held(each) if each.effects else each for each in items[:i]]
                items[i] = self.held(item)
        for target, item in zip(targets, items, strict=True):
            self.assign(target, item)

    def _changes(self, target: ast.expr, value: Value) -> bool:
        """Whether assigning to the target could change what the value's code gives."""
        if value.parts is not None:
            return any(self._changes(target, part) for part in value.parts)
        match target:
            case ast.Name(name):
                return name in self.variables and self.variables[name].name in locals_in(value.code)
            case ast.Tuple(targets) | ast.List(targets):
                return any(self._changes(each, value) for each in targets)
            case ast.Attribute(attr=name) if not self.unit.calls(value.code):
                members = (self.unit.symbols[mark] for mark in self.unit.reached([value.code]))
                return not value.stable and any(each.definition == name for each in members)
        return not value.stable

    def place(
        self, target: ast.expr, pinned: bool = False
    ) -> tuple[Value, Callable[[Value], None]]:
        """A number in memory, and a function that writes to it. No call moves it if `pinned`."""
        if isinstance(target, ast.Attribute):
            return self._field(self.value(target.value), target.attr)
        if not isinstance(target, ast.Subscript):
            raise Unsupported(f"it assigns to {ast.unparse(target)!r:.60}.")
        owner, index = self.values(target.value, target.slice)
        if pinned or index.effects or owner.effects:
            owner, index = self.settled(owner, "row"), self.settled(index, "index")
        if isinstance(kind := owner.type, Record):
            if index.constant is not None:
                return self._field(owner, self.element(owner, index).name)
            index = self.settled(self.within(index, len(kind.visible)))

            def store(value: Value) -> None:
                value = self.settled(value)
                for position, name in enumerate(kind.visible):
                    with self.nested() as body:
                        self._field(owner, name)[1](value)
                    self.emit(f"if ({index.within(Binding.SUM)} == {position})", body=body)

            return self.element(owner, index), store
        slot = self.element(owner, index)
        if not (isinstance(kind, Array) and kind.writable and isinstance(slot.type, Scalar)):
            raise Unsupported("only single elements of a writable array can be set.")
        return slot, lambda value: self._store(
            slot, kind.member, value, not (owner.stable and index.stable)
        )

    def _field(self, owner: Value, name: str) -> tuple[Value, Callable[[Value], None]]:
        slot, kind = self.attribute(owner, name), owner.type
        if not isinstance(kind, Record) or slot.stable or not isinstance(slot.type, Scalar):
            raise Unsupported(read_only_message(getattr(kind, "label", "it"), name))
        return slot, lambda value: self._store(slot, kind.struct.members[name], value, False)

    def _store(self, slot: Value, member: Member | None, value: Value, moves: bool) -> None:
        if value.scalar.is_float and not slot.scalar.is_float:
            raise Unsupported(whole_number_message(slot.name or "the array"))
        if member and (value.type, slot.type) == (TIME, REAL) and member.key[0] != "outputs":
            self.unit.widened.add(member.key)
        if member and self.unit.single and value.counts and value.origin is member:
            self.unit.widened.add(("count", *member.key))  # a float would stick at 2**24
        self.written |= slot.roots
        value = self.convert(self.settled(value) if moves and value.effects else value, slot.type)
        operator, code = _compound(slot.code, value)
        self.emit(f"{slot.code} {operator} {code};")


def _joined(a: Type, b: Type) -> Type:
    """An earlier pass may have seen a narrower element type."""
    return b if (both := join(a, b)) is None or both == NONE else both


def _compound(target: str, value: Value) -> tuple[str, str]:
    """`x = x + y` as `x += y`."""
    if value.operands and value.operands[0] == target and not value.effects:
        return f"{value.operands[1]}=", value.operands[2]
    return "=", value.code
