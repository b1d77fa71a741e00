"""Records as structs, with only the members that some kernel uses, and their constant data."""

from collections.abc import Callable, Iterator
from functools import partial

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
    Member,
    Record,
    Scalar,
    Static,
    Struct,
    Type,
)
from cellwire.solver.c.unit import SELF, Section, Unit
from cellwire.solver.contract.values import Buffer
from cellwire.solver.planning.layout import Field, Fields, Image, Kind

_READ_ONLY = ("params", "inputs", "clock")
_SMALL_INTEGER = 2**15
"""The product of two of these fits 32 bits."""
_MOST_INLINE = 16
"""A longer array of parameters stands alone, where other blocks can share it."""


def values_of(field: Field, image: Image) -> np.ndarray:
    """A field's starting contents."""
    if field.kind in (Kind.NUMBER, Kind.ARRAY):
        slots = image.slots if field.dtype is float else image.slots.view(np.int64)
        return slots[field.slot : field.slot + field.size].reshape(field.shape)
    if isinstance(array := image.arrays[field.slot], Buffer):
        return np.broadcast_to(np.asarray(array.fill, array.dtype), array.shape)
    return array.values


class Records:
    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        self.used: set[str] = set()
        """The marks of the members that are kept."""
        self._structs: dict[object, Struct] = {}

    def record(
        self, role: str, owner: str, fields: Fields, image: Image | None = None, depth: int = 0
    ) -> Record:
        """`role` is the kernel's name for it. Those of one `owner` and structure share a struct."""
        described: list[tuple[Field, Type, tuple[str, ...]]] = []
        for each in fields:
            key = (role, owner, str(depth), each.name)
            if each.kind is Kind.GROUP:
                inner = each.name if role == "params" else owner
                kind: Type = self.record(role, inner, each.value, image, depth + 1)
            else:
                kind = self._type(each, key, image)
            described.append((each, kind, key))
        structure = tuple(
            (each.name, each.kind, kind, repr(each.value) * (each.kind is Kind.FIXED))
            for each, kind, _ in described
        )
        known = (role, "" if depth and role == "params" else owner, structure)
        if known not in self._structs:
            hint = f"{owner}_{role}{'_group' * bool(depth and role != 'params')}"
            self._structs[known] = self._struct(hint, described, known)
        names = tuple(each.name for each in fields)
        return Record(self._structs[known], role not in _READ_ONLY, names, role)

    def _type(self, field: Field, key: tuple[str, ...], image: Image | None) -> Type:
        role = key[0]
        if field.kind in (Kind.METHOD, Kind.FIXED):
            return Static(field.value)
        values = values_of(field, image) if image and field.kind is not Kind.SCRATCH else None
        if field.dtype is float or (field.dtype is not bool and np.dtype(field.dtype).kind == "f"):
            timed = (
                key[:3] in self.unit.widened
                and len(field.shape) < 2
                and field.kind is not Kind.TABLE
            )
            exact = timed or (role == "state" and ("count", *key) in self.unit.widened)
            element = TIME if key in self.unit.widened else EXACT if exact else REAL
        elif role == "params" and values is not None and field.dtype is int:
            small = ((values > -_SMALL_INTEGER) & (values < _SMALL_INTEGER)).all()
            element = INT if small else LONG
        else:
            element = BOOL if field.dtype is bool else LONG
        if field.kind is Kind.NUMBER:
            return element
        writable = field.kind is Kind.SCRATCH or (
            role not in _READ_ONLY and field.kind is not Kind.TABLE
        )
        return Array(element, field.shape if values is None else values.shape, writable)

    def _struct(
        self, hint: str, described: list[tuple[Field, Type, tuple[str, ...]]], known: object
    ) -> Struct:
        names, members = text.Namespace().add_all(each.name for each, _, _ in described), {}
        for each, kind, key in described:
            role, name = key[0], names[each.name]
            apart = role == "inputs" or (role == "params" and each.size > _MOST_INLINE)
            by_pointer = each.kind is Kind.TABLE or (apart and each.kind is Kind.ARRAY)
            if each.kind is Kind.SCRATCH and role != "work":
                mark = self.unit.add_scratch(name, kind)
            else:
                mark = self.unit.define(Section.MEMBER, name, each.name, (known, each.name))
            members[each.name] = Member(each, mark, kind, by_pointer, key)
        definition = partial(self._definition, members)
        return Struct(self.unit.define(Section.TYPE, hint, definition, known), members)

    def _definition(self, members: dict[str, Member]) -> str:
        lines = [
            f"    {self.unit.declare(each.type, each.symbol, stored=not each.by_pointer)};\n"
            for each in members.values()
            if each.symbol in self.used
        ]
        return f"typedef struct {{\n{''.join(lines)}}} {SELF};"

    def is_used(self, record: Record) -> bool:
        return any(each.symbol in self.used for each in record.struct.members.values())

    def leaves(self, record: Record, fields: Fields) -> Iterator[tuple[str, Field, Type]]:
        """The numbers and arrays that are kept, each with its path from the struct."""
        for each in fields:
            member = record.struct.members[each.name]
            if member.symbol not in self.used:
                continue
            if isinstance(member.type, Record):
                for path, field, kind in self.leaves(member.type, each.value):
                    yield f"{member.symbol}.{path}", field, kind
            else:
                yield member.symbol, each, member.type

    def initialiser(
        self, record: Record, fields: Fields, image: Image, hint: str, indent: str = ""
    ) -> str:
        """For a constant struct. Its tables are named after `hint`."""
        lines, inner = [], indent + text.INDENT
        for each in fields:
            member = record.struct.members[each.name]
            if member.symbol not in self.used:
                continue
            if isinstance(kind := member.type, Record):
                code = self.initialiser(kind, each.value, image, f"{hint}_{each.name}", inner)
            elif isinstance(kind, Array) and member.by_pointer:
                code = self.unit.table(
                    f"{hint}_{each.name}", values_of(each, image), kind.element
                ).code
            elif isinstance(kind, Array):
                code = self.unit.initialiser(values_of(each, image), kind.element, inner)
            else:
                assert isinstance(kind, Scalar)
                code = self.unit.number(values_of(each, image).item(), kind)
            lines.append(f"{inner}.{member.symbol} = {code},\n")
        return f"{{\n{''.join(lines)}{indent}}}"


def braced(head: str, lines: list[str]) -> list[str]:
    return [f"{head} {{".lstrip(), *(text.INDENT + line for line in lines), "}"]


def repeated(counter: str, count: int, lines: list[str]) -> list[str]:
    return braced(f"for (int32_t {counter} = 0; {counter} < {count}; {counter}++)", lines)


def for_each(kind: Type, lines: Callable[[str], list[str]]) -> list[str]:
    """Loops over every element. `lines` is given the subscripts."""
    shape = kind.shape if isinstance(kind, Array) else ()
    counters = ["ijk"[axis] if axis < 3 else f"i{axis}" for axis in range(len(shape))]
    body = lines("".join(f"[{counter}]" for counter in counters))
    for counter, count in reversed(list(zip(counters, shape, strict=True))):
        body = repeated(counter, count, body)
    return body
