"""What a run of a diagram gives: its signals, its metrics and how it ended."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, Protocol

from typing_extensions import TypeVar

from cellwire.diagrams.loading.definition import Definition
from cellwire.diagrams.results.data import RunData
from cellwire.files.paths import PathLike, output_path
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError, listing, suggest

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class Defined(Protocol):
    definition: Definition


DiagramT = TypeVar("DiagramT", bound=Defined, default=Any)
"""Always `Diagram`, whose module imports this one."""


class Result(Generic[DiagramT]):
    """A run's signals by name, as in `result["scope.soc"]`, each as long as `time`.

    A vector signal has a column for each element. If scopes run at different rates, `time` holds
    all their sample times, and a signal is NaN at those that are not its own.
    """

    def __init__(self, diagram: DiagramT, data: RunData) -> None:
        self.data, outcome = data, data.outcome
        """For Cellwire's own use."""
        self.diagram = diagram
        """The diagram as it ran, with any overrides."""
        self.status = outcome.status
        """"ok" if it reached its duration, "stopped" by a stop condition, or "failed"."""
        self.reason = outcome.reason
        """When and why it stopped or failed."""
        self.end_time = outcome.end_time
        self.metrics = outcome.metrics
        self.warnings = list(data.warnings)
        """What to check, such as a fitted cell that ran beyond the temperatures of its tests."""
        self.units = data.units
        """The unit of each signal and metric; empty where it has none or it is not known."""

    @cached_property
    def time(self) -> Array:
        """The times of the samples, in s."""
        return self.data.time

    def __getitem__(self, name: str) -> Array:
        if name not in self.data.recorded:
            hint = " Use result.time." if name == "time" else suggest(name, self)
            if name in self.metrics:
                hint = f" Use result.metrics[{name!r}]."
            raise KeyError(f"no scope recorded {name!r}.{hint} There are: {listing(self)}.")
        return self.data.signal(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self.data.recorded)

    def save(
        self,
        folder: PathLike,
        *,
        format: Literal["csv", "parquet", "mat"] = "csv",
        plots: Literal["png", "pdf", "none"] = "png",
    ) -> list[Path]:
        """Write the signals, metrics.json, a plot of each scope and report.html."""
        from cellwire.diagrams.report.saving import save_run

        with self.data.plan.memory_advice():
            return save_run(self.data, output_path(folder), format, plots)

    def plot(self, *scopes: str) -> "list[Figure]":
        """A pyplot figure of each scope that is named, or else of all, on one time axis."""
        from cellwire.diagrams.report.figures import open_scopes
        from cellwire.diagrams.report.scopes import scope_views

        views = {view.name: view for view in scope_views(self.data)}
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

        with self.data.plan.memory_advice():
            return data_frame(self.data)

    def _repr_html_(self) -> str:
        from cellwire.diagrams.report.run import run_summary
        from cellwire.diagrams.report.scopes import scope_views

        return run_summary(self.data, scope_views(self.data)).notebook_html()

    def __repr__(self) -> str:
        return f"<Result {self.status} at {self.end_time:g} s: {listing([*self, *self.metrics])}>"
