"""The tester's Ah counters: read through their resets, and checked against the current."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cellwire.files.logs.columns.table import Indices, Mask, latest
from cellwire.solver.contract.values import Array

FACTORS = (1e3, 1e-3, 1e6, 1e-6, 60.0, 3600.0, 86400.0, 0.1, 0.01)
"""The ratios of counter to integral that a mistaken unit would explain."""


@dataclass(frozen=True)
class Counter:
    """One column of Ah, or two that count charge and discharge apart."""

    name: str
    columns: tuple[Array, ...]
    has_unit: bool

    def scaled(self, factor: float) -> "Counter":
        return Counter(self.name, tuple(each * factor for each in self.columns), self.has_unit)


@dataclass(frozen=True)
class Count:
    """A counter read as the Ah removed in each interval between rows."""

    name: str
    steps: Array
    resets: int
    resolution: float
    misfit: float
    """How far it is from the integral, as a share of all the charge that flowed."""
    sound: bool


class Flow:
    """What the current says of the charge in each interval, to hold counters against."""

    def __init__(self, time: Array, current: Array, step: Array | None, gaps: Indices) -> None:
        self.current, self.hours = current, np.diff(time) / 3600
        self.expected = (current[:-1] + current[1:]) / 2 * self.hours
        self.new_step = np.diff(step) != 0 if step is not None else np.zeros(len(self.hours), bool)
        self.gaps = gaps
        self.logged: Mask = np.ones(len(self.hours), bool)
        self.logged[gaps] = False
        self.throughput = float(np.abs(self.expected).sum(where=self.logged))
        # Compared in stretches, which evens out a counter's rounding and a row's lag.
        self._edges = np.arange(0, len(self.hours), max(1, len(self.hours) // 40))
        self._sums = self._by_stretch(self.expected)
        # Between two rows the current may have been anywhere from the one's to the other's. That
        # errs one way if each row closes its interval, and otherwise adds up as noise does.
        doubt = np.diff(current) / 2 * self.hours
        lag, variance = self._by_stretch(doubt), self._by_stretch(doubt**2)
        likely = np.abs(lag) + 3 * np.sqrt(variance)
        self._slack = np.minimum(self._by_stretch(np.abs(doubt)), likely)
        self._drift = abs(lag.sum()) + 4 * np.sqrt(variance.sum())

    def _by_stretch(self, steps: Array) -> Array:
        return np.add.reduceat(
            np.where(self.logged, steps, 0) if len(self.gaps) else steps, self._edges
        )

    def count(self, counter: Counter) -> Count:
        """The reading of a counter that fits the current best."""
        resolution = max(map(_resolution, counter.columns))
        counts = []
        for steps, resets in self._readings(counter, resolution):
            errors = self._by_stretch(steps) - self._sums
            misfit = float(np.abs(errors).sum() / (self.throughput or np.inf))
            # It takes more than a few rows under load to vouch for a counter with slack.
            lenient = np.count_nonzero(self.expected) >= 10
            excess = np.maximum(np.abs(errors) - lenient * self._slack - resolution, 0).sum()
            rounding = resolution * (1 + resets + np.sqrt(len(self.gaps)))
            drift = np.abs(np.cumsum(errors)).max() - self._drift - rounding
            sound = bool(max(excess, drift) <= 0.02 * self.throughput)
            counts.append(Count(counter.name, steps, resets, resolution, misfit, sound))
            if sound and misfit < 0.005:
                break
        return min(counts, key=lambda count: (not count.sound, count.misfit))

    def factor(self, counter: Counter) -> float | None:
        """The one of FACTORS by which a counter outruns the integral, if it does."""
        moved = sum(np.abs(np.diff(each)) for each in counter.columns)
        moved = np.where(moved > 0.5 * sum(np.abs(each[:-1]) for each in counter.columns), 0, moved)
        ratio = np.sum(moved, where=self.logged) / (self.throughput or np.inf)
        for factor in FACTORS:
            if 0.3 < ratio / factor < 1.5 and self.count(counter.scaled(1 / factor)).sound:
                return factor
        return None

    def _readings(self, counter: Counter, resolution: float) -> Iterator[tuple[Array, int]]:
        if len(counter.columns) == 2:
            charged, discharged = (
                self._steps(np.abs(each), np.maximum(way * self.expected, 0), resolution, True)
                for way, each in zip((-1, 1), counter.columns, strict=True)
            )
            yield discharged[0] - charged[0], charged[1] + discharged[1]
            return
        (values,) = counter.columns
        for way in (-1, 1):
            yield self._steps(way * values, self.expected, resolution, False)
        steps, resets = self._steps(np.abs(values), np.abs(self.expected), resolution, True)
        yield (
            steps * np.sign(np.where(self.current[1:] != 0, self.current[1:], self.current[:-1])),
            resets,
        )

    def _steps(
        self, values: Array, expected: Array, resolution: float, rising: bool
    ) -> tuple[Array, int]:
        """Differences, but the new value itself wherever the counter started again from zero."""
        steps = np.diff(values)
        off = np.abs(steps - expected)
        rows = np.flatnonzero(np.abs(values[1:] - expected) < off / 2)
        most = np.maximum(np.abs(self.current[rows]), np.abs(self.current[rows + 1]))
        plain = off[rows] > 2 * most * self.hours[rows] + 2 * resolution
        plain &= self.logged[rows]
        if rising:
            plain |= steps[rows] < -2 * resolution
        resets = rows[plain | (self.new_step[rows] & plain.any())]
        if rising:
            resets = np.union1d(resets, np.flatnonzero(values[1:] < values[:-1] / 2))
        # A counter may start again on waking, and has then counted for a row or two at most.
        after = self.gaps + 1
        fresh = 3 * np.abs(expected.take(after, mode="clip")) * self.logged.take(after, mode="clip")
        woke = np.abs(values[after]) <= np.minimum(fresh + resolution, 0.1 * abs(values[self.gaps]))
        resets = np.union1d(resets, self.gaps[woke & (steps[self.gaps] != 0)])
        steps[resets] = values[resets + 1]
        return steps, len(resets)


def rate(time: Array, counted: Array) -> Array:
    """The mean current on the way to each row, from a net counter that may start again at 0."""
    steps, hours = np.diff(counted), np.diff(time) / 3600
    around = np.pad(np.abs(steps), 1)
    resets = np.abs(counted[1:]) < np.abs(counted[:-1]) / 2
    resets &= np.abs(steps) > 5 * np.maximum(around[:-2], around[2:])
    steps[resets] = counted[1:][resets]
    # A row that shares its time with the one before opens a step, so it takes the next rate.
    rows = len(steps) - 1 - latest(hours[::-1] > 0)[::-1]
    return np.asarray((steps[rows] / hours[rows])[np.r_[0, : len(steps)]])


def _resolution(values: Array) -> float:
    """The last decimal place that a column is written to, in its present unit."""
    some = values[:: 1 + len(values) // 2000]
    for places in range(13):
        scaled = some * 10.0**places
        if np.all(np.abs(scaled - np.round(scaled)) < 1e-4) and np.any(np.abs(scaled) > 0.5):
            return 10.0**-places
    return 0.0
