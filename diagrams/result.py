"""What a run of a diagram gives: its signals, its metrics and how it ended."""

from collections.abc import Iterator
from functools import cached_property, reduce
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from cellwire.diagrams.loading.assembly import Assembly
from cellwire.files.paths import PathLike, output_path
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError, listing, suggest
from cellwire.solver.planning.plan import Plan
from cellwire.solver.runtime.outcome import Outcome, Recording

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

    from cellwire.diagrams.diagram import Diagram


class Result:
    """A run's signals by name, as in `result["scope.soc"]`, each as long as `time`.

    A vector signal has a column for each element. If scopes run at different rates, `time` holds
    all their sample times, and a signal is NaN at those that are not its own.
    """

    def __init__(
        self, diagram: "Diagram", assembly: Assembly, plan: Plan, outcome: Outcome
    ) -> None:
        self._assembly, self._plan, self._outcome = assembly, plan, outcome
        self.diagram = diagram
        """The diagram as it ran, with any overrides."""
        self.status = outcome.status
        """"ok" if it reached its duration, "stopped" by a stop condition, or "failed"."""
        self.reason = outcome.reason
        """When and why it stopped or failed."""
        self.end_time = outcome.end_time
        self.metrics = outcome.metrics
        self._recorded: dict[str, tuple[Recording, str]] = {
            f"{scope}.{port}": (recording, port)
            for scope in assembly.network.nodes
            if (recording := outcome.recordings.get(scope))
            for port in recording.signals
        }
        self.units = outcome.metric_units | {
            name: recording.units.get(port, "")
            for name, (recording, port) in self._recorded.items()
        }
        """The unit of each signal and metric; empty where it has none or it is not known."""

    @cached_property
    def time(self) -> Array:
        """The times of the samples, in s."""
        times = [recording.time for recording, _ in self._recorded.values()] or [np.zeros(0)]
        return reduce(lambda a, b: a if a is b or np.array_equal(a, b) else np.union1d(a, b), times)

    def __getitem__(self, name: str) -> Array:
        if name not in self._recorded:
            hint = " Use result.time." if name == "time" else suggest(name, self)
            if name in self.metrics:
                hint = f" Use result.metrics[{name!r}]."
            raise KeyError(f"no scope recorded {name!r}.{hint} There are: {listing(self)}.")
        recording, port = self._recorded[name]
        values = recording.signals[port]
        if len(values) == len(self.time):
            return values
        spread = np.full((len(self.time), *values.shape[1:]), np.nan)
        spread[np.searchsorted(self.time, recording.time)] = values
        return spread

    def __iter__(self) -> Iterator[str]:
        return iter(self._recorded)

    def save(
        self,
        folder: PathLike,
        *,
        format: Literal["csv", "parquet", "mat"] = "csv",
        plots: Literal["png", "pdf", "none"] = "png",
    ) -> list[Path]:
        """Write the signals, metrics.json, a plot of each scope and report.html."""
        from cellwire.diagrams.results.writers import save_result

        return save_result(self, output_path(folder), format, plots)

    def plot(self, *scopes: str) -> "list[Figure]":
        """A pyplot figure of each scope that is named, or else of all, on one time axis."""
        from cellwire.diagrams.report.figures import open_scopes
        from cellwire.diagrams.report.scopes import scope_views

        views = {view.name: view for view in scope_views(self)}
        for name in scopes:
            if name not in views:
                raise InputError(
                    f"there is no scope {name!r}.{suggest(name, views)} "
                    f"There are: {listing(views)}."
                )
        return open_scopes([views[name] for name in scopes or views])

    def to_pandas(self) -> "pandas.DataFrame":
        """The signals, indexed by time, with a vector's elements as `name[0]` and so on."""
        from cellwire.diagrams.results.writers import data_frame

        return data_frame(self)

    def _repr_html_(self) -> str:
        from cellwire.diagrams.report.notebook import result_html

        return result_html(self)

    def __repr__(self) -> str:
        return f"<Result {self.status} at {self.end_time:g} s: {listing([*self, *self.metrics])}>"
