"""Emits the fixed-rate scheduler: the compiled twin of `Interpreter.advance`.

    i64 advance(memory, clocks, tables, buffers, callback, i64 first, i64 last)

`clocks` holds the timeline's numerator and denominator, then for each rate the tick at which it
is next due, its period, its count of samples and its sample time. Rates are data, so changing one
compiles nothing. Plain-Python stages are reached through `callback(memory, stage, tick)`.
"""

from contextlib import nullcontext
from typing import NamedTuple

from llvmlite import ir

from cellwire.solver.native.shapes import DOUBLE, POINTER, WORD, offset, on_stack
from cellwire.solver.native.stage import stage_type

TIMELINE_WORDS = 2
RATE_WORDS = 4
_DUE, _PERIOD, _COUNT, _SAMPLE_TIME = range(RATE_WORDS)

# LLVM's time grows faster than a function's length, so a long schedule is cut into chunks.
_STAGES_PER_CHUNK = 64
_CALLBACK = ir.FunctionType(WORD, [POINTER, WORD, WORD])


class Step(NamedTuple):
    """One call in the schedule. Places are in words from the start of memory."""

    symbol: str | None
    """The stage function, or None for plain Python."""
    own: int
    inputs: tuple[int, ...]
    rate: int
    every_tick: bool


def emit_loop(steps: list[Step], rates: int) -> ir.Module:
    module = ir.Module("loop")
    advance = _function(module, "advance", [WORD, WORD])
    *shared, first, last = advance.args
    clocks = shared[1]
    builder = ir.IRBuilder(advance.append_basic_block())
    counter = on_stack(builder, WORD)
    builder.store(first, counter)
    body, latch, alerted, done = (advance.append_basic_block() for _ in range(4))
    builder.branch(body)

    builder.position_at_end(body)
    tick = builder.load(counter, typ=WORD)
    numerator, denominator = (builder.load(offset(builder, clocks, i), typ=DOUBLE) for i in (0, 1))
    time = builder.fdiv(builder.fmul(builder.sitofp(tick, DOUBLE), numerator), denominator)
    alert = WORD(0)
    for start in range(0, len(steps), _STAGES_PER_CHUNK):
        chunk = _emit_chunk(module, steps, start)
        alert = builder.or_(alert, builder.call(chunk, [*shared, tick, time]))
    for rate in range(rates):
        with builder.if_then(_is_due(builder, clocks, rate, tick)):
            due, period, count = (_clock(builder, clocks, rate, i) for i in (_DUE, _PERIOD, _COUNT))
            builder.store(builder.add(tick, builder.load(period, typ=WORD)), due)
            builder.store(builder.add(builder.load(count, typ=WORD), WORD(1)), count)
    next_tick = builder.add(tick, WORD(1))
    builder.store(next_tick, counter)
    builder.cbranch(builder.icmp_signed("!=", alert, WORD(0)), alerted, latch)

    builder.position_at_end(latch)
    builder.cbranch(builder.icmp_signed("<", next_tick, last), body, done)
    builder.position_at_end(alerted)
    builder.ret(builder.neg(next_tick))
    builder.position_at_end(done)
    builder.ret(last)
    return module


def _emit_chunk(module: ir.Module, steps: list[Step], start: int) -> ir.Function:
    chunk = _function(module, f"chunk_{start}", [WORD, DOUBLE])
    chunk.attributes.add("alwaysinline" if len(steps) <= _STAGES_PER_CHUNK else "noinline")
    memory, clocks, tables, buffers, callback, tick, time = chunk.args
    builder = ir.IRBuilder(chunk.append_basic_block())
    alert = on_stack(builder, WORD)
    builder.store(WORD(0), alert)
    for number, step in enumerate(steps[start : start + _STAGES_PER_CHUNK], start):
        with (
            nullcontext()
            if step.every_tick
            else builder.if_then(_is_due(builder, clocks, step.rate, tick))
        ):
            if step.symbol is None:
                raised = builder.call(callback, [memory, WORD(number), tick])
            else:
                stage = module.globals.get(step.symbol) or ir.Function(
                    module, stage_type(len(step.inputs)), step.symbol
                )
                dt = builder.load(_clock(builder, clocks, step.rate, _SAMPLE_TIME), typ=DOUBLE)
                count = builder.load(_clock(builder, clocks, step.rate, _COUNT), typ=WORD)
                own, *inputs = (offset(builder, memory, at) for at in (step.own, *step.inputs))
                raised = builder.call(stage, [own, tables, buffers, time, dt, count, *inputs])
            builder.store(builder.or_(builder.load(alert, typ=WORD), raised), alert)
    builder.ret(builder.load(alert, typ=WORD))
    return chunk


def _function(module: ir.Module, name: str, extra: list[ir.Type]) -> ir.Function:
    arguments = [POINTER] * 4 + [_CALLBACK.as_pointer(), *extra]
    function = ir.Function(module, ir.FunctionType(WORD, arguments), name)
    function.attributes.add("nounwind")
    for pointer in function.args[:4]:
        pointer.add_attribute("noalias")
    return function


def _clock(builder: ir.IRBuilder, clocks: ir.Value, rate: int, word: int) -> ir.Value:
    return offset(builder, clocks, TIMELINE_WORDS + rate * RATE_WORDS + word)


def _is_due(builder: ir.IRBuilder, clocks: ir.Value, rate: int, tick: ir.Value) -> ir.Value:
    return builder.icmp_signed(
        "==", builder.load(_clock(builder, clocks, rate, _DUE), typ=WORD), tick
    )
