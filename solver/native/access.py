"""The instructions with which a kernel reads and writes the types of `views`."""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, errors, types
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, lower_getattr_generic, lower_setattr_generic

from cellwire.solver.contract.records import read_only_message, whole_number_message
from cellwire.solver.native.shapes import POINTER, WORD, Entry, header_type, offset, stored_type
from cellwire.solver.native.views import ArrayType, ItemsType, RecordType
from cellwire.solver.planning.layout import Kind


def _load(context: Any, builder: ir.IRBuilder, pointer: ir.Value, dtype: type) -> ir.Value:
    value = builder.load(pointer, typ=stored_type(dtype))
    return builder.icmp_signed("!=", value, WORD(0)) if dtype is bool else value


def _store(
    context: Any,
    builder: ir.IRBuilder,
    pointer: ir.Value,
    entry: Entry,
    given: Any,
    value: ir.Value,
) -> None:
    if entry.dtype is not float and isinstance(given, types.Float):
        raise errors.TypingError(whole_number_message(entry.name))
    builder.store(
        context.cast(builder, value, given, types.float64 if entry.dtype is float else types.int64),
        pointer,
    )


def _field_pointer(builder: ir.IRBuilder, record: ir.Value, position: ir.Value | int) -> ir.Value:
    return builder.load(offset(builder, record, position), typ=POINTER)


def _field(
    context: Any, builder: ir.IRBuilder, record: ir.Value, position: Any, entry: Entry
) -> ir.Value:
    if entry.kind is Kind.METHOD:
        return record
    pointer = _field_pointer(builder, record, position)
    if entry.kind is Kind.NUMBER:
        return _load(context, builder, pointer, entry.dtype)
    if entry.kind is Kind.GROUP:
        return pointer
    header = header_type(entry.ndim)(ir.Undefined)
    for i, part in enumerate(header.type.elements):
        header = builder.insert_value(
            header, builder.load(offset(builder, pointer, i), typ=part), i
        )
    return header


def _assign(
    context: Any,
    builder: ir.IRBuilder,
    kind: RecordType,
    record: ir.Value,
    position: Any,
    entry: Entry,
    given: Any,
    value: ir.Value,
) -> None:
    if entry.kind is not Kind.NUMBER or not entry.writable:
        raise errors.TypingError(read_only_message(kind.label, entry.name))
    _store(context, builder, _field_pointer(builder, record, position), entry, given, value)


@lower_getattr_generic(RecordType)
def _get_attribute(
    context: Any, builder: ir.IRBuilder, kind: RecordType, record: ir.Value, name: str
) -> ir.Value:
    return _field(context, builder, record, *kind.find(name))


@lower_setattr_generic(RecordType)
def _set_attribute(context: Any, builder: ir.IRBuilder, sig: Any, args: Any, name: str) -> None:
    kind, given = sig.args
    position, entry = kind.find(name)
    _assign(context, builder, kind, args[0], position, entry, given, args[1])


@lower_getattr_generic(ArrayType)
def _shape(
    context: Any, builder: ir.IRBuilder, kind: ArrayType, array: ir.Value, name: str
) -> ir.Value:
    return cgutils.pack_array(
        builder, [builder.extract_value(array, 1 + i) for i in range(kind.ndim)]
    )


def _length_of(builder: ir.IRBuilder, kind: Any, container: ir.Value) -> ir.Value:
    return (
        WORD(len(kind.entries))
        if isinstance(kind, RecordType)
        else builder.extract_value(container, 1)
    )


def _indices(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> list[ir.Value]:
    """Indices as Python counts them. Only users' kernels are checked for range."""
    kind, index = sig.args[:2]
    given = [(index, args[1])]
    if isinstance(index, types.BaseTuple):
        given = list(zip(index, cgutils.unpack_tuple(builder, args[1]), strict=True))
    indices = [context.cast(builder, value, each, types.intp) for each, value in given]
    if not context.enable_boundscheck:
        return indices
    for axis, i in enumerate(indices):
        length = (
            builder.extract_value(args[0], 1 + axis) if axis else _length_of(builder, kind, args[0])
        )
        indices[axis] = builder.select(
            builder.icmp_signed("<", i, WORD(0)), builder.add(i, length), i
        )
        with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", indices[axis], length)):
            context.call_conv.return_user_exc(builder, IndexError, ("index out of range",))
    return indices


def address(
    builder: ir.IRBuilder, kind: ArrayType, array: ir.Value, indices: list[ir.Value]
) -> ir.Value:
    pointer = builder.extract_value(array, 0)
    for axis, index in enumerate(indices):
        stride = builder.extract_value(array, 1 + kind.ndim + axis)
        pointer = offset(builder, pointer, builder.mul(index, stride, flags=["nsw"]))
    return pointer


def _item(
    context: Any, builder: ir.IRBuilder, kind: Any, container: ir.Value, indices: list[ir.Value]
) -> ir.Value:
    if isinstance(kind, RecordType):
        return _field(context, builder, container, indices[0], kind.common_entry())
    pointer = address(builder, kind, container, indices)
    axes = range(len(indices), kind.ndim)
    if not axes:
        return _load(context, builder, pointer, kind.element)
    sizes = [
        builder.extract_value(container, 1 + part + axis)
        for part in (0, kind.ndim)
        for axis in axes
    ]
    return cgutils.make_anonymous_struct(builder, [pointer, *sizes])


@lower_builtin(operator.getitem, RecordType, types.Integer)
@lower_builtin(operator.getitem, ArrayType, types.Integer)
@lower_builtin(operator.getitem, ArrayType, types.BaseTuple)
def _get_item(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
    return _item(context, builder, sig.args[0], args[0], _indices(context, builder, sig, args))


@lower_builtin(operator.setitem, RecordType, types.Integer, types.Any)
@lower_builtin(operator.setitem, ArrayType, types.Integer, types.Any)
@lower_builtin(operator.setitem, ArrayType, types.BaseTuple, types.Any)
def _set_item(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> None:
    kind, _, given = sig.args
    indices = _indices(context, builder, sig, args)
    if isinstance(kind, RecordType):
        _assign(context, builder, kind, args[0], indices[0], kind.common_entry(), given, args[2])
    elif kind.writable and len(indices) == kind.ndim:
        element = Entry("the array", Kind.NUMBER, kind.element)
        _store(context, builder, address(builder, kind, args[0], indices), element, given, args[2])
    else:
        raise errors.TypingError(
            f"only single elements of a writable array can be set, not of a {kind}."
        )


@lower_builtin(len, RecordType)
@lower_builtin(len, ArrayType)
def _length(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
    return _length_of(builder, sig.args[0], args[0])


@lower_builtin("getiter", RecordType)
@lower_builtin("getiter", ArrayType)
def _start_items(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
    items = context.make_helper(builder, sig.return_type)
    items.container = args[0]
    items.next = cgutils.alloca_once_value(builder, WORD(0))
    return items._getvalue()  # noqa: SLF001


@lower_builtin("iternext", ItemsType)
@iternext_impl(RefType.UNTRACKED)
def _next_item(context: Any, builder: ir.IRBuilder, sig: Any, args: Any, result: Any) -> None:
    kind = sig.args[0].container
    items = context.make_helper(builder, sig.args[0], args[0])
    index = builder.load(items.next)
    more = builder.icmp_signed("<", index, _length_of(builder, kind, items.container))
    result.set_valid(more)
    with builder.if_then(more):
        result.yield_(_item(context, builder, kind, items.container, [index]))
        builder.store(builder.add(index, WORD(1), flags=["nsw"]), items.next)
