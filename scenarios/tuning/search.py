"""Searches for the parameters that give the best metric, by scipy's differential evolution.

A generation is a batch whose draws are the candidates, so it runs in lanes and on every core.
Every candidate meets the same noise, which keeps the objective a fixed function of the parameters.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cellwire.diagrams.diagram import Diagram, diagram_of
from cellwire.files.documents import changed, place_of
from cellwire.scenarios.analysis.ranking import Ranking, read_ranking
from cellwire.scenarios.design.definition import ScenarioDefinition
from cellwire.scenarios.design.format import MAX_RUNS
from cellwire.scenarios.design.variants import Design
from cellwire.scenarios.execution.launch import QUIET, BatchMonitor, open_workers
from cellwire.scenarios.execution.preflight import Preflight
from cellwire.scenarios.execution.runner import Runner
from cellwire.scenarios.execution.schedule import Schedule
from cellwire.scenarios.execution.workers import Workers
from cellwire.scenarios.tuning.bounds import read_bounds
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError, RunError
from cellwire.solver.runtime.engine import LANES

_GENERATIONS = 30
_CANDIDATES_PER_PARAMETER = 8


@dataclass(frozen=True)
class Tuning:
    """What `tune` found. Its scores are on the runs that it tuned on, so they flatter it."""

    values: dict[str, float]
    """The best value of each parameter."""
    diagram: Diagram
    """The diagram with those values."""
    metric: str
    score: float
    """The metric's mean over the runs, with those values."""
    start_score: float
    """The same with the values that the diagram had; NaN if a run had none."""
    runs: int
    """The runs over which each candidate was judged."""
    trials: int
    """The candidates that were tried."""


class Search:
    def __init__(
        self,
        scenario: ScenarioDefinition,
        vary: Mapping[str, Sequence[float]],
        metric: str | None,
        maximize: bool,
        workers: int,
    ) -> None:
        self._design, self._workers = replace(scenario.design(), traces=False), workers
        self.bounds = read_bounds(vary, self._design)
        size = _CANDIDATES_PER_PARAMETER * len(self.bounds)
        self._population = LANES * math.ceil(size / LANES)
        if self._design.grid.runs * self._population > MAX_RUNS:
            raise InputError(f"a generation would pass {MAX_RUNS:,} runs. Tune on fewer runs.")
        places = {**self._design.places, **{bound.name: bound.place for bound in self.bounds}}
        ends = np.tile(np.linspace(0, 1, self._population), (len(self.bounds), 1))
        design = replace(self._design, places=places).with_draws(self._drawn(ends))
        self.preflight = Preflight(Runner(design), workers)
        objective = changed(scenario.values, "rank", metric, None) if metric else scenario.values
        if metric or maximize:
            objective = changed(objective, "best", "highest" if maximize else "lowest", None)
        ranking = read_ranking(objective, design.grid, list(self.preflight.found.metrics))
        if ranking is None:
            raise InputError(
                "the diagram has no metric to tune against. Add a 'score' block.",
                place_of(design.base.values, ["blocks"]),
            )
        self._ranking: Ranking = ranking
        self._failure = ""

    def run(self, trials: int | None, cluster: Any, monitor: BatchMonitor = QUIET) -> Tuning:
        from scipy.optimize import differential_evolution
        from scipy.stats import qmc

        trials = self._population * _GENERATIONS if trials is None else trials
        if isinstance(trials, bool) or not isinstance(trials, int) or trials < self._population:
            raise InputError(f"'trials' is {trials!r:.40}. Give {self._population} or more.")
        start = qmc.LatinHypercube(len(self.bounds), rng=0).random(self._population)
        start[0] = [bound.start for bound in self.bounds]
        schedule, tried = Schedule(self.preflight), 0
        schedule.prepare(monitor.compiling if cluster is None else None)

        def costs(normalized: Array) -> Array:
            nonlocal tried
            tried += normalized.shape[1]
            means = self._means(schedule, pool, self._drawn(normalized), normalized.shape[1])
            monitor.progress(tried, trials)
            return np.where(np.isfinite(means), self._ranking.sign * means, np.inf)

        with (
            open_workers(self.preflight, self._workers, cluster, monitor) as pool,
            np.errstate(invalid="ignore"),
        ):
            found = differential_evolution(
                costs,
                [(0.0, 1.0)] * len(self.bounds),
                init=start,
                maxiter=trials // self._population - 1,
                tol=1e-5,
                rng=0,
                polish=False,
                vectorized=True,
                updating="deferred",
            )
            if not math.isfinite(found.fun):
                raise RunError(
                    f"no candidate gave {self._ranking.metric} a value in every run. "
                    f"{self._failure or 'Widen the ranges, or tune against another metric.'}"
                )
            (start_score,) = self._means(schedule, pool, self._design.grid.drawn, 1).tolist()
        values = {b.name: b.values(x).item() for b, x in zip(self.bounds, found.x, strict=True)}
        score, runs = float(self._ranking.sign * found.fun), self._design.grid.runs
        diagram = _tuned(self._design, values)
        return Tuning(values, diagram, self._ranking.metric, score, start_score, runs, tried)

    def _drawn(self, normalized: Array) -> dict[str, Array]:
        """Each candidate, with each of the scenario's own draws."""
        grid = self._design.grid
        return {
            name: np.tile(values, normalized.shape[1]) for name, values in grid.drawn.items()
        } | {
            bound.name: np.repeat(bound.values(row), grid.draws)
            for bound, row in zip(self.bounds, normalized, strict=True)
        }

    def _means(
        self, schedule: Schedule, pool: Workers, drawn: Mapping[str, Array], candidates: int
    ) -> Array:
        """NaN for a candidate unless every run has a value, or failing would improve its mean."""
        grid = self._design.grid
        values = np.full(grid.runs * candidates, np.nan)
        for result in schedule.run(pool, drawn=drawn):
            for row in result.rows:
                values[row.run] = row.metrics.get(self._ranking.metric, np.nan)
                if row.status == "failed":
                    self._failure = f"One run failed: {row.reason}"
        return np.asarray(values.reshape(grid.cases, candidates, -1).mean(axis=(0, 2)))


def _tuned(design: Design, values: Mapping[str, float]) -> Diagram:
    """The diagram without its sweeps; or its first case, if it needs what they give."""
    try:
        diagram = diagram_of(design.base.override(values))
        diagram.check()
    except InputError:
        return diagram_of(design.diagram(0, 0).override(values))
    return diagram
