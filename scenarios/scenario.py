"""A scenario: loaded or built, changed, checked, run and saved."""

import os
from collections.abc import Mapping
from typing import Any

from cellwire.diagrams.diagram import Diagram, load
from cellwire.diagrams.loading.format import DIAGRAM_LIBRARY, DIAGRAM_VERSION
from cellwire.diagrams.loading.portable import file_text
from cellwire.files.documents import Entries, Items, read_document
from cellwire.files.paths import FilesRead, PathLike, output_path, shipped_names, write_text
from cellwire.files.writing import file_form
from cellwire.scenarios.batch import Batch
from cellwire.scenarios.design.definition import ScenarioDefinition
from cellwire.scenarios.design.format import SCENARIO_LIBRARY, SCENARIO_VERSION, ScenarioFile
from cellwire.scenarios.execution.preflight import references
from cellwire.scenarios.execution.runner import Runner
from cellwire.scenarios.execution.workers import cores
from cellwire.scenarios.overrides import overridden
from cellwire.scenarios.running import check, execute
from cellwire.solver.contract.block import Block


class Scenario:
    """Runs of one diagram: the product of its cases, sweeps, random draws and seeds.

    The arguments are those of a file, as in `Scenario(diagram, sweep={...}, seeds=100)`.
    """

    def __init__(self, diagram: Diagram | PathLike | Mapping[str, Any], **fields: Any) -> None:
        values = {"version": SCENARIO_VERSION, "diagram": diagram, **_as_in_a_file(fields)}
        if isinstance(diagram, Diagram):
            values["diagram"] = diagram.definition.values
            ScenarioFile.read(values)
            self.definition = ScenarioDefinition(values, diagram.definition)
            """For Cellwire's own use."""
        else:
            values["diagram"] = os.fspath(diagram) if isinstance(diagram, os.PathLike) else diagram
            self.definition = ScenarioDefinition.parse(values)

    @property
    def title(self) -> str:
        """Its title, or else the name of its file, or else its diagram's title."""
        return self.definition.title

    def override(self, overrides: Mapping[str, Any] | None) -> "Scenario":
        """A copy with changes such as {"seeds": 5, "duration": 600, "case": "aged"}.

        A name that is swept or drawn is fixed at the value given. Any other goes to the diagram.
        """
        return _scenario_of(overridden(self.definition, _as_in_a_file(overrides or {})))

    def check(self) -> None:
        """Raise InputError for anything that would keep a case from running. Nothing compiles."""
        check(self.definition, cores())

    def run(
        self,
        out: PathLike | None = None,
        *,
        workers: int | None = None,
        cluster: Any = None,
        overwrite: bool = False,
    ) -> Batch:
        """Run it on all cores, on `workers` of them, or on a Dask `cluster` (address or client).

        With `out`, the results are written in that folder as they come, and a batch that was
        interrupted there goes on. Results of anything else are refused unless `overwrite`.
        """
        folder = None if out is None else output_path(out)
        return Batch(execute(self.definition, folder, workers, cluster, overwrite))

    def save(self, path: PathLike) -> None:
        """Write it as YAML, with the paths in it made relative to the new file."""
        scenario, folder = self.definition, output_path(path).absolute().parent
        names, _ = references(Runner(scenario.design()))
        if isinstance(scenario.values["diagram"], str) and scenario.diagram.path:
            names.append((scenario.values["diagram"], scenario.diagram.path))
        text = file_text(ScenarioFile, scenario.values, names, folder)
        write_text(path, text, [file for _, file in names])

    def __repr__(self) -> str:
        return f"<Scenario {self.title!r}>"


def load_scenario(scenario: PathLike) -> Scenario:
    """A scenario, from a shipped name or a path."""
    path = FilesRead().find(scenario, "scenario", SCENARIO_LIBRARY)
    values = read_document(path, "scenario", SCENARIO_VERSION)
    return _scenario_of(ScenarioDefinition.parse(values, path.absolute()))


def _scenario_of(definition: ScenarioDefinition) -> Scenario:
    scenario = object.__new__(Scenario)
    scenario.definition = definition
    return scenario


def load_either(name: PathLike) -> Diagram | Scenario:
    """A diagram or a scenario, told apart by what it holds. A shipped diagram comes first."""
    if name in shipped_names(SCENARIO_LIBRARY) and name not in shipped_names(DIAGRAM_LIBRARY):
        return load_scenario(name)
    path = FilesRead().find(name, "diagram", DIAGRAM_LIBRARY)
    values = read_document(path, "diagram", max(DIAGRAM_VERSION, SCENARIO_VERSION))
    is_scenario = "blocks" not in values and values.keys() & {"diagram", "sweep", "cases", "seeds"}
    return load_scenario(path) if is_scenario else load(name)


def _as_in_a_file(value: Any) -> Any:
    """A block's class becomes its name. What was read from a file keeps its places."""

    def leaf(each: Any) -> Any:
        return each.type_name if isinstance(each, type) and issubclass(each, Block) else each

    return file_form(value, leaf, keep=(Entries, Items))
