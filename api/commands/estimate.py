from typing import Annotated

import typer

from cellwire.commands import _options as options
from cellwire.commands import _terminal as terminal
from cellwire.commands._log_options import with_log_options
from cellwire.files.logs import LogOptions
from cellwire.solver.errors import RunError
from cellwire.solver.runtime.engine import Monitor
from cellwire.workflows.estimate import run_estimate
from cellwire.workflows.estimate_report import headline


@with_log_options
def command(
    log: Annotated[str, typer.Argument(metavar="LOG", help="A log of current and voltage.")],
    reading: LogOptions,
    cell: Annotated[str, typer.Option("--cell", metavar="CELL", help="A shipped name or a path.")],
    estimator: Annotated[str, typer.Option(metavar="TYPE", help="Any estimator block.")] = "auto",
    soc0: Annotated[
        float | None,
        typer.Option(
            metavar="X", help="A first guess, from 0 to 1. Default: by the first voltage."
        ),
    ] = None,
    temperature: Annotated[
        float | None, typer.Option(metavar="DEGREES", help="In °C, for a log with none.")
    ] = None,
    settings: options.Settings = None,
    out: options.OutFolder = None,
    plugins: options.Plugins = None,
) -> None:
    """Estimate the SOC along a measured log, and write the signals and a report."""
    options.load_plugins(plugins)
    folder, failure = options.out_folder(out, log), None
    given = {"estimator": estimator, "soc0": soc0, "temperature": temperature} | reading.reading()
    with terminal.progress("Running") as progress:
        monitor = Monitor(terminal.announce_compiling, progress)
        try:
            estimate = run_estimate(log, cell, given, options.overrides(settings), monitor)
        except RunError as error:
            estimate, failure = error.result, error
    for note in estimate.data.notes:
        terminal.say(note)
    for warning in estimate.warnings:
        terminal.remark(f"warning: {warning}")
    if not failure:
        terminal.say(headline(estimate.data))
    terminal.print_written(estimate.save(options.folder_for(not failure, folder)))
    if failure:
        raise failure
