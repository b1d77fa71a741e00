"""A run as plain data, on which the writers and reports work."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from cellwire.diagrams.loading.assembly import Assembly
from cellwire.diagrams.loading.definition import Definition
from cellwire.solver.contract.values import Array
from cellwire.solver.planning.plan import Plan
from cellwire.solver.runtime.outcome import Outcome, Recording


@dataclass(frozen=True, eq=False)
class RunData:
    definition: Definition
    assembly: Assembly
    plan: Plan
    outcome: Outcome
    finished: bool = True
    """Whether it reached its duration or a stop condition."""
    warnings: tuple[str, ...] = ()

    @cached_property
    def recorded(self) -> dict[str, tuple[Recording, str]]:
        """Each signal's recording and port, by its name."""
        return {
            f"{scope}.{port}": (recording, port)
            for scope in self.assembly.network.nodes
            if (recording := self.outcome.recordings.get(scope))
            for port in recording.signals
        }

    @cached_property
    def units(self) -> dict[str, str]:
        return self.outcome.metric_units | {
            name: recording.units.get(port, "") for name, (recording, port) in self.recorded.items()
        }

    @cached_property
    def time(self) -> Array:
        times = [recording.time for recording, _ in self.recorded.values()] or [np.zeros(0)]
        return reduce(lambda a, b: a if a is b or np.array_equal(a, b) else np.union1d(a, b), times)

    def signal(self, name: str) -> Array:
        """Its values at `time`: NaN where its own scope took no sample."""
        recording, port = self.recorded[name]
        values = recording.signals[port]
        if len(values) == len(self.time):
            return values
        padded = np.full((len(self.time), *values.shape[1:]), np.nan)
        padded[np.searchsorted(self.time, recording.time)] = values
        return padded
