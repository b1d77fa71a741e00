from typing import Annotated, Any

import typer

from cellwire.commands import _options as options
from cellwire.commands import _terminal as terminal
from cellwire.solver.errors import InputError

_MOST_SHOWN = 100


def command(
    diagram: Annotated[
        str, typer.Argument(metavar="DIAGRAM", help="A diagram or scenario: shipped, or a path.")
    ],
    settings: options.Settings = None,
    plugins: options.Plugins = None,
) -> None:
    """Check a diagram, or every case of a scenario, without running it."""
    from cellwire.scenarios.scenario import Scenario, load_either

    options.load_plugins(plugins)
    overrides = options.overrides(settings)
    try:
        loaded = load_either(diagram).override(overrides)
        loaded.check()
    except InputError:
        errors = [str(each) for each in _errors(diagram, overrides)]
        if len(errors) < 2:
            raise
        more = f" The first {_MOST_SHOWN} are shown." * (len(errors) > _MOST_SHOWN)
        count = f"{diagram} has {len(errors):,} errors.{more}"
        raise InputError("\n\n".join([*errors[:_MOST_SHOWN], count])) from None
    if isinstance(loaded, Scenario):
        terminal.say(
            f"{diagram} is valid. Its runs number {loaded.definition.design().grid.runs:,}."
        )
    else:
        terminal.say(f"{diagram} is valid.")


def _errors(diagram: str, overrides: dict[str, Any]) -> list[InputError]:
    """Every error of a diagram. A file that is no diagram has only its first."""
    from cellwire.diagrams.loading.diagnosis import diagnose
    from cellwire.diagrams.loading.format import DIAGRAM_LIBRARY, DIAGRAM_VERSION
    from cellwire.diagrams.loading.overrides import overridden
    from cellwire.files.documents import read_document
    from cellwire.files.paths import FilesRead

    try:
        path = FilesRead().find(diagram, "diagram", DIAGRAM_LIBRARY)
        values = read_document(path, "diagram", DIAGRAM_VERSION)
        if not isinstance(values.get("blocks"), dict):
            return []
        return [fault.error for fault in diagnose(overridden(values, overrides)).faults]
    except InputError:
        return []
