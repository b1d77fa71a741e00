"""Compiled forms of the functions that must be one instruction, or behave exactly as in Python."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from cellwire.solver.contract import bits
from cellwire.solver.native.access import address
from cellwire.solver.native.pointers import POINTER_PRIMITIVES
from cellwire.solver.native.rows import ENTRY
from cellwire.solver.native.shapes import DOUBLE, POINTER, WORD

_INT, _FLOAT = types.int64, types.float64
_INT32 = ir.IntType(32)


def _unary(result: Any, given: Any, emit: Callable[..., ir.Value]) -> Any:
    def typed(typing_context: Any, a: Any) -> Any:
        return result(given), lambda context, builder, sig, args: emit(builder, *args)

    return intrinsic(typed)


def _on_words(instruction: str) -> Any:
    def typed(typing_context: Any, a: Any, b: Any) -> Any:
        return _INT(_INT, _INT), lambda context, builder, sig, args: getattr(builder, instruction)(
            *args
        )

    return intrinsic(typed)


def _min_max(predicate: str) -> Any:
    """Python's min or max: the first argument unless a later one beats it, which NaN never does."""

    def typed(typing_context: Any, *values: Any) -> Any:
        if len(values) < 2:
            return None
        kind = _FLOAT if any(isinstance(value, types.Float) for value in values) else _INT

        def emit(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
            compare = builder.fcmp_ordered if kind is _FLOAT else builder.icmp_signed
            best, *rest = (
                context.cast(builder, builder.extract_value(args[0], i), given, kind)
                for i, given in enumerate(values)
            )
            for value in rest:
                best = builder.select(compare(predicate, value, best), value, best)
            return best

        return kind(types.StarArgTuple.from_types(values)), emit

    return intrinsic(typed)


def _round_down(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    return builder.call(builder.module.declare_intrinsic("llvm.floor", [DOUBLE]), [value])


def _is_constant_zero(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    kind = ir.FunctionType(ir.IntType(1), [DOUBLE])
    constant = builder.call(
        builder.module.declare_intrinsic("llvm.is.constant", [DOUBLE], kind), [value]
    )
    return builder.and_(constant, builder.fcmp_ordered("==", value, DOUBLE(0.0)))


@intrinsic
def _table_entry(typing_context: Any, table: Any, row: Any, further: Any, column: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
        kind = ir.FunctionType(DOUBLE, [POINTER, WORD])
        entry = builder.module.globals.get(ENTRY) or ir.Function(builder.module, kind, ENTRY)
        columns = builder.extract_value(args[0], 2)
        displacement = builder.add(builder.mul(args[2], columns), args[3])
        return builder.call(entry, [address(builder, table, args[0], [args[1]]), displacement])

    return _FLOAT(table, _INT, _INT, _INT), emit


PRIMITIVES: dict[Any, Any] = {
    **POINTER_PRIMITIVES,
    min: _min_max("<"),
    max: _min_max(">"),
    bits.wrapping_add: _on_words("add"),
    bits.wrapping_multiply: _on_words("mul"),
    bits.shift_right: _on_words("lshr"),
    bits.float_to_bits: _unary(_INT, _FLOAT, lambda b, x: b.bitcast(x, WORD)),
    bits.bits_to_float: _unary(_FLOAT, _INT, lambda b, x: b.bitcast(x, DOUBLE)),
    bits.small_int: _unary(_INT, _FLOAT, lambda b, x: b.sext(b.fptosi(x, _INT32), WORD)),
    bits.small_float: _unary(_FLOAT, _INT, lambda b, x: b.sitofp(b.trunc(x, _INT32), DOUBLE)),
    bits.is_constant_zero: _unary(types.boolean, _FLOAT, _is_constant_zero),
    bits.table_entry: _table_entry,
    bits.round_down: _unary(_FLOAT, _FLOAT, _round_down),
}
