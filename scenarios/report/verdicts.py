"""What a batch's report leads with: a cell for each case, coloured by how it did."""

import numpy as np
from numpy.typing import NDArray

from cellwire.diagrams.report import Report, number, shown_unit
from cellwire.diagrams.report.grids import FAILED, NEUTRAL, PASSED, SHADES, GridCell
from cellwire.scenarios.analysis.data import BatchData
from cellwire.scenarios.analysis.ranking import Ranking
from cellwire.scenarios.analysis.require import Requirement
from cellwire.scenarios.analysis.summary import all_cases
from cellwire.scenarios.design.grid import Grid, as_text
from cellwire.scenarios.report.standings import Standings
from cellwire.solver.contract.values import Array

_MAX_ROWS, _MAX_COLUMNS, _MAX_CELLS = 200, 40, 3_200
_WRAP = 16
"""A grid of one row is broken after this many cells."""

Indices = NDArray[np.intp]


class Verdicts:
    """For each case, its failed runs and the requirements that it breaks."""

    def __init__(self, batch: BatchData) -> None:
        self.failed_runs = np.zeros(batch.grid.cases, int)
        self.judged = np.zeros(batch.grid.cases, bool)
        self.broken = np.zeros((batch.grid.cases, len(batch.requirements)), bool)
        for cases in all_cases(batch.store, batch.grid):
            part = slice(cases.first, cases.first + len(cases.values))
            self.failed_runs[part] = cases.failed.sum(axis=1)
            for column, requirement in enumerate(batch.requirements):
                _, chosen, broken = requirement.outcomes(cases)
                self.judged[part] |= chosen
                self.broken[part, column] = broken.any(axis=1)
        self.bad = self.broken.any(axis=1) | (self.failed_runs > 0)

    def cell(self, case: int, text: str, style: str) -> GridCell:
        """`style` is for a case that nothing judges."""
        if not self.bad[case]:
            return GridCell(text, PASSED, "✓") if self.judged[case] else GridCell(text, style)
        broken = ", ".join(f"R{at + 1}" for at in np.flatnonzero(self.broken[case]))
        failed = f"{self.failed_runs[case]:,} failed" if self.failed_runs[case] else ""
        return GridCell(text, FAILED, "✗ " + ", ".join(filter(None, [broken, failed])))


def add_verdicts(page: Report, batch: BatchData, standings: Standings | None) -> None:
    grid, verdicts = batch.grid, Verdicts(batch)
    ranking = standings.ranking if standings else Ranking("", 0, 1, ["", *grid.axes][-1])
    table = ranking.candidates(grid)
    order = np.arange(table.shape[1])
    if standings and any(isinstance(label, str) for label in grid.axes.get(ranking.axis, ())):
        order = np.array(standings.order)
    most = _MAX_COLUMNS if len(table) > 1 else 12 * _WRAP
    columns = order[_choose(verdicts.bad[table].any(axis=0)[order], most)]
    most = min(_MAX_ROWS, _MAX_CELLS // len(columns))
    shown = table[_choose(verdicts.bad[table].any(axis=1), most)][:, columns]

    texts, styles = np.full(shown.shape, "", object), np.full(shown.shape, NEUTRAL, object)
    key = [GridCell("✓ meets every requirement", PASSED)] * bool(batch.requirements)
    if standings:
        means = standings.by_case[shown] * standings.factor
        texts[:] = [[number(mean, 3) for mean in row] for row in means]
        if not batch.requirements:
            styles, key = _shades(means, ranking.sign)
    if verdicts.bad.any():
        cause = "breaks those named, or has" if batch.requirements else "has"
        key.append(GridCell(f"✗ {cause} failed runs", FAILED))
    if batch.requirements and not (verdicts.judged | verdicts.bad)[shown].all():
        key.append(GridCell("no requirement applies", NEUTRAL))

    passed = int(np.sum(verdicts.judged & ~verdicts.bad))
    judged = int(np.sum(verdicts.judged | verdicts.bad))
    tally = f"{passed:,} of {judged:,} case{'s' * (judged != 1)} pass{'es' * (passed == 1)}"
    page.heading(tally if batch.requirements else "Every case")
    names = [as_text(label) for label in grid.axes.get(ranking.axis, ["all runs"])]
    others = [name for name in grid.axes if name != ranking.axis]
    step = _WRAP if len(shown) == 1 else len(columns)
    for start in range(0, len(columns), step):
        part = slice(start, start + step)
        rows = [
            (
                _labels(grid, int(cases[0]), others),
                list(map(verdicts.cell, cases[part], text[part], style[part])),
            )
            for cases, text, style in zip(shown, texts, styles, strict=True)
        ]
        header = [*others, *(names[at] for at in columns[part])]
        page.grid(header, rows, key if start + step >= len(columns) else ())

    notes = [f"The columns are values of {ranking.axis}."] * bool(ranking.axis)
    if standings:
        notes.append(f"Each figure is the mean {standings.label} of a case's runs.")
    if shown.size < grid.cases:
        notes.append(
            f"These are {shown.size:,} of {grid.cases:,} cases, with the rows and columns that "
            "fail chosen first. summary.csv has them all."
        )
    if not batch.requirements:
        notes.append("Give the scenario a 'require' to have each case pass or fail.")
    page.text(" ".join(notes), small=True)
    if batch.requirements:
        rows_of = [_described(batch, n, each) for n, each in enumerate(batch.requirements, 1)]
        page.table(["", "requirement", "verdict", "where it fails"], rows_of)


def _choose(bad: NDArray[np.bool_], most: int) -> Indices:
    """At most so many places, in their order, with the bad ones before any others."""
    return np.sort(np.argsort(~bad, kind="stable")[:most])


def _labels(grid: Grid, case: int, axes: list[str]) -> list[str]:
    labels = grid.labels(case)
    return [as_text(labels[name]) for name in axes]


def _shades(means: Array, sign: float) -> tuple[NDArray[np.object_], list[GridCell]]:
    """Equal steps from the best mean to the worst, or equal ratios if those are far apart."""
    finite = means[np.isfinite(means)]
    if not len(finite) or not 1e-3 * np.abs(finite).max() < np.ptp(finite / 2) * 2 < np.inf:
        return np.full(means.shape, NEUTRAL, object), []
    low, high = finite.min(), finite.max()
    spaced = np.geomspace if 0 < low < high / 10 else np.linspace
    edges, shades = spaced(low, high, len(SHADES) + 1), SHADES[:: int(sign)]
    styles = np.array(shades, object)[np.digitize(means, edges[1:-1])]
    key = [
        GridCell(f"{number(edges[i], 3)} to {number(edges[i + 1], 3)}", shade)
        for i, shade in enumerate(shades)
    ]
    return np.where(np.isfinite(means), styles, NEUTRAL), key[:: int(sign)]


def _described(batch: BatchData, count: int, requirement: Requirement) -> list[str]:
    factor, unit = shown_unit(batch.units.get(requirement.metric, ""))
    limit = f" ({number(factor * requirement.limit)} {unit})" * (factor != 1)
    examples = [
        f"{which}: {found if isinstance(found, str) else f'{number(factor * found)} {unit}'}"
        for which, found in requirement.breaches[:3]
    ]
    verdict = f"{'✗' if requirement.broken else '✓'} {requirement.verdict}"
    return [f"R{count}", requirement.text + limit, verdict, "\n".join(examples)]
