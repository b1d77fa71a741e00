"""Emits the stage that resets a block: the compiled twin of `Memory.restore`."""

from llvmlite import ir

from cellwire.solver.native.shapes import POINTER, WORD, offset
from cellwire.solver.native.stage import StageShape, counted_loop, stage_type
from cellwire.solver.planning.layout import Kind, stored


def emit_restore(shape: StageShape, symbol: str) -> ir.Module:
    module = ir.Module(symbol)
    function = ir.Function(module, stage_type(0), symbol)
    function.attributes.add("nounwind")
    own, _, buffers, *_ = function.args
    builder = ir.IRBuilder(function.append_basic_block())
    layout, stride = shape.layout, shape.copies * shape.lanes
    memcpy = module.declare_intrinsic("llvm.memcpy", [POINTER, POINTER, WORD])
    with counted_loop(builder, stride) as column:
        first = offset(builder, own, column)

        def word(slot: int) -> ir.Value:
            return builder.load(offset(builder, first, slot * stride), typ=WORD)

        restarts = builder.icmp_signed("!=", word(layout.gate_slot("restart")), WORD(0))
        with builder.if_then(restarts, likely=False):
            for _, field in stored(layout.outputs + layout.state):
                if field.kind is Kind.BUFFER:
                    target, source = (
                        builder.gep(buffers, [word(slot)], source_etype=ir.IntType(8))
                        for slot in (field.slot, field.slot + layout.start)
                    )
                    target.type = source.type = POINTER
                    size = builder.mul(word(field.slot + 1), WORD(8 * field.size))
                    builder.call(memcpy, [target, source, size, ir.IntType(1)(0)])
                elif field.size:
                    with counted_loop(builder, field.size) as i:
                        slot = builder.add(i, WORD(field.slot))
                        target = offset(builder, first, builder.mul(slot, WORD(stride)))
                        source = offset(builder, target, layout.start * stride)
                        builder.store(builder.load(source, typ=WORD), target)
    builder.ret(WORD(0))
    return module
