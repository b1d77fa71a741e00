"""The command line. Each file in commands/ is one command, named as the file is."""

import ast
import atexit
import gc
import importlib
import io
import os
import sys
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import typer

import cellwire
from cellwire.commands import _terminal as terminal
from cellwire.solver.errors import InputError, RunError

_COMMANDS = Path(__file__).parent / "commands"


def _print_version(asked: bool) -> None:
    if asked:
        terminal.say(f"cellwire {cellwire.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    """Simulate batteries and their estimators as block diagrams. Try: cellwire run quickstart"""


def _application(asked: str) -> typer.Typer:
    """Only the command that is asked for is imported, so that --help needs nothing heavy."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    files = {path.stem: path for path in sorted(_COMMANDS.glob("[!_]*.py"))}
    if asked in files:
        app.command(asked)(importlib.import_module(f"cellwire.commands.{asked}").command)
    else:
        for name, path in files.items():
            app.command(name, short_help=_summary(path))(lambda: None)
    return app


def _summary(file: Path) -> str:
    functions = (n for n in ast.parse(file.read_bytes()).body if isinstance(n, ast.FunctionDef))
    command = next(function for function in functions if function.name == "command")
    return (ast.get_docstring(command) or "").partition("\n")[0]


def _with_home(arguments: list[str]) -> Iterator[str]:
    """Shells leave the ~ of --out=~/x alone, and those of Windows any ~."""
    for before, word in pairwise(["", *arguments]):
        option = "--out=" if word.startswith("--out=") else ""
        names_output = option or before == "--out"
        yield option + os.path.expanduser(word.removeprefix(option)) if names_output else word  # noqa: PTH111


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0, with 1 if a run failed part-way, or with 2 for bad input."""
    arguments = list(_with_home(sys.argv[1:] if arguments is None else arguments))
    # A service or a windowless Python starts with no streams.
    sys.stdout, sys.stderr = sys.stdout or io.StringIO(), sys.stderr or io.StringIO()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a unit such as °C must not end a run on an ASCII pipe
            stream.reconfigure(errors="backslashreplace")
    # Importing makes many objects and no garbage. Scanning them takes a fifth of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        asked = next((word for word in arguments if not word.startswith("-")), "")
        _application(asked)(arguments, prog_name="cellwire")
    except (InputError, RunError) as error:
        terminal.remark(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except SystemExit as ending:
        if terminal.LOST and not ending.code:
            sys.exit(terminal.LOST.pop())
        raise
