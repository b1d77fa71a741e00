from typing import Annotated

import typer

from cellwire.commands import _options as options
from cellwire.commands import _terminal as terminal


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
    loaded = load_either(diagram).override(options.overrides(settings))
    loaded.check()
    if isinstance(loaded, Scenario):
        terminal.say(
            f"{diagram} is valid. Its runs number {loaded.definition.design().grid.runs:,}."
        )
    else:
        terminal.say(f"{diagram} is valid.")
