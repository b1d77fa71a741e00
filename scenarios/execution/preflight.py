"""Checks every case before any run, and learns what the batch reads, yields and has to compile."""

import hashlib
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cellwire.blocks.sinks.score import Score
from cellwire.cells.model import CellModel
from cellwire.files.documents import place_of
from cellwire.files.paths import PathLike, reference
from cellwire.scenarios.design.grid import Grid
from cellwire.scenarios.design.variants import Design
from cellwire.scenarios.execution.runner import MAX_CHECKED_DRAWS, Planned, Runner
from cellwire.scenarios.execution.workers import Workers
from cellwire.solver.contract.block import BLOCK_TYPES, Recorder
from cellwire.solver.errors import InputError
from cellwire.solver.native.build import Build
from cellwire.solver.planning.plan import Plan
from cellwire.solver.runtime.engine import lanes_for

_PLANS_PER_TASK = 64


@dataclass
class Findings:
    """What some cases have, in the order in which it was met."""

    kinds: dict[int, str] = field(default_factory=dict)
    """For each case, a name that it shares with those that can run in lock step with it."""
    files: dict[tuple[str, str], Path] = field(default_factory=dict)
    metrics: dict[str, str] = field(default_factory=dict)
    settle: dict[str, float] = field(default_factory=dict)
    """For each score, the latest time at which it starts to count."""

    def add(self, other: "Findings") -> None:
        self.files |= other.files
        self.metrics |= other.metrics
        self.settle |= {n: max(t, self.settle.get(n, 0.0)) for n, t in other.settle.items()}


class Preflight:
    """A design that has passed its checks."""

    def __init__(self, runner: Runner, workers: int = 1) -> None:
        grid = runner.design.grid
        self.runner = runner
        self.names, self.types = references(runner)
        self.found = Findings()
        self.kinds: NDArray[np.int32] = np.zeros(grid.cases, np.int32)
        """For each case, the number of its kind."""
        numbers: dict[str, int] = {}
        draws = _draws_to_check(grid)
        step = max(_PLANS_PER_TASK // len(draws), 1)
        tasks = (
            (range(first, min(first + step, grid.cases)), draws)
            for first in range(0, grid.cases, step)
        )
        with Workers(runner, self.types, workers) as pool:
            for found in pool.map(_check, tasks, ordered=True):
                self.found.add(found)
                for case, kind in found.kinds.items():
                    self.kinds[case] = numbers.setdefault(kind, len(numbers))


def references(runner: Runner) -> tuple[list[tuple[PathLike, Path]], list[type]]:
    """The very objects that name files, and the classes that are not Cellwire's own."""
    design = runner.design
    names: dict[int, tuple[PathLike, Path]] = {}
    # A swap of types drops the parameters of the type that was written, so a worker needs it too.
    written = (b.get("type") for b in design.base.values["blocks"].values() if hasattr(b, "get"))
    types: set[type] = {BLOCK_TYPES[t] for t in written if isinstance(t, str) and t in BLOCK_TYPES}
    for case in _each_value_once(design):
        assembly = _checked(runner, case, 0).assembly
        names |= {id(name): (name, path) for name, path in assembly.files.found}
        for node in assembly.network.nodes.values():
            cells = (value for value in vars(node.block).values() if isinstance(value, CellModel))
            types |= {type(node.block), *map(type, cells)}
    custom = (each for each in types if not each.__module__.startswith("cellwire."))
    return list(names.values()), sorted(custom, key=lambda each: each.__qualname__)


def _each_value_once(design: Design) -> Iterator[int]:
    yield 0
    for axis in design.axes:
        stride = design.grid.stride(axis.name)
        for position, value in enumerate(axis.values):
            if position and not isinstance(value, int | float):
                yield position * stride


def _draws_to_check(grid: Grid) -> Sequence[int]:
    """All of them or, where that would delay the start, those that hold each one's extremes."""
    if grid.cases * grid.draws <= MAX_CHECKED_DRAWS:
        return range(grid.draws)
    ends = (int(end(values)) for values in grid.drawn.values() for end in (np.argmin, np.argmax))
    return sorted({0, *ends})


def _check(runner: Runner, task: tuple[Sequence[int], Sequence[int]]) -> Findings:
    found, known = Findings(), None
    kinds: dict[Hashable, str] = {}
    for case in task[0]:
        for draw in task[1]:
            _, assembly, plan = _checked(runner, case, draw)
            named = () if assembly is known else assembly.files.found
            files, known = {reference(name): path for name, path in named}, assembly
            blocks = {name: node.block for name, node in plan.network.nodes.items()}
            settle = {name: b.settle for name, b in blocks.items() if isinstance(b, Score)}
            found.add(Findings({}, files, plan.metric_units, settle))
            if not draw:
                key = plan.lockstep_key, lanes_for(plan)
                found.kinds[case] = kinds.get(key) or kinds.setdefault(key, _kind(plan))
    return found


def _kind(plan: Plan) -> str:
    """The lock-step key, in a form that is the same in every process."""
    rates = [block.rate for block in plan.blocks.values()]
    facts = Build(plan, lanes_for(plan)).key, list(plan.blocks), rates, plan.timeline, plan.ticks
    return hashlib.sha256(repr((facts, plan.first_tick)).encode()).hexdigest()


def _checked(runner: Runner, case: int, draw: int) -> Planned:
    grid = runner.design.grid
    try:
        planned = runner.checked(case, draw) if draw else runner.planned(case, 0)
        blocks = (node.block for node in planned.plan.network.nodes.values())
        if runner.design.traces and not any(isinstance(block, Recorder) for block in blocks):
            raise InputError("there are no traces to keep. Add a 'scope' block to the diagram.")
        for name, default in planned.assembly.file.inputs.items():
            if default is None:
                message = f"the diagram's input {name!r} has no value. Give it one under 'inputs'."
                raise InputError(message, place_of(planned.diagram.values, ["inputs", name]))
    except InputError as error:
        drawn = [f"{name} = {values[draw]:.6g}" for name, values in grid.drawn.items()]
        values = ", ".join(filter(None, [grid.describe(case), *drawn]))
        where = f"\nThis is in the runs with {values:.400}." if values else ""
        raise InputError(error.message + where, error.place) from error.__cause__
    return planned
