"""From a table to a Log: the steps of reading, in their order."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from cellwire.files.logs.columns.clocks import Times
from cellwire.files.logs.columns.header import Column
from cellwire.files.logs.columns.numbers import find_decimal
from cellwire.files.logs.columns.rows import drop_summaries, hold_between_messages, report_timeless
from cellwire.files.logs.columns.table import Indices, Notes, Table
from cellwire.files.logs.log import Log
from cellwire.files.logs.options import LogOptions
from cellwire.files.logs.resampling import interpolate_missing
from cellwire.files.logs.signals.agreement import check_agreement
from cellwire.files.logs.signals.charge import best_count, count_charge, question_interpolation
from cellwire.files.logs.signals.counters import Counter, Flow, rate
from cellwire.files.logs.signals.gaps import find_gaps, judge_gaps
from cellwire.files.logs.signals.glitches import mend_current, stale_rows
from cellwire.files.logs.signals.quantities import Quantities, Quantity
from cellwire.files.logs.signals.scales import scale_from_size, scales_from_counter
from cellwire.files.logs.signals.selection import narrow_columns
from cellwire.files.logs.signals.sign import counted_directions, labelled_directions, settle_sign
from cellwire.files.logs.signals.timeline import (
    late_order,
    repeated_rows,
    typical_interval,
    with_intervals,
)
from cellwire.files.logs.signals.timing import choose_time, settle_time
from cellwire.solver.contract.values import Array


def read_signals(table: Table, options: LogOptions, notes: Notes) -> Log:
    if not len(table):
        raise table.error("has headings but no rows of data. Export the log again.")
    decimal = options.decimal or find_decimal(table.cells.values(), table.separator)
    if decimal == ",":
        notes.add("The decimal mark is a comma.")
    quantities = Quantities(table, decimal, options, notes)
    chosen, load = _rows_of_data(quantities)
    step = quantities.step()
    steps = step.values if step else None
    timing = settle_time(chosen, steps, table, decimal, options, notes)
    time = timing.time
    if time[-1] <= 0:
        raise table.error(f"time never moves on in {chosen[0].heading!r}. Check --time-column.")
    voltage, temperature = quantities.voltage(load.values), quantities.temperature(time)
    volts = voltage.values if voltage else None
    counters, soc = quantities.counters(), quantities.soc()
    cells = quantities.cell_voltages(voltage, load.values)
    witnesses = _sign_evidence(table, counters)
    table.release()
    del chosen

    is_power = table.header.load == "power"
    if table.header.load == "counter":
        load = replace(load, values=rate(time, load.values))
        notes.warn(
            f"No column is known as current: took the rate at which {load.name} changes. "
            "If there is one, give --current-column."
        )
    elif voltage and not is_power:
        mended = mend_current(load.values, voltage.values, voltage.absurd, table, notes)
        load = replace(load, values=mended)
    has_gaps = bool(voltage or options.gaps)
    gaps = find_gaps(time, load.values) if has_gaps else np.empty(0, np.intp)
    awake = with_intervals(time, gaps, typical_interval(time)) if len(gaps) else time
    signed = settle_sign(load.values, awake, volts, witnesses, options.sign, table, notes)
    del witnesses, awake
    power = None
    if is_power and volts is None:
        power, signed = signed, np.full(len(time), np.nan)
    elif is_power and volts is not None:
        signed = signed / interpolate_missing(time, volts, np.abs(volts) > 0)
        notes.add("Current is power over voltage.")

    held = options.interpolation == "hold" or (options.interpolation is None and not voltage)
    flow = Flow(time, signed if power is None else np.zeros(len(time)), steps, gaps)
    count = best_count(flow, counters)
    sound, slower, smaller = bool(count and count.sound), 1.0, 1.0
    if not sound:
        slower, smaller = scales_from_counter(flow, counters, timing, load, options, table, notes)
    # A counter without a unit agrees as well with mA as with A.
    vouched = sound and (load.stated or any(counter.has_unit for counter in counters))
    if slower == smaller == 1 and not vouched and not options.current_unit:
        smaller = scale_from_size(flow, timing, load, voltage, notes)
    skipped = timing.summer
    if len(skipped):  # unless the voltage shows that the hour did pass
        skipped = np.intersect1d(skipped, gaps[judge_gaps(flow, time, volts, None).idle])
    if len(skipped):
        notes.warn(f"The clock goes forward to summer time after {table.at(skipped)}: put it back.")
        time = with_intervals(time, skipped, np.diff(time)[skipped] - 3600)
    if slower != 1 or smaller != 1 or len(skipped):
        time, signed = time * slower, signed * smaller
        gaps = find_gaps(time, signed) if has_gaps else gaps
        flow = Flow(time, signed, steps, gaps)
        count = best_count(flow, counters)
    _report_spacing(time, gaps, table, notes)
    verdict = judge_gaps(flow, time, volts, options.gaps)
    charge = count_charge(flow, count, verdict, held, table, notes if power is None else Notes())
    if charge.source == "current" and not (held or options.interpolation):
        question_interpolation(flow, notes)
    if options.gaps and len(gaps) and charge.source == "counter":
        notes.warn("The counter tells what flowed in the gaps. --gaps needs --counter-column none.")
    log = Log(
        Path(table.source),
        time,
        signed + 0.0,  # no negative zeros
        volts,
        temperature.values if temperature else None,
        charge.discharged_ah if power is None else signed,
        steps,
        power=power,
        charge_source=charge.source,
        counter_resets=charge.resets,
        gaps=gaps,
        unlogged=charge.unlogged,
        switches=charge.switches,
        soc=soc,
        idle=charge.idle,
        cell_voltages=cells,
    )
    check_agreement(log, timing.stated or timing.certain or slower != 1, table, notes)
    return replace(log, notes=tuple(notes.all), warnings=tuple(notes.warnings))


def _rows_of_data(quantities: Quantities) -> tuple[tuple[Column, str, Times], Quantity]:
    """Cut the table down to rows with a time and a current, in the order they were logged."""
    table, notes, decimal = quantities.table, quantities.notes, quantities.decimal
    drop_summaries(table, notes)
    narrow_columns(table, decimal, notes)
    hold_between_messages(table, notes)
    column, role, times = choose_time(table, decimal, quantities.options, notes)
    timed = np.isfinite(times.values)
    load = quantities.load(timed)
    report_timeless(table, column, np.flatnonzero(~timed), load.values, notes)
    blank = timed & np.isnan(load.values)
    if blank.any():
        notes.warn(f"Left out {table.at(blank)}, for want of a number in {load.name}.")
    rows = np.flatnonzero(timed & ~blank)
    if len(rows) < 2:
        raise table.error(
            f"has {len(rows)} of the two or more rows that a log needs, with a time in "
            f"{column.heading!r} and a number in {load.name}. Check the export and these columns."
        )
    moves = np.diff(times.values[rows])
    if role != "step_time" and moves.max() <= 0 and np.count_nonzero(moves) > 1:
        rows = rows[::-1]
        notes.warn("The newest row comes first: read the file from the bottom up.")
    elif moves.min() < 0 and "voltage" in table.header.roles:
        volts = quantities.raw_voltage()
        repeated = repeated_rows(times.values[rows], volts[rows])
        if repeated.any():
            notes.warn(f"Left out {table.at(rows[repeated])}, which repeat the rows before them.")
            rows = rows[~repeated]
        if (order := late_order(times.values[rows], volts[rows])) is not None:
            late = rows[1:][np.diff(times.values[rows]) < 0]
            notes.warn(f"Rows came late from {table.at(late)}: put them where their times belong.")
            rows = rows[order]
    if len(rows) < len(table) or np.any(rows[1:] < rows[:-1]):
        times, load = _only(rows, table, times, load)
    has_both = "voltage" in table.header.roles and table.header.load == "current"
    if has_both and len(stale := stale_rows(load.values, times.values, quantities.raw_voltage)):
        notes.warn(
            f"Current and voltage both stand still under load at {table.at(stale)}: taken for a "
            "logger that repeats its last readings, and left out as a gap."
        )
        times, load = _only(np.delete(np.arange(len(table)), stale), table, times, load)
    return (column, role, times), load


def _only(rows: Indices, table: Table, times: Times, load: Quantity) -> tuple[Times, Quantity]:
    table.keep(rows)
    return replace(times, values=times.values[rows]), replace(load, values=load.values[rows])


def _sign_evidence(table: Table, counters: list[Counter]) -> dict[str, Array]:
    """The columns that tell charge from discharge."""
    found, roles = {}, table.header.roles
    for column in roles.get("direction", []) + roles.get("step", []):
        if (directions := labelled_directions(table.cells[column.index])) is not None:
            found[repr(column.heading)] = directions
        elif column.named and column in roles.get("direction", []):
            raise table.error(
                f"{column.heading!r} has no labels such as C and D, or Charge and Discharge. "
                "Check --direction-column."
            )
    for counter in counters:
        if len(counter.columns) == 2:
            found[f"the counter {counter.name}"] = counted_directions(*counter.columns)
    return found


def _report_spacing(time: Array, gaps: np.ndarray, table: Table, notes: Notes) -> None:
    intervals = np.diff(time)
    if len(same := np.flatnonzero(intervals == 0) + 1):
        if len(same) > max(10, len(time) / 3):
            notes.warn(f"Time stands still at {table.at(same)}. Check that the log is of one cell.")
        else:
            notes.add(f"Time stands still at {table.at(same)}: kept.")
    if len(gaps):
        notes.add(
            f"Nothing was logged for up to {intervals[gaps].max():.6g} s after {table.at(gaps)}."
        )
