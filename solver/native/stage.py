"""Emits a stage function: one kernel, pointed at a block's memory and repeated over its lanes.

    i64 stage(own, tables, buffers, double time, double dt, i64 count, input, ...)

`own` is the block's first row. Tables and buffers are reached as offsets from two null pointers:
declared `noalias`, they tell LLVM that a store to the state changes no table, without which it
would not vectorise. The result is non-zero if any lane may have ended.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from types import FunctionType
from typing import Any, NamedTuple

from llvmlite import ir

from cellwire.solver.contract.block import kernel_arguments
from cellwire.solver.native.shapes import (
    DOUBLE,
    POINTER,
    STATUS,
    WORD,
    Entries,
    entries,
    offset,
    on_stack,
    stored_type,
)
from cellwire.solver.planning.layout import Field, Fields, Kind, Layout

_CLOCK = (
    Field("time", Kind.FIXED),
    Field("dt", Kind.FIXED),
    Field("count", Kind.FIXED, int),
    Field("slept", Kind.FIXED),
)
_UNROLLED_CHECKS = 256
"""More are checked in a loop, which keeps the loop over lanes from vectorising."""


class StageShape(NamedTuple):
    """All that a stage's code depends on. Blocks that agree in it share one function."""

    kernel: FunctionType
    layout: Layout
    writes: tuple[str, ...]
    reads: tuple[tuple[str, bool, int | None], ...]
    """Each input's name, whether its signal is a vector, and its length if it is an array."""
    copies: int
    lanes: int
    checks_state: bool
    flag: str | None = None
    """The field of the block's gate on which the kernel waits."""

    def fields(self, argument: str) -> Fields:
        if argument == "clock":
            return _CLOCK
        if argument == "inputs":
            return tuple(
                Field(name, Kind.NUMBER)
                if length is None
                else Field(name, Kind.ARRAY, shape=(length,))
                for name, _, length in self.reads
            )
        fields: Fields = getattr(self.layout, argument)
        return tuple(f for f in fields if argument != "outputs" or f.name in self.writes)

    def records(self) -> dict[str, Entries]:
        """The kernel's arguments, as the frontend needs them."""
        return {
            argument: entries(self.fields(argument), argument not in ("params", "inputs", "clock"))
            for argument in kernel_arguments(self.kernel)
        }


def stage_type(inputs: int) -> ir.FunctionType:
    return ir.FunctionType(WORD, [POINTER] * 3 + [DOUBLE, DOUBLE, WORD] + [POINTER] * inputs)


def emit_stage(shape: StageShape, symbol: str, kernel_symbol: str) -> ir.Module:
    module = ir.Module(symbol)
    function = ir.Function(module, stage_type(len(shape.reads)), symbol)
    function.attributes.add("nounwind")
    for argument in function.args:
        if argument.type == POINTER:
            argument.add_attribute("noalias")
    arguments = kernel_arguments(shape.kernel)
    kernel = ir.Function(module, ir.FunctionType(STATUS, [POINTER] * len(arguments)), kernel_symbol)

    builder = ir.IRBuilder(function.append_basic_block())
    alert = on_stack(builder, WORD)
    builder.store(WORD(0), alert)
    with counted_loop(builder, shape.copies) as copy, counted_loop(builder, shape.lanes) as lane:
        call = _Call(builder, shape, copy, lane)
        raised = call.run(kernel, [call.argument(name) for name in arguments])
        call.write_back()
        with builder.if_then(builder.icmp_signed("!=", raised, STATUS(0)), likely=False):
            builder.store(WORD(1), call.slot(shape.layout.raised))
        flags = [builder.load(alert, typ=WORD), builder.zext(raised, WORD)]
        if "events" in arguments:
            flags += [builder.load(call.slot(f.slot), typ=WORD) for f in shape.layout.events]
        if shape.checks_state and shape.layout.checked:
            flags.append(call.not_finite())
        builder.store(_tree_reduce(builder.or_, flags), alert)
    builder.ret(builder.load(alert, typ=WORD))
    return module


@contextmanager
def counted_loop(builder: ir.IRBuilder, count: int) -> Iterator[ir.Value]:
    """A loop that is left whole for the vectoriser."""
    if count == 1:
        yield WORD(0)
        return
    before, body = builder.block, builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    index = builder.phi(WORD)
    index.add_incoming(WORD(0), before)
    yield index
    next_index = builder.add(index, WORD(1), flags=["nsw", "nuw"])
    index.add_incoming(next_index, builder.block)
    after = builder.append_basic_block()
    branch = builder.cbranch(builder.icmp_signed("<", next_index, WORD(count)), body, after)
    module = builder.module
    hints = [module.add_metadata(["llvm.loop.unroll.disable"])]
    hints.append(module.add_metadata(["llvm.loop.interleave.count", STATUS(1)]))
    loop = ir.MDValue(module, hints, name=str(len(module.metadata)))
    loop.operands = (loop, *hints)  # LLVM wants a loop's metadata to name itself first
    branch.set_metadata("llvm.loop", loop)
    builder.position_at_end(after)


def _tree_reduce(operation: Any, values: list[ir.Value]) -> ir.Value:
    half = len(values) // 2
    return (
        operation(_tree_reduce(operation, values[:half]), _tree_reduce(operation, values[half:]))
        if half
        else values[0]
    )


class _Call:
    """Builds the records for one copy in one lane."""

    def __init__(
        self, builder: ir.IRBuilder, shape: StageShape, copy: ir.Value, lane: ir.Value
    ) -> None:
        self.builder, self.shape, self.lane = builder, shape, lane
        own, self.tables, self.buffers, *rest = builder.function.args
        self.clock, self.signals = rest[:3], rest[3:]
        self.column = builder.add(
            builder.mul(copy, WORD(shape.lanes), flags=["nsw"]), lane, flags=["nsw"]
        )
        self.own = offset(builder, own, self.column)
        self.stride = shape.copies * shape.lanes
        self._dirty: list[tuple[ir.Value, ir.Value, ir.Type]] = []

    def slot(self, slot: int) -> ir.Value:
        return offset(self.builder, self.own, slot * self.stride)

    def run(self, kernel: ir.Function, arguments: list[ir.Value]) -> ir.Value:
        """Call the kernel if the gate lets it run, and return its status."""
        builder = self.builder
        if not self.shape.flag:
            return builder.call(kernel, arguments)
        status = self._stack_struct([STATUS(0)])
        with builder.if_then(builder.icmp_signed("!=", self._gate(self.shape.flag, WORD), WORD(0))):
            builder.store(builder.call(kernel, arguments), status)
        return builder.load(status, typ=STATUS)

    def _gate(self, name: str, kind: ir.Type) -> ir.Value:
        return self.builder.load(self.slot(self.shape.layout.gate_slot(name)), typ=kind)

    def argument(self, name: str) -> ir.Value:
        if name == "clock":
            clock = [*self.clock, DOUBLE(0.0)]
            if self.shape.flag:
                clock[2:] = self._gate("count", WORD), self._gate("slept", DOUBLE)
            return self._stack_struct([self._stack_struct([value]) for value in clock])
        if name == "inputs":
            reads = zip(self.signals, self.shape.reads, strict=True)
            return self._stack_struct(
                [self._input(signal, wide, length) for signal, (_, wide, length) in reads]
            )
        return self._stack_struct(
            [self._field(f, name != "params") for f in self.shape.fields(name)]
        )

    def write_back(self) -> None:
        for local, home, kind in self._dirty:
            self.builder.store(self.builder.load(local, typ=kind), home)

    def _local(self, home: ir.Value, dtype: type, writable: bool) -> ir.Value:
        """A copy of a number. It lives in a register, so a branch round it becomes a select."""
        local = self._stack_struct([self.builder.load(home, typ=stored_type(dtype))])
        if writable:
            self._dirty.append((local, home, stored_type(dtype)))
        return local

    def not_finite(self) -> ir.Value:
        """A sum is finite only if every term is. A sum that merely overflows is a false alarm."""
        builder, checked = self.builder, self.shape.layout.checked
        if len(checked) <= _UNROLLED_CHECKS:
            total = _tree_reduce(
                builder.fadd, [builder.load(self.slot(s), typ=DOUBLE) for s in checked]
            )
        else:
            running = self._stack_struct([DOUBLE(0.0)])
            for first, count in _contiguous_runs(checked):
                with counted_loop(builder, count) as i:
                    value = builder.load(
                        offset(builder, self.slot(first), builder.mul(i, WORD(self.stride))),
                        typ=DOUBLE,
                    )
                    builder.store(builder.fadd(builder.load(running, typ=DOUBLE), value), running)
            total = builder.load(running, typ=DOUBLE)
        return builder.bitcast(builder.fsub(total, total), WORD)  # no bit is set in +0.0

    def _input(self, signal: ir.Value, wide: bool, length: int | None) -> ir.Value:
        if length is None:
            home = offset(self.builder, signal, self.column if wide else self.lane)
            return self._local(home, float, writable=False)
        return self._header(
            offset(self.builder, signal, self.lane), [length], [self.shape.lanes * wide]
        )

    def _field(self, field: Field, writable: bool) -> ir.Value:
        builder = self.builder
        strides = [math.prod(field.shape[axis + 1 :]) for axis in range(len(field.shape))]
        match field.kind:
            case Kind.NUMBER:
                return self._local(self.slot(field.slot), field.dtype, writable)
            case Kind.ARRAY:
                return self._header(
                    self.slot(field.slot), field.shape, [s * self.stride for s in strides]
                )
            case Kind.FIXED:
                return self._stack_struct(
                    [
                        stored_type(field.dtype)(
                            field.value if field.dtype is float else int(field.value)
                        )
                    ]
                )
            case Kind.SCRATCH:
                scratch = on_stack(builder, DOUBLE, field.size)
                clear = builder.module.declare_intrinsic("llvm.memset", [POINTER, WORD])
                builder.call(
                    clear, [scratch, ir.IntType(8)(0), WORD(8 * field.size), ir.IntType(1)(0)]
                )
                return self._header(scratch, field.shape, strides)
            case Kind.GROUP:
                return self._stack_struct([self._field(member, writable) for member in field.value])
            case Kind.METHOD:
                return POINTER(None)
        address, length = (builder.load(self.slot(field.slot + i), typ=WORD) for i in (0, 1))
        origin = self.tables if field.kind is Kind.TABLE else self.buffers
        data = builder.gep(origin, [address], source_etype=ir.IntType(8))
        if field.kind is Kind.TABLE:
            return self._header(data, [length, *field.shape], [field.size, *strides])
        columns = [
            builder.mul(length, WORD(math.prod(field.shape[:axis])), flags=["nsw"])
            for axis in range(len(field.shape))
        ]
        return self._header(data, [length, *field.shape], [1, *columns])

    def _header(self, data: ir.Value, shape: Any, strides: Any) -> ir.Value:
        return self._stack_struct(
            [data, *(WORD(n) if isinstance(n, int) else n for n in (*shape, *strides))]
        )

    def _stack_struct(self, values: list[ir.Value]) -> ir.Value:
        words = on_stack(self.builder, WORD, len(values))
        for position, value in enumerate(values):
            self.builder.store(value, offset(self.builder, words, position))
        return words


def _contiguous_runs(slots: tuple[int, ...]) -> list[list[int]]:
    """Runs of consecutive slots, as [first, count]."""
    runs: list[list[int]] = []
    for slot in slots:
        if runs and sum(runs[-1]) == slot:
            runs[-1][1] += 1
        else:
            runs.append([slot, 1])
    return runs
