import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from cellwire.commands import _options as options
from cellwire.commands import _terminal as terminal
from cellwire.diagrams.diagram import resuming
from cellwire.diagrams.result import Result
from cellwire.diagrams.simulation import Simulation
from cellwire.files.folders import outputs_in
from cellwire.solver.errors import RunError, listing
from cellwire.solver.runtime.engine import Monitor


class Format(StrEnum):
    csv = "csv"
    parquet = "parquet"
    mat = "mat"


class Plots(StrEnum):
    png = "png"
    pdf = "pdf"
    none = "none"


def command(
    diagram: options.DiagramName,
    settings: options.Settings = None,
    out: options.OutFolder = None,
    format: Annotated[Format, typer.Option(help="How to write the signals.")] = Format.csv,
    plots: Annotated[Plots, typer.Option(help="How to write each scope's plot.")] = Plots.png,
    show: Annotated[bool, typer.Option("--show", help="Open the plots in windows.")] = False,
    from_state: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Go on from this saved state, to `duration`."),
    ] = None,
    save_state: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the state in which the run ends.")
    ] = None,
    no_jit: options.NoJit = False,
    plugins: options.Plugins = None,
    allow_foreign: options.AllowForeign = False,
) -> None:
    """Run a diagram, and write its signals, metrics, plots and report."""
    options.allow_foreign(allow_foreign)
    loaded, folder = (
        resuming(options.open_diagram(diagram, settings, plugins), from_state),
        options.out_folder(out, diagram),
    )
    ending: BaseException | None = None
    with terminal.progress("Running") as progress:
        monitor = Monitor(terminal.announce_compiling, progress)
        simulation = Simulation(loaded, jit=not no_jit, stepped=False, monitor=monitor, probed=True)
        if save_state:
            simulation.check_saving(save_state)
        try:
            simulation.run()
        except (RunError, KeyboardInterrupt) as error:
            ending = error
    result = simulation.result()
    terminal.say(loaded.title)
    terminal.print_metrics(result.metrics, result.units)
    if result.status == "stopped":
        terminal.say(f"Stopped {result.reason}")
    for warning in result.warnings:
        terminal.remark(f"warning: {warning}")
    folder = options.folder_for(result.data.finished, folder)
    written = result.save(folder, format=format.value, plots=plots.value)
    terminal.print_written(written)
    if save_state and ending:
        terminal.remark("The run did not finish, so its state is not saved.")
    elif save_state:
        simulation.save_state(save_state)
        terminal.say(f"Saved the state at t = {result.end_time:.12g} s in {save_state}")
    _warn_of_stale(folder, result)
    if show and not isinstance(ending, KeyboardInterrupt):
        _show(result)
    if ending:
        raise ending


def _warn_of_stale(folder: Path, result: Result) -> None:
    """A file that is not known to be Cellwire's is kept, but would pass for this run's."""
    from cellwire.diagrams.report.saving import file_stems

    ours = outputs_in(folder).files
    names = [f"signals.{each}" for each in Format]
    stems = file_stems(result.data.outcome.recordings)
    names += [f"{stem}.{each}" for stem in stems for each in Plots]
    paths = {folder / name for name in names if name not in ours}
    if stale := sorted(path.name for path in paths if os.path.exists(path)):  # noqa: PTH110
        terminal.remark(f"Left there from before, and not of this run: {listing(stale)}.")


def _show(result: Result) -> None:
    from matplotlib import pyplot

    from cellwire.diagrams.report.figures import has_display

    if not list(result):
        terminal.remark("There is nothing to show: no scope is wired to a signal.")
    elif has_display():
        result.plot()
        pyplot.show()
    else:
        terminal.remark(
            "The plots cannot be shown: there is no display, or Python has neither Tk nor Qt. "
            "Open report.html in a browser."
        )
