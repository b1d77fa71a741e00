"""The charge removed between rows: from a sound counter, or else from the current."""

from dataclasses import dataclass

import numpy as np

from cellwire.files.logs.columns.table import Indices, Notes, Table
from cellwire.files.logs.signals.counters import Count, Counter, Flow
from cellwire.files.logs.signals.gaps import Verdict
from cellwire.solver.contract.values import Array


@dataclass(frozen=True)
class Charge:
    discharged_ah: Array
    source: str
    switches: Array
    """See `Log.switches`."""
    unlogged: Indices
    """The gaps in which the counter moved otherwise than the current at their ends explains."""
    idle: Indices
    """The gaps that are taken for rest."""
    resets: int = 0


def best_count(flow: Flow, counters: list[Counter]) -> Count | None:
    """The counter that fits the current best; of equals, the first that never resets."""
    counts = []
    for counter in counters:
        counts.append(flow.count(counter))
        if not counts[-1].sound and not counter.has_unit:
            factor = flow.factor(counter)
            if factor in (1e3, 1e6):
                counts.append(flow.count(counter.scaled(1 / factor)))
        if counts[-1].sound and counts[-1].misfit < 0.01 and not counts[-1].resets:
            break
    return min(counts, key=lambda c: (not c.sound, round(c.misfit, 2), c.resets > 0), default=None)


def count_charge(
    flow: Flow, count: Count | None, verdict: Verdict, held: bool, table: Table, notes: Notes
) -> Charge:
    first, second, hours, gaps = flow.current[:-1], flow.current[1:], flow.hours, flow.gaps
    switches = np.full(len(hours), 1.0 if held else np.nan)
    if count is not None and not count.sound:
        notes.warn(
            f"The counter {count.name} differs from the integral of current by "
            f"{count.misfit:.0%} of the charge that flowed, and was not used."
        )
    if count is not None and count.sound:
        # The counter tells when, between two rows, the current changed.
        told = np.flatnonzero(np.abs(first - second) * hours > 10 * count.resolution)
        old, new = first[told], second[told]
        share = (count.steps[told] / hours[told] - new) / (old - new)
        is_jump = np.abs(old - new) > 0.2 * np.maximum(np.abs(old), np.abs(new))
        switches[told[is_jump]] = np.clip(share[is_jump], 0, 1)
        excess = np.abs(count.steps[gaps] - _integral(flow, switches, gaps))
        least = 2 * count.resolution + 0.02 * np.abs(count.steps[gaps]) + 1e-6 * flow.throughput
        unlogged = gaps[excess > least]
        if len(unlogged) or count.resolution <= 1e-3 * flow.throughput:
            resets = f", through {count.resets:,} resets" if count.resets else ""
            notes.add(f"Charge is from the counter {count.name}{resets}.")
            if len(unlogged):
                notes.add(
                    f"The counter moved in the gaps after {table.at(unlogged)}: "
                    f"{count.steps[unlogged].sum():.4g} Ah was removed there, but not logged."
                )
            if count.resets and not flow.new_step.any():  # it may have forgotten a gap's charge
                _report_unexplained(gaps, verdict.unexplained * (excess <= least), table, notes)
            running = _running(count.steps)
            return Charge(running, "counter", switches, unlogged, gaps[:0], count.resets)
        if flow.throughput:
            notes.add(f"The counter {count.name} agrees with the current, but is coarser.")
    switches[gaps] = np.where(np.isnan(verdict.switches), switches[gaps], verdict.switches)
    steps = _integral(flow, switches, slice(None))
    steps[gaps[verdict.idle]] = 0
    notes.add(f"Charge is the integral of current, {'held' if held else 'linear'} between rows.")
    _report_gaps(flow, verdict, steps, table, notes)
    return Charge(_running(steps), "current", switches, gaps[:0], gaps[verdict.idle])


def _report_gaps(flow: Flow, verdict: Verdict, steps: Array, table: Table, notes: Notes) -> None:
    """State the charge that no row vouches for. It is a warning if it could matter."""
    gaps, matters = flow.gaps, 0.005 * flow.throughput
    if len(bridged := gaps[~verdict.idle]):
        doubtful = np.abs(steps[gaps[~verdict.scheduled]]).sum()
        (notes.warn if doubtful > matters else notes.add)(
            f"No counter tells what flowed in the gaps after {table.at(bridged)}: took the current "
            f"to go on, which removes {steps[bridged].sum():.4g} Ah. --gaps rest says otherwise."
        )
    if len(idle := gaps[verdict.idle]):
        # A small current at both ends is a sensor's offset, or the logger's own supply.
        load = np.linalg.norm(flow.current) / np.sqrt(len(flow.current))
        loaded = np.maximum(abs(flow.current[gaps]), abs(flow.current[gaps + 1])) > 0.04 * load
        doubtful = np.abs(flow.expected[gaps[verdict.idle & ~verdict.scheduled & loaded]]).sum()
        (notes.warn if doubtful > matters else notes.add)(
            f"Took the gaps after {table.at(idle)} for rest, or for a clock that jumped. "
            f"--gaps bridge would remove {flow.expected[idle].sum():.4g} Ah in them."
        )
    _report_unexplained(gaps, verdict.unexplained, table, notes)


def _report_unexplained(gaps: Indices, volts: Array, table: Table, notes: Notes) -> None:
    if len(moved := np.flatnonzero(volts)):
        most = max(volts, key=abs)
        notes.warn(
            f"The voltage moves by up to {most:+.3g} V in the gaps after {table.at(gaps[moved])}: "
            "charge seems to have flowed that no row shows, and it is not counted."
        )


def question_interpolation(flow: Flow, notes: Notes) -> None:
    """A logger that writes a row only when a value changes means each to hold until the next."""
    hours = flow.hours[flow.logged]
    extra = float(np.diff(flow.current)[flow.logged] @ (hours.mean() - hours)) / 2
    if len(hours) > 20 and abs(extra) > 0.05 * flow.throughput and not flow.new_step.any():
        notes.warn(
            f"The rows are uneven, and holding each until the next would remove {extra:+.4g} Ah "
            "more. If they were written on change, give --interpolation hold."
        )


def _integral(flow: Flow, switches: Array, rows: Indices | slice) -> Array:
    first, second = flow.current[:-1][rows], flow.current[1:][rows]
    share = np.nan_to_num(switches[rows], nan=0.5)
    return np.asarray((second + share * (first - second)) * flow.hours[rows])


def _running(steps: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(steps)])
