"""What a scenario gives: a row for each run, kept on disk and read as it is asked for."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cellwire.diagrams.diagram import Diagram, diagram_of
from cellwire.diagrams.result import Result
from cellwire.files.paths import PathLike, output_path
from cellwire.scenarios.analysis.data import BatchData
from cellwire.scenarios.analysis.tables import run_rows, summary_rows
from cellwire.scenarios.design.definition import ScenarioDefinition
from cellwire.scenarios.design.variants import Design
from cellwire.scenarios.storage.manifest import Watch
from cellwire.scenarios.storage.store import STORE, Store
from cellwire.solver.contract.block import Recorder
from cellwire.solver.errors import InputError, Place, listing, suggest
from cellwire.solver.planning.plan import make_plan

if TYPE_CHECKING:
    import pandas


class Batch:
    """The columns of runs.csv by name, as in `batch["score.rmse"]`, each with a value for a run."""

    def __init__(self, data: BatchData) -> None:
        self.data = data
        """For Cellwire's own use."""
        self.title = data.title
        self.units = data.units
        """The unit of each metric."""

    def __len__(self) -> int:
        return self.data.grid.runs

    def __iter__(self) -> Iterator[str]:
        return iter(next(run_rows(self.data.store, self.data.grid)))

    def __getitem__(self, name: str) -> NDArray[Any]:
        rows = run_rows(self.data.current(), self.data.grid)
        if name not in (header := next(rows)):
            raise KeyError(
                f"there is no column {name!r}.{suggest(name, header)} There are: {listing(header)}."
            )
        column = header.index(name)
        values = [row[column] for row in rows]
        mixed = len({isinstance(value, str) for value in values}) > 1
        return np.array(values, object if mixed else None)

    def summary(self) -> list[dict[str, Any]]:
        """The rows of summary.csv: the statistics of each metric in each case."""
        header, *rows = summary_rows(self.data.current(), self.data.grid)
        return [dict(zip(header, row, strict=True)) for row in rows]

    def to_pandas(self) -> "pandas.DataFrame":
        """The rows of runs.csv. For the summary, use `pandas.DataFrame(batch.summary())`."""
        try:
            import pandas
        except ModuleNotFoundError as error:
            error.add_note('Install it with: pip install "cellwire[pandas]"')
            raise
        rows = run_rows(self.data.current(), self.data.grid)
        header = next(rows)
        return pandas.DataFrame.from_records(rows, columns=header)

    @property
    def unmet(self) -> list[str]:
        """The lines of `require` that do not hold, each with where it fails."""
        return self.data.unmet

    def rerun(self, run: int) -> Result:
        """Run one row alone, with its scopes. If it has none, every signal is recorded."""
        return self._diagram(run).run()

    def save(self, folder: PathLike, *, overwrite: bool = False) -> list[Path]:
        """Write the results, their summary and their report, as `Scenario.run(folder)` does."""
        from cellwire.scenarios.report.saving import save_batch

        return save_batch(self.data, output_path(folder), overwrite)

    def _design(self) -> Design:
        Watch(self.data.manifest).check("Put it back, or run the batch again.")
        if self.data.design is None:
            design = ScenarioDefinition.parse(self.data.manifest["scenario"]).design()
            self.data.design = design.with_draws(self.data.grid.drawn)
        return self.data.design

    def _diagram(self, run: int) -> Diagram:
        if not (isinstance(run, int | np.integer) and 0 <= run < len(self)):
            raise InputError(
                f"there is no run {run!r:.40}. Give a number from the column 'run' of runs.csv, "
                f"from 0 to {len(self) - 1}."
            )
        case, draw, seed = self.data.grid.split(int(run))
        title = ", ".join(filter(None, [f"{self.title}: run {run}", self.data.grid.describe(case)]))
        diagram = self._design().diagram(case, draw).override({"seed": seed, "title": title})
        return _with_a_scope(diagram_of(diagram))

    def _repr_html_(self) -> str:
        from cellwire.scenarios.report.page import batch_summary

        self.data.current()
        return batch_summary(self.data).notebook_html()

    def __repr__(self) -> str:
        return f"<Batch {self.title!r}: {len(self):,} runs of {listing(self.units)}>"


def load_batch(folder: PathLike) -> Batch:
    """The finished batch whose results are in a folder."""
    path, place = (output_path(folder) / STORE).absolute(), Place(str(folder))
    if not path.is_file():
        raise InputError(f"holds no {STORE}. Name the folder that a batch was run into.", place)
    store = Store(path, writing=False)
    if not store.manifest or len(store) < store.manifest["runs"]:
        finished = len(store)
        store.close()
        message = f"holds a batch that stopped after {finished:,} runs. Run it again to finish it."
        raise InputError(message, place)
    store.detach()
    return Batch(BatchData(store))


def _with_a_scope(diagram: Diagram) -> Diagram:
    assembly = diagram.definition.assemble()
    if any(isinstance(node.block, Recorder) for node in assembly.network.nodes.values()):
        return diagram
    taken = {*assembly.file.blocks, *assembly.file.inputs, *assembly.file.outputs}
    scope = next(name for n in range(len(taken) + 1) if (name := "scope" + "_" * n) not in taken)
    wires = [
        f"{name}.{port} -> {scope}.{name.replace('.', '_')}_{port}"
        for name, block in make_plan(assembly.network).blocks.items()
        for port in block.wired.outputs
        if block.wired.node.block.type_name
    ]
    return diagram.add(scope, "scope").wire(*wires)
