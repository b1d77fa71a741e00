from pathlib import Path
from typing import Annotated

import typer

from cellwire.commands import _options as options
from cellwire.commands import _terminal as terminal
from cellwire.commands._log_options import with_log_options
from cellwire.files.logs import LogOptions
from cellwire.files.shell import expand_wildcards
from cellwire.workflows.fit import fit_outputs, run_fit
from cellwire.workflows.fit_report import log_table


@with_log_options
def command(
    logs: Annotated[
        list[str],
        typer.Argument(metavar="LOG...", help="OCV tests, pulse tests and drives, in any mix."),
    ],
    reading: LogOptions,
    out: Annotated[
        Path, typer.Option(metavar="CELL.yaml", help="The cell file. Its report goes beside it.")
    ],
    temperature: Annotated[
        list[float] | None,
        typer.Option(metavar="DEGREES", help="In °C, for logs with none. Once, or once for each."),
    ] = None,
    soc0: Annotated[
        list[str] | None,
        typer.Option(metavar="X", help="The first SOC, 0 to 1 or auto. Once, or once for each."),
    ] = None,
    capacity: Annotated[
        float | None, typer.Option(metavar="AH", help="The charge from SOC 1 to 0, if you know it.")
    ] = None,
    title: Annotated[str, typer.Option(metavar="TEXT", help="What the cell is.")] = "",
    credit: Annotated[str, typer.Option(metavar="TEXT", help="Who measured it.")] = "",
) -> None:
    """Fit a cell to its tests, and write the cell file and a report."""
    logs = list(expand_wildcards(logs))
    fit_outputs(out, [Path(log) for log in logs])
    options.out_folder(out.parent, out)
    own = {"temperature": temperature, "capacity_ah": capacity, "title": title, "credit": credit}
    with terminal.progress("Fitting") as progress:
        fit = run_fit(logs, own | {"soc0": soc0} | reading.reading(), progress)
    terminal.print_table(*log_table(fit.data))
    for log in fit.data.fitted.logs:
        for note in log.trace.notes:
            terminal.say(f"{log.trace.name}: {note}")
    terminal.say(f"Capacity {fit.cell.capacity_ah:g} Ah, {fit.cell.origins['capacity_ah']}.")
    terminal.say(fit.cell.description)
    for warning in fit.warnings:
        terminal.remark(f"warning: {warning}")
    terminal.print_written(fit.save(out))
