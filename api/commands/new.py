from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from cellwire.commands import _options as options
from cellwire.commands import _terminal as terminal
from cellwire.files.shell import shell_command
from cellwire.solver.errors import InputError, suggest
from cellwire.workflows.shipped import KINDS, kinds_of, write_new

_NEXT = {"diagram": "run", "scenario": "batch", "cell": "describe"}


class Kind(StrEnum):
    diagram = "diagram"
    scenario = "scenario"
    cell = "cell"


def command(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A shipped name to copy, or a name for a starter.")
    ],
    kind: Annotated[
        Kind | None, typer.Option(help="Default: the first kind that has NAME, or a diagram.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write. Default: NAME.yaml.")
    ] = None,
    plugins: options.Plugins = None,
) -> None:
    """Start a diagram, scenario or cell file to edit."""
    options.load_plugins(plugins)
    stem = name.removesuffix(".yaml").removesuffix(".yml")
    if not Path(stem).name.strip(". ") or stem.endswith("/") or not name.isprintable():
        raise InputError(f"{name!r} cannot name a file. Give a name such as my_diagram.")
    offered = kinds_of(stem)
    chosen = KINDS[kind] if kind else [*offered, KINDS["diagram"]][0]
    path = out or Path(name if name != stem else f"{name}.yaml")
    if out and out.is_dir():
        path = out / f"{Path(stem).name}.yaml"
    write_new(chosen, stem, path)
    if chosen in offered:
        terminal.say(f"Wrote {path}, a copy of the shipped {chosen.name}.")
    else:
        terminal.say(f"Wrote {path}, a starter {chosen.name}.")
        if hint := suggest(stem, chosen.shipped()):
            terminal.say(f"No shipped {chosen.name} has that name.{hint}")
    for other in offered:
        if other is not chosen:
            terminal.say(f"For the {other.name} of that name, add --kind {other.name}.")
    terminal.say(f"Next: {shell_command('cellwire', _NEXT[chosen.name], path)}")
