import os
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from cellwire.commands import _options as options
from cellwire.commands import _terminal as terminal
from cellwire.files.paths import output_path
from cellwire.solver.errors import InputError, Place


def command(
    file: Annotated[
        str,
        typer.Argument(metavar="FILE", help="A diagram, new or not. A shipped one is copied here."),
    ],
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="Default: any that is free.")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    plugins: options.Plugins = None,
    allow_foreign: options.AllowForeign = False,
) -> None:
    """Edit a diagram in the browser, and watch it respond."""
    from cellwire.blocks.catalogue import plugin_files
    from cellwire.editor.server import Editor

    options.load_plugins(plugins)
    options.allow_foreign(allow_foreign)
    editor = Editor(path := _file_to_edit(file), port, plugin_files())
    terminal.say(f"Editing {path} at {editor.address}")
    terminal.remark("Each change is saved at once. Ctrl-C ends the editor.")
    if not no_browser:
        threading.Thread(target=webbrowser.open, args=[editor.address], daemon=True).start()
    with suppress(KeyboardInterrupt):
        editor.serve()


def _file_to_edit(name: str) -> Path:
    from cellwire.editor.workspace import Snapshot
    from cellwire.files.documents import check_kind
    from cellwire.workflows.shipped import KINDS, write_new

    path = output_path(name)
    if name in KINDS["diagram"].shipped() and not os.path.lexists(path := Path(f"{name}.yaml")):
        write_new(KINDS["diagram"], name, path)
        terminal.remark(f"Copied the shipped diagram to {path}.")
    if os.path.exists(path) and not path.is_file():  # noqa: PTH110
        raise InputError("is not a file. Name the diagram itself.", Place(name))
    if not os.path.isdir(path.parent):  # noqa: PTH112
        raise InputError("is in a folder that does not exist. Check the path.", Place(name))
    source, values = Snapshot.of(path).source(), None
    with suppress(InputError):  # a slip in the YAML can be mended in the editor
        values = source.values
    if isinstance(values, dict):
        check_kind(values, "diagram")
    elif values is not None and path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError("is not a diagram. Name a YAML file.", Place(name))
    return path
