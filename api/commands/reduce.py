from pathlib import Path
from typing import Annotated

import typer

from cellwire.cells.store import resolve_cell
from cellwire.commands import _options as options
from cellwire.commands import _terminal as terminal
from cellwire.files.paths import FilesRead
from cellwire.workflows.fit import fit_outputs
from cellwire.workflows.fit_report import log_table
from cellwire.workflows.reduce import TEMPERATURES, run_reduction


def command(
    cell: Annotated[
        str, typer.Argument(metavar="CELL", help="A BPX file, a cell file or a shipped cell.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="CELL.yaml", help="The circuit. Its report goes beside it.")
    ],
    temperature: Annotated[
        list[float] | None,
        typer.Option(metavar="DEGREES", help="In °C; repeatable. Left out, 0, 25 and 45."),
    ] = None,
    c_rate: Annotated[float, typer.Option(metavar="C", help="The tests' highest rate.")] = 2.0,
    plugin: options.Plugins = None,
) -> None:
    """Make a circuit for the estimators from an electrochemical cell, by simulated tests."""
    options.load_plugins(plugin)
    resolve_cell(cell, files := FilesRead())
    fit_outputs(out, files.paths)
    options.out_folder(out.parent, out)
    with terminal.progress("Fitting") as progress:
        fit = run_reduction(cell, temperature or TEMPERATURES, c_rate, progress)
    terminal.print_table(*log_table(fit.data))
    for warning in fit.warnings:
        terminal.remark(f"warning: {warning}")
    terminal.print_written(fit.save(out))
