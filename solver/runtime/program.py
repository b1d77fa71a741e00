"""The compiled scheduler, loaded and bound to a run's memory."""

import ctypes
from collections import OrderedDict
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from cellwire.solver.native import backend
from cellwire.solver.native.build import Build, assign_clocks
from cellwire.solver.native.loop import RATE_WORDS, TIMELINE_WORDS
from cellwire.solver.planning.plan import Plan
from cellwire.solver.runtime.interpreter import PythonStage
from cellwire.solver.runtime.memory import Memory

_WORD, _POINTER = ctypes.c_int64, ctypes.c_void_p
_CALLBACK = ctypes.CFUNCTYPE(_WORD, _POINTER, _WORD, _WORD)
_ADVANCE = ctypes.CFUNCTYPE(_WORD, _POINTER, _POINTER, _POINTER, _POINTER, _POINTER, _WORD, _WORD)

_MAX_LOADED = 64
_loaded: OrderedDict[str, tuple[Any, int]] = OrderedDict()


class Program:
    """Machine code in memory, for any plans that share this one's `lockstep_key`."""

    def __init__(self, plan: Plan, lanes: int, on_compile: Callable[[], None]) -> None:
        build = Build(plan, lanes)
        with backend.LOCK:
            code = _loaded.pop(build.key, None) or backend.load(
                build.machine_code(on_compile), "advance"
            )
            _loaded[build.key] = code
            if len(_loaded) > _MAX_LOADED:
                _loaded.popitem(last=False)
        self._engine, address = code
        self.advance = _ADVANCE(address)


class NativeLoop:
    """Stands in for `Interpreter`, with the same `advance` and `errors`."""

    def __init__(self, memory: Memory, program: Program) -> None:
        plan = memory.plans[0]
        self.errors: dict[tuple[str, int], Exception] = {}
        self._program, self._clocks = program, _clocks(plan)
        stages = {
            number: PythonStage(memory, stage, self.errors)
            for number, stage in enumerate(plan.stages)
            if not plan.blocks[stage.block].wired.node.block.compiled
        }
        self._interrupts: list[BaseException] = []
        self._callback = _CALLBACK(partial(_call_python, stages, self._interrupts))
        callback = ctypes.cast(self._callback, _POINTER).value
        self._advance = partial(
            program.advance,
            memory.floats.ctypes.data,
            self._clocks.ctypes.data,
            None,
            None,
            callback,
        )

    def advance(self, first: int, last: int) -> int:
        reached: int = self._advance(first, last)
        if self._interrupts:
            raise self._interrupts.pop()
        return reached


def _call_python(
    stages: dict[int, PythonStage], interrupts: list[BaseException], _: int, number: int, tick: int
) -> bool:
    try:
        return stages[number](tick)
    except BaseException as interrupt:  # Ctrl-C cannot unwind through machine code
        interrupts.append(interrupt)
        return True


def _clocks(plan: Plan) -> np.ndarray:
    rates, _ = assign_clocks(plan)
    clocks = np.zeros(TIMELINE_WORDS + RATE_WORDS * len(rates))
    clocks[:TIMELINE_WORDS] = plan.timeline.numerator, plan.timeline.denominator
    for words, rate in zip(clocks[TIMELINE_WORDS:].reshape(-1, RATE_WORDS), rates, strict=True):
        first = plan.first_tick
        words.view(np.int64)[:3] = rate.since(first).offset, rate.period, rate.samples(first)
        words[3] = plan.timeline.time(rate.period)
    return clocks
