"""The types of the translator, and the piece of C that an expression becomes."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from cellwire.solver.planning.layout import Field


class Unsupported(Exception):
    """What cannot be written in C. The statement that meets it adds its file and line."""


class Scalar(IntEnum):
    """In arithmetic, the later of two prevails. In double precision every float is REAL."""

    BOOL = 0
    INT = 1
    """32 bits, for indices and sizes."""
    LONG = 2
    """64 bits, for counts and for whatever a user's kernel computes."""
    EXACT = 3
    """A double that is rounded when it meets a REAL, such as a count or the time of a step."""
    REAL = 4
    TIME = 5
    """A double, since a float cannot tell one sample's time from the next after 2**24 of them."""

    @property
    def is_float(self) -> bool:
        return self > Scalar.LONG


BOOL, INT, LONG, EXACT, REAL, TIME = Scalar


@dataclass(frozen=True)
class Array:
    element: Scalar
    shape: tuple[int, ...]
    writable: bool
    member: "Member | None" = field(default=None, compare=False)
    """Where it is stored, if that is known."""


@dataclass(frozen=True)
class Tuple:
    items: tuple["Type", ...]
    names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Static:
    """A function, a module or None: known while translating, and absent from the C."""

    value: Any


@dataclass(frozen=True, eq=False)
class Member:
    """A field of a struct. Its `symbol` marks where it is used, so that others can be dropped."""

    field: Field
    symbol: str
    type: "Type"
    by_pointer: bool
    key: tuple[str, ...]
    """What it is known by when the translation starts again."""


@dataclass(frozen=True, eq=False)
class Struct:
    symbol: str
    members: dict[str, Member]


@dataclass(frozen=True)
class Record:
    """A pointer to a struct, of which a kernel may see only some ports."""

    struct: Struct
    writable: bool
    visible: tuple[str, ...]
    label: str = field(default="", compare=False)


Type = Scalar | Array | Tuple | Static | Record
NONE = Static(None)


class Binding(IntEnum):
    """C's precedence."""

    CHOICE = 0
    OR = 1
    AND = 2
    BITS = 3
    COMPARISON = 4
    SUM = 5
    PRODUCT = 6
    UNARY = 7
    ATOM = 8


@dataclass(frozen=True)
class Value:
    code: str
    type: Type
    binding: Binding = Binding.ATOM
    constant: Any = None
    stable: bool = False
    """No call can change it."""
    effects: bool = False
    """Working it out writes to memory."""
    fixed: bool = False
    """It is a `Fixed`, so a helper that branches on it is specialised."""
    span: tuple[int, int] | None = None
    """The least and greatest that it can be, if it is a whole number."""
    roots: frozenset[str] = frozenset()
    """The function's arguments into which it may point."""
    parts: tuple["Value", ...] | None = None
    """The items of a tuple that is not yet stored, or the record that a method is bound to."""
    origin: Member | None = None
    """The float of the state that it is, but for whole numbers added."""
    counts: bool = False
    """Some were added, so storing it there makes that a counter."""
    operands: tuple[str, str, str] | None = None
    """The left side, sign and right side of a sum or product, from which `+=` can be made."""
    name: str = ""
    """What to call it if it has to be stored."""

    def within(self, binding: int) -> str:
        """Its code, as an operand that must bind at least so tightly."""
        return self.code if self.binding >= binding else f"({self.code})"

    @property
    def scalar(self) -> Scalar:
        if not isinstance(self.type, Scalar):
            raise Unsupported(f"it uses {describe(self.type)} as a number. Work on its elements.")
        return self.type


def describe(kind: Type) -> str:
    match kind:
        case Scalar():
            return "a number"
        case Array():
            return f"an array of shape {kind.shape}"
        case Tuple():
            return f"a tuple of {len(kind.items)}"
        case Record():
            return f"the record {kind.label}"
    return repr(getattr(kind.value, "__name__", kind.value))


def join(a: Type, b: Type) -> Type | None:
    """The type that holds both, if C has one."""
    match a, b:
        case Scalar(), Scalar():
            return max(a, b)
        case Tuple(), Tuple() if len(a.items) == len(b.items):
            items = [
                item
                for pair in zip(a.items, b.items, strict=True)
                if (item := join(*pair)) is not None
            ]
            return Tuple(tuple(items), a.names) if len(items) == len(a.items) else None
        case Array(), Array() if len(a.shape) == 1 and (a.element, a.shape) == (b.element, b.shape):
            return b if a.writable and not b.writable else a
    return a if a == b else None
