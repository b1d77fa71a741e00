"""Translates a Python function once for each set of argument types, and calls the result."""

import inspect
import re
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from types import FunctionType
from typing import Any

from cellwire.solver.c import support, text
from cellwire.solver.c.assignments import Findings, Variable
from cellwire.solver.c.body import lines_of, local, pruned, read_in, walk
from cellwire.solver.c.frame import FAULT
from cellwire.solver.c.kinds import NONE, Array, Record, Scalar, Static, Type, Unsupported, Value
from cellwire.solver.c.source import Source, source_of
from cellwire.solver.c.statements import Statements
from cellwire.solver.c.unit import SELF, Section, Unit

Signature = tuple[tuple[Type, Any], ...]
"""Each argument's type, and its value if that is built in."""


@dataclass(frozen=True)
class Function:
    symbol: str
    """Empty if it does nothing but return a constant or None."""
    takes: tuple[int, ...]
    """The positions of the arguments that it uses."""
    writes: frozenset[int]
    faults: bool
    returns: Type
    constant: Any = None
    scratch: tuple[str, ...] = ()


class Functions:
    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        self._sources: dict[FunctionType, Source] = {}
        self._versions: dict[tuple[object, ...], Function] = {}
        self._active: list[FunctionType] = []

    def kernel(self, function: FunctionType, records: Sequence[Record]) -> Function:
        return self._version(function, tuple((record, None) for record in records))

    def _version(self, function: FunctionType, signature: Signature) -> Function:
        if function in self._active:
            raise Unsupported(f"{function.__name__} calls itself. Write it as a loop.")
        # In single precision, storing a time through a pointer widens what it points to.
        homes = [getattr(kind, "member", None) for kind, _ in signature if self.unit.single]
        if (key := (function, signature, *homes)) not in self._versions:
            self._active.append(function)
            self._versions[key] = self._translate(self._source(function), signature)
            self._active.pop()
        return self._versions[key]

    def _source(self, function: FunctionType) -> Source:
        if function not in self._sources:
            self._sources[function] = source_of(function)
        return self._sources[function]

    def _call(self, frame: Statements, function: FunctionType, arguments: Sequence[Value]) -> Value:
        tested = self._source(function).tested
        signature = tuple(
            (value.type, value.constant if value.fixed and name in tested else None)
            for name, value in zip(_parameters(function), arguments, strict=True)
        )
        if any(isinstance(each.type, Static) and each.parts for each in arguments):
            raise Unsupported("it passes a record's method on. Pass the record.")
        callee = self._version(function, signature)
        for position, value in enumerate(arguments):
            if position not in callee.takes:
                frame.discard(value)
            elif position in callee.writes:
                frame.written |= value.roots
        if not callee.symbol:
            return frame.outer(callee.constant)
        given = [frame.convert(arguments[i], arguments[i].type) for i in callee.takes]
        codes = [value.code for value in given]
        codes += map(local, [*callee.scratch, *[FAULT] * callee.faults])
        effects = bool(callee.writes or callee.scratch) or any(value.effects for value in given)
        effects |= callee.faults and function is not support.checked_index
        roots = frozenset().union(*(value.roots for value in given))
        numbers = all(value.stable and not _is_writable(value) for value in given)
        return Value(
            f"{callee.symbol}({', '.join(codes)})",
            callee.returns,
            stable=numbers and not effects,
            effects=effects,
            roots=frozenset() if isinstance(callee.returns, Scalar) else roots,
            name="result",
        )

    def _translate(self, source: Source, signature: Signature) -> Function:
        findings, before = Findings(), None
        while findings != before:
            before = replace(findings, types=copy(findings.types), roots=copy(findings.roots))
            frame = Statements(self.unit, source, self._call, findings)
            names = self._enter(frame, signature)
            jumps = frame.statements(source.body)
        returns = NONE if findings.returned is None else findings.returned
        if returns != NONE and not jumps:
            raise Unsupported(f"{source.function.__name__} can end without returning a value.")
        if frame.block and frame.block[-1].code == "return;":
            frame.block.pop()
        body = pruned(frame.block)
        read = read_in(body)
        takes = tuple(i for i, name in enumerate(names) if name in read)
        unwritten = tuple(
            (replace(kind, writable=False), None)
            if isinstance(kind, Array) and len(kind.shape) == 1
            and names[i] not in frame.written | frame.escaped
            else (kind, constant)
            for i, (kind, constant) in enumerate(signature)
        )  # fmt: skip
        if unwritten != signature:
            return self._translate(source, unwritten)
        constant = frame.result.constant if frame.result and len(list(walk(body))) == 1 else None
        if not body or constant is not None:
            return Function("", (), frozenset(), False, returns, constant)
        declared = [self.unit.declare(signature[i][0], names[i]) for i in takes]
        scratch = tuple(
            name for name in self.unit.scratch if name in read - frame.declared.keys() - set(names)
        )
        declared += [self.unit.declare(self.unit.scratch[name], name) for name in scratch]
        declared += [f"bool *{FAULT}"] * (FAULT in read)
        head = f"{SELF}({', '.join(declared) or 'void'})"
        head = f"void {head}" if returns == NONE else self.unit.declare(returns, head)
        variables = {name: kind for name, kind in frame.declared.items() if name not in names}
        lines = [*text.comment(source.doc), f"static {head}", "{"]
        lines += [*lines_of(body, variables, self.unit), "}"]
        self.unit.local_names |= frame.names.taken
        symbol = self.unit.define(
            Section.FUNCTION, self._name(source.function, signature), "\n".join(lines)
        )
        writes = frozenset(i for i in takes if names[i] in frame.written)
        return Function(symbol, takes, writes, FAULT in read, returns, None, scratch)

    def _enter(self, frame: Statements, signature: Signature) -> list[str]:
        """Bind the arguments, and return their names in C. One that is assigned is copied."""
        names = []
        for name, (kind, constant) in zip(
            _parameters(frame.source.function), signature, strict=True
        ):
            assigned = name in frame.source.stores
            names.append(own := frame.names.add(f"{name}_in" if assigned else name))
            value = Value(local(own), kind, stable=True)
            if constant is not None:
                value = replace(self.unit.literal(constant, name=name.upper()), fixed=True)
            elif isinstance(kind, Static):
                value = replace(value, code="")
            elif not isinstance(kind, Scalar):
                value = replace(value, roots=frozenset([own]))
            if assigned:
                frame.bind(name, value, argument=True)
            else:
                frame.variables[name] = Variable(value)
        return names

    def _name(self, function: FunctionType, signature: Signature) -> str:
        """After its class or else its module, as `ekf_predict`."""
        name = function.__name__.strip("_<>")
        if function.__module__ == support.__name__:
            first = signature[0][0]
            typed = isinstance(first, Scalar) and self.unit.spelling(first).removesuffix("_t")
            return f"{name}_{typed}" if typed else name
        *outer, _ = function.__qualname__.split(".")
        owner = outer[-1] if outer and outer[-1].isidentifier() else function.__module__ or ""
        owner = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", owner.rpartition(".")[2]).strip("_").lower()
        return name if owner == name else f"{owner}_{name}"


def _parameters(function: FunctionType) -> list[str]:
    return list(inspect.signature(function, follow_wrapped=False).parameters)


def _is_writable(value: Value) -> bool:
    """An array that is read-only here may be written under another name."""
    return value.type.writable if isinstance(value.type, Record) else bool(value.roots)
