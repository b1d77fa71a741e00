"""Cuts a long trace down to what a screen can show, keeping its peaks and its gaps."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cellwire.diagrams.report.charts import Line
from cellwire.solver.contract.values import Array

_VALUES_AT_ONCE = 1 << 18
_LARGEST = 1e300


@dataclass(frozen=True, eq=False)
class Thinned:
    x: Array
    y: Array
    band: tuple[Array, Array, Array] | None
    """Its own x, then the lower and upper edges."""
    samples: int
    """How many there were before."""

    @property
    def lone(self) -> NDArray[np.intp]:
        """The samples with a gap on each side, which a line would not show."""
        gap = np.pad(np.isnan(self.y), 1, constant_values=True)
        return np.flatnonzero(gap[:-2] & ~gap[1:-1] & gap[2:])


def thinned(line: Line, most: int) -> Thinned:
    """About `most` of a line's own samples.

    No axis scales to the very ends of the floats, so the largest become gaps and the smallest 0.
    """
    x, y = _floats(line.x), _floats(line.y)
    if x.shape != y.shape or x.ndim != 1:
        raise ValueError(f"line {line.name!r} has x of shape {x.shape} and y of shape {y.shape}")
    band = None
    if line.band is not None:
        low, high = (np.broadcast_to(_floats(edge), x.shape) for edge in line.band)
        kept = np.union1d(extremes(low, most // 4), extremes(high, most // 4))
        kept = kept[(abs(low[kept]) < _LARGEST) & (abs(high[kept]) < _LARGEST)]
        band = x[kept], low[kept], high[kept]
    kept = extremes(y, most)
    size = abs(y[kept])
    shown = np.select([size < 1 / _LARGEST, size < _LARGEST], [0.0, y[kept]], np.nan)
    return Thinned(x[kept], shown, band, len(x))


def extremes(values: Array, most: int) -> NDArray[np.intp]:
    """Where the ends are, and the least, the greatest and a gap of each of most / 2 stretches."""
    if len(values) <= most:
        return np.arange(len(values))
    size = -(-len(values) // max(most // 2, 1))
    kept = [np.array([0, len(values) - 1])]
    for start, rows in _stretches(values, size):
        starts = start + size * np.arange(len(rows))
        finite = np.isfinite(rows)
        lows = highs = rows
        if not finite.all():
            lows, highs = np.where(finite, rows, np.inf), np.where(finite, rows, -np.inf)
            kept.append((starts + finite.argmin(axis=1))[~finite.all(axis=1)])
        kept += [starts + lows.argmin(axis=1), starts + highs.argmax(axis=1)]
    return np.unique(np.concatenate(kept))


def _stretches(values: Array, size: int) -> Iterator[tuple[int, Array]]:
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
