"""Cuts a long trace down to what a screen can show, keeping its peaks and its gaps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cellwire.diagrams.report.charts import Line
from cellwire.solver.contract.values import Array

_VALUES_AT_ONCE = 1 << 18
_LARGEST = 1e300


@dataclass(frozen=True, eq=False)
class Downsampled:
    x: Array
    y: Array
    band: tuple[Array, Array, Array] | None
    """Its own x, then the lower and upper edges."""
    samples: int
    """How many there were before."""

    @property
    def isolated(self) -> NDArray[np.intp]:
        """The samples with a gap on each side, which a line would not show."""
        gap = np.pad(np.isnan(self.y), 1, constant_values=True)
        return np.flatnonzero(gap[:-2] & ~gap[1:-1] & gap[2:])


def downsample(line: Line, max_points: int) -> Downsampled:
    """About `max_points` of a line's own samples.

    No axis scales to the very ends of the floats, so the largest become gaps and the smallest 0.
    """
    x, y = _floats(line.x), _floats(line.y)
    if x.shape != y.shape or x.ndim != 1:
        raise ValueError(f"line {line.name!r} has x of shape {x.shape} and y of shape {y.shape}")
    band = None
    if line.band is not None:
        along = x if line.band_x is None else _floats(line.band_x)
        low, high = (np.broadcast_to(_floats(edge), along.shape) for edge in line.band)
        kept = np.union1d(
            minmax_indices(low, max_points // 4), minmax_indices(high, max_points // 4)
        )
        kept = kept[(abs(low[kept]) < _LARGEST) & (abs(high[kept]) < _LARGEST)]
        band = along[kept], low[kept], high[kept]
    kept = minmax_indices(y, max_points)
    size = abs(y[kept])
    shown = np.select([size < 1 / _LARGEST, size < _LARGEST], [0.0, y[kept]], np.nan)
    return Downsampled(x[kept], shown, band, len(x))


def thinned(line: Line, max_points: int, scale: float = 1.0) -> Line:
    """The line with only what `downsample` keeps, in order of x, and with y times `scale`."""
    kept = downsample(line, max_points)
    order = np.argsort(kept.x, kind="stable")[: np.count_nonzero(~np.isnan(kept.x))]
    line = replace(line, x=kept.x[order], y=scale * kept.y[order])
    if kept.band is None:
        return line
    x, low, high = kept.band
    return replace(line, band_x=x, band=(scale * low, scale * high))


def minmax_indices(values: Array, max_points: int) -> NDArray[np.intp]:
    """The ends, and the minimum, the maximum and a gap of each of max_points / 2 buckets."""
    if len(values) <= max_points:
        return np.arange(len(values))
    size = -(-len(values) // max(max_points // 2, 1))
    kept = [np.array([0, len(values) - 1])]
    for start, rows in _buckets(values, size):
        starts = start + size * np.arange(len(rows))
        finite = np.isfinite(rows)
        lows = highs = rows
        if not finite.all():
            lows, highs = np.where(finite, rows, np.inf), np.where(finite, rows, -np.inf)
            kept.append((starts + finite.argmin(axis=1))[~finite.all(axis=1)])
        kept += [starts + lows.argmin(axis=1), starts + highs.argmax(axis=1)]
    return np.unique(np.concatenate(kept))


def _buckets(values: Array, size: int) -> Iterator[tuple[int, Array]]:
    """Rows of `size` values, a few at a time so that no copy is large, and then what is left."""
    whole = len(values) - len(values) % size
    step = size * max(_VALUES_AT_ONCE // size, 1)
    for start in range(0, whole, step):
        yield (
            start,
            np.ascontiguousarray(values[start : min(start + step, whole)]).reshape(-1, size),
        )
    if whole < len(values):
        yield whole, values[None, whole:]


def _floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64)
