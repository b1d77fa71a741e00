"""The diagrams, scenarios and cells that come with Cellwire, and copies of them to edit."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from cellwire.cells.store import CELL_LIBRARY, CELL_VERSION
from cellwire.diagrams.loading.format import DIAGRAM_LIBRARY, DIAGRAM_VERSION
from cellwire.diagrams.reference.schema import Schema, cell_schema, diagram_schema
from cellwire.files.documents import read_document
from cellwire.files.paths import shipped_names, write_text
from cellwire.scenarios.design.format import SCENARIO_LIBRARY, SCENARIO_VERSION
from cellwire.scenarios.design.schema import scenario_schema
from cellwire.solver.errors import InputError, Place

SCHEMA_FOLDER = ".cellwire"
_STARTERS = Path(__file__).parent / "starters"


@dataclass(frozen=True)
class Kind:
    """A kind of file."""

    name: str
    library: Path
    version: int
    schema: Callable[[], Schema]

    def shipped(self) -> list[str]:
        return shipped_names(self.library)

    def text(self, name: str, field: str) -> str:
        """The title or description of a shipped file."""
        values = read_document(self.library / f"{name}.yaml", self.name, self.version)
        return str(values.get(field) or "")


KINDS = {
    kind.name: kind
    for kind in (
        Kind("diagram", DIAGRAM_LIBRARY, DIAGRAM_VERSION, diagram_schema),
        Kind("scenario", SCENARIO_LIBRARY, SCENARIO_VERSION, scenario_schema),
        Kind("cell", CELL_LIBRARY, CELL_VERSION, cell_schema),
    )
}


def kinds_of(name: str) -> list[Kind]:
    """A paper's diagram, scenario and cell share its name."""
    return [kind for kind in KINDS.values() if name in kind.shipped()]


def write_new(kind: Kind, name: str, path: Path) -> None:
    """Copy the shipped file of this name, or else the starter, and link it to its schema."""
    if os.path.lexists(path):
        message = "already exists, and is left as it is. Choose another name, or give --out."
        raise InputError(message, Place(str(path)))
    shipped = name in kind.shipped()
    source = kind.library / f"{name}.yaml" if shipped else _STARTERS / f"{kind.name}.yaml"
    link = f"# yaml-language-server: $schema=./{SCHEMA_FOLDER}/{kind.name}.schema.json\n"
    for each in KINDS.values():
        schema = json.dumps(each.schema(), ensure_ascii=False, separators=(",", ":"))
        write_text(path.parent / SCHEMA_FOLDER / f"{each.name}.schema.json", schema + "\n")
    text = source.read_text("utf-8")
    for log in source.parent.glob("*.csv"):
        if log.name in text and not os.path.lexists(path.parent / log.name):
            write_text(path.parent / log.name, log.read_text("utf-8"))
    write_text(path, link + text)
