"""Builds the machine code for a plan, taking from the cache each part that is already there."""

from collections.abc import Callable
from functools import partial
from types import FunctionType
from typing import Any, cast

from cellwire.solver.contract.gating import WATCH, restore
from cellwire.solver.contract.timing import Rate
from cellwire.solver.contract.user_code import is_user_code
from cellwire.solver.native import backend
from cellwire.solver.native.ahead import helped
from cellwire.solver.native.cache import UNCACHED, cached, is_cached
from cellwire.solver.native.fingerprint import cache_key
from cellwire.solver.native.loop import Step, emit_loop
from cellwire.solver.native.restoring import emit_restore
from cellwire.solver.native.stage import StageShape, emit_stage
from cellwire.solver.planning.layout import Fields, Kind, Layout
from cellwire.solver.planning.ordering import Stage
from cellwire.solver.planning.plan import Plan

# In a small diagram each block has its own clock, so that no change of sample_time compiles.
# In a large one, blocks at one rate share a clock and those at the base rate skip the test.
_MAX_BLOCKS_WITH_OWN_CLOCKS = 32

# A small diagram becomes one function. In a large one only short stages are inlined, so that the
# time to compile follows the number of kinds of block. Sizes are in LLVM instructions.
_INLINE_BUDGET = 3000
_INLINE_THRESHOLD = 60

_SMALL_BLOCK = 20
"""In slots. One this small compiles sooner than another process starts."""


def assign_clocks(plan: Plan) -> tuple[list[Rate], dict[str, int]]:
    """The clocks that the loop keeps, and the number of each block's."""
    rates = [block.rate for block in plan.blocks.values()]
    if len(rates) <= _MAX_BLOCKS_WITH_OWN_CLOCKS:
        return rates, {name: number for number, name in enumerate(plan.blocks)}
    distinct = {rate: number for number, rate in enumerate(dict.fromkeys(rates))}
    return list(distinct), {name: distinct[block.rate] for name, block in plan.blocks.items()}


class Build:
    """The code for one plan at one number of lanes. `key` names it in the cache."""

    def __init__(self, plan: Plan, lanes: int) -> None:
        self.lanes = lanes
        self.symbols: dict[StageShape, str] = {}
        rates, clock_of = assign_clocks(plan)
        self.clocks = len(rates)
        shared = len(plan.blocks) > _MAX_BLOCKS_WITH_OWN_CLOCKS
        self.steps = [
            Step(
                symbol=self._symbol(plan, stage),
                own=block.base * lanes,
                inputs=tuple(block.sources[port].row * lanes for port in stage.reads),
                rate=clock_of[stage.block],
                every_tick=stage.kernel == WATCH or (shared and block.rate == Rate()),
            )
            for stage in plan.stages
            for block in [plan.blocks[stage.block]]
        ]
        self.key = cache_key("loop", repr(self.steps), self.clocks)
        if any(symbol.endswith(UNCACHED) for symbol in self.symbols.values()):
            self.key += UNCACHED

    def _symbol(self, plan: Plan, stage: Stage) -> str | None:
        block = plan.blocks[stage.block]
        if not block.wired.node.block.compiled:
            return None
        sources = [(port, block.sources[port]) for port in stage.reads]
        shape = StageShape(
            kernel=cast(FunctionType, block.kernel(stage)),
            layout=block.layout_for(stage),
            writes=stage.writes,
            reads=tuple((port, source.width > 1, source.length) for port, source in sources),
            copies=block.wired.copies,
            lanes=self.lanes,
            checks_state=stage in plan.checking_stages,
            flag=block.flag(stage),
        )
        if shape not in self.symbols:
            self.symbols[shape] = cache_key("stage", shape)
        return self.symbols[shape]

    def machine_code(self, on_compile: Callable[[], None]) -> backend.Object:
        def build() -> backend.Object:
            on_compile()
            with helped(self._long_jobs()) as jobs:
                done = {job.args[1]: job() for job in jobs}
            stages = {s: done.get(s) or _stage(shape, s) for shape, s in self.symbols.items()}
            parts = [bitcode for bitcode, _ in stages.values()]
            loop = backend.link(emit_loop(self.steps, self.clocks), parts, "advance")
            total = sum(stages[step.symbol][1] for step in self.steps if step.symbol)
            for symbol, (_, size) in stages.items():
                short = total <= _INLINE_BUDGET or size <= _INLINE_THRESHOLD
                inline = short and self.lanes == 1
                loop.get_function(symbol).add_function_attribute(
                    "alwaysinline" if inline else "noinline"
                )
            return backend.emit_object(backend.inline_and_simplify(loop))

        return cached(self.key, build)

    def assembly(self, kernel: Callable[..., None]) -> str:
        """The assembly of a kernel's stage, to see whether it was vectorised."""
        shape = next(shape for shape in self.symbols if shape.kernel is kernel)
        return backend.emit_assembly(_stage_module(shape, "stage"))

    def _long_jobs(self) -> "list[list[partial[Any]]]":
        """The missing stages of Cellwire's larger blocks. Those of one block share helpers."""
        groups: dict[Layout, list[partial[Any]]] = {}
        for shape, symbol in self.symbols.items():
            functions: list[Any] = [shape.kernel, *_methods(shape.layout.params)]
            own = all(not is_user_code(f) and "<" not in f.__qualname__ for f in functions)
            if own and shape.layout.size > _SMALL_BLOCK and not is_cached(symbol):
                groups.setdefault(shape.layout, []).append(partial(_stage, shape, symbol))
        return [groups[layout] for layout in sorted(groups, key=lambda each: -each.size)]


def _methods(fields: Fields) -> list[FunctionType]:
    inner = (m for field in fields if field.kind is Kind.GROUP for m in _methods(field.value))
    return [*(field.value for field in fields if field.kind is Kind.METHOD), *inner]


def _stage(shape: StageShape, symbol: str) -> tuple[bytes, int]:
    """A stage's optimised bitcode, and its number of instructions."""

    def build() -> tuple[bytes, int]:
        module = _stage_module(shape, symbol)
        blocks = module.get_function(symbol).blocks
        return module.as_bitcode(), sum(1 for block in blocks for _ in block.instructions)

    return cached(symbol, build)


def _stage_module(shape: StageShape, symbol: str) -> Any:
    if shape.kernel is restore:
        return backend.optimise(backend.link(emit_restore(shape, symbol), [], symbol, True))
    records = shape.records()
    kernel_symbol = cache_key("kernel", shape.kernel, tuple(records.items()))

    def compile_kernel() -> bytes:
        from cellwire.solver.native import frontend

        return bytes(frontend.compile_kernel(shape.kernel, records, kernel_symbol))

    kernel = cached(kernel_symbol, compile_kernel)
    stage = backend.link(emit_stage(shape, symbol, kernel_symbol), [kernel], symbol, stage=True)
    return backend.optimise(stage)
