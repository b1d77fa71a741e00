"""What the voltage says of the current: it falls with a step in discharge, and drifts down."""

import numpy as np

from cellwire.files.logs.columns.table import Indices
from cellwire.solver.contract.values import Array

_STRETCHES = 60
_MAX_LAG = 3


def voltage_lag(current: Array, voltage: Array) -> int:
    """The rows by which the voltage is logged after the current, if that is plain."""
    di, dv = np.abs(np.diff(current[:20_000])), np.abs(np.diff(voltage[:20_000]))
    if len(di) < 50:
        return 0
    # A few steps among many steady rows correlate poorly, so they are looked at by themselves.
    steps = np.flatnonzero(di[:-_MAX_LAG] > 0.3 * di.max())
    answers = dv[steps[:, None] + np.arange(_MAX_LAG + 1)].sum(axis=0)
    if answers.max() > max(3 * answers[0], 5 * len(steps) * dv.mean()):
        return int(np.argmax(answers))
    di, dv = di[:-_MAX_LAG] - di.mean(), dv - dv.mean()
    matches = np.correlate(dv, di) / (np.linalg.norm(di) * np.linalg.norm(dv) or np.inf)
    return int(np.argmax(matches)) if matches.max() > max(0.5, 2 * matches[0]) else 0


class Response:
    """The voltage's answer to a current whose sign is not yet known."""

    def __init__(self, time: Array, current: Array, voltage: Array) -> None:
        known = np.isfinite(voltage)
        if not known.all():
            time, current, voltage = time[known], current[known], voltage[known]
        self.rows = np.flatnonzero(known)
        if lag := voltage_lag(current, voltage):
            time, current, voltage = time[:-lag], current[:-lag], voltage[lag:]
        self.time, self.current, self.voltage = time, current, voltage
        self.level = float(np.abs(voltage).max(initial=0))
        bends = np.abs(np.diff(voltage[:100_000], 2))
        self.noise = 0.6 * float(np.median(bends)) if len(bends) > 20 else 0.0
        self.starts = np.unique(np.linspace(0, len(time), _STRETCHES, endpoint=False).astype(int))

    def verdict(self) -> float:
        """From 1, if the current is plainly positive on discharge, to -1 if plainly on charge."""
        if len(self.time) < 2:
            return 0.0
        _, votes = self._steps()
        steps = float(votes.mean()) if len(votes) else 0.0
        if abs(steps) > 0.5 and abs(votes.sum()) > 3 * np.sqrt(len(votes)):
            return steps
        fitted = self._fit()
        if steps * fitted >= 0 or (
            abs(steps) == 1 and abs(fitted) < (0.5 if len(votes) > 2 else 0.25)
        ):
            return max(steps, fitted, key=abs)
        # A step or two can mislead, as when the knee of a discharge falls between two rows.
        return fitted if np.ptp(self.voltage) > 0.1 * self.level else steps + fitted

    def turnabout(self) -> int | None:
        """For a current of one sign: a row from which the voltage answers it the other way."""
        if len(self.time) < 4:
            return None
        rows, votes = self._steps(clean=True)
        ways = [rows[votes == way] for way in (1, -1)]
        if min(map(len, ways)) >= max(2, 0.05 * len(rows)):
            return int(self.rows[max(way[0] for way in ways)])
        # Under a steady current, it cannot both rise and fall far for much of the time.
        size = np.abs(self.current)
        low, high = (each.reduceat(size, self.starts) for each in (np.minimum, np.maximum))
        steady = np.minimum(low[:-1], low[1:]) > 0.9 * np.maximum(high[:-1], high[1:])
        moves = np.diff(self._means(self.voltage)) * (steady & (low[1:] > 0.02 * size.max()))
        least = 4 * self.noise / np.sqrt(len(size) / len(self.starts))
        runs = [np.flatnonzero(way * moves > least) for way in (1, -1)]
        if all(len(r) > len(moves) / 5 and abs(moves[r].sum()) > 0.04 * self.level for r in runs):
            return int(self.rows[self.starts[max(run[0] for run in runs)]])
        return None

    def _steps(self, clean: bool = False) -> tuple[Indices, Array]:
        """Where both signals jump, with 1 if they go opposite ways. Clean steps stand alone."""
        current, voltage, last = self.current, self.voltage, len(self.time) - 1
        rows = np.flatnonzero(np.abs(np.diff(current)) > 0.1 * np.abs(current).max()) + 1
        before, after = np.maximum(rows - 2, 0), np.minimum(rows + 1, last)
        jumps = current[rows] - current[rows - 1]
        # The row after counts too, since some testers log the voltage a row late.
        moves = (voltage[rows] + voltage[after]) / 2 - voltage[rows - 1]
        kept = np.abs(moves) > max(min(4 * self.noise, 0.01 * self.level), 5e-4 * self.level)
        if clean:
            wobble = abs(current[rows - 1] - current[before]) + abs(current[after] - current[rows])
            kept &= wobble < 0.3 * np.abs(jumps)
            kept &= np.abs(moves) > 2 * np.abs(voltage[rows - 1] - voltage[before])
        return rows[kept], -np.sign(moves * jumps)[kept]

    def _fit(self) -> float:
        """The share of variance that V = a - R I - b Q explains, with the signs of R and b."""
        charge = np.cumsum(self.current * np.diff(self.time, prepend=self.time[0]))
        if np.ptp(self.voltage) <= 1e-4 * self.level:
            return 0.0
        voltage = _standardised(self._means(self.voltage))
        causes = [_standardised(self._means(charge))]
        current = self._means(self.current)
        if np.ptp(current) > 0.1 * np.abs(current).max():
            causes.append(_standardised(current))
        slopes = np.linalg.lstsq(np.transpose(causes), voltage, rcond=0.05)[0]
        shares = np.abs(slopes * (np.array(causes) @ voltage))
        return float(np.clip(-np.sign(slopes) @ shares, -1, 1))

    def _means(self, values: Array) -> Array:
        counts = np.diff(self.starts, append=len(values))
        return np.asarray(np.add.reduceat(values, self.starts) / counts)


def _standardised(values: Array) -> Array:
    centred = values - values.mean()
    return np.asarray(centred / (np.linalg.norm(centred) or 1))
