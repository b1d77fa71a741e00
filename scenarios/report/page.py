"""A batch's report: its verdict, the ranking, and a close look at the first comparisons."""

from contextlib import nullcontext
from pathlib import Path

import numpy as np

from cellwire.diagrams.drawing import quick_svg
from cellwire.diagrams.report import Line, Panel, Report
from cellwire.files.shell import shell_command
from cellwire.files.writing import to_yaml
from cellwire.scenarios.analysis.data import BatchData
from cellwire.scenarios.analysis.ranking import WORSE, paired_difference
from cellwire.scenarios.analysis.summary import read_cases
from cellwire.scenarios.report.comparison import add_comparison, spans_decades
from cellwire.scenarios.report.standings import MAX_CANDIDATES, Standings, mean_of_known
from cellwire.scenarios.report.verdicts import add_verdicts

_MAX_COMPARISONS = 16
_MAX_ROWS = 200
_MAX_FAILURES = 20
_MAX_CURVES = 8
_MAX_POINTS = 1000


def batch_summary(batch: BatchData) -> Report:
    """What a notebook shows."""
    standings = Standings(batch, batch.ranking) if batch.ranking else None
    page = _opening(batch, standings)
    if standings:
        _add_ranking(page, standings)
    _add_failures(page, batch)
    return page


def batch_report(batch: BatchData, folder: Path) -> Report:
    standings = Standings(batch, batch.ranking) if batch.ranking else None
    page = _opening(batch, standings)
    _add_failures(page, batch)
    if standings:
        if len(standings.cases) > 1:
            _add_ranking(page, standings)
        _add_effects(page, batch, standings)
        _add_comparisons(page, batch, standings)
        _add_draws(page, batch, standings)
    if batch.design and (svg := quick_svg(batch.design.diagram(0, 0).assemble())):
        page.heading("The diagram")
        page.drawing(svg, "That of the first case" if batch.grid.cases > 1 else "")
    scenario = {"The scenario as it ran": to_yaml(batch.manifest["scenario"])[:100_000]}
    page.rerun(_commands(batch, folder), scenario, folded=True)
    page.text("A rerun takes a number from runs.csv, and gives that row's traces.", small=True)
    return page


def _opening(batch: BatchData, standings: Standings | None) -> Report:
    grid, counts = batch.grid, batch.store.counts()
    failed, scenario = counts.get("failed", 0), batch.manifest["scenario"]
    status = "requirements met" if batch.requirements else "finished"
    status = "requirements not met" if batch.unmet else f"{failed:,} failed" if failed else status
    page = Report(
        batch.title,
        headline(batch, standings),
        status=status,
        tone="bad" if batch.unmet else "warning" if failed else "good",
    )
    add_verdicts(page, batch, standings)
    sizes = {"Runs": grid.runs, "Cases": grid.cases, "Draws": grid.draws, "Seeds": len(grid.seeds)}
    sizes |= {"Met a stop condition": counts.get("stopped", 0), "Failed": failed}
    shown = (name for name in sizes if name != "Draws" or grid.drawn)
    page.key_figures((name, f"{sizes[name]:,}", "") for name in shown)
    if scenario.get("description"):
        page.text(scenario["description"])
    return page


def _add_failures(page: Report, batch: BatchData) -> None:
    if not (failed := batch.store.counts().get("failed", 0)):
        return
    page.heading("Failed runs")
    first = f"These are the first {_MAX_FAILURES}. " if failed > _MAX_FAILURES else ""
    page.text(f"{first}A failed run has no metrics, and is left out of every statistic.")
    grid, failures = batch.grid, batch.store.failures(_MAX_FAILURES)
    described = [(run, grid.describe(grid.split(run)[0]), why) for run, why in failures]
    page.table(["run", "case", "reason"], described)


def _add_comparisons(page: Report, batch: BatchData, standings: Standings) -> None:
    """One for each row of the grid. If there are several, each is folded under its leader."""
    ranking, rows = standings.ranking, len(standings.cases)
    page.heading("A closer look" if rows > 1 or len(standings.names) == 1 else "Ranking")
    for cases, means, missing in zip(
        standings.cases[:_MAX_COMPARISONS], standings.means, standings.missing, strict=False
    ):
        best = ranking.order(means, missing)[:MAX_CANDIDATES]
        candidates = {standings.names[at]: (at, int(cases[at])) for at in best}
        title = batch.grid.describe(int(cases[0]), without=ranking.axis)
        remark = f"{standings.names[best[0]]} leads, with {standings.figure(means[best[0]])}"
        with page.section(title, remark) if rows > 1 else nullcontext():
            add_comparison(page, batch, ranking, candidates, len(cases))
    if rows > _MAX_COMPARISONS:
        left = rows - _MAX_COMPARISONS
        page.text(f"{left:,} more are not drawn. summary.csv has every case.", small=True)


def headline(batch: BatchData, standings: Standings | None) -> str:
    runs = f"{batch.grid.runs:,} run{'s' * (batch.grid.runs != 1)}"
    if standings is None:
        return f"{runs}. The diagram has no metrics; a 'score' block adds some."
    ranking, best = standings.ranking, standings.order[0]
    if np.isnan(standings.overall[best]):
        return f"None of {runs} has a value of {ranking.metric}."
    figure = standings.figure(standings.overall[best])
    if len(standings.names) == 1:
        return f"The mean {ranking.metric} of {runs} is {figure}."
    among = " among those with the fewest missing values" if standings.missing.any() else ""
    return (
        f"Over {runs}, {ranking.axis} = {standings.names[best]} has the "
        f"{'lowest' if ranking.sign > 0 else 'highest'} mean {ranking.metric}{among}: {figure}."
        f"{_margin(batch, standings)}"
    )


def _margin(batch: BatchData, standings: Standings) -> str:
    """A caution, if the runs cannot tell the best from the second."""
    grid, ranking, two = batch.grid, standings.ranking, standings.order[:2]
    if grid.repeats == 1 or len(standings.cases) > _MAX_ROWS or standings.missing[:, two].any():
        return ""
    best, second = (
        sum(read_cases(batch.store, grid, case).values[0, :, ranking.column] for case in cases)
        for cases in standings.cases[:, two].T.tolist()
    )
    if (
        paired_difference(np.asarray(second), np.asarray(best), grid.draws, ranking.sign).verdict
        == WORSE
    ):
        return ""
    return f" It is not clearly ahead of {standings.names[two[1]]}."


def _add_ranking(page: Report, standings: Standings) -> None:
    if len(names := standings.names) == 1:
        return
    page.heading("Ranking over all cases")
    missing = standings.missing.sum(axis=0)
    bars = {
        names[at] + f" ({missing[at]:,.0f} runs without a value)" * bool(missing[at]):
            float(standings.factor * standings.overall[at])
        for at in standings.order[:_MAX_ROWS]
    }  # fmt: skip
    page.ranking(f"mean {standings.label}", bars)


def _add_effects(page: Report, batch: BatchData, standings: Standings) -> None:
    """The ranked metric against each sweep of numbers."""
    grid, axis, names = batch.grid, standings.ranking.axis, standings.names
    shown = standings.order[:MAX_CANDIDATES]
    numeric = [
        name
        for name, labels in grid.axes.items()
        if len(labels) > 2 and not any(isinstance(label, str | bool) for label in labels)
    ]
    for name in numeric[:_MAX_CURVES]:
        x = np.array(grid.axes[name], float)
        means = standings.by_case.reshape(grid.shape)
        at = list(grid.axes).index
        if name == axis:
            curves = {("mean", 0): standings.overall}
        else:
            table = np.moveaxis(means, [at(axis), at(name)], [0, 1]).reshape(len(names), len(x), -1)
            curves = {
                (names[candidate], candidate): mean_of_known(table[candidate], 1)
                for candidate in shown
            }
        rising = np.argsort(x)
        lines = [
            Line(candidate, x[rising], y[rising], style="line+points", colour=colour)
            for (candidate, colour), y in curves.items()
        ]
        panel = Panel(f"mean {standings.label}", lines, scale=standings.factor)
        page.xy_plot(panel, name, f"The effect of {name}", log_x=spans_decades(x))


def _add_draws(page: Report, batch: BatchData, standings: Standings) -> None:
    grid, ranking = batch.grid, standings.ranking
    if not grid.drawn:
        return
    page.heading("What the random parameters do")
    within = grid.describe(0, without=ranking.axis)
    page.text(f"Each point is one draw, averaged over its seeds{' with ' * bool(within)}{within}.")
    means = {}
    for at in standings.order[:4]:
        values = read_cases(batch.store, grid, int(standings.cases[0, at])).values
        by_draw = values[0, :, ranking.column].reshape(grid.draws, -1)
        means[at] = mean_of_known(by_draw[:_MAX_POINTS], 1)
    for name, drawn in list(grid.drawn.items())[:_MAX_CURVES]:
        x = drawn[:_MAX_POINTS]
        lines = [
            Line(standings.names[at], x, y, style="points", colour=at) for at, y in means.items()
        ]
        logarithmic = "log_uniform" in batch.manifest["scenario"]["random"][name]
        panel = Panel(standings.label, lines, scale=standings.factor)
        page.xy_plot(panel, name, log_x=logarithmic)


def _commands(batch: BatchData, folder: Path) -> str:
    if not (arguments := batch.manifest["command"]):
        return f"cellwire.load_batch({str(folder)!r}).rerun(0)"
    command = shell_command("cellwire", "batch", *arguments, "--out", folder)
    return f"{command}\n{command} --rerun 0"
