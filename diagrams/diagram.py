"""A diagram: loaded or built, changed, checked, run and saved."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, Self

from cellwire.diagrams.loading.definition import Definition
from cellwire.diagrams.loading.format import DIAGRAM_VERSION
from cellwire.diagrams.result import Result
from cellwire.diagrams.simulation import Simulation
from cellwire.files.documents import Entries, changed
from cellwire.files.paths import PathLike, output_path, write_text
from cellwire.solver.contract.block import Block
from cellwire.solver.errors import InputError, Place
from cellwire.solver.planning.plan import make_plan

if TYPE_CHECKING:
    from cellwire.diagrams.export.exporting import Export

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
        self.definition = Definition(Entries(given, blocks={}, wires=[]))
        """For Cellwire's own use."""

    @property
    def title(self) -> str:
        """Its title, or else the name of its file."""
        return self.definition.title

    def add(
        self, name: str, type: "str | type[Block] | Block | Diagram", /, **parameters: Any
    ) -> Self:
        """Add a block, by its type's name or its class. A diagram is added as a subsystem."""
        if not isinstance(name, str):
            raise InputError("add() takes a name and then a type, as in add('g', 'gain', gain=2).")
        if name in (blocks := self.definition.values["blocks"]):
            raise InputError(f"there is already a block {name!r}. Give this one another name.")
        block: dict[str, Any]
        if isinstance(type, Diagram):
            block = {"type": "subsystem", "diagram": type.definition.values}
        else:
            block = {"type": getattr(type, "type_name", type)}
            if not block["type"]:
                raise InputError(f"{type!r} has no name. Declare it as class X(Block, type='x').")
            if isinstance(type, Block):
                block |= {key: value for key, value in type if key in type.model_fields_set}
        blocks = changed(blocks, name, block | parameters, None)
        self.definition = self.definition.with_section("blocks", blocks)
        return self

    def wire(self, *chains: str) -> Self:
        """Add wires, such as "cell.voltage -> volts -> filter.voltage"."""
        wires = [*(self.definition.values.get("wires") or ()), *chains]
        self.definition = self.definition.with_section("wires", wires)
        return self

    def override(self, overrides: Overrides) -> "Diagram":
        """A copy with changes such as {"filter.type": "ukf", "duration": 600}."""
        if not isinstance(overrides, Mapping | None):
            raise InputError(
                f"overrides are a dict such as {{'filter.type': 'ukf'}}, not {overrides!r:.60}."
            )
        return diagram_of(self.definition.override(overrides))

    def check(self) -> None:
        """Raise InputError for anything that would keep it from running. It compiles nothing."""
        make_plan(self.definition.assemble().network)

    def run(
        self,
        overrides: Overrides = None,
        *,
        jit: bool = True,
        from_state: PathLike | None = None,
        save_state: PathLike | None = None,
    ) -> "Result[Diagram]":
        """Run to the end. A run that fails part-way raises RunError, which holds its result.

        It goes on from the file `from_state`, and writes its last state to the file `save_state`.
        """
        diagram = resuming(self.override(overrides), from_state)
        simulation = Simulation(diagram, jit=jit, stepped=False)
        if save_state is None:
            return simulation.run()
        simulation.check_saving(save_state)
        result = simulation.run()
        simulation.save_state(save_state)
        return result

    def start(
        self, overrides: Overrides = None, *, jit: bool = True, from_state: PathLike | None = None
    ) -> "Simulation[Diagram]":
        """A run that Python advances, a tick or more at a time."""
        return Simulation(resuming(self.override(overrides), from_state), jit=jit, stepped=True)

    def save(self, path: PathLike) -> None:
        """Write it as YAML, with the paths in it made relative to the new file."""
        text = self.definition.yaml(output_path(path).absolute().parent)
        write_text(path, text, self.definition.timed().assemble().files.paths)

    def draw(self, path: PathLike, *, subsystems: Literal["closed", "open"] = "closed") -> None:
        """Write its drawing as .svg, .png or .pdf."""
        from cellwire.diagrams.drawing import save_drawing

        timed = self.definition.timed()
        assembly, has_dt = timed.assemble(), timed is self.definition
        save_drawing(assembly, output_path(path), subsystems, timed.inputs(assembly), has_dt)

    def export(
        self,
        path: PathLike,
        *,
        to: Literal["c", "fmu"] = "c",
        block: str | None = None,
        name: str | None = None,
        precision: Literal["double", "single"] = "double",
        fmi: str | float | None = None,
        platforms: Iterable[str] = (),
    ) -> "Export":
        """Write it, or one block or subsystem of it, as C or as an FMU.

        NAME.h and NAME.c, or NAME.fmu, go in the folder `path`. A path that ends in .fmu is the
        FMU itself. `fmi` is its version, and `platforms` are those besides this machine's.
        """
        from cellwire.diagrams.export.exporting import translate, write_c, write_fmu

        if to not in ("c", "fmu"):
            raise InputError(f"a diagram is exported to 'c' or 'fmu', not to {to!r:.60}.")
        if to == "c" and (fmi or platforms or str(path).lower().endswith(".fmu")):
            raise InputError("a version of FMI, a platform or a .fmu is for an FMU. Add --to fmu.")
        export = translate(self.definition, block, name, precision)
        return write_c(export, path) if to == "c" else write_fmu(export, path, fmi, platforms)

    def _repr_svg_(self) -> str | None:
        from cellwire.diagrams.drawing import quick_svg

        try:
            timed = self.definition.timed()
            return quick_svg(timed.assemble(), timed=timed is self.definition) or None
        except InputError:  # it is still being built, so a notebook shows its repr
            return None

    def __repr__(self) -> str:
        return f"<Diagram {self.title!r}: {', '.join(self.definition.values['blocks'])}>"


def load(diagram: PathLike) -> Diagram:
    """A diagram, from a shipped name or a path."""
    return diagram_of(Definition.read(diagram))


def resuming(diagram: Diagram, state: PathLike | None) -> Diagram:
    """The diagram, set to go on from a saved state if there is one."""
    if state is None:
        return diagram
    values = changed(diagram.definition.values, "from_state", state, Place("from_state"))
    return diagram_of(replace(diagram.definition, values=values))


def diagram_of(definition: Definition) -> Diagram:
    diagram = Diagram()
    diagram.definition = definition
    return diagram
