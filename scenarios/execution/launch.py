"""Chooses who does a batch's work: this machine's cores, or a cluster."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellwire.scenarios.execution.preflight import Preflight
from cellwire.scenarios.execution.workers import MAX_WORKERS, Workers, cores
from cellwire.solver.contract.foreign import require_permission
from cellwire.solver.errors import InputError
from cellwire.solver.runtime.engine import Monitor, for_each_foreign


@dataclass(frozen=True)
class BatchMonitor(Monitor):
    """Its `progress` counts runs."""

    notify: Callable[[str], None] = lambda text: None


QUIET = BatchMonitor()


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
    # Foreign code is refused, or built, before any result is written.
    for case in np.unique(preflight.kinds, return_index=True)[1] if preflight.found.files else ():
        plan = preflight.runner.planned(int(case), 0).plan
        for_each_foreign(plan, lambda each: require_permission() if cluster else each.build())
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
