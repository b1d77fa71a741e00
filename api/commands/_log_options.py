"""The reader's flags, for every command that takes a log. They follow from `LogOptions`."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin

import typer

from cellwire.commands import _terminal as terminal
from cellwire.files.logs.options import LOG_OPTIONS, LogOptions

if TYPE_CHECKING:
    from cellwire.files.logs import Log


def with_log_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's parameter `reading: LogOptions` with a flag for each option.

    The command then calls `read_log(path, **reading.reading())`.
    """

    @functools.wraps(command)
    def with_flags(**values: Any) -> None:
        given = {name: value for name in LOG_OPTIONS if (value := values.pop(name)) is not None}
        command(reading=LogOptions.parse(given, "the options"), **values)

    signature = inspect.signature(command)
    own = [each for each in signature.parameters.values() if each.name != "reading"]
    parameters = [*own, *map(_flag, LOG_OPTIONS)]
    with_flags.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags


def _flag(name: str) -> inspect.Parameter:
    field = LogOptions.model_fields[name]
    kind = get_args(field.annotation)[0]
    if get_origin(kind) is Literal:
        shown = "|".join(get_args(kind))
    else:
        shown = {float: "SECONDS", int: "N"}.get(kind, name.split("_")[-1].upper())
    option = typer.Option(f"--{name.replace('_', '-')}", metavar=shown, help=field.description)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[str | None, option]
    )


def print_warnings(log: "Log") -> None:
    """Tell the user, on stderr, what to check in how a log was read."""
    for warning in log.warnings:
        terminal.remark(f"{log.path}: warning: {warning}")
