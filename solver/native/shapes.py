"""How a compiled kernel finds its values, as agreed between the frontend and the stage.

A record is passed as a pointer to a list of pointers, one for each field. A number's pointer leads
to the number, a group's to another such list, and an array's to a header: its data pointer, shape
and strides. A stage builds these on its stack from constants, so that they vanish once the kernel
is inlined. That is why one compiled kernel serves every size, layout and number of lanes.
"""

from dataclasses import dataclass
from typing import Any

from llvmlite import ir

from cellwire.solver.planning.layout import Fields, Kind

POINTER = ir.PointerType()
HANDLE = ir.IntType(8).as_pointer()
"""A pointer as Numba's variables hold it: they cannot be opaque."""
WORD = ir.IntType(64)
DOUBLE = ir.DoubleType()
STATUS = ir.IntType(32)


@dataclass(frozen=True)
class Entry:
    """A field without its size or place: a NUMBER, ARRAY, GROUP or METHOD."""

    name: str
    kind: Kind
    dtype: type = float
    ndim: int = 0
    writable: bool = False
    value: Any = None


Entries = tuple[Entry, ...]


def entries(fields: Fields, writable: bool) -> Entries:
    found = []
    for field in fields:
        name, kind = field.name, field.kind
        if kind is Kind.GROUP:
            found.append(Entry(name, kind, value=entries(field.value, writable)))
        elif kind is Kind.METHOD:
            found.append(Entry(name, kind, value=field.value))
        else:
            ndim = len(field.shape) + (kind in (Kind.TABLE, Kind.BUFFER))
            changes = kind is Kind.SCRATCH or (writable and kind not in (Kind.TABLE, Kind.FIXED))
            found.append(
                Entry(name, Kind.ARRAY if ndim else Kind.NUMBER, field.dtype, ndim, changes)
            )
    return tuple(found)


def stored_type(dtype: type) -> ir.Type:
    return DOUBLE if dtype is float else WORD


def header_type(ndim: int) -> ir.Type:
    return ir.LiteralStructType([HANDLE, *[WORD] * (2 * ndim)])


def offset(builder: ir.IRBuilder, pointer: ir.Value, words: ir.Value | int) -> ir.Value:
    """The address so many 8-byte slots on."""
    index = WORD(words) if isinstance(words, int) else words
    address = builder.gep(pointer, [index], inbounds=True, source_etype=WORD)
    address.type = POINTER
    return address


def on_stack(builder: ir.IRBuilder, kind: ir.Type, count: int = 1) -> ir.Value:
    """Stack space in the function's entry block, where LLVM can turn it into registers."""
    with builder.goto_entry_block():
        pointer = builder.alloca(ir.ArrayType(kind, max(count, 1)))
    pointer.type = POINTER
    return pointer
