"""Takes a scenario to its results: check, claim the folder, compile, run, write."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cellwire.diagrams.results.writers import write_table
from cellwire.scenarios.batch import Batch
from cellwire.scenarios.execution.preflight import Preflight
from cellwire.scenarios.execution.schedule import Schedule
from cellwire.scenarios.execution.workers import MAX_WORKERS, Workers, cores
from cellwire.scenarios.storage.folder import claim, trace_path
from cellwire.scenarios.storage.manifest import Watch, make_manifest
from cellwire.scenarios.storage.store import Store
from cellwire.solver.errors import InputError
from cellwire.solver.runtime.engine import Monitor

if TYPE_CHECKING:
    from cellwire.scenarios.scenario import Scenario

_COMMIT_SECONDS = 0.25


@dataclass(frozen=True)
class BatchMonitor(Monitor):
    """Its `progress` counts runs."""

    notify: Callable[[str], None] = lambda text: None


QUIET = BatchMonitor()


def execute(
    scenario: "Scenario",
    folder: Path | None,
    workers: int | None,
    cluster: Any,
    overwrite: bool,
    monitor: BatchMonitor = QUIET,
    arguments: Sequence[str] = (),
) -> Batch:
    """`arguments` are those with which the command line would run it again."""
    count = worker_count(workers)
    preflight = scenario._survey(count, monitor.notify)
    design = preflight.runner.design
    whole = {**scenario._values, "diagram": scenario._diagram.definition.values}
    manifest = make_manifest(preflight, scenario.title, whole)
    manifest["sources"] = [str(p) for p in (scenario._path, scenario._diagram.definition.path) if p]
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
    batch = Batch(store, design)
    if folder:
        try:
            batch._write(folder)
        finally:
            store.close()
        batch._store = Store(store.path, writing=False)
        batch._store.detach()
    return batch


def worker_count(workers: int | None) -> int:
    if workers is None:
        return cores()
    if isinstance(workers, bool) or not isinstance(workers, int) or not 0 < workers <= MAX_WORKERS:
        raise InputError(
            f"'workers' must be a whole number from 1 to {MAX_WORKERS}, but is {workers!r:.40}. "
            "Leave it out to use every core."
        )
    return workers


def open_workers(preflight: Preflight, count: int, cluster: Any, monitor: BatchMonitor) -> Workers:
    if cluster is None:
        return Workers(preflight.runner, preflight.types, count)
    try:
        from cellwire.scenarios.execution.cluster import Cluster
    except ModuleNotFoundError as error:
        message = f'a cluster needs {error.name}. Install it with: pip install "cellwire[cluster]"'
        raise InputError(message) from None
    return Cluster(
        preflight.runner, preflight.types, preflight.found.files, cluster, monitor.notify
    )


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
    for done in schedule.run(pool, store.finished()):
        watch.check("Put it back and run the same command, or start again with --overwrite.")
        for run, table in done.traces.items():
            assert folder
            write_table(trace_path(folder, run), table)
        store.add(done)
        finished += len(done.rows)
        # A long chunk is always kept at once; a stream of short ones need not each wait for disk.
        if time.monotonic() >= due or done.seconds > _COMMIT_SECONDS:
            store.commit()
            due = time.monotonic() + _COMMIT_SECONDS
        monitor.progress(finished, total)
    store.commit()
