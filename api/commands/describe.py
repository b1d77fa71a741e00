import inspect
import os
from typing import Annotated

import typer

from cellwire.blocks.catalogue import block_types
from cellwire.cells.circuit import Circuit
from cellwire.cells.curves import Curve
from cellwire.cells.model import CELL_MODELS
from cellwire.cells.store import load_cell
from cellwire.commands import _options as options
from cellwire.commands import _terminal as terminal
from cellwire.diagrams.loading.format import DiagramFile
from cellwire.diagrams.reference.cell_facts import cell_tables
from cellwire.diagrams.reference.pages import SUBSYSTEM, Table, block_tables, parameter_table
from cellwire.scenarios.design.format import ScenarioFile
from cellwire.solver.contract.block import Block
from cellwire.solver.contract.declaration import Declared
from cellwire.solver.errors import InputError, suggest
from cellwire.workflows.shipped import KINDS, kinds_of

_FORMATS: dict[str, type[Declared]] = {
    "diagram": DiagramFile,
    "scenario": ScenarioFile,
    "cell": Circuit,
    "curve": Curve,
}


def command(
    name: Annotated[
        str,
        typer.Argument(
            metavar="TYPE",
            help="A block type, a shipped name, a cell file, or a format: diagram, scenario, cell.",
        ),
    ],
    plugins: options.Plugins = None,
) -> None:
    """Show a block's parameters and ports, or a cell's values."""
    options.load_plugins(plugins)
    blocks = block_types()
    formats = _FORMATS | CELL_MODELS
    if name in blocks:
        block = blocks[name]
        timing = f"Like every block, it takes {' and '.join(Block.model_fields)}, in s."
        gates = [port for port in Block.gate_inputs if port not in block.inputs]
        timing += f"\nIt also takes wires to {' and '.join(gates)}." * bool(gates)
        _print(f"{name} ({block.role})", block.__doc__, block_tables(block), timing)
    elif name == "subsystem":
        _print(name, SUBSYSTEM, [])
    elif not (name in formats or kinds_of(name) or os.path.isfile(name)):  # noqa: PTH113
        known = [*blocks, "subsystem", *formats, *(n for k in KINDS.values() for n in k.shipped())]
        raise InputError(
            f"there is no block type, shipped name or cell file {name!r}.{suggest(name, known)}\n"
            "'cellwire list' shows what there is. Load your own blocks with --plugin FILE.py."
        )
    elif name not in formats and not kinds_of(name):
        _print_cell(name)
    if name in formats:
        fields = parameter_table(formats[name].model_fields, "field")
        curves = "'cellwire describe curve' shows how a value varies with SOC, temperature and SOH."
        _print(name, formats[name].__doc__, [fields], curves * (formats[name] is Circuit))
    for kind in kinds_of(name):
        if kind.name == "cell":
            _print_cell(name)
        else:
            heading = f"{name} ({kind.name}): {kind.text(name, 'title')}"
            copy = f"To edit a copy: cellwire new {name} --kind {kind.name}"
            _print(heading, kind.text(name, "description"), [], copy)


def _print_cell(name: str) -> None:
    cell = load_cell(name)
    heading = f"{name} (cell){': ' * bool(cell.title)}{cell.title}"
    credit = cell.credit and f"Credit: {cell.credit}"
    _print(heading, cell.description, cell_tables(cell), credit)


def _print(heading: str, doc: str | None, tables: list[Table], last: str = "") -> None:
    terminal.say(heading)
    if doc:
        terminal.say()
        terminal.say_wrapped(inspect.cleandoc(doc))
    for table in tables:
        terminal.say()
        terminal.print_table(table.header, table.rows)
    terminal.say(f"\n{last}\n" if last else "")
