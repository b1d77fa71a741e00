"""A diagram: loaded or built, changed, checked, run and saved."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from cellwire.cells.model import CellModel
from cellwire.cells.store import CELL_LIBRARY, cell_values
from cellwire.diagrams.loading.assembly import Assembly
from cellwire.diagrams.loading.format import DIAGRAM_LIBRARY, DIAGRAM_VERSION, DiagramFile
from cellwire.diagrams.loading.overrides import overridden
from cellwire.diagrams.result import Result
from cellwire.diagrams.simulation import LastRun, Simulation
from cellwire.files.documents import Entries, changed, place_of, read_document
from cellwire.files.paths import FilesRead, PathLike, output_path, write_text
from cellwire.files.writing import to_yaml
from cellwire.solver.contract.block import Block
from cellwire.solver.errors import InputError
from cellwire.solver.planning.plan import make_plan

Overrides = Mapping[str, Any] | None


class Diagram:
    """Blocks, the wires between them, and their timing. The arguments are those of a file."""

    def __init__(
        self,
        dt: float | None = None,
        duration: float | None = None,
        *,
        seed: int | None = None,
        title: str | None = None,
        parameters: Mapping[str, Any] | None = None,
        inputs: Mapping[str, Any] | list[str] | None = None,
        outputs: list[str] | None = None,
    ) -> None:
        head = {"version": DIAGRAM_VERSION, "title": title, "dt": dt, "duration": duration}
        rest = {"seed": seed, "parameters": parameters, "inputs": inputs, "outputs": outputs}
        given = {key: value for key, value in (head | rest).items() if value is not None}
        self._values: Mapping[str, Any] = Entries(given, blocks={}, wires=[])
        self._path: Path | None = None
        self._last_run = LastRun()

    @property
    def title(self) -> str:
        """Its title, or else the name of its file."""
        return str(self._values.get("title") or (self._path.stem if self._path else "diagram"))

    def add(
        self, name: str, type: "str | type[Block] | Block | Diagram", /, **parameters: Any
    ) -> Self:
        """Add a block, by its type's name or its class. A diagram is added as a subsystem."""
        if not isinstance(name, str):
            raise InputError("add() takes a name and then a type, as in add('g', 'gain', gain=2).")
        if name in self._values["blocks"]:
            raise InputError(f"there is already a block {name!r}. Give this one another name.")
        block: dict[str, Any]
        if isinstance(type, Diagram):
            block = {"type": "subsystem", "diagram": type._values}
        else:
            block = {"type": getattr(type, "type_name", type)}
            if not block["type"]:
                raise InputError(f"{type!r} has no name. Declare it as class X(Block, type='x').")
            if isinstance(type, Block):
                block |= {key: value for key, value in type if key in type.model_fields_set}
        self._set("blocks", changed(self._values["blocks"], name, block | parameters, None))
        return self

    def wire(self, *chains: str) -> Self:
        """Add wires, such as "cell.voltage -> volts -> filter.voltage"."""
        self._set("wires", [*(self._values.get("wires") or ()), *chains])
        return self

    def _set(self, section: str, value: Any) -> None:
        self._values = changed(self._values, section, value, place_of(self._values, [section]))

    def override(self, overrides: Overrides) -> "Diagram":
        """A copy with changes such as {"filter.type": "ukf", "duration": 600}."""
        if not isinstance(overrides, Mapping | None):
            raise InputError(
                f"overrides are a dict such as {{'filter.type': 'ukf'}}, not {overrides!r:.60}."
            )
        copy = Diagram()
        copy._values, copy._path = overridden(self._values, overrides or {}), self._path
        copy._last_run = self._last_run
        return copy

    def check(self) -> None:
        """Raise InputError for anything that would keep it from running. It compiles nothing."""
        make_plan(self._assemble().network)

    def run(self, overrides: Overrides = None, *, jit: bool = True) -> Result:
        """Run to the end. A run that fails part-way raises RunError, which holds its result."""
        return Simulation(self.override(overrides), jit=jit, stepped=False).run()

    def start(self, overrides: Overrides = None, *, jit: bool = True) -> Simulation:
        """A run that Python advances, a tick or more at a time."""
        return Simulation(self.override(overrides), jit=jit, stepped=True)

    def save(self, path: PathLike) -> None:
        """Write it as YAML, with the paths in it made relative to the new file."""
        path = output_path(path)
        write_text(path, self._yaml(path.absolute().parent), self._files_read().paths)

    def draw(self, path: PathLike, *, subsystems: Literal["closed", "open"] = "closed") -> None:
        """Write its drawing as .svg, .png or .pdf."""
        from cellwire.diagrams.drawing import save_drawing

        timed = self._timed()
        assembly = timed._assemble()
        save_drawing(assembly, output_path(path), subsystems, self._inputs(assembly), timed is self)

    def _svg(self) -> str:
        """Its drawing for a page, or nothing if that would take long."""
        from cellwire.diagrams.drawing import quick_svg

        timed = self._timed()
        return quick_svg(timed._assemble(), timed=timed is self)

    def _repr_svg_(self) -> str | None:
        try:
            return self._svg() or None
        except InputError:  # it is still being built, so a notebook shows its repr
            return None

    def _timed(self) -> "Diagram":
        """A subsystem needs no dt of its own, but cannot be assembled without one."""
        return self if self._values.get("dt") else self.override({"dt": 1.0})

    def _assemble(self, like: Assembly | None = None) -> Assembly:
        return Assembly(self._values, like)

    def _inputs(self, assembly: Assembly) -> list[Path]:
        """Every file that it reads."""
        return [*([self._path] if self._path else []), *assembly.files.paths]

    def _files_read(self) -> FilesRead:
        # A subsystem needs no dt of its own, but cannot be assembled without one.
        return (self if self._values.get("dt") else self.override({"dt": 1.0}))._assemble().files

    def _yaml(self, folder: Path) -> str:
        paths = {
            id(name): _relative(path, folder)
            for name, path in self._files_read().found
            if not (path.parent in (CELL_LIBRARY, DIAGRAM_LIBRARY) and path.stem == name)
        }
        values = {"version": DIAGRAM_VERSION, **_portable(self._values, paths)}
        return to_yaml({key: values[key] for key in DiagramFile.model_fields if key in values})

    def __repr__(self) -> str:
        return f"<Diagram {self.title!r}: {', '.join(self._values['blocks'])}>"


def load(diagram: PathLike) -> Diagram:
    """A diagram, from a shipped name or a path."""
    loaded = Diagram()
    path = FilesRead().find(diagram, "diagram", DIAGRAM_LIBRARY)
    loaded._values = read_document(path, "diagram", DIAGRAM_VERSION)
    loaded._path = path.absolute()
    DiagramFile.read(loaded._values)
    return loaded


def _relative(path: Path, folder: Path) -> str:
    try:
        relative = Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve()))
    except ValueError:  # another drive
        return path.as_posix()
    return relative.as_posix() if relative.suffix else f"./{relative.as_posix()}"


def _portable(value: Any, paths: Mapping[int, str]) -> Any:
    if isinstance(value, CellModel):
        return cell_values(value)
    if isinstance(value, Mapping):
        return {key: _portable(each, paths) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_portable(each, paths) for each in value]
    return paths.get(id(value), value)
