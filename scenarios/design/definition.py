"""A scenario as plain data: what is written, where, and the diagram that it names."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from cellwire.diagrams.loading.definition import Definition
from cellwire.diagrams.loading.format import DIAGRAM_LIBRARY, DiagramFile
from cellwire.files.documents import place_of
from cellwire.files.paths import FilesRead
from cellwire.scenarios.design.format import ScenarioFile
from cellwire.scenarios.design.variants import Design, make_design
from cellwire.solver.errors import blame


@dataclass(frozen=True, eq=False)
class ScenarioDefinition:
    values: Mapping[str, Any]
    diagram: Definition
    path: Path | None = None

    @classmethod
    def parse(cls, values: Mapping[str, Any], path: Path | None = None) -> Self:
        ScenarioFile.read(values)
        if isinstance(given := values["diagram"], Mapping):
            DiagramFile.read(given)
            return cls(values, Definition(given), path)
        with blame(place_of(values, ["diagram"])):
            found = FilesRead().find(given, "diagram", DIAGRAM_LIBRARY)
            return cls(values, Definition.read(found), path)

    @property
    def title(self) -> str:
        return str(
            self.values.get("title") or (self.path.stem if self.path else self.diagram.title)
        )

    @property
    def sources(self) -> list[Path]:
        return [path for path in (self.path, self.diagram.path) if path]

    def design(self) -> Design:
        return make_design(self.values, self.diagram)
