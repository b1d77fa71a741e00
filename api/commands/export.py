from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from cellwire.commands import _options as options
from cellwire.commands import _terminal as terminal
from cellwire.commands._log_options import with_log_options
from cellwire.diagrams.export import exporting
from cellwire.diagrams.export.verification import Verification
from cellwire.files.logs.options import LogOptions
from cellwire.solver.errors import RunError
from cellwire.solver.runtime.engine import Monitor


class Target(StrEnum):
    c = "c"
    fmu = "fmu"


class Precision(StrEnum):
    double = "double"
    single = "single"


@with_log_options
def command(
    diagram: options.DiagramName,
    reading: LogOptions,
    block: Annotated[
        str | None, typer.Option(metavar="NAME", help="Export only this block or subsystem.")
    ] = None,
    to: Annotated[Target, typer.Option(help="What to write.")] = Target.c,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A folder, or FILE.fmu. Default: in results/DIAGRAM."),
    ] = None,
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="Of the files and functions."),
    ] = None,
    precision: Annotated[Precision, typer.Option(help="Of floats.")] = Precision.double,
    fmi: Annotated[
        str | None, typer.Option(metavar="VERSION", help="Of an FMU: 3.0, the default, or 2.0.")
    ] = None,
    platforms: Annotated[
        list[str] | None,
        typer.Option(
            "--platform",
            metavar="NAME",
            help="Add a binary to the FMU, beside this machine's: linux, windows, macos or all.",
        ),
    ] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Compile it, and compare it with the simulation.")
    ] = False,
    log: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Verify on this log, not on the diagram's own run."),
    ] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(help="The difference that passes. Default: 1e-9, or 5e-4 in single."),
    ] = None,
    settings: options.Settings = None,
    no_jit: options.NoJit = False,
    plugins: options.Plugins = None,
    allow_foreign: options.AllowForeign = False,
) -> None:
    """Export a diagram, a subsystem or a block as C or as an FMU."""
    options.allow_foreign(allow_foreign)
    loaded = options.open_diagram(diagram, settings, plugins)
    path = out or Path("results", Path(diagram).stem, to.value)
    options.out_folder(path.parent if to is Target.fmu else path, diagram)
    export = loaded.export(
        path,
        to=to.value,
        block=block,
        name=name,
        precision=precision.value,
        fmi=fmi,
        platforms=platforms or (),
    )
    terminal.print_written(export.files)
    use = "It takes a sample" if to is Target.fmu else f"Call {export.name}_step"
    terminal.say(f"{use} every {export.sample_time:.12g} s.")
    if not (verify or log or tolerance is not None):
        return
    with terminal.progress("Running") as progress:
        monitor = Monitor(terminal.announce_compiling, progress)
        checked = exporting.verify(export, log, reading.reading(), tolerance, not no_jit, monitor)
    _print_differences(checked)
    if to is Target.c:
        _print_footprint(export)
    if not checked.passed:
        heading = f"The {to.value.upper()} does not match the simulation:"
        raise RunError("\n  ".join([heading, *checked.faults]))


def _print_differences(checked: Verification) -> None:
    rows = [
        (name, each.largest, each.allowed, each.unit, each.time if each.largest else "")
        for name, each in checked.differences.items()
    ]
    terminal.say()
    terminal.print_table(["output", "largest difference", "allowed", "unit", "at (s)"], rows)
    terminal.say()
    if checked.ending:
        terminal.say(f"The simulation {checked.ending}")
    if checked.passed:
        terminal.say(
            f"Verified over {checked.steps:,} steps: "
            f"the largest difference is {checked.largest:.3g}."
        )


def _print_footprint(export: exporting.Export) -> None:
    try:
        size = export.footprint()
    except RunError as error:
        terminal.remark(f"Flash and RAM could not be measured: {error}")
        return
    if size is None:
        terminal.say("For flash and RAM, install arm-none-eabi-gcc.")
        return
    terminal.say(
        f"On a Cortex-M4F: flash {size.flash:,} B; RAM {size.state + size.stack:,} B, "
        f"of which state {size.state:,} and stack {size.stack:,}."
    )
