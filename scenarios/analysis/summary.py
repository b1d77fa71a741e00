"""Statistics of each case, worked out for a block of cases at a time so that memory stays flat."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cellwire.scenarios.design.grid import Grid
from cellwire.scenarios.storage.store import Store
from cellwire.solver.contract.values import Array

STATISTICS = ("mean", "std", "min", "p5", "median", "p95", "max", "ci_low", "ci_high")
STATUSES = ("ok", "stopped", "failed")
ROWS_PER_READ = 4096


@dataclass(frozen=True, eq=False)
class Cases:
    """Neighbouring cases. Their arrays go by case, then by repeat, then by metric."""

    grid: Grid
    first: int
    values: Array
    status: NDArray[np.int8]
    """Positions in STATUSES."""
    end_time: Array
    seconds_per_step: Array

    @cached_property
    def failed(self) -> NDArray[np.bool_]:
        return np.asarray(self.status == STATUSES.index("failed"))

    @cached_property
    def statistics(self) -> dict[str, Array]:
        return describe(self.values, self.grid.draws)


def read_cases(store: Store, grid: Grid, first: int, count: int = 1) -> Cases:
    runs, start = count * grid.repeats, first * grid.repeats
    values = np.empty((runs, len(store.manifest["metrics"])))
    status, ends, costs = np.empty(runs, np.int8), np.empty(runs), np.empty(runs)
    for at in range(0, runs, ROWS_PER_READ):
        part = slice(at, min(at + ROWS_PER_READ, runs))
        rows, values[part] = store.rows(start + part.start, start + part.stop)
        status[part] = [STATUSES.index(row[0]) for row in rows]
        ends[part], costs[part] = [row[2] for row in rows], [row[3] for row in rows]
    shape = count, grid.repeats
    by_case = values.reshape(*shape, values.shape[1])
    return Cases(
        grid, first, by_case, status.reshape(shape), ends.reshape(shape), costs.reshape(shape)
    )


def all_cases(store: Store, grid: Grid) -> Iterator[Cases]:
    step = max(ROWS_PER_READ // grid.repeats, 1)
    for first in range(0, grid.cases, step):
        yield read_cases(store, grid, first, min(step, grid.cases - first))


def describe(values: Array, draws: int) -> dict[str, Array]:
    """`count` and the STATISTICS along the second axis, of those values that are not NaN."""
    with np.errstate(all="ignore"):
        count, mean, variance = _moments(values)
        ordered = np.sort(values, axis=1)
        half_width = _ci_half_width(values, draws)
        quantiles = {"min": 0.0, "p5": 0.05, "median": 0.5, "p95": 0.95, "max": 1.0}
        return {
            "count": count,
            "mean": mean,
            "std": np.sqrt(variance),
            **{name: _quantile(ordered, count, q) for name, q in quantiles.items()},
            "ci_low": mean - half_width,
            "ci_high": mean + half_width,
        }


def _moments(values: Array) -> tuple[Array, Array, Array]:
    count = np.sum(~np.isnan(values), axis=1)
    mean = np.nansum(values, axis=1) / count
    squares = np.nansum((values - mean[:, None]) ** 2, axis=1)
    return count, mean, np.where(count > 1, squares / (count - 1), np.nan)


def _quantile(ordered: Array, count: Array, q: float) -> Array:
    position = (np.maximum(count, 1) - 1) * q
    low, high = (
        np.take_along_axis(ordered, rounded(position).astype(int)[:, None], 1)[:, 0]
        for rounded in (np.floor, np.ceil)
    )
    return np.where(low == high, low, low + (high - low) * (position % 1))


def _ci_half_width(values: Array, draws: int) -> Array:
    """Half the width of the mean's 95 % interval, by Student's t.

    Runs that share a draw or a seed are not independent. With several of both, the variance of the
    mean is that among the draws' means plus that among the seeds', which errs on the wide side.
    """
    from scipy.special import stdtrit

    samples = [values]
    if 1 < draws < values.shape[1]:
        crossed = values.reshape(len(values), draws, values.shape[1] // draws, *values.shape[2:])
        samples = [_moments(np.moveaxis(crossed, axis, 1))[1] for axis in (1, 2)]
    moments = [_moments(sample) for sample in samples]
    sample_size = np.min([count for count, _, _ in moments], axis=0)
    counts, which = np.unique(sample_size, return_inverse=True)
    t = stdtrit(np.maximum(counts - 1, 1), 0.975)[which].reshape(sample_size.shape)
    return np.asarray(t * np.sqrt(sum(variance / count for count, _, variance in moments)))
