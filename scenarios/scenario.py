"""A scenario: loaded or built, changed, checked, run and saved."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cellwire.diagrams.diagram import Diagram, diagram_of, load
from cellwire.diagrams.loading.definition import Definition
from cellwire.diagrams.loading.format import DIAGRAM_LIBRARY, DIAGRAM_VERSION, DiagramFile
from cellwire.diagrams.loading.portable import file_text
from cellwire.files.documents import Entries, changed, place_of, read_document, without
from cellwire.files.paths import FilesRead, PathLike, output_path, shipped_names, write_text
from cellwire.scenarios.analysis.ranking import read_ranking
from cellwire.scenarios.analysis.require import position_on, read_requirements, still_required
from cellwire.scenarios.design.format import SCENARIO_LIBRARY, SCENARIO_VERSION, ScenarioFile
from cellwire.scenarios.design.grid import as_text
from cellwire.scenarios.design.variants import Design, make_design
from cellwire.scenarios.execution.preflight import Preflight, references
from cellwire.scenarios.execution.runner import Runner
from cellwire.scenarios.execution.workers import cores
from cellwire.solver.contract.block import Block
from cellwire.solver.errors import InputError, Place, blame

if TYPE_CHECKING:
    from cellwire.scenarios.batch import Batch

_SETTINGS = ("seeds", "draws", "sampling", "traces")
_QUICKLY_CHECKED = 2000


class Scenario:
    """Runs of one diagram: the product of its cases, sweeps, random draws and seeds.

    The arguments are those of a file, as in `Scenario(diagram, sweep={...}, seeds=100)`.
    """

    def __init__(self, diagram: Diagram | PathLike | Mapping[str, Any], **fields: Any) -> None:
        self._path: Path | None = None
        self._begin({"version": SCENARIO_VERSION, "diagram": diagram, **_as_in_a_file(fields)})

    def _begin(self, values: Mapping[str, Any]) -> None:
        given, place = values.get("diagram"), place_of(values, ["diagram"])
        if isinstance(given, Diagram | os.PathLike):
            inside = given.definition.values if isinstance(given, Diagram) else os.fspath(given)
            values = changed(values, "diagram", inside, place)
        ScenarioFile.read(values)
        self._values = values
        if isinstance(given, Diagram):
            self._diagram = given.override({})
        elif isinstance(given, Mapping):
            DiagramFile.read(given)
            self._diagram = diagram_of(Definition(given))
        else:
            with blame(place):
                self._diagram = load(FilesRead().find(given, "diagram", DIAGRAM_LIBRARY))

    @property
    def title(self) -> str:
        """Its title, or else the name of its file, or else its diagram's title."""
        unnamed = self._path.stem if self._path else self._diagram.title
        return str(self._values.get("title") or unnamed)

    def override(self, overrides: Mapping[str, Any] | None) -> "Scenario":
        """A copy with changes such as {"seeds": 5, "duration": 600, "case": "aged"}.

        A name that is swept or drawn is fixed at the value given. Any other goes to the diagram.
        """
        values = self._values
        for name, value in _as_in_a_file(overrides or {}).items():
            place = place_of(overrides, [name], Place(f"override {name}"))
            with blame(place):
                values = self._with(values, name, value, place)
        ScenarioFile.read(values)
        copy = object.__new__(Scenario)
        vars(copy).update(vars(self), _values=values)
        return copy

    def _with(self, values: Mapping[str, Any], name: str, value: Any, place: Place | None) -> Any:
        def put(section: str, entries: Any) -> Any:
            return changed(values, section, entries, place_of(values, [section]))

        if name in _SETTINGS:
            return changed(values, name, value, place)
        if name in (values.get("random") or {}):
            values = put("random", without(values["random"], [name]))
            values = values if values["random"] else without(values, ["draws"])
        design = make_design(values, self._diagram)
        for axis in design.axes:
            if axis.name == name:
                cases = name == "case" and values.get("cases")
                only: Any = [value]
                if axis.named:
                    named = cases or values["sweep"][name]
                    kept = axis.labels[position_on(design.grid, name, as_text(value))]
                    only = without(named, named.keys() - {kept})
                else:
                    only = changed(only, 0, value, place)
                lines = ScenarioFile.read(values).require
                values = put("require", still_required(lines, design.grid, name, as_text(value)))
                if cases:
                    return put("cases", only)
                return put("sweep", changed(values["sweep"], name, only, place))
            if axis.named and any(name in changes for changes in axis.values):
                raise InputError(
                    f"{name!r} is set by {axis.name!r} in the scenario, which would undo this. "
                    f"Edit it there, or choose a value, as in {axis.name}={axis.labels[0]}."
                )
        if name == "seed" and isinstance(values.get("seeds"), list):
            raise InputError("the scenario lists its seeds. Set 'seeds' instead, as in seeds=[1].")
        return put("set", changed(values.get("set") or Entries(), name, value, place))

    def check(self) -> None:
        """Raise InputError for anything that would keep a case from running. Nothing compiles."""
        self._survey(cores())

    def run(
        self,
        out: PathLike | None = None,
        *,
        workers: int | None = None,
        cluster: Any = None,
        overwrite: bool = False,
    ) -> "Batch":
        """Run it on all cores, on `workers` of them, or on a Dask `cluster` (address or client).

        With `out`, the results are written in that folder as they come, and a batch that was
        interrupted there goes on. Results of anything else are refused unless `overwrite`.
        """
        from cellwire.scenarios.running import execute

        return execute(self, None if out is None else output_path(out), workers, cluster, overwrite)

    def save(self, path: PathLike) -> None:
        """Write it as YAML, with the paths in it made relative to the new file."""
        folder = output_path(path).absolute().parent
        names, _ = references(Runner(self._design()))
        inputs = [file for _, file in names]
        if isinstance(self._values["diagram"], str) and self._diagram.definition.path:
            names.append((self._values["diagram"], self._diagram.definition.path))
            inputs.append(self._diagram.definition.path)
        write_text(path, file_text(ScenarioFile, self._values, names, folder), inputs)

    def _design(self) -> Design:
        return make_design(self._values, self._diagram)

    def _survey(self, workers: int, notify: Callable[[str], None] | None = None) -> Preflight:
        design = self._design()
        if notify and design.grid.cases > _QUICKLY_CHECKED:
            notify(f"Checking {design.grid.cases:,} cases.")
        preflight = Preflight(Runner(design), workers)
        grid, metrics = preflight.runner.design.grid, list(preflight.found.metrics)
        read_requirements(self._values, grid, metrics)
        read_ranking(self._values, grid, metrics)
        return preflight

    def __repr__(self) -> str:
        return f"<Scenario {self.title!r}>"


def load_scenario(scenario: PathLike) -> Scenario:
    """A scenario, from a shipped name or a path."""
    path = FilesRead().find(scenario, "scenario", SCENARIO_LIBRARY)
    loaded = object.__new__(Scenario)
    loaded._path = path.absolute()
    loaded._begin(read_document(path, "scenario", SCENARIO_VERSION))
    return loaded


def load_either(name: PathLike) -> Diagram | Scenario:
    """A diagram or a scenario, told apart by what it holds. A shipped diagram comes first."""
    if name in shipped_names(SCENARIO_LIBRARY) and name not in shipped_names(DIAGRAM_LIBRARY):
        return load_scenario(name)
    path = FilesRead().find(name, "diagram", DIAGRAM_LIBRARY)
    values = read_document(path, "diagram", max(DIAGRAM_VERSION, SCENARIO_VERSION))
    is_scenario = "blocks" not in values and values.keys() & {"diagram", "sweep", "cases", "seeds"}
    return load_scenario(path) if is_scenario else load(name)


def _as_in_a_file(value: Any) -> Any:
    """Ranges, arrays and tuples become lists, and a block's class its name."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, type) and issubclass(value, Block):
        return value.type_name
    if type(value) is dict:
        return {str(key): _as_in_a_file(each) for key, each in value.items()}
    if type(value) in (list, tuple, range):
        return [_as_in_a_file(each) for each in value]
    return value
