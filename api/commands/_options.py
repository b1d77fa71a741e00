"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cellwire.files.shell import expand_wildcards
from cellwire.solver.errors import InputError, Place

if TYPE_CHECKING:
    from cellwire.diagrams.diagram import Diagram

DiagramName = Annotated[str, typer.Argument(metavar="DIAGRAM", help="A shipped name or a path.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a value, as in filter.type=ukf."),
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Load your own blocks and cell models."),
]
AllowForeign = Annotated[
    bool, typer.Option("--allow-foreign", help="Run the C and the FMUs that the diagram names.")
]
OutFolder = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Where to write. Default: results/NAME.")
]
NoJit = Annotated[bool, typer.Option("--no-jit", help="Run the kernels as plain Python, to debug.")]


def load_plugins(files: list[Path] | None) -> None:
    from cellwire.blocks.catalogue import load_plugin

    for file in expand_wildcards(files or ()):
        load_plugin(Path(file))


def allow_foreign(allowed: bool) -> None:
    from cellwire.solver.contract import foreign

    foreign.allow_foreign(allowed)


def overrides(settings: list[str] | None) -> dict[str, Any]:
    """What --set asks for."""
    from cellwire.files.documents import Entries, changed, parse_value

    values = Entries()
    for setting in settings or ():
        name, equals, text = setting.partition("=")
        place = Place(f"--set {setting}")
        if not (equals and name.strip() and text.strip()):
            raise InputError("expected NAME=VALUE, as in --set filter.type=ukf.", place)
        values = changed(values, name.strip(), parse_value(text, place), place)
    return values


def open_diagram(name: str, settings: list[str] | None, plugins: list[Path] | None) -> "Diagram":
    from cellwire.diagrams.diagram import load

    load_plugins(plugins)
    return load(name).override(overrides(settings))


def folder_for(finished: bool, folder: Path) -> Path:
    """Where a run's files go: an unfinished one never replaces a finished one."""
    from cellwire.commands._terminal import remark
    from cellwire.files.folders import folder_for_partial

    chosen = folder if finished else folder_for_partial(folder)
    if chosen != folder:
        remark(f"This run did not finish, so the earlier result in {folder} is kept.")
    return chosen


def out_folder(given: Path | None, name: str | Path) -> Path:
    """Where a command writes; refused now if it cannot be, rather than after a long run."""
    import os

    folder = given or Path("results", Path(name).stem)
    existing = next(each for each in (folder, *folder.absolute().parents) if os.path.exists(each))  # noqa: PTH110
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        message = (
            f"{str(existing)!r} is not a folder that can be written. Choose another with --out."
        )
        raise InputError(message, Place(str(folder)))
    return folder
