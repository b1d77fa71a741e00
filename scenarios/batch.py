"""What a scenario gives: a row for each run, kept on disk and read as it is asked for."""

import json
import shutil
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cellwire.diagrams.diagram import Diagram
from cellwire.diagrams.result import Result
from cellwire.files.paths import PathLike, output_path, write_text
from cellwire.scenarios.analysis.ranking import read_ranking
from cellwire.scenarios.analysis.require import Requirement, junit, read_requirements
from cellwire.scenarios.analysis.summary import all_cases
from cellwire.scenarios.analysis.tables import run_rows, summary_rows, write_csv
from cellwire.scenarios.design.variants import Design
from cellwire.scenarios.scenario import Scenario
from cellwire.scenarios.storage import folder as names
from cellwire.scenarios.storage.manifest import Watch
from cellwire.scenarios.storage.store import STORE, Store
from cellwire.solver.contract.block import Recorder
from cellwire.solver.errors import InputError, Place, listing, suggest
from cellwire.solver.planning.plan import make_plan

if TYPE_CHECKING:
    import pandas


class Batch:
    """The columns of runs.csv by name, as in `batch["score.rmse"]`, each with a value for a run."""

    def __init__(self, store: Store, design: Design | None = None) -> None:
        self._store, self._grid, self._known_design = store, store.grid(), design
        self._manifest = manifest = store.manifest
        self.title: str = manifest["title"]
        self.units: dict[str, str] = manifest["metrics"]
        """The unit of each metric."""
        self._ranking = read_ranking(manifest["scenario"], self._grid, list(self.units))

    def __len__(self) -> int:
        return self._grid.runs

    def __iter__(self) -> Iterator[str]:
        return iter(next(run_rows(self._store, self._grid)))

    def __getitem__(self, name: str) -> NDArray[Any]:
        rows = run_rows(self._current(), self._grid)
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
        header, *rows = summary_rows(self._current(), self._grid)
        return [dict(zip(header, row, strict=True)) for row in rows]

    def to_pandas(self) -> "pandas.DataFrame":
        """The rows of runs.csv. For the summary, use `pandas.DataFrame(batch.summary())`."""
        try:
            import pandas
        except ModuleNotFoundError as error:
            error.add_note('Install it with: pip install "cellwire[pandas]"')
            raise
        rows = run_rows(self._current(), self._grid)
        header = next(rows)
        return pandas.DataFrame.from_records(rows, columns=header)

    @property
    def unmet(self) -> list[str]:
        """The lines of `require` that do not hold, each with where it fails."""
        return [
            f"{each.text} {each.verdict}, as in {each.examples[0]}"
            for each in self._requirements
            if each.broken
        ]

    def rerun(self, run: int) -> Result:
        """Run one row alone, with its scopes. If it has none, every signal is recorded."""
        return self._diagram(run).run()

    def save(self, folder: PathLike, *, overwrite: bool = False) -> list[Path]:
        """Write the results, their summary and their report, as `Scenario.run(folder)` does."""
        folder, source = output_path(folder), self._current().path
        if source and (folder / STORE).exists() and source.samefile(folder / STORE):
            return self._write(folder)
        store = names.claim(folder, self._manifest, self._grid.drawn, overwrite)
        try:
            self._store.copy_to(store)
            if source and (source.parent / "traces").is_dir():
                shutil.copytree(source.parent / "traces", folder / "traces", dirs_exist_ok=True)
            return self._write(folder)
        finally:
            store.close()

    def _write(self, folder: Path) -> list[Path]:
        from cellwire.scenarios.report.page import batch_report

        write_csv(folder / names.RUNS, run_rows(self._store, self._grid))
        write_csv(folder / names.SUMMARY, summary_rows(self._store, self._grid))
        record = json.dumps(self._manifest, indent=2, ensure_ascii=False)
        write_text(folder / names.RECORD, record + "\n")
        if self._requirements:
            write_text(folder / names.JUNIT, junit(self.title, self._requirements))
        else:
            (folder / names.JUNIT).unlink(missing_ok=True)
        batch_report(self, folder).save(folder / names.REPORT)
        return [path for name in names.OUTPUTS if (path := folder / name).exists()]

    @cached_property
    def _requirements(self) -> list[Requirement]:
        found = read_requirements(self._manifest["scenario"], self._grid, list(self.units))
        for cases in all_cases(self._current(), self._grid) if found else ():
            for requirement in found:
                requirement.judge(cases)
        return found

    def _current(self) -> Store:
        if not self._store.is_current():
            message = "now holds another batch. Open that one with load_batch."
            raise InputError(message, Place(str(self._store.path)))
        return self._store

    def _design(self) -> Design:
        Watch(self._manifest).check("Put it back, or run the batch again.")
        if self._known_design is None:
            design = Scenario(**self._manifest["scenario"])._design()
            self._known_design = design.with_draws(self._grid.drawn)
        return self._known_design

    def _diagram(self, run: int) -> Diagram:
        if not (isinstance(run, int | np.integer) and 0 <= run < len(self)):
            raise InputError(
                f"there is no run {run!r:.40}. Give a number from the column 'run' of runs.csv, "
                f"from 0 to {len(self) - 1}."
            )
        case, draw, seed = self._grid.split(int(run))
        title = ", ".join(filter(None, [f"{self.title}: run {run}", self._grid.describe(case)]))
        diagram = self._design().diagram(case, draw).override({"seed": seed, "title": title})
        return _with_a_scope(diagram)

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
    return Batch(store)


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
