from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cellwire.commands import _options as options
from cellwire.commands import _terminal as terminal
from cellwire.solver.errors import RunError

if TYPE_CHECKING:
    from cellwire.scenarios.analysis.data import BatchData

Workers = Annotated[
    int | None, typer.Option(metavar="N", help="How many processes. Default: one for each core.")
]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
]

_MAX_ROWS, _MAX_METRICS = 60, 6


def command(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help="A shipped name or a path.")],
    workers: Workers = None,
    cluster: Cluster = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write. Default: results/NAME-batch."),
    ] = None,
    settings: options.Settings = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Discard the results that are in the folder.")
    ] = False,
    rerun: Annotated[
        int | None,
        typer.Option(metavar="RUN", help="Run this row of runs.csv alone, with its traces."),
    ] = None,
    plugins: options.Plugins = None,
    allow_foreign: options.AllowForeign = False,
) -> None:
    """Run a scenario's sweeps and seeds, or go on with one that was interrupted."""
    from cellwire.scenarios.analysis.summary import STATUSES
    from cellwire.scenarios.execution.launch import BatchMonitor
    from cellwire.scenarios.execution.workers import RESUME
    from cellwire.scenarios.running import execute
    from cellwire.scenarios.scenario import load_scenario
    from cellwire.scenarios.storage.folder import OUTPUTS

    options.load_plugins(plugins)
    options.allow_foreign(allow_foreign)
    folder = options.out_folder(out or Path("results", f"{Path(scenario).stem}-batch"), scenario)
    if rerun is not None:
        return _rerun(folder, rerun)
    loaded = load_scenario(scenario).override(options.overrides(settings)).definition
    arguments = [scenario, *(f"--set={each}" for each in settings or ())]
    arguments += [f"--plugin={each}" for each in plugins or ()]
    arguments += ["--allow-foreign"] * allow_foreign
    try:
        with terminal.progress("Running") as progress:
            monitor = BatchMonitor(cache(terminal.announce_compiling), progress, terminal.remark)
            batch = execute(loaded, folder, workers, cluster, overwrite, monitor, arguments)
    except KeyboardInterrupt:
        terminal.remark(f"Interrupted. {RESUME}")
        raise
    terminal.say(batch.title)
    _print_means(batch)
    counts = batch.store.counts()
    ended = ", ".join(f"{counts[s]:,} {s}" for s in STATUSES if s in counts)
    terminal.say(f"Runs: {ended}.")
    for run, reason in batch.store.failures(1):
        terminal.say(f"Run {run} failed: {reason}")
    for each in batch.requirements:
        terminal.say(f"{each.text}: {each.verdict}.")
    terminal.print_written([folder / name for name in OUTPUTS if (folder / name).exists()])
    if batch.unmet:
        raise RunError("\n".join(f"not met: {line}" for line in batch.unmet))
    if list(counts) == ["failed"]:
        raise RunError("every run failed. The column 'reason' of runs.csv says why.")
    return None


def _print_means(batch: "BatchData") -> None:
    from cellwire.diagrams.report import number
    from cellwire.scenarios.analysis.summary import read_cases
    from cellwire.scenarios.design.grid import as_text
    from cellwire.scenarios.report.comparison import mean_figures
    from cellwire.scenarios.report.standings import Standings

    grid, ranking = batch.grid, batch.ranking
    if ranking is None:
        return
    if grid.cases > _MAX_ROWS:
        header, table, title = Standings(batch, ranking).table(_MAX_ROWS)
        terminal.print_table(header, [[number(cell, 3) for cell in row] for row in table])
        terminal.say(f"{title}. summary.csv has the rest.")
        return
    metrics = ranking.leading_metrics(list(batch.units), _MAX_METRICS)
    rows = []
    for case in range(grid.cases):
        means = mean_figures(read_cases(batch.store, grid, case), list(metrics.values()))
        rows.append([*map(as_text, grid.labels(case).values()), *means])
    terminal.print_table([*grid.axes, *metrics, "failed"], rows)
    rest = " summary.csv has the rest." * (len(batch.units) > len(metrics))
    terminal.say(f"Each figure is the mean of a case's runs.{rest}")


def _rerun(folder: Path, run: int) -> None:
    from cellwire.scenarios.batch import load_batch

    batch, failure = load_batch(folder), None
    try:
        result = batch.rerun(run)
    except RunError as error:
        failure, result = error, error.result
    terminal.say(result.diagram.title)
    terminal.print_metrics(result.metrics, result.units)
    stored = dict(zip(batch.units, batch.data.store.rows(run, run + 1)[1][0].tolist(), strict=True))
    if any(abs(result.metrics.get(n, v) - v) > 1e-9 * abs(v) for n, v in stored.items()):
        terminal.remark("These differ from the batch's row: Cellwire or your blocks have changed.")
    terminal.print_written(result.save(options.folder_for(not failure, folder / f"run-{run}")))
    if failure:
        raise failure
