"""Gaps in a log, and whether charge flowed in them, by the voltage on both sides.

The logged rows give V = a - R I - k Q, with an `a` for each stretch between gaps. Across a gap,
V + R I then falls by k Q if the charge Q flowed, and stays, but for relaxation, if none did.
"""

from dataclasses import dataclass

import numpy as np

from cellwire.files.logs.columns.table import Indices, Mask
from cellwire.files.logs.resampling import interpolate_missing
from cellwire.files.logs.signals.counters import Flow
from cellwire.files.logs.signals.timeline import typical_interval
from cellwire.solver.contract.values import Array

_DROPOUT_SECONDS = 600.0
"""Where the voltage cannot tell, a load is taken to go on through a gap of up to this length."""
_AT_REST = 0.05
"""One end of a gap is at rest if its current is under this share of the other's."""
_SHOWN = 0.3
"""The share of the expected change in voltage that shows a flow. The OCV's slope varies."""
_POLARISATION = 1.0
"""The resistance that relaxes in a rest, as a multiple of R."""
_SAMPLED_ROWS = 100_000


def find_gaps(time: Array, current: Array) -> Indices:
    """The intervals, by their first rows, in which the logger seems to have been off."""
    steps = np.diff(time)
    some = steps[:: 1 + len(steps) // _SAMPLED_ROWS]
    brisk = float(np.quantile(some[some > 0], 0.05)) if some.any() else 0.0
    long = np.flatnonzero(steps > 10 * max(brisk, 1.0))
    if not len(long):
        return long
    length, near = steps[long], long[:, None] + np.r_[-5:0, 1:6]
    around = np.where((near >= 0) & (near < len(steps)), steps.take(near, mode="clip"), 0)
    # The second longest, so that two gaps close together do not hide each other.
    alone = length > 10 * np.maximum(np.sort(around)[:, -2], max(typical_interval(time), 1.0))
    # A logger that sleeps may still write a row now and then, as does a tester in a slow step.
    sides = np.stack([np.median(around[:, :5], axis=1), np.median(around[:, 5:], axis=1)])
    slows = length > 10 * np.where(sides > 0, sides, np.inf).min(axis=0)
    first, second = current[long], current[long + 1]
    most = np.maximum(np.abs(first), np.abs(second))
    changes = np.abs(first - second) > 0.5 * most
    loaded = most > _AT_REST * np.abs(current).max()
    asleep = (length > _DROPOUT_SECONDS) & (~loaded | changes)
    return np.asarray(long[alone | (slows & changes & loaded) | asleep])


@dataclass(frozen=True)
class Verdict:
    """For each gap."""

    idle: Mask
    """Whether no current flowed."""
    switches: Array
    """If some did, see `Log.switches`."""
    scheduled: Mask
    """Whether the tester's step numbers account for it."""
    unexplained: Array
    """The change in voltage, in V, where it is more than this verdict and relaxation explain."""


def judge_gaps(flow: Flow, time: Array, voltage: Array | None, rule: str | None) -> Verdict:
    """`rule` is the user's: rest or bridge."""
    gaps, current = flow.gaps, flow.current
    first, second, hours = current[gaps], current[gaps + 1], flow.hours[gaps]
    nothing = np.zeros(len(gaps))
    if rule or not len(gaps) or voltage is None or np.isfinite(voltage).sum() < 2:
        return Verdict(np.full(len(gaps), rule != "bridge"), nothing + np.nan, nothing > 0, nothing)
    stops, starts = np.abs(second) < _AT_REST * abs(first), np.abs(first) < _AT_REST * abs(second)
    # A tester logs the end of each step, so a gap before a new step belongs to that step.
    scheduled = flow.new_step[gaps]
    load = np.select([scheduled | starts, stops], [second, first], (first + second) / 2)
    edges = current.take(gaps[:, None] + np.arange(-1, 3), mode="clip")
    cell = _Cell(flow, time, voltage)
    lately = cell.mean_current_before(gaps, 0.2 * 3600 * hours)
    steady = np.maximum(np.ptp(edges, axis=1), np.abs(lately - load)) < 0.05 * np.abs(load)
    fall = cell.inner(gaps) - cell.inner(gaps + 1)
    slope = np.full(len(gaps), cell.slope)
    for k in np.flatnonzero(steady):
        slope[k] = cell.slope_beside(gaps[k])
    expected, seen = slope * np.abs(load) * hours, fall * np.sign(load)
    doubt = cell.noise + 0.5 * cell.resistance * np.abs(first - second)
    # After a load the other way, relaxation moves the voltage as this one would.
    against = [-np.sign(load) * cell.mean_current_before(gaps, span) for span in (20.0, 200.0)]
    doubt += _POLARISATION * cell.resistance * np.maximum(np.max(against, axis=0), 0)
    telling = expected > 2 * doubt
    # A steady load is as polarised at both ends, so any fall beyond the noise is the OCV's.
    shown = seen > np.maximum(np.where(steady, 0.05, _SHOWN) * expected, doubt)

    refuted = seen < -2 * doubt
    brief = (hours <= _DROPOUT_SECONDS / 3600) & ~stops & ~starts
    likely = scheduled | brief | (steady & (np.abs(load) * hours < flow.throughput))
    partly = (stops | starts) & ~scheduled & telling & (seen > 2 * doubt + 0.1 * expected)
    flowed = partly | np.where(telling, shown, likely & ~refuted)
    # With one end at rest, the voltage tells for how long the other's load ran.
    lasted = np.clip(seen / np.where(expected > 0, expected, np.inf), 0, 1)
    switches = np.select([scheduled, stops, starts], [nothing, lasted, 1 - lasted], np.nan)
    # Relaxation after a step hides what the step's first interval did to the voltage.
    flowed |= scheduled & (np.abs(load) * hours < 0.05 * flow.throughput)

    left = fall - slope * load * hours * flowed * np.where(partly, lasted, 1)
    recent = np.abs(current.take(gaps[:, None] + np.arange(-30, 2), mode="clip")).max(axis=1)
    allowed = doubt + 2 * cell.resistance * recent + 0.01 * cell.level + expected * flowed
    # What the voltage lost in the knee of a discharge, it may regain at rest.
    since = np.maximum(gaps - 30, np.r_[0, gaps[:-1] + 1])
    allowed += stops * np.maximum(-np.sign(fall) * (cell.inner(since) - cell.inner(gaps)), 0)
    unexplained = np.where((np.abs(left) > allowed) & ~scheduled, -fall, 0.0)
    return Verdict(~flowed | (load == 0), switches, scheduled & flowed, unexplained)


class _Cell:
    """R, k and the voltage's noise, from the intervals that were logged."""

    def __init__(self, flow: Flow, time: Array, voltage: Array) -> None:
        self._time, self._current, self._gaps = time, flow.current, flow.gaps
        known = np.isfinite(voltage)
        self._voltage = voltage = _filled_within_stretches(voltage, known, flow.gaps)
        self._charge = np.r_[0.0, np.cumsum(flow.expected * flow.logged)]
        usable = flow.logged & known[:-1] & known[1:]
        di, dv = np.diff(flow.current)[usable], np.diff(voltage)[usable]
        self.resistance = max(-float(di @ dv) / (float(di @ di) or np.inf), 0.0)
        every = 1 + len(time) // _SAMPLED_ROWS
        residuals, moves = np.abs(dv + self.resistance * di)[::every], np.abs(dv[::every])
        self.level = float(np.median(np.abs(voltage[::every])))
        resolution = min(float(moves[moves > 0].min(initial=np.inf)), 0.003 * self.level)
        self.noise = resolution + 2 * float(np.quantile(residuals, 0.75) if len(dv) else 0)
        self.slope = self._slope(np.arange(0, len(time), every))

    def inner(self, rows: Indices) -> Array:
        """The voltage behind the resistance."""
        return np.asarray(self._voltage[rows] + self.resistance * self._current[rows])

    def mean_current_before(self, rows: Indices, seconds: Array | float) -> Array:
        seconds = np.clip(seconds, 1e-9, np.maximum(self._time[rows], 1e-9))
        before = np.interp(self._time[rows] - seconds, self._time, self._charge)
        return np.asarray((self._charge[rows] - before) * 3600 / seconds)

    def slope_beside(self, gap: int) -> float:
        """The least k, overall or on one side of a gap: a plateau is flatter than its curve."""
        time, length = self._time, self._time[gap + 1] - self._time[gap]
        low, high = np.searchsorted(time, [time[gap] - length, time[gap + 1] + length])
        slopes = [self.slope]
        for first, last in ((low, gap), (gap + 1, min(high, len(time) - 1))):
            rows = np.linspace(first, last, 200).astype(np.intp)
            if np.ptp(self._charge[rows]) > 0.1 * abs(self._current[gap]) * length / 3600:
                slopes.append(self._slope(rows))
        return max(min(slopes), 0.05 * self.slope)

    def _slope(self, rows: Indices) -> float:
        stretch = np.searchsorted(self._gaps, rows)
        stretch -= stretch[0]
        charge = self._charge[rows]
        means = np.bincount(stretch, charge) / np.maximum(np.bincount(stretch), 1)
        charge = charge - means[stretch]
        spread = float(charge @ charge)
        return max(-float(charge @ self.inner(rows)) / spread, 0.0) if spread > 1e-18 else 0.0


def _filled_within_stretches(voltage: Array, known: Mask, gaps: Indices) -> Array:
    """A logger that wakes may not read the voltage at once. None is carried over a gap."""
    if known.all():
        return voltage
    rows = np.arange(len(voltage))
    return interpolate_missing(rows + 1e6 * np.searchsorted(gaps, rows), voltage, known)
