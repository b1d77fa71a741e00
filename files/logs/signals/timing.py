"""Choosing the column of time, settling its unit, and holding it against the wall clock."""

import re
from dataclasses import dataclass

import numpy as np

from cellwire.files.logs.columns.clocks import DAY, Times, packed_clock, read_times
from cellwire.files.logs.columns.header import TIMES, Column
from cellwire.files.logs.columns.headings import DOUBTFUL_TIME
from cellwire.files.logs.columns.table import Indices, Notes, Table
from cellwire.files.logs.columns.units import SECONDS
from cellwire.files.logs.options import LogOptions
from cellwire.files.logs.signals.timeline import (
    run_forward,
    spread_over_stalls,
    spread_over_ticks,
    summer_time,
    typical_interval,
)
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError

TIME_UNITS = ("ns", "us", "ms", "s", "min", "h", "d")


@dataclass(frozen=True)
class Timing:
    time: Array
    stated: bool
    """Whether the file or the user gave the unit."""
    certain: bool
    """Whether a wall clock or the user vouches for it."""
    summer: Indices
    """The intervals in which the clock may have gone forward to summer time."""


def choose_time(
    table: Table, decimal: str, options: LogOptions, notes: Notes
) -> tuple[Column, str, Times]:
    """The best column that holds times, with its role."""
    roles, found = table.header.roles, []
    for role, column in ((each, c) for each in TIMES for c in roles.get(each, [])):
        times = read_times(table.cells[column.index], decimal, options.date_order)
        known = times.values[np.isfinite(times.values)]
        is_doubtful = role == "time" and column.rank >= DOUBTFUL_TIME and not options.time_unit
        if is_doubtful and _contradicted_by_clock(table, column, times, decimal, options):
            notes.warn(
                f"{column.heading!r} is out of pace with the wall clock: not taken for time."
            )
            continue
        found.append((column, role, times))
        is_coarse = role == "clock" and np.sum(np.diff(known) == 0) > len(known) / 100
        if column.named or (len(known) > 1 and np.ptp(known) > 0 and not is_coarse):
            return found[-1]
    return max(found, key=lambda each: len(np.unique(each[2].values)))


def settle_time(
    chosen: tuple[Column, str, Times],
    step: Array | None,
    table: Table,
    decimal: str,
    options: LogOptions,
    notes: Notes,
) -> Timing:
    column, role, times = chosen
    name, values = repr(column.heading), times.values
    unit = options.time_unit or times.unit or column.unit
    if times.kind == "number" and not unit and (packed := packed_clock(values)):
        times, form = packed
        values = times.values
        notes.warn(f"Read {name} as the digits of a clock, {form}. --time-unit s says otherwise.")
    stated = unit is not None or times.kind in ("duration", "date")
    is_clock = times.kind == "date"
    if times.kind == "number":
        epoch = _epoch_unit(values, role)
        if (
            epoch
            and unit
            and epoch != "d"
            and SECONDS[epoch] < SECONDS[unit]
            and not options.time_unit
        ):
            notes.warn(f"{name} is far too large for {unit}: read it as Unix time in {epoch}.")
            unit = epoch
        is_clock = epoch is not None and SECONDS[epoch] == SECONDS[unit or epoch]
        if not (unit or epoch) and re.search(r"[(\[]", name):
            notes.warn(f"{name} is in no known unit: assumed s. Check --time-unit.")
        how = "" if stated else " (by its size)" if epoch else " (assumed)"
        if not (unit or epoch) and (unit := _unit_by_timer(table, column, values, decimal, notes)):
            how = ""
        unit = unit or epoch or "s"
        values, how = values * SECONDS[unit], f"in {unit}{how}"
    elif times.kind == "two fields":
        values = values * 60 if options.time_unit == "min" else values
        how = "as h:min" if options.time_unit == "min" else "as min:s"
        if not options.time_unit:
            notes.warn(f"Read {name} as minutes:seconds. For hours:minutes, give --time-unit min.")
    else:
        how = "as dates" if is_clock else "as h:min:s"
    notes.add(f"Time is {name}, {how}.")

    of_day = times.kind == "duration" and values.max() < DAY
    witness, clock = (
        (None, None) if is_clock else _clock(table, column, values, step, decimal, options)
    )
    if clock is not None and witness and np.all(clock[np.isfinite(clock)] % DAY == 0):
        if of_day and role != "step_time" and np.nanmax(clock) > np.nanmin(clock):
            values = (
                values + read_times(table.cells[witness.index], decimal, options.date_order).values
            )
            values = np.fmax.accumulate(values) if np.isnan(values).any() else values
            notes.add(f"The day is {witness.heading!r}.")
        clock = None
    ratio = _pace(values, clock) if clock is not None else None
    if ratio is not None and witness and not 0.8 < ratio < 1.25:
        size = SECONDS[unit or "s"] * ratio
        right = next((each for each in TIME_UNITS if 0.8 < size / SECONDS[each] < 1.25), None)
        if right and times.kind == "number" and not options.time_unit:
            values = values * SECONDS[right] / SECONDS[unit or "s"]
            notes.warn(
                f"The wall clock {witness.heading!r} shows that {name} is in {right}, not {unit}: "
                f"read it as {right}. --time-unit {unit} says otherwise."
            )
        else:
            notes.warn(
                f"The wall clock {witness.heading!r} runs {ratio:.3g} times as fast as {name}. "
                "Check --time-column and --time-unit."
            )
            clock = ratio = None
    time = run_forward(
        values, table, notes, step=step, clock=clock, per_step=role == "step_time", of_day=of_day
    )
    time = spread_over_stalls(time, table, notes)
    if is_clock or of_day:
        time = spread_over_ticks(time, notes)
    if is_clock:
        # Seconds since 1970 are held only to a fraction of a microsecond.
        time = np.round(time, 3 if unit == "d" else 6)
    summer = summer_time(values) if times.kind == "date" else np.empty(0, np.intp)
    return Timing(time, stated, bool(is_clock or ratio or options.time_unit), summer)


def _epoch_unit(values: Array, role: str) -> str | None:
    """The unit in which these numbers would be dates in living memory, if there is one."""
    middle = float(np.nanmedian(values[:: 1 + len(values) // 1000]))
    is_set = np.nanmin(values) > middle / 2
    if not is_set and middle > 6e8:  # a clock counts from 0 until it is set, and then leaps
        is_set = np.nanmax(np.diff(values), initial=0) > 0.9 * middle
    for unit in ("s", "ms", "us", "ns"):
        if 6e8 < middle * SECONDS[unit] < 4e9 and is_set:
            return unit
    # Spreadsheets count days from 1900, and MATLAB from the year 0.
    if 25_000 < middle < 75_000 or 720_000 < middle < 770_000:
        return "d" if typical_interval(values) < (0.05 if role == "clock" else 9e-4) else None
    return None


def _contradicted_by_clock(
    table: Table, column: Column, times: Times, decimal: str, options: LogOptions
) -> bool:
    """Whether a column with a unit of time runs at another pace than a wall clock does."""
    if times.kind != "number" or not column.unit or not np.isfinite(times.values).all():
        return False
    seconds = times.values * SECONDS[column.unit]
    _, clock = _clock(table, column, seconds, None, decimal, options)
    if clock is None or not np.nansum(clock % DAY):
        return False
    return not 0.8 < (_pace(seconds, clock) or 1) < 1.25


def _unit_by_timer(
    table: Table, time: Column, values: Array, decimal: str, notes: Notes
) -> str | None:
    """A unit other than s, if a second timer, such as the step's, runs at its pace."""
    roles = table.header.roles
    for column in (c for role in ("time", "step_time") for c in roles.get(role, []) if c != time):
        try:
            times = read_times(table.cells[column.index][:2000], decimal, None)
        except InputError:
            continue
        own, other = np.diff(values[:2000]), np.diff(times.values)
        both = (own > 0) & (other > 0)
        if both.sum() < max(5, np.sum(own > 0) / 2) or times.kind not in ("number", "duration"):
            continue
        unit = "s" if times.kind == "duration" else times.unit or column.unit
        size = float(np.median(other[both] / own[both])) * SECONDS[unit or "s"]
        # Of two timers without a unit, the one with the larger numbers is taken to be in s.
        for each in TIME_UNITS if unit else ("min", "h", "d"):
            if each != "s" and abs(size / SECONDS[each] - 1) < 0.1:
                notes.warn(
                    f"{time.heading!r} has no unit, and beside {column.heading!r} it runs as if "
                    f"in {each}: read it so. --time-unit says otherwise."
                )
                return each
    return None


def _clock(
    table: Table, time: Column, values: Array, step: Array | None, decimal: str, options: LogOptions
) -> tuple[Column | None, Array | None]:
    """A wall clock in s, at the rows where time starts again and at some others; NaN elsewhere."""
    breaks = np.flatnonzero((np.diff(values) < 0) | (np.diff(step) != 0 if step is not None else 0))
    spaced = np.linspace(0, len(values) - 1, 201).astype(np.intp)
    rows: Indices = np.unique(np.r_[spaced, breaks, breaks + 1])
    for column in table.header.roles.get("clock", []):
        try:
            times = read_times(table.cells[column.index].take(rows), decimal, options.date_order)
        except InputError:
            continue  # only a witness, so unclear dates need not stop the reading
        if column.index != time.index and np.isfinite(times.values).sum() > 1:
            unit = "s" if times.kind == "date" else _epoch_unit(times.values, "clock")
            if unit and times.kind in ("date", "number"):
                clock = np.full(len(values), np.nan)
                clock[rows] = times.values * SECONDS[unit]
                return column, clock
    return None, None


def _pace(values: Array, clock: Array) -> float | None:
    """The seconds on the wall clock for each one in `values`, pauses and restarts apart."""
    rows = np.flatnonzero(np.isfinite(clock))
    tick = 60 if np.all(clock[rows] % 60 == 0) else 1
    stretches = int(min(np.ptp(clock[rows]) // (10 * tick), 200, len(rows) - 1))
    if stretches < 1 and np.ptp(clock[rows]) < 2 * tick:
        return None
    rows = rows[np.linspace(0, len(rows) - 1, max(stretches, 1) + 1).astype(int)]
    elapsed = np.diff(np.cumsum(np.maximum(np.diff(values, prepend=values[0]), 0))[rows])
    waited = np.diff(clock[rows])
    if stretches < 1 and abs(waited[0] - elapsed[0]) <= tick:
        return 1.0
    usable = (elapsed > 0) & (waited > 0)
    return float(np.median(waited[usable] / elapsed[usable])) if usable.any() else None
