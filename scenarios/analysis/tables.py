"""The rows of runs.csv and summary.csv, made as they are written."""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from cellwire.files.paths import replacing
from cellwire.scenarios.analysis.summary import ROWS_PER_READ, STATISTICS, all_cases
from cellwire.scenarios.design.grid import Grid, as_text
from cellwire.scenarios.storage.store import Store


def run_rows(store: Store, grid: Grid) -> Iterator[Sequence[Any]]:
    """The header, then a row for each run."""
    metrics = store.manifest["metrics"]
    yield [*grid.axes, *grid.drawn, "seed", "status", *metrics, "end_time", "reason", "run"]
    point = None
    for first in range(0, grid.runs, ROWS_PER_READ):
        rows, values = store.rows(first, first + ROWS_PER_READ)
        for run, (row, measured) in enumerate(zip(rows, values.tolist(), strict=True), first):
            case, draw, seed = grid.split(run)
            if (case, draw) != point:
                point = case, draw
                swept = [
                    *grid.labels(case).values(),
                    *(float(v[draw]) for v in grid.drawn.values()),
                ]
            yield [*swept, seed, row[0], *measured, row[2], row[1], run]


def summary_rows(store: Store, grid: Grid) -> Iterator[Sequence[Any]]:
    """The header, then a row for each case and metric."""
    names = ("count", *STATISTICS)
    yield [*grid.axes, "metric", "unit", "runs", "failed", *names]
    for cases in all_cases(store, grid):
        columns = [cases.statistics[name].tolist() for name in names]
        for case, failed in enumerate(cases.failed.sum(axis=1).tolist()):
            labels = grid.labels(cases.first + case).values()
            for at, (metric, unit) in enumerate(store.manifest["metrics"].items()):
                figures = (column[case][at] for column in columns)
                yield [*labels, metric, unit, grid.repeats, failed, *figures]


def write_csv(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    with (
        replacing(path) as draft,
        draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        cells = ([v if type(v) is float and v == v else _cell(v) for v in row] for row in rows)
        csv.writer(file, lineterminator="\n").writerows(cells)


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else value
    if isinstance(value, str):
        # A spreadsheet would run it as a formula; the apostrophe marks it as text.
        formula = value.lstrip()[:1] in ("=", "+", "-", "@") or value[:1] in ("\t", "\r")
        return ("'" * formula + value).replace("\r", " ")
    return as_text(value)
