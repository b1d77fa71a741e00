"""The ranked metric's mean in every case, and the order of the candidates."""

import numpy as np

from cellwire.diagrams.report import labelled, number, shown_unit
from cellwire.scenarios.analysis.data import BatchData
from cellwire.scenarios.analysis.ranking import Ranking
from cellwire.scenarios.analysis.summary import all_cases
from cellwire.scenarios.design.grid import as_text
from cellwire.solver.contract.values import Array

MAX_CANDIDATES = 16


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
        self.factor, self.unit = shown_unit(batch.units[ranking.metric])
        """A report multiplies the means by this factor, to give them in this unit."""
        self.label = labelled(ranking.metric, self.unit)
        self._plain_label = labelled(ranking.metric, batch.units[ranking.metric])
        self.names = [as_text(label) for label in grid.axes.get(ranking.axis, ["all runs"])]
        self.by_case = means
        self.means, self.missing = means[self.cases], grid.repeats - counts[self.cases]
        self.overall = mean_of_known(self.means, 0)
        self.order = ranking.order(self.overall, self.missing.sum(axis=0))
        self._grid = grid

    def figure(self, mean: float) -> str:
        return f"{number(self.factor * mean, 3)} {self.unit}".strip()

    def table(self, max_rows: int) -> tuple[list[str], list[list[object]], str]:
        """For the terminal: a header, rows and a title, with the best candidate first."""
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
        return header, rows, f"Mean {self._plain_label} by {axis}{best}{first}"


def mean_of_known(values: Array, axis: int) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(np.nansum(values, axis) / np.sum(~np.isnan(values), axis))
