"""Cuts a batch into chunks of like runs, each long enough to be worth sending to a worker."""

from collections.abc import Callable, Container, Iterator, Mapping
from itertools import islice

import numpy as np

from cellwire.scenarios.execution.preflight import Preflight
from cellwire.scenarios.execution.runner import Chunk, ChunkResult, Runner
from cellwire.scenarios.execution.workers import Workers
from cellwire.solver.contract.values import Array
from cellwire.solver.runtime.engine import lanes_for

_CHUNK_SECONDS = 0.2
_MAX_RUNS_PER_CHUNK = 2048
_MIN_SECONDS_PER_STEP = 1e-8


class Schedule:
    """Runs of one kind are neighbours here, however the rows of runs.csv interleave them."""

    def __init__(self, preflight: Preflight) -> None:
        self._runner = preflight.runner
        order = np.argsort(preflight.kinds, kind="stable")
        self._cases = np.split(order, np.cumsum(np.bincount(preflight.kinds))[:-1])
        self._lanes: list[int] = []
        self._seconds_per_run: dict[int, float] = {}
        self._min_seconds = 0.0

    def prepare(self, compiling: Callable[[], None] | None) -> None:
        """Choose each kind's lanes, and compile its loop unless `compiling` is None."""
        design = self._runner.design
        for cases in self._cases:
            plan, runs = (
                self._runner.planned(int(cases[0]), 0).plan,
                len(cases) * design.grid.repeats,
            )
            # Draws that change the timing or a size keep their runs out of step with each other.
            last = self._runner.planned(int(cases[0]), design.grid.draws - 1).plan
            alike = runs if last.lockstep_key == plan.lockstep_key else len(design.grid.seeds)
            self._lanes.append(lanes_for(plan, alike))
            if runs > self._lanes[-1] or len(self._cases) > 1:
                self._min_seconds += runs * plan.ticks * _MIN_SECONDS_PER_STEP
            if compiling:
                self._runner.program(plan, self._lanes[-1], compiling)

    def run(
        self, workers: Workers, skip: Container[int] = (), drawn: Mapping[str, Array] | None = None
    ) -> Iterator[ChunkResult]:
        workers.expect(self._min_seconds)
        for result in workers.map(Runner.run, self._chunks(workers, skip, drawn)):
            self._seconds_per_run[result.kind] = result.seconds / len(result.rows)
            yield result

    def _chunks(
        self, workers: Workers, skip: Container[int], drawn: Mapping[str, Array] | None
    ) -> Iterator[Chunk]:
        design = self._runner.design
        grid = design.grid if drawn is None else design.with_draws(drawn).grid
        left = grid.runs
        for kind, (cases, lanes) in enumerate(zip(self._cases, self._lanes, strict=True)):
            runs = (
                run
                for case in map(int, cases)
                for run in range(case * grid.repeats, (case + 1) * grid.repeats)
                if run not in skip
            )
            while chunk := list(islice(runs, self._size(kind, left // (2 * workers.count)))):
                left -= len(chunk)
                yield Chunk(chunk, lanes, kind, drawn)

    def _size(self, kind: int, share: int) -> int:
        """Chunks shrink to a `share` of what is left, so that the workers finish together."""
        lanes = self._lanes[kind]
        if kind not in self._seconds_per_run or self._runner.design.traces:
            return lanes
        runs = min(
            _CHUNK_SECONDS / max(self._seconds_per_run[kind], 1e-9), _MAX_RUNS_PER_CHUNK, share
        )
        return max(int(runs) // lanes, 1) * lanes
