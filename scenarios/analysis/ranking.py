"""Ranks the values of one sweep, in pairs of runs that share their draw and their noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellwire.files.documents import place_of
from cellwire.scenarios.analysis.require import known_axis, known_metric
from cellwire.scenarios.analysis.summary import describe
from cellwire.scenarios.design.format import ScenarioFile
from cellwire.scenarios.design.grid import Grid
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import blame

WORSE = "worse"
_RELATIVE_TOLERANCE = 0.001


@dataclass(frozen=True)
class Ranking:
    metric: str
    column: int
    sign: float
    """1 if the lowest is best, or else -1."""
    axis: str
    """Empty if nothing is swept."""

    def candidates(self, grid: Grid) -> Any:
        """Case numbers: a column for each value of the axis, and a row for all else that varies."""
        cases = np.arange(grid.cases).reshape(grid.shape or 1)
        cases = np.moveaxis(cases, list(grid.axes).index(self.axis), -1) if self.axis else cases
        return cases.reshape(-1, cases.shape[-1])

    def leading_metrics(self, metrics: Sequence[str], limit: int) -> dict[str, int]:
        """The metrics to show, with their columns: the ranked one, its block's others, the rest."""
        block = self.metric.rpartition(".")[0] + "."
        ordered = sorted(metrics, key=lambda m: (m != self.metric, not m.startswith(block)))
        return {metric: metrics.index(metric) for metric in ordered[:limit]}

    def order(self, means: Array, missing: Array) -> list[int]:
        """Best first. Fewer runs without a value come first, or failing would improve a mean."""
        order: list[int] = np.lexsort((self.sign * means, missing)).tolist()
        return order


def read_ranking(values: Mapping[str, Any], grid: Grid, metrics: Sequence[str]) -> Ranking | None:
    """None if the diagram measures nothing."""
    file = ScenarioFile.read(values)
    varied = [name for name, labels in grid.axes.items() if len(labels) > 1] or list(grid.axes)
    likely = [name for name in varied if name.endswith(".type")] or varied or [""]
    if file.compare:
        with blame(place_of(values, ["compare"]), "'compare': "):
            known_axis(grid, file.compare)
    if not (metrics or file.rank):
        return None
    metric = file.rank or next((name for name in metrics if name.endswith(".rmse")), metrics[0])
    with blame(place_of(values, ["rank"]), "'rank': "):
        column = known_metric(metric, metrics)
    return Ranking(metric, column, 1 if file.best == "lowest" else -1, file.compare or likely[-1])


@dataclass(frozen=True)
class PairedDifference:
    """One case's runs less those of another with the same draws and seeds."""

    low: float
    high: float
    """The 95 % confidence interval of the mean. It is above 0 if the case is clearly the worse."""
    win_rate: float
    """The fraction of the pairs in which it does better."""
    verdict: str


def paired_difference(values: Array, best: Array, draws: int, sign: float) -> PairedDifference:
    with np.errstate(all="ignore"):
        differences = sign * (values - best)
        found = describe(differences[None], draws)
        win_rate = np.sum(differences < 0) / found["count"][0]
    low, high = float(found["ci_low"][0]), float(found["ci_high"][0])
    # Shared noise makes even a difference of round-off clear, though nobody would act on it.
    tolerance = _RELATIVE_TOLERANCE * abs(describe(best[None], 1)["mean"][0])
    verdicts = {
        "too few pairs": np.isnan(low),
        "within 0.1 %": -tolerance <= low and high <= tolerance,
        WORSE: low > 0,
        "better": high < 0,
        "no clear difference": True,
    }
    return PairedDifference(
        low, high, float(win_rate), next(word for word, holds in verdicts.items() if holds)
    )
