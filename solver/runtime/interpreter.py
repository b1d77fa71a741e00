"""Runs kernels as plain Python: all of them for `--no-jit`, or those of uncompiled blocks."""

from functools import partial

import numpy as np

from cellwire.solver.contract import gating
from cellwire.solver.contract.block import kernel_arguments
from cellwire.solver.contract.records import Record
from cellwire.solver.planning.ordering import Stage
from cellwire.solver.runtime.memory import Memory


class PythonStage:
    """One stage, bound to every copy of its block in every lane."""

    def __init__(
        self, memory: Memory, stage: Stage, errors: dict[tuple[str, int], Exception]
    ) -> None:
        self.memory, self.stage, self.errors = memory, stage, errors
        self.plan = memory.plans[0]
        self.block = block = self.plan.blocks[stage.block]
        self.kernel, self.rate = block.kernel(stage), block.rate_for(stage)
        self.layout, self.flag = block.layout_for(stage), block.flag(stage)
        self.clock = {
            "time": np.float64(0.0),
            "dt": np.float64(self.plan.timeline.time(block.rate.period)),
            "count": 0,
            "slept": np.float64(0.0),
        }
        self.scratch: list[np.ndarray] = []
        copies = range(block.wired.copies)
        self.calls = [
            (lane, copy, self._bound(copy, lane), self._gate(copy, lane) if self.flag else None)
            for copy in copies
            for lane in range(len(memory.plans))
        ]
        checking = stage in self.plan.checking_stages
        self.checks_objects = checking and not block.wired.node.block.compiled
        checked = self.layout.checked if checking else ()
        self.checked = [block.row(slot, copy) for slot in checked for copy in copies]
        self.events = [block.row(f.slot, copy) for f in self.layout.events for copy in copies]

    def _bound(self, copy: int, lane: int) -> partial[None]:
        if self.stage.kernel == gating.RESTORE:
            return partial(self.memory.restore, self.stage.block, copy, lane)
        names = kernel_arguments(self.kernel)
        return partial(self.kernel, *(self._argument(name, copy, lane) for name in names))

    def _gate(self, copy: int, lane: int) -> Record:
        return self.memory.record("gate", self.block.layout.gate, self.block, copy, lane)

    def _argument(self, name: str, copy: int, lane: int) -> Record:
        if name == "clock":
            return Record(name, self.clock, writable=False)
        if name == "inputs":
            sources = self.block.sources
            signals = {p: self.memory.signal(sources[p], copy, lane) for p in self.stage.reads}
            return Record(name, signals, writable=False)
        if name == "state" and self.stage.kernel in gating.STEPS:
            return self._gate(copy, lane)
        if name == "state":
            return self.memory.state(self.stage.block, copy, lane)
        fields = getattr(self.block.layout, name)
        if name == "outputs":
            fields = tuple(field for field in fields if field.name in self.stage.writes)
        record = self.memory.record(name, fields, self.block, copy, lane, name != "params")
        if name == "work":
            self.scratch += record
        return record

    def __call__(self, tick: int) -> bool:
        """Run the kernel, and tell whether any lane may have ended."""
        self.clock["time"] = np.float64(self.plan.timeline.time(tick))
        self.clock["count"] = (tick - self.block.rate.offset) // self.block.rate.period
        for array in self.scratch:
            array.fill(0.0)
        raised = False
        for lane, copy, call, gate in self.calls:
            if gate is not None:
                if not getattr(gate, str(self.flag)):
                    continue
                self.clock["count"], self.clock["slept"] = gate.count, gate.slept
            try:
                call()
            except Exception as error:
                self.errors[self.stage.block, lane] = error
                self.memory.integers[self.block.row(self.block.layout.raised, copy), lane] = 1
                raised = True
            if self.checks_objects and self.memory.non_finite_object(self.block, copy, lane):
                raised = True
        return bool(
            raised
            or (self.events and self.memory.integers[self.events].any())
            or (self.checked and not np.isfinite(self.memory.floats[self.checked]).all())
        )


class Interpreter:
    """The scheduler in plain Python. native/loop.py emits the same loop as machine code."""

    def __init__(self, memory: Memory) -> None:
        self.errors: dict[tuple[str, int], Exception] = {}
        self.stages = [PythonStage(memory, stage, self.errors) for stage in memory.plans[0].stages]

    def advance(self, first: int, last: int) -> int:
        """Run ticks `first` to `last - 1`. Return `last`, or -(next tick) on an alert."""
        with np.errstate(all="ignore"):
            for tick in range(first, last):
                ended = False
                for stage in self.stages:
                    rate = stage.rate
                    if tick >= rate.offset and (tick - rate.offset) % rate.period == 0:
                        ended |= stage(tick)
                if ended:
                    return -(tick + 1)
        return last
