"""Gives each log its SOC: finds the full-charge points, and places the other logs by voltage."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cellwire.cells.fitting.basis import hats, isotonic, low_pass
from cellwire.cells.fitting.chemistry import LFP, Chemistry, chemistries
from cellwire.cells.fitting.traces import ROOM, SLOW_HOURS, SocCorrection, Trace, runs
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError

SOC_POINTS = np.unique(
    np.r_[0:0.03:0.005, 0.03:0.1:0.01, 0.1:0.96:0.02, 0.96:0.98:0.01, 0.98:1.001:0.005].round(3)
)
"""The points of the OCV table."""

_FULL = 0.975
"""A log whose first voltage puts it above this SOC starts full."""
_FULL_UNDER_LOAD = 0.92
_COLUMN_ERROR = 0.02
"""How far one log's SOC column may be off. It is often a BMS's own estimate."""
_STRETCH = 0.03
"""How far a slow test's capacity may be from that of the other tests: ageing, or an offset in
the tester's current, which matters at C/20."""


@dataclass(frozen=True)
class Reference:
    """A first OCV curve, on `SOC_POINTS`, and the charge that it spans."""

    ocv: Array
    capacity_ah: float
    source: Trace
    slow_ah: float | None
    """If it is a slow test's, the charge that that passed. Another specimen may have given more."""
    lowest: float
    highest: float
    """The voltages at which the tests turn."""
    source_soc: Array | None = None
    """The SOC of `source`, if it was placed without reaching from full to empty."""
    origin: str = ""
    """Of the capacity, if no log spans it."""
    warning: str = ""

    @property
    def chemistries(self) -> tuple[Chemistry, ...]:
        return chemistries(np.interp(np.linspace(0.0, 1.0, 21), SOC_POINTS, self.ocv))

    @property
    def slow(self) -> bool:
        return self.slow_ah is not None

    @property
    def volts(self) -> float:
        """Scales what is known of a 4 V cell, to suit another chemistry or a module."""
        return self.highest / 4.0

    def soc_at(self, voltage: float) -> float:
        return float(np.interp(voltage, self.ocv, SOC_POINTS))


def anchor(traces: list[Trace], reference: Reference) -> None:
    """Set `soc`, `anchor` and `corrections` of each trace."""
    for trace in traces:
        trace.corrections = []
        _count(trace, reference)
        if trace.slow and reference.slow:
            _free_branches(trace, reference, any(not each.slow for each in traces))


def usual_resistance(voltage: float, capacity_ah: float) -> float:
    """A guess at R0, where nothing shows it: 1C takes 2 % off the voltage."""
    return 0.02 * voltage / capacity_ah


def slow_branches(trace: Trace, charge_ah: float, sign: int) -> list[slice]:
    """The slow discharges (sign 1) or charges (-1) that pass over half of `charge_ah`."""
    flowing = sign * trace.current
    slow = (flowing > charge_ah / 2000) & (flowing < charge_ah / SLOW_HOURS)
    return [run for run in runs(slow) if np.ptp(trace.discharged_ah[run]) > 0.5 * charge_ah]


def full_charges(trace: Trace, reference: Reference) -> list[int]:
    """The samples that end a charge whose current tapered at the highest voltage."""
    ends = []
    for run in runs(trace.current < -reference.capacity_ah / 1000):
        current, voltage = -trace.current[run][1:-1], trace.voltage[run][1:-1]
        held = voltage > reference.highest - 0.03
        if held.sum() * trace.dt > 120 and held[-1]:
            last = current[-1]
            if last < reference.capacity_ah / 8 and last < 0.6 * current[held].max():
                ends.append(min(run.stop, len(trace.current) - 1))
    return ends


def first_reference(traces: list[Trace]) -> Reference:
    """From the best slow test, or else the widest log, taken to run from full to empty."""
    from scipy.ndimage import minimum_filter1d

    charge = max(float(np.ptp(trace.discharged_ah)) for trace in traces)
    volts = [trace.voltage[trace.known] for trace in traces]
    lowest = min(float(each.min()) for each in volts)
    highest = max(
        max(float(minimum_filter1d(each, max(int(90 / trace.dt), 1)).max()), each[0])
        for each, trace in zip(volts, traces, strict=True)
    )
    if highest - lowest < 0.01 * highest:
        raise InputError("the voltage hardly moves in these logs. Add a test from full to empty.")
    for sign in (1, -1):
        found = [(trace, run) for trace in traces for run in slow_branches(trace, charge, sign)]
        found = [(t, run) for t, run in found if np.ptp(t.discharged_ah[run]) > 0.75 * charge]
        if found:
            trace, run = min(found, key=lambda each: _rank(*each))
            passed = trace.discharged_ah[run.start : run.stop + 1]
            capacity, known = float(np.ptp(passed)), trace.known[run]
            soc = ((passed.max() - trace.discharged_ah[run]) / capacity)[known][::-sign]
            ocv = np.interp(SOC_POINTS, soc, trace.voltage[run][known][::-sign])
            most = max([capacity, *(_deepest(each) for each in traces if not each.slow)])
            most = most if most > 1.02 * capacity else capacity
            return Reference(isotonic(ocv, 1e-5), most, trace, capacity, lowest, highest)
    trace = max(traces, key=lambda each: np.ptp(each.discharged_ah))
    return Reference(_unloaded(trace, charge), charge, trace, None, lowest, highest)


def _deepest(trace: Trace) -> float:
    """The most that a log took from the cell at one go, in Ah."""
    return float(np.max(trace.discharged_ah - np.minimum.accumulate(trace.discharged_ah)))


def _rank(trace: Trace, run: slice) -> tuple[int, float]:
    """Nearest to room temperature first, and then the longest."""
    return round(abs(trace.ambient - ROOM) / 8), -float(np.ptp(trace.discharged_ah[run]))


def rough_loads(trace: Trace) -> Array:
    """The current and two lags of it, for a rough circuit that is linear in its resistances."""
    return np.stack([trace.current, *(low_pass(trace.current, tau, trace.dt) for tau in (10, 100))])


def spread_rows(trace: Trace, most: int) -> NDArray[np.intp]:
    """Some samples with a voltage, spread over the charge that passed."""
    rows = np.flatnonzero(trace.known)
    size = np.abs(trace.current[rows])
    passed = np.cumsum(size + 0.3 * size.mean() + 1e-12)
    return rows[np.unique(np.searchsorted(passed, np.linspace(0, passed[-1], most, False)))]


def _unloaded(trace: Trace, charge_ah: float) -> Array:
    """The voltage of a log under load, with the drop in a rough circuit taken out."""
    rows, knots = spread_rows(trace, 5000), np.r_[0, 0.02, 0.05:0.96:0.1, 0.98, 1]
    soc = (trace.discharged_ah.max() - trace.discharged_ah[rows]) / charge_ah
    if not trace.dynamic:
        ohms = 2.0 * usual_resistance(float(np.nanmax(trace.voltage)), charge_ah)
        order = np.argsort(soc)
        unloaded = (trace.voltage + ohms * trace.current)[rows][order]
        return isotonic(np.interp(SOC_POINTS, soc[order], unloaded), 1e-5)
    columns = np.vstack([hats(soc, knots), -rough_loads(trace)[:, rows] / charge_ah]).T
    steps = np.diff(np.eye(len(knots), columns.shape[1]), axis=0)
    ridge = np.vstack([0.1 * steps, 0.1 * np.eye(columns.shape[1])[len(knots) :]])
    wanted = np.r_[trace.voltage[rows], np.zeros(len(ridge))]
    values = np.linalg.lstsq(np.vstack([columns, ridge]), wanted)[0]
    return isotonic(np.interp(SOC_POINTS, knots, values[: len(knots)]), 1e-5)


def _count(trace: Trace, reference: Reference) -> None:
    own = reference.slow_ah if trace.slow else None
    used = trace.discharged_ah / (own or reference.capacity_ah)
    if trace.given_soc is not None:
        trace.soc = trace.soc_as_given(own or reference.capacity_ah)
        trace.anchor = f"starts at SOC {trace.soc[0]:.2f}, as given"
        if trace.has_soc_column:
            trace.corrections.append(SocCorrection(np.ones(len(used)), _COLUMN_ERROR))
    elif trace is reference.source and reference.source_soc is not None:
        trace.soc = reference.source_soc
        trace.anchor = f"starts near SOC {trace.soc[0]:.2f}, by its voltage"
    elif ends := full_charges(trace, reference):
        latest = np.maximum(np.searchsorted(ends, np.arange(len(used)), "right") - 1, 0)
        trace.soc = 1.0 - used + used[ends][latest]
        trace.anchor = f"full at the end of its charge, at {ends[0] * trace.dt:.0f} s"
    elif trace is reference.source and not (reference.slow or reference.origin):
        trace.soc = 1.0 - used + used.min()
        trace.anchor = "taken to be full where it holds the most charge"
    elif (start := _first_soc(trace, used, reference)) == 1.0:
        trace.soc, trace.anchor = 1.0 - used, "starts full"
    else:
        trace.soc, trace.anchor = start - used, f"starts near SOC {start:.2f}, by its voltage"
        if trace is not reference.source or reference.origin:
            trace.corrections.append(SocCorrection(np.ones(len(used)), 0.03))


def _first_soc(trace: Trace, used: Array, reference: Reference) -> float:
    first = int(np.argmax(trace.known))
    drop = trace.ohms * trace.current[first] if trace.dynamic else 0.0
    by_voltage = reference.soc_at(trace.voltage[first] + drop)
    idle = abs(trace.current[first]) < reference.capacity_ah / SLOW_HOURS
    if by_voltage > _FULL and trace.current[first] > -reference.capacity_ah / SLOW_HOURS:
        return 1.0 if used.min() > -0.01 else 1.0 + float(used.min())
    if idle and by_voltage < 0.02:
        return max(by_voltage, float(used.max()))
    # Until it is first charged, a cell's voltage lies below its OCV: far below, in the cold.
    opening = trace.known & (np.cumsum(trace.current < 0.0) == 0) & (used < 0.02)
    unloaded = (trace.voltage + trace.dynamic * trace.ohms * trace.current)[opening]
    sloped = reference.chemistries != (LFP,)
    if (
        sloped
        and not idle
        and reference.soc_at(float(unloaded.max(initial=0.0))) > _FULL_UNDER_LOAD
    ):
        return 1.0 if used.min() > -0.01 else 1.0 + float(used.min())
    rows = spread_rows(trace, 1500)
    loads = rough_loads(trace)[:, rows].T
    solve = np.linalg.pinv(loads)
    most = min(1.0 + float(used.min()) + 0.005, 1.0)
    starts = np.linspace(min(float(used.max()), most), most, 101)
    left = [
        trace.voltage[rows] - np.interp(s - used[rows], SOC_POINTS, reference.ocv) for s in starts
    ]
    misfit = np.array([np.mean(np.abs(each - loads @ (solve @ each))) for each in left])
    best = float(starts[np.argmin(misfit)])
    # Under load the first voltage says little, and a test that may have started full did.
    if most == 1.0 and (best > _FULL or (not idle and best > _FULL_UNDER_LOAD)):
        return 1.0
    return best


def _free_branches(trace: Trace, reference: Reference, others: bool) -> None:
    """Let each slow branch have a capacity of its own. A charge rarely returns what was taken."""
    rows = np.arange(len(trace.soc))
    charges = slow_branches(trace, reference.capacity_ah, -1)
    for run in sorted(
        [*slow_branches(trace, reference.capacity_ah, 1), *charges], key=lambda run: run.start
    ):
        passed = trace.soc[rows.clip(run.start, run.stop)] - trace.soc[run.start]
        last = min(run.stop, len(rows) - 1)
        later = [end for end in full_charges(trace, reference) if end >= run.start]
        if later:  # what follows a full charge is counted from it
            passed[later[0] :] = 0.0
        if run not in charges:
            if others or trace is not reference.source:
                trace.corrections.append(SocCorrection(passed, _STRETCH))
        elif not (later and later[0] <= run.stop):
            top = float(np.nanmax(trace.voltage[run]))
            short = reference.soc_at(top - 0.02) - trace.soc[last]
            if top > reference.highest - 0.1 and abs(short) > 0.03:
                trace.soc = trace.soc + passed * short / passed[last]
            if trace is not reference.source:
                trace.corrections.append(SocCorrection(passed, _STRETCH))
