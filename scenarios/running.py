"""Takes a scenario to its results: check, claim the folder, compile, run, write."""

import time
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from cellwire.diagrams.results.writers import write_table
from cellwire.scenarios.analysis.data import BatchData
from cellwire.scenarios.analysis.ranking import read_ranking
from cellwire.scenarios.analysis.require import read_requirements
from cellwire.scenarios.design.definition import ScenarioDefinition
from cellwire.scenarios.execution.launch import QUIET, BatchMonitor, open_workers, worker_count
from cellwire.scenarios.execution.preflight import Preflight
from cellwire.scenarios.execution.runner import Runner
from cellwire.scenarios.execution.schedule import Schedule
from cellwire.scenarios.execution.workers import Workers
from cellwire.scenarios.storage.folder import claim, trace_path
from cellwire.scenarios.storage.manifest import Watch, make_manifest
from cellwire.scenarios.storage.store import Store
from cellwire.solver.errors import InputError

_MAX_CASES_CHECKED_SILENTLY = 2000
_COMMIT_SECONDS = 0.25


def check(scenario: ScenarioDefinition, workers: int, monitor: BatchMonitor = QUIET) -> Preflight:
    design = scenario.design()
    if design.grid.cases > _MAX_CASES_CHECKED_SILENTLY:
        monitor.notify(f"Checking {design.grid.cases:,} cases.")
    preflight = Preflight(Runner(design), workers)
    read_requirements(scenario.values, design.grid, list(preflight.found.metrics))
    read_ranking(scenario.values, design.grid, list(preflight.found.metrics))
    return preflight


def execute(
    scenario: ScenarioDefinition,
    folder: Path | None,
    workers: int | None,
    cluster: Any,
    overwrite: bool,
    monitor: BatchMonitor = QUIET,
    arguments: Sequence[str] = (),
) -> BatchData:
    """`arguments` are those with which the command line would run it again."""
    count = worker_count(workers)
    preflight = check(scenario, count, monitor)
    design = preflight.runner.design
    whole = {**scenario.values, "diagram": scenario.diagram.values}
    manifest = make_manifest(preflight, scenario.title, whole)
    manifest["sources"] = list(map(str, scenario.sources))
    manifest["command"] = list(arguments)
    with open_workers(preflight, count, cluster, monitor) as pool:
        store = claim(folder, manifest, design.grid.drawn, overwrite)
        try:
            _fill(store, preflight, pool, folder, monitor, compile_here=cluster is None)
        except BaseException:
            with suppress(InputError):
                store.commit()
            store.close()
            raise
    batch = BatchData(store, design)
    if folder:
        from cellwire.scenarios.report.saving import write_outputs

        with closing(store):
            write_outputs(batch, folder)
        batch.store = Store(store.path, writing=False)
        batch.store.detach()
    return batch


def _fill(
    store: Store,
    preflight: Preflight,
    pool: Workers,
    folder: Path | None,
    monitor: BatchMonitor,
    compile_here: bool,
) -> None:
    total, finished = preflight.runner.design.grid.runs, len(store)
    if finished:
        monitor.notify(f"Found {finished:,} of the {total:,} runs in {folder}.")
    if finished == total:
        return
    if preflight.runner.design.traces and not folder:
        raise InputError("'traces' are written as files. Give a folder, as in run('results').")
    schedule, watch = Schedule(preflight), Watch(store.manifest)
    schedule.prepare(monitor.compiling if compile_here else None)
    due = 0.0
    for result in schedule.run(pool, store.finished()):
        watch.check("Put it back and run the same command, or start again with --overwrite.")
        for run, table in result.traces.items():
            assert folder
            write_table(trace_path(folder, run), table)
        store.add(result)
        finished += len(result.rows)
        # A long chunk is always kept at once; a stream of short ones need not each wait for disk.
        if time.monotonic() >= due or result.seconds > _COMMIT_SECONDS:
            store.commit()
            due = time.monotonic() + _COMMIT_SECONDS
        monitor.progress(finished, total)
    store.commit()
