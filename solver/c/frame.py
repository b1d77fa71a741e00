"""One pass over one function: the statements written so far, and its temporaries."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from cellwire.solver.c import text
from cellwire.solver.c.body import Statement, local
from cellwire.solver.c.kinds import Binding, Static, Tuple, Type, Value
from cellwire.solver.c.source import Source
from cellwire.solver.c.unit import Unit
from cellwire.solver.contract.user_code import is_user_code

FAULT = "fault"
"""A last argument of any function that can fail, as a user's can with an index out of range."""


class Frame:
    def __init__(self, unit: Unit, source: Source, call: Callable[..., Value]) -> None:
        self.unit, self.source, self._call = unit, source, call
        self.users = is_user_code(source.function)
        self.names = text.Namespace({*text.LIBRARY, FAULT, *unit.scratch})
        self.declared: dict[str, Type] = {}
        self.block: list[Statement] = []
        self.open_blocks = [self.block]
        self.written: set[str] = set()
        """The arguments through which it writes."""
        self.escaped: set[str] = set()
        """Those into which its result may point."""
        self.free_counters: dict[str, str] = {}
        """The names of loop counters that have gone out of scope."""

    def call(self, function: Any, *arguments: Value) -> Value:
        """A call of a Python function, which is translated in its turn."""
        result: Value = self._call(self, function, arguments)
        return result

    def emit(self, code: str, **details: Any) -> None:
        self.block.append(Statement(code, **details))

    @contextmanager
    def nested(self, block: list[Statement] | None = None) -> Iterator[list[Statement]]:
        """Statements go into a block of their own."""
        outer, self.block = self.block, [] if block is None else block
        self.open_blocks.append(self.block)
        yield self.block
        self.open_blocks.pop()
        self.block = outer

    def temporary(self, hint: str, kind: Type) -> str:
        clashes = hint in self.source.stores or hint in self.source.function.__code__.co_varnames
        name = self.names.add(f"{hint}_value" if clashes else hint)
        self.declared[name] = kind
        return name

    def held(self, value: Value, hint: str = "value") -> Value:
        """Worked out now, and kept."""
        if value.constant is not None or isinstance(value.type, Static):
            return value
        if value.parts is not None:
            return self.tuple_of([self.held(part, hint) for part in value.parts])
        name = self.temporary(value.name or hint, value.type)
        self.emit(value.code, target=name, effects=value.effects)
        return Value(local(name), value.type, stable=True, span=value.span, roots=value.roots)

    def settled(self, value: Value, hint: str = "value") -> Value:
        """Safe to use twice, or later."""
        return value if value.stable else self.held(value, hint)

    def discard(self, value: Value) -> None:
        if value.parts is not None:
            for part in value.parts:
                self.discard(part)
        elif value.effects:
            cast = "" if isinstance(value.type, Static) else "(void)"
            self.emit(f"{cast}{value.within(Binding.UNARY)};")

    def in_order(self, steps: Iterable[Callable[[], Value]]) -> list[Value]:
        """Operands from left to right, as in Python. C leaves their order open."""
        values: list[Value] = []
        for step in steps:
            with self.nested() as before:
                value = step()
            unstable = [each for each in values if not each.stable]
            earlier_effects = not value.stable and any(each.effects for each in unstable)
            if before or value.effects or earlier_effects:
                values = [self.settled(each) for each in values]
            self.block += before
            values.append(value)
        return values

    def tuple_of(self, items: Sequence[Value], names: tuple[str, ...] = ()) -> Value:
        """It has no code until it is converted to a struct."""
        return Value(
            "",
            Tuple(tuple(item.type for item in items), names),
            stable=all(item.stable for item in items),
            effects=any(item.effects for item in items),
            roots=frozenset().union(*(item.roots for item in items)),
            parts=tuple(items),
        )

    def items_of(self, value: Value) -> tuple[Value, ...]:
        assert isinstance(value.type, Tuple)
        if value.parts is not None:
            return value.parts
        whole = value if value.stable and not self.unit.calls(value.code) else self.held(value)
        return tuple(
            Value(f"{whole.within(Binding.ATOM)}.item{i}", kind, stable=True, roots=value.roots)
            for i, kind in enumerate(value.type.items)
        )


def derived(code: str, kind: Type, binding: Binding, *operands: Value) -> Value:
    """The result of an operation that itself touches no memory."""
    stable, effects = all(v.stable for v in operands), any(v.effects for v in operands)
    return Value(code, kind, binding, stable=stable, effects=effects)
