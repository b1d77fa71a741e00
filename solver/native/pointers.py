"""The compiled forms of contract/pointers.py."""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from cellwire.solver.contract import pointers
from cellwire.solver.native.shapes import DOUBLE, POINTER, STATUS, WORD, on_stack

_INT, _FLOAT = types.int64, types.float64


def _element(builder: ir.IRBuilder, address: ir.Value, index: ir.Value, size: int) -> ir.Value:
    return builder.inttoptr(builder.add(address, builder.mul(index, WORD(size))), POINTER)


def _each_dtype(builder: ir.IRBuilder, arguments: Any) -> Iterator[tuple[str, ir.Type, ir.Value]]:
    """A branch for each: its letter, its type and the element. A constant `dtype` leaves one."""
    address, index, dtype = arguments[:3]
    after = builder.append_basic_block()
    switch = builder.switch(dtype, after)
    for number, name in enumerate(pointers.DTYPES):
        switch.add_case(WORD(number), branch := builder.append_basic_block())
        builder.position_at_end(branch)
        stored = {"f8": DOUBLE, "f4": ir.FloatType()}.get(name) or ir.IntType(8 * int(name[1]))
        yield name[0], stored, _element(builder, address, index, int(name[1]))
        builder.branch(after)
    builder.position_at_end(after)


@intrinsic
def _load_word(typing_context: Any, address: Any, index: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
        return builder.load(_element(builder, args[0], args[1], 8), typ=WORD)

    return _INT(_INT, _INT), emit


@intrinsic
def _load(typing_context: Any, address: Any, index: Any, dtype: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
        result = on_stack(builder, DOUBLE)
        convert = {"f": builder.fpext, "i": builder.sitofp, "u": builder.uitofp}
        for letter, stored, element in _each_dtype(builder, args):
            builder.store(convert[letter](builder.load(element, typ=stored), DOUBLE), result)
        return builder.load(result, typ=DOUBLE)

    return _FLOAT(_INT, _INT, _INT), emit


@intrinsic
def _store(typing_context: Any, address: Any, index: Any, dtype: Any, value: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
        declare = builder.module.declare_intrinsic
        for letter, stored, element in _each_dtype(builder, args):
            if letter == "f":
                builder.store(builder.fptrunc(args[3], stored), element)
                continue
            nearest = builder.call(declare("llvm.rint", [DOUBLE], _unary(DOUBLE)), [args[3]])
            name = f"llvm.fpto{'s' if letter == 'i' else 'u'}i.sat"
            saturate = declare(name, [stored, DOUBLE], _unary(stored))
            builder.store(builder.call(saturate, [nearest]), element)
        return context.get_dummy_value()

    return types.none(_INT, _INT, _INT, _FLOAT), emit


def _unary(result: ir.Type) -> ir.FunctionType:
    return ir.FunctionType(result, [DOUBLE])


@intrinsic
def _call(typing_context: Any, address: Any, *arguments: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
        values = cgutils.unpack_tuple(builder, args[1])
        prototype = ir.FunctionType(STATUS, [value.type for value in values])
        function = builder.inttoptr(args[0], prototype.as_pointer())
        return builder.sext(builder.call(function, values), WORD)

    return _INT(_INT, types.StarArgTuple.from_types(arguments)), emit


POINTER_PRIMITIVES: dict[Any, Any] = {
    pointers.load_word: _load_word,
    pointers.load: _load,
    pointers.store: _store,
    pointers.call: _call,
}
