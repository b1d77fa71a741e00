"""Advances plans, alone or in lock step, in slices that leave room for progress and Ctrl-C."""

import time
import weakref
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass

import numpy as np

from cellwire.solver.contract.foreign import Foreign
from cellwire.solver.errors import blame
from cellwire.solver.planning.plan import Plan
from cellwire.solver.runtime.interpreter import Interpreter
from cellwire.solver.runtime.memory import Memory
from cellwire.solver.runtime.outcome import Ending, Outcome, closed, collect, find_ending
from cellwire.solver.runtime.program import NativeLoop, Program

LANES = 16
"""Runs that advance together: a few SIMD registers' worth, so that their latencies overlap."""

_SLICE_SECONDS = 0.05


def _no_op(*_: object) -> None:
    pass


def _close_all(plans: Sequence[Plan]) -> None:
    for plan in plans:
        plan.close()


def for_each_foreign(plan: Plan, action: Callable[[Foreign], None]) -> None:
    for block in plan.blocks.values():
        for instance in block.prepared.foreign:
            with blame(block.wired.node.place, f"{block.wired.node}: "):
                action(instance)


@dataclass(frozen=True)
class Monitor:
    """Hears how a run is getting on."""

    compiling: Callable[[], None] = _no_op
    """Called when code is missing from the cache."""
    progress: Callable[[int, int], None] = _no_op
    """Called after each slice, with the ticks run and the ticks in all."""


QUIET = Monitor()


class Engine:
    """Plans with one `lockstep_key`, each in a lane, and the tick that they have reached.

    Without a `program` the kernels are interpreted.
    """

    def __init__(self, plans: Sequence[Plan], program: Program | None) -> None:
        self.ticks = plans[0].ticks
        # A diagram keeps its last plan, so a run that is abandoned must close it itself.
        self._close = weakref.finalize(self, _close_all, plans)
        with plans[0].memory_advice():
            self.memory = Memory(plans)
        for plan in plans:
            for_each_foreign(plan, lambda instance: instance.open())
        self._loop = NativeLoop(self.memory, program) if program else Interpreter(self.memory)
        self.errors = self._loop.errors
        """What interpreted kernels raised, by block and lane."""
        self.tick = self.first_tick = plans[0].first_tick
        """The next tick to run."""
        self.outcomes: dict[int, Outcome] = {}
        """The lanes that have ended."""
        self.finished = False

    @classmethod
    def start(cls, plan: Plan, jit: bool = True, monitor: Monitor = QUIET) -> "Engine":
        """An engine for one run."""
        try:
            for_each_foreign(plan, lambda instance: instance.build())
            return cls([plan], Program(plan, 1, monitor.compiling) if jit else None)
        except BaseException:
            plan.close()
            raise

    @classmethod
    def filled(cls, plans: Sequence[Plan], program: Program | None, lanes: int) -> "Engine":
        """Spare lanes repeat the first run, which is quicker than compiling a narrower loop."""
        return cls([*plans, *[plans[0]] * (lanes - len(plans))], program)

    def advance(self, ticks: int) -> None:
        """Run up to `ticks` more ticks."""
        last = min(self.tick + ticks, self.ticks)
        try:
            while self.tick < last and not self.finished:
                reached = self._loop.advance(self.tick, last)
                self.tick = abs(reached)
                if reached < 0 or reached == self.ticks:
                    self._retire(alerted=reached < 0)
        except BaseException:
            self._close()
            raise

    def run(self, monitor: Monitor = QUIET) -> list[Outcome]:
        """Run every lane to its end."""
        ticks = 64
        try:
            while not self.finished:
                started = time.perf_counter()
                self.advance(ticks)
                monitor.progress(self.tick - self.first_tick, self.ticks - self.first_tick)
                if time.perf_counter() - started < _SLICE_SECONDS:
                    ticks *= 4
        finally:
            self._close()
        return [self.outcomes[lane] for lane in sorted(self.outcomes)]

    def outcome(self, lane: int, unfinished: Ending = ("ok", "")) -> Outcome:
        """A lane's outcome, or what it has so far."""
        with self.memory.plans[lane].memory_advice():
            return self.outcomes.get(lane) or collect(self.memory, lane, self.tick, unfinished)

    def _retire(self, alerted: bool) -> None:
        lanes = range(len(self.memory.plans))
        suspects = self._suspects() if alerted else ()
        for lane in lanes:
            if lane not in self.outcomes:
                ending = None
                if lane in suspects:
                    ending = find_ending(self.memory, lane, self.tick - 1, self.errors)
                if ending or self.tick == self.ticks:
                    outcome = self.outcome(lane, ending or ("ok", ""))
                    self.outcomes[lane] = closed(self.memory.plans[lane], outcome)
        running = [lane for lane in lanes if lane not in self.outcomes]
        self.finished = not running
        if running:
            # A clone ends when its original does, and until then needs no more attention.
            for lane in (lane for lane in self.outcomes if lane in suspects):
                self.memory.clone_lane(lane, running[0])

    def _suspects(self) -> Container[int]:
        """The lanes that may have raised the alert."""
        plan, memory = self.memory.plans[0], self.memory
        if len(memory.plans) == 1 or not all(
            b.wired.node.block.compiled for b in plan.blocks.values()
        ):
            return range(len(memory.plans))
        flags, checked = plan.alert_rows
        found = memory.integers[flags].any(axis=0) | ~np.isfinite(memory.floats[checked]).all(
            axis=0
        )
        return set(np.flatnonzero(found).tolist())


def lanes_for(plan: Plan, alike: int = LANES) -> int:
    """How many runs should advance together, where there are `alike` with this plan's key.

    Lanes gain nothing with plain-Python blocks, or where work is already spread over long arrays.
    Foreign code has one instance for a run, which a spare or finished lane cannot copy.
    """
    gains = all(
        block.wired.node.block.compiled
        and not block.prepared.foreign
        and block.wired.copies < LANES
        and block.prepared.buffer_bytes < 4096
        for block in plan.blocks.values()
    )
    return LANES if gains and alike > LANES // 4 else 1
