"""Runs plans in lock step, timing them and sampling their error between slices of the loop."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellwire.blocks.sinks.score import Score
from cellwire.solver.contract.timing import Rate
from cellwire.solver.contract.values import Array
from cellwire.solver.planning.plan import Plan
from cellwire.solver.runtime.engine import Engine
from cellwire.solver.runtime.outcome import Outcome
from cellwire.solver.runtime.program import Program

_MAX_SAMPLES = 384
_HALVINGS = 4
"""A run that stops after a sixteenth of its duration still gets half of the most samples."""
_WIDEST_SAMPLED = 1000


@dataclass(frozen=True, eq=False)
class LaneResult:
    outcome: Outcome
    seconds_per_step: float
    errors: dict[str, Array]
    """For each score, two rows: evenly spaced times, and the error at each."""


def run_in_lockstep(
    plans: Sequence[Plan], program: Program, lanes: int, sampled: bool
) -> list[LaneResult]:
    engine = Engine.filled(plans, program, lanes)
    probe = _Probe(plans[0]) if sampled else None
    started = time.thread_time()
    if probe:
        probe.follow(engine)
    outcomes = engine.run()[: len(plans)]
    cost = (time.thread_time() - started) / ((engine.tick - engine.first_tick) * lanes)
    return [
        LaneResult(outcome, cost, probe.errors(lane, outcome.end_time) if probe else {})
        for lane, outcome in enumerate(outcomes)
    ]


class _Probe:
    """Reads each score's inputs from memory, so that no scope has to be compiled in."""

    def __init__(self, plan: Plan) -> None:
        self._scores = {
            name: block
            for name, block in plan.blocks.items()
            if isinstance(block.wired.node.block, Score)
            and all(source.width <= _WIDEST_SAMPLED for source in block.sources.values())
        }
        # Between the ticks of a slow score, an estimate that is held falls behind the truth.
        rates = (block.rate for block in self._scores.values())
        rate = max(rates, key=lambda rate: rate.period, default=Rate()).since(plan.first_tick)
        count = rate.samples(plan.ticks) if self._scores else 0
        widest = (max(count - 1, 0) // _MAX_SAMPLES).bit_length()
        self._strides = [2**power for power in range(max(widest - _HALVINGS, 0), widest + 1)]
        spaced = [np.arange(0, min(count, _MAX_SAMPLES * step), step) for step in self._strides]
        self._samples = np.unique(np.concatenate(spaced))
        self._ticks = (rate.offset + rate.period * self._samples).tolist()
        self._times = np.array([plan.timeline.time(tick) for tick in self._ticks])
        self._errors: dict[str, Array] = {}

    def follow(self, engine: Engine) -> None:
        if not self._scores:
            return
        ports = [b.sources[port] for b in self._scores.values() for port in ("estimate", "truth")]
        rows = np.concatenate([np.arange(port.row, port.row + port.width) for port in ports])
        floats = engine.memory.floats
        read = np.full((len(self._ticks), len(rows), floats.shape[1]), np.nan)
        for sample, tick in zip(read, self._ticks, strict=True):
            engine.advance(tick + 1 - engine.tick)
            floats.take(rows, 0, sample)
        signals = np.split(read, np.cumsum([port.width for port in ports])[:-1], axis=1)
        for name, estimate, truth in zip(self._scores, signals[::2], signals[1::2], strict=True):
            with np.errstate(all="ignore"):
                error = estimate - truth
            worst = np.nan_to_num(np.abs(error)).argmax(axis=1, keepdims=True)
            self._errors[name] = np.take_along_axis(error, worst, 1)[:, 0]

    def errors(self, lane: int, end_time: float) -> dict[str, Array]:
        """At the closest even spacing that reaches the run's end. Of a vector, its worst."""
        kept = self._times <= end_time
        last = self._samples[kept].max(initial=0)
        kept &= self._samples % next(s for s in self._strides if last < _MAX_SAMPLES * s) == 0
        return {n: np.stack([self._times[kept], e[kept, lane]]) for n, e in self._errors.items()}
