"""Means over even windows of time, which conserve charge however uneven the rows are."""

import math
from typing import Any

import numpy as np

from cellwire.files.logs.limits import MAX_ROWS
from cellwire.files.logs.samples import Samples
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError

_ON_GRID = 1e-3
"""How far from a sample time, as a share of dt, a row may be and still count as on it."""


class _Windows:
    """The windows between `edges`, laid over a log's intervals."""

    def __init__(self, log: Samples, edges: Array) -> None:
        self.lengths = np.diff(log.time)
        self.switches = np.full(len(log) - 1, np.nan) if log.switches is None else log.switches
        self.rows = np.minimum(np.searchsorted(log.time, edges, "right") - 1, len(log) - 2)
        self.into = edges - log.time[self.rows]
        self.widths = np.diff(edges)

    def mean(self, first: Array, second: Array) -> Array:
        """Of a signal that goes from `first` to `second` in each interval."""
        whole = _area(first, second, self.lengths, self.switches, self.lengths)
        before = np.concatenate([[0.0], np.cumsum(whole)])[self.rows]
        rows = self.rows
        part = _area(first[rows], second[rows], self.lengths[rows], self.switches[rows], self.into)
        areas = np.diff(before) + np.diff(part)
        # The last window is empty if the log ends on a sample time: it takes the last row.
        last = np.full(len(areas), second[-1])
        return np.asarray(np.divide(areas, self.widths, out=last, where=self.widths > 0))

    def share(self, intervals: Any) -> Array:
        """How much of each window lies in these intervals."""
        inside = np.zeros(len(self.lengths))
        inside[intervals] = 1
        return self.mean(inside, inside) * (self.widths > 0)


def _area(first: Array, second: Array, length: Array, switch: Array, into: Array) -> Array:
    """The integral over the first `into` seconds of each interval."""
    ramp = into**2 / (2 * np.where(length > 0, length, 1))
    jump = np.maximum(into - switch * length, 0)
    return np.asarray(first * into + (second - first) * np.where(np.isnan(switch), ramp, jump))


def interpolate_missing(time: Array, values: Array, known: Any) -> Array:
    """The values, with straight lines over those that are not known."""
    if known.all():
        return values
    return np.where(known, values, np.interp(time, time[known], values[known]))


def resample(log: Samples, dt: float) -> dict[str, Any]:
    """The fields of `log.resampled(dt)`."""
    if not 0 < dt < math.inf:
        raise InputError(f"a log cannot be resampled every {dt} s. Give a positive step.")
    if log.duration / dt > MAX_ROWS:
        raise InputError(
            f"{log.path.name} at steps of {dt:g} s is {log.duration / dt:,.0f} samples, and the "
            f"limit is {MAX_ROWS:,}. Take a longer step, or a part of it with --start and --end."
        )
    time = np.arange(math.floor(log.duration / dt + _ON_GRID) + 1, dtype=np.float64) * dt
    fields: dict[str, Any] = {"current": log.current, "power": log.power}
    if len(time) != len(log) or np.abs(log.time - time).max() > _ON_GRID * dt:
        fields = _averaged(log, time)
    if log.charge_source == "current":
        fields["discharged_ah"] = np.r_[0.0, np.cumsum(fields["current"][:-1])] * dt / 3600
    return fields | {"time": time, "switches": np.ones(len(time) - 1)}


def _averaged(log: Samples, time: Array) -> dict[str, Any]:
    edges = np.minimum(np.r_[time, log.duration], log.duration)
    if edges[-1] - edges[-2] < 1e-9 * log.duration:
        edges[-2] = edges[-1]
    windows = _Windows(log, edges)
    first, second = log.current[:-1].copy(), log.current[1:].copy()
    counted = np.diff(log.discharged_ah)[log.unlogged] * 3600 / windows.lengths[log.unlogged]
    first[log.unlogged] = second[log.unlogged] = counted
    first[log.idle] = second[log.idle] = 0.0
    current = windows.mean(first, second)
    if not windows.widths[-1]:
        current[-1] = log.current[-1]
    fields: dict[str, Any] = {"current": current}
    if log.charge_source == "counter":
        # The counter at the row before, and what the current adds on the way from that row.
        rows, lengths, into = windows.rows[:-1], windows.lengths, windows.into[:-1]
        shape = first[rows], second[rows], lengths[rows], windows.switches[rows]
        missed = np.diff(log.discharged_ah)[rows] - _area(*shape, lengths[rows]) / 3600
        share = np.divide(into, lengths[rows], out=np.ones(len(rows)), where=lengths[rows] > 0)
        counts = log.discharged_ah[rows] + _area(*shape, into) / 3600 + missed * share
        fields["discharged_ah"] = counts - counts[0]
    if log.power is not None:
        awake = ~np.isin(np.arange(len(log) - 1), log.idle)
        fields["power"] = windows.mean(log.power[:-1] * awake, log.power[1:] * awake)
    if log.voltage is not None:
        fields["voltage"] = _voltage(log, log.voltage, windows)
    cells = log.cell_voltages.items()
    fields["cell_voltages"] = {name: _voltage(log, each, windows) for name, each in cells}
    if log.temperature is not None:
        fields["temperature"] = np.interp(time, log.time, log.temperature)
    if log.soc is not None:
        fields["soc"] = np.interp(time, log.time, log.soc)
    if log.step is not None:
        fields["step"] = log.step[np.searchsorted(log.time, edges[:-1], "right") - 1]
    return fields


def _voltage(log: Samples, voltage: Array, windows: _Windows) -> Array:
    known = np.isfinite(voltage)
    if not known.any():
        return np.full(len(windows.widths), np.nan)
    filled = interpolate_missing(log.time, voltage, known)
    # About its first value, so that the running integral keeps its precision.
    means = filled[0] + windows.mean(filled[:-1] - filled[0], filled[1:] - filled[0])
    blind = ~(known[:-1] | known[1:])
    blind[log.gaps] = True
    if blind.any():
        means[(windows.share(blind) > 0.5) | (windows.share(log.unlogged) > 1e-6)] = np.nan
    return np.asarray(means)
