"""A batch's report: its verdict, the ranking, and a close look at the first comparisons."""

from pathlib import Path

import numpy as np

from cellwire.diagrams.drawing import quick_svg
from cellwire.diagrams.report import Line, Panel, Report, labelled, number
from cellwire.files.shell import shell_command
from cellwire.files.writing import to_yaml
from cellwire.scenarios.analysis.data import BatchData
from cellwire.scenarios.analysis.ranking import WORSE, Ranking, paired_difference
from cellwire.scenarios.analysis.summary import all_cases, read_cases
from cellwire.scenarios.design.grid import as_text
from cellwire.scenarios.report.comparison import MAX_CANDIDATES, add_comparison, spans_decades
from cellwire.solver.contract.values import Array

_MAX_COMPARISONS = 16
_MAX_ROWS = 200
_MAX_FAILURES = 20
_MAX_CURVES = 8
_MAX_POINTS = 1000


class Standings:
    """The mean of the ranked metric: a column for each candidate, and a row for each comparison."""

    def __init__(self, batch: BatchData, ranking: Ranking) -> None:
        grid = batch.grid
        means, counts = np.empty((2, grid.cases))
        for cases in all_cases(batch.store, grid):
            part = slice(cases.first, cases.first + len(cases.values))
            means[part] = cases.statistics["mean"][:, ranking.column]
            counts[part] = cases.statistics["count"][:, ranking.column]
        self.ranking, self.cases = ranking, ranking.candidates(grid)
        self.label = labelled(ranking.metric, batch.units[ranking.metric])
        self.names = [as_text(label) for label in grid.axes.get(ranking.axis, ["all runs"])]
        self.by_case = means
        self.means, self.missing = means[self.cases], grid.repeats - counts[self.cases]
        self.overall = _mean(self.means, 0)
        self.order = ranking.order(self.overall, self.missing.sum(axis=0))
        self._grid = grid

    def table(self, max_rows: int) -> tuple[list[str], list[list[object]], str]:
        """A header, rows and a title, with the best candidate first."""
        axis, shown = self.ranking.axis, self.order[:MAX_CANDIDATES]
        others = [name for name in self._grid.axes if name != axis]
        rows: list[list[object]] = [
            [*(as_text(labels[name]) for name in others), *means[shown].tolist()]
            for cases, means in zip(self.cases[:max_rows], self.means, strict=False)
            for labels in [self._grid.labels(int(cases[0]))]
        ]
        best = f", the best {len(shown)}" * (len(shown) < len(self.names))
        first = f", in the first {max_rows} rows" * (len(self.cases) > max_rows)
        header = [*others, *(self.names[at] for at in shown)]
        return header, rows, f"Mean {self.label} by {axis}{best}{first}"


def batch_report(batch: BatchData, folder: Path) -> Report:
    grid, counts = batch.grid, batch.store.counts()
    standings = Standings(batch, batch.ranking) if batch.ranking else None
    failed, scenario = counts.get("failed", 0), batch.manifest["scenario"]
    status = "requirements met" if batch.requirements else "finished"
    status = "requirements not met" if batch.unmet else f"{failed:,} failed" if failed else status
    page = Report(
        batch.title,
        headline(batch, standings),
        status=status,
        tone="bad" if batch.unmet else "warning" if failed else "good",
    )
    sizes = {"Runs": grid.runs, "Cases": grid.cases, "Draws": grid.draws, "Seeds": len(grid.seeds)}
    sizes |= {"Met a stop condition": counts.get("stopped", 0), "Failed": failed}
    shown = (name for name in sizes if name != "Draws" or grid.drawn)
    page.key_figures((name, f"{sizes[name]:,}", "") for name in shown)
    if scenario.get("description"):
        page.text(scenario["description"])
    if batch.requirements:
        page.heading("Requirements")
        rows = [
            (each.text, each.verdict, "; ".join(each.examples[:3])) for each in batch.requirements
        ]
        page.table(["requirement", "verdict", "where it fails"], rows)
    if standings:
        _add_overview(page, batch, standings)
        for cases, means, missing in zip(
            standings.cases[:_MAX_COMPARISONS], standings.means, standings.missing, strict=False
        ):
            best = standings.ranking.order(means, missing)[:MAX_CANDIDATES]
            candidates = {standings.names[at]: (at, int(cases[at])) for at in best}
            add_comparison(page, batch, standings.ranking, candidates, len(cases))
        if len(standings.cases) > _MAX_COMPARISONS:
            left = len(standings.cases) - _MAX_COMPARISONS
            page.note(f"{left:,} more comparisons are not drawn. summary.csv has every case.")
        _add_draws(page, batch, standings)
    if failed:
        page.heading("Failed runs")
        first = f"These are the first {_MAX_FAILURES}. " if failed > _MAX_FAILURES else ""
        page.text(f"{first}A failed run has no metrics, and is left out of every statistic.")
        failures = batch.store.failures(_MAX_FAILURES)
        described = [(run, grid.describe(grid.split(run)[0]), why) for run, why in failures]
        page.table(["run", "case", "reason"], described)
    if batch.design and (svg := quick_svg(batch.design.diagram(0, 0).assemble())):
        page.heading("The diagram" + " of the first case" * (grid.cases > 1))
        page.drawing(svg)
    page.rerun(_commands(batch, folder), {"The scenario as it ran": to_yaml(scenario)[:100_000]})
    page.text("A rerun takes a number from runs.csv, and gives that row's traces.", small=True)
    return page


def headline(batch: BatchData, standings: Standings | None) -> str:
    runs = f"{batch.grid.runs:,} run{'s' * (batch.grid.runs != 1)}"
    if standings is None:
        return f"{runs}. The diagram has no metrics; a 'score' block adds some."
    ranking, best = standings.ranking, standings.order[0]
    if np.isnan(standings.overall[best]):
        return f"None of {runs} has a value of {ranking.metric}."
    figure = f"{number(standings.overall[best])} {batch.units[ranking.metric]}".strip()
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


def _add_overview(page: Report, batch: BatchData, standings: Standings) -> None:
    grid, axis, names = batch.grid, standings.ranking.axis, standings.names
    shown = standings.order[:MAX_CANDIDATES]
    if len(standings.cases) > 1:
        page.heading("Ranking over all cases")
        if len(names) > 1:
            missing = standings.missing.sum(axis=0)
            bars = {
                names[at] + f" ({missing[at]:,.0f} runs without a value)" * bool(missing[at]):
                    float(standings.overall[at])
                for at in standings.order[:_MAX_ROWS]
            }  # fmt: skip
            page.ranking(f"mean {standings.label}", bars)
        page.table(*standings.table(_MAX_ROWS))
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
                (names[candidate], candidate): _mean(table[candidate], 1) for candidate in shown
            }
        rising = np.argsort(x)
        lines = [
            Line(candidate, x[rising], y[rising], style="line+points", colour=colour)
            for (candidate, colour), y in curves.items()
        ]
        panel = Panel(f"mean {standings.label}", lines)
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
        means[at] = _mean(by_draw[:_MAX_POINTS], 1)
    for name, drawn in list(grid.drawn.items())[:_MAX_CURVES]:
        x = drawn[:_MAX_POINTS]
        lines = [
            Line(standings.names[at], x, y, style="points", colour=at) for at, y in means.items()
        ]
        logarithmic = "log_uniform" in batch.manifest["scenario"]["random"][name]
        page.xy_plot(Panel(standings.label, lines), name, log_x=logarithmic)


def _commands(batch: BatchData, folder: Path) -> str:
    if not (arguments := batch.manifest["command"]):
        return f"cellwire.load_batch({str(folder)!r}).rerun(0)"
    command = shell_command("cellwire", "batch", *arguments, "--out", folder)
    return f"{command}\n{command} --rerun 0"


def _mean(values: Array, axis: int) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(np.nansum(values, axis) / np.sum(~np.isnan(values), axis))
