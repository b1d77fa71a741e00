from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cellwire.commands import _options as options
from cellwire.commands import _terminal as terminal
from cellwire.commands.batch import Cluster, Workers
from cellwire.solver.errors import InputError, Place

if TYPE_CHECKING:
    from cellwire.scenarios.scenario import Scenario


def command(
    diagram: Annotated[
        str, typer.Argument(metavar="DIAGRAM", help="A diagram, or a scenario to tune over.")
    ],
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LOW:HIGH", help="A parameter to tune, as in filter.r=1e-6:1e-2."
        ),
    ] = None,
    metric: Annotated[
        str | None, typer.Option(metavar="NAME", help="What to minimise. Default: the first RMSE.")
    ] = None,
    maximize: Annotated[bool, typer.Option("--maximize", help="Seek the highest instead.")] = False,
    seeds: Annotated[int | None, typer.Option(metavar="N", help="Average over N seeds.")] = None,
    over: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Repeat it to average over values, such as logs."),
    ] = None,
    trials: Annotated[
        int | None, typer.Option(metavar="N", help="The most candidates to try.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.yaml", help="Save the tuned diagram.")
    ] = None,
    settings: options.Settings = None,
    workers: Workers = None,
    cluster: Cluster = None,
    plugins: options.Plugins = None,
    allow_foreign: options.AllowForeign = False,
) -> None:
    """Tune a diagram's parameters against a metric, over seeds or over several logs."""
    from cellwire.files.paths import protect_inputs
    from cellwire.scenarios.execution.launch import BatchMonitor, worker_count
    from cellwire.scenarios.tuning.search import Search

    options.load_plugins(plugins)
    options.allow_foreign(allow_foreign)
    scenario = _scenario(diagram, over or []).override(options.overrides(settings))
    scenario = scenario.override(None if seeds is None else options.overrides([f"seeds={seeds}"]))
    ranges = _ranges(vary or [])
    search = Search(scenario.definition, ranges, metric, maximize, worker_count(workers))
    if out:
        options.out_folder(out.parent, out)
        if out.is_dir():
            raise InputError("is a folder. Name a file, as in --out tuned.yaml.", Place(str(out)))
        read = [*scenario.definition.sources, *search.preflight.found.files.values()]
        protect_inputs([out], [*read, *(plugins or ())])
    with terminal.progress("Tuning") as progress:
        monitor = BatchMonitor(cache(terminal.announce_compiling), progress, terminal.remark)
        tuning = search.run(trials, cluster, monitor)
    rows = [(b.name, tuning.values[b.name], b.low, b.high) for b in search.bounds]
    terminal.print_table(["parameter", "tuned", "from", "to"], rows)
    terminal.say()
    terminal.print_table(
        ["metric", "before", "tuned"], [(tuning.metric, tuning.start_score, tuning.score)]
    )
    terminal.say(
        f"The best of {tuning.trials:,} candidates, by the mean of {tuning.runs:,} "
        f"run{'s' * (tuning.runs != 1)}. The score is on the data that it was tuned on: "
        "check it on other seeds or logs."
    )
    for bound in search.bounds:
        if not 0.01 < bound.normalize(tuning.values[bound.name]) < 0.99:
            terminal.say(f"{bound.name} is at an end of its range. A wider one may do better.")
    if out:
        tuning.diagram.save(out)
        terminal.print_written([out])


def _scenario(name: str, over: list[str]) -> "Scenario":
    from cellwire.files.documents import Entries, changed, parse_value
    from cellwire.scenarios.scenario import Scenario, load_either

    loaded = load_either(name)
    if isinstance(loaded, Scenario):
        if over:
            message = "this is a scenario. Put the values in its 'sweep' instead."
            raise InputError(message, Place(f"--over {over[0]}"))
        return loaded
    sweep = Entries()
    for setting in over:
        key, _, text = (part.strip() for part in setting.partition("="))
        place = Place(f"--over {setting}")
        if not (key and text):
            raise InputError("expected NAME=VALUE, as in --over log.file=drive1.csv.", place)
        value = parse_value(text, place)
        values = [*sweep.get(key, ()), *(value if isinstance(value, list) else [value])]
        sweep = changed(sweep, key, values, Place(f"--over {key}"))
    return Scenario(loaded, sweep=sweep)


def _ranges(vary: list[str]) -> dict[str, Any]:
    from cellwire.files.documents import Entries, changed, parse_value

    ranges = Entries()
    for setting in vary:
        name, _, text = setting.partition("=")
        place = Place(f"--vary {setting}")
        if not name.strip() or text.count(":") != 1 or name.strip() in ranges:
            message = "expected NAME=LOW:HIGH, once for each name, as in --vary filter.r=1e-6:1e-2."
            raise InputError(message, place)
        ends = [parse_value(end, place) for end in text.split(":")]
        ranges = changed(ranges, name.strip(), ends, place)
    return ranges
