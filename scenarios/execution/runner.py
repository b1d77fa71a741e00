"""What a worker does: plan and run some of a design's runs, reusing what neighbours share."""

import time
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby, islice
from typing import NamedTuple

from cellwire.diagrams.loading.assembly import Assembly
from cellwire.diagrams.loading.definition import Definition
from cellwire.diagrams.results.data import RunData
from cellwire.diagrams.results.writers import columns
from cellwire.scenarios.design.variants import Design
from cellwire.scenarios.execution.lanes import LaneResult, run_in_lockstep
from cellwire.scenarios.execution.redraw import Redraw
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError
from cellwire.solver.planning.plan import Plan, make_plan
from cellwire.solver.runtime.engine import QUIET
from cellwire.solver.runtime.program import Program

SAMPLED_CASES, SAMPLED_REPEATS = 256, 32
"""The error is sampled over time in this many runs, however large the batch."""

MAX_CHECKED_DRAWS = 2000
_MAX_PROGRAMS = 32


@dataclass(frozen=True, eq=False)
class Chunk:
    """Runs that are sent to a worker together."""

    runs: Sequence[int]
    lanes: int
    kind: int
    """Which of the preflight's kinds they are."""
    drawn: Mapping[str, Array] | None = None
    """Values in place of the design's draws, for a search that chooses them as it goes."""


class Row(NamedTuple):
    run: int
    status: str
    reason: str
    end_time: float
    seconds_per_step: float | None
    metrics: Mapping[str, float]


@dataclass(eq=False)
class ChunkResult:
    """What a worker sends back for a chunk."""

    kind: int
    seconds: float = 0.0
    rows: list[Row] = field(default_factory=list)
    errors: dict[int, dict[str, Array]] = field(default_factory=dict)
    traces: dict[int, dict[str, Array]] = field(default_factory=dict)


class Planned(NamedTuple):
    diagram: Definition
    assembly: Assembly
    plan: Plan

    def reseeded(self, seed: int) -> "Planned":
        return Planned(self.diagram, self.assembly, self.plan.reseeded(seed))


class Runner:
    def __init__(self, design: Design) -> None:
        self.design = design
        self._last: Planned | None = None
        self._redraw: tuple[int, Redraw] | None = None
        """The case of `_last`, and what makes its other draws."""
        self._checked: dict[tuple[int, int], Planned] = {}
        """By case and draw, plans from the preflight that have yet to run."""
        self._programs: dict[Hashable, Program] = {}

    def planned(self, case: int, draw: int, design: Design | None = None) -> Planned:
        design, last = design or self.design, self._last
        diagram = design.diagram_with(case, drawn := design.drawn(draw))
        assembly = diagram.assemble(last.assembly if last else None)
        plan = make_plan(assembly.network, self.design.traces, last.plan if last else None)
        plan.close()  # it is only a pattern: `reseeded` prepares each run's own
        self._last = Planned(diagram, assembly, plan)
        # A trace is written with its own diagram.
        redraws = design.grid.draws > 1 and not design.traces
        self._redraw = (case, Redraw(assembly, plan, drawn)) if redraws else None
        return self._last

    def checked(self, case: int, draw: int) -> Planned:
        """`planned`, but the diagram and assembly may be those of another draw."""
        planned = self._redrawn(case, draw, self.design, self.design.grid.seeds[0])
        if not (planned and self._redraw):
            return self.planned(case, draw)
        planned.plan.close()
        if len(self._checked) < MAX_CHECKED_DRAWS and self._redraw[1].is_light(planned.plan):
            self._checked[case, draw] = planned
        return planned

    def _redrawn(self, case: int, draw: int, design: Design, seed: int) -> Planned | None:
        if not (self._last and self._redraw and self._redraw[0] == case):
            return None
        plan = self._redraw[1].plan(design.grid.drawn, draw, seed)
        return Planned(self._last.diagram, self._last.assembly, plan) if plan else None

    def _first_of_draw(self, case: int, draw: int, design: Design, seed: int) -> Planned:
        if design is self.design and (known := self._checked.pop((case, draw), None)):
            return known.reseeded(seed)
        redrawn = self._redrawn(case, draw, design, seed)
        return redrawn or self.planned(case, draw, design).reseeded(seed)

    def program(
        self, plan: Plan, lanes: int, compiling: Callable[[], None] = QUIET.compiling
    ) -> Program:
        key = plan.lockstep_key, lanes
        if (program := self._programs.get(key)) is None:
            if len(self._programs) >= _MAX_PROGRAMS:
                self._programs.clear()
            program = self._programs[key] = Program(plan, lanes, compiling)
        return program

    def run(self, chunk: Chunk) -> ChunkResult:
        started, result = time.perf_counter(), ChunkResult(chunk.kind)
        for _, compatible in groupby(
            self._plans(chunk, result), lambda each: each[1].plan.lockstep_key
        ):
            while group := dict(islice(compatible, chunk.lanes)):
                self._run_group(group, chunk, result)
        result.seconds = time.perf_counter() - started
        return result

    def _plans(self, chunk: Chunk, result: ChunkResult) -> Iterator[tuple[int, Planned]]:
        design = self.design if chunk.drawn is None else self.design.with_draws(chunk.drawn)
        point, planned = None, None
        for run in chunk.runs:
            case, draw, seed = design.grid.split(run)
            try:
                if planned and (case, draw) == point:
                    planned = planned.reseeded(seed)
                else:
                    planned, point = self._first_of_draw(case, draw, design, seed), (case, draw)
            except Exception as error:  # one draw or seed that a block refuses costs one row
                result.rows.append(_failed(run, error))
            else:
                yield run, planned

    def _run_group(self, group: Mapping[int, Planned], chunk: Chunk, result: ChunkResult) -> None:
        plans = [planned.plan for planned in group.values()]
        program = self.program(plans[0], chunk.lanes)
        sampled = {run for run in group if chunk.drawn is None and self._is_sampled(run)}
        results = run_in_lockstep(plans, program, chunk.lanes, bool(sampled))
        for (run, planned), lane in zip(group.items(), results, strict=True):
            result.rows.append(_row(run, lane))
            if run in sampled:
                result.errors[run] = lane.errors
            if self.design.traces:
                result.traces[run] = dict(columns(RunData(*planned, lane.outcome)))

    def _is_sampled(self, run: int) -> bool:
        grid = self.design.grid
        case, repeat = divmod(run, grid.repeats)
        # Where each draw has many seeds, the first runs would all be of one draw.
        crossed = grid.draws > 1 and len(grid.seeds) > 1
        spacing = max(grid.repeats // SAMPLED_REPEATS, 1) if crossed else 1
        return case < SAMPLED_CASES and repeat % spacing == 0 and repeat < spacing * SAMPLED_REPEATS


def _row(run: int, lane: LaneResult) -> Row:
    outcome = lane.outcome
    # What a run measured before it broke off would pass for a score in any later average.
    metrics = {} if outcome.status == "failed" else outcome.metrics
    return Row(
        run, outcome.status, outcome.reason, outcome.end_time, lane.seconds_per_step, metrics
    )


def _failed(run: int, error: Exception) -> Row:
    reason = error.message if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return Row(run, "failed", reason, 0.0, None, {})
