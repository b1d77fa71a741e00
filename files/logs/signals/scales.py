"""Catching a wrong unit of time or current, by the counters and by what one cell can do."""

import numpy as np

from cellwire.files.logs.columns.table import Notes, Table
from cellwire.files.logs.columns.units import SECONDS
from cellwire.files.logs.options import LogOptions
from cellwire.files.logs.signals.counters import Counter, Flow
from cellwire.files.logs.signals.quantities import Quantity
from cellwire.files.logs.signals.sign import offset_hint
from cellwire.files.logs.signals.timing import TIME_UNITS, Timing
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError

_CELL_VOLTS = 5.5
_CELL_AMPERES = 2500.0
_CELL_AMPERE_HOURS = 1500.0
"""Beyond the largest cells that are made."""
_PACK_AMPERES = 5000.0
_QUICKEST_SECONDS = 120.0
"""A discharge at 30C."""


def scales_from_counter(
    flow: Flow,
    counters: list[Counter],
    timing: Timing,
    current: Quantity,
    options: LogOptions,
    table: Table,
    notes: Notes,
) -> tuple[float, float]:
    """The factors for time and current that would square them with an unsound counter."""
    for counter in counters:
        factor = flow.factor(counter)
        if factor is None:
            continue
        time_unit = next((unit for unit in TIME_UNITS if SECONDS[unit] == factor), None)
        current_unit = {0.1: "0.1A", 0.01: "0.01A", 1e-3: "mA", 1e-6: "uA"}.get(factor)
        suspects = {}
        if time_unit and not timing.certain:
            suspects[f"--time-unit {time_unit}"] = (timing.stated, (factor, 1.0))
        if current_unit and not options.current_unit:
            suspects[f"--current-unit {current_unit}"] = (current.stated, (1.0, factor))
        unstated = [flag for flag, (stated, _) in suspects.items() if not stated]
        found = f"counter {counter.name} shows {factor:g} times the integral of the current"
        if len(unstated) == 1:
            notes.warn(f"The {found}: read the file as with {unstated[0]}.")
            return suspects[unstated[0]][1]
        if suspects:
            raise table.error(
                f"the {found}, so a unit is wrong. Give {' or '.join(suspects)}, or "
                "--counter-column none if it is the counter's."
            )
    return 1.0, 1.0


def scale_from_size(
    flow: Flow, timing: Timing, current: Quantity, voltage: Quantity | None, notes: Notes
) -> float:
    """1/1000 if current without a unit is more than one cell could give in A."""
    if voltage is None:
        return 1.0
    if np.nanmax(voltage.values) > _CELL_VOLTS:
        _question_pack_current(flow, current, notes)
        return 1.0
    if not (timing.stated or timing.certain):
        _warn_if_too_fast(flow, voltage.values, notes)
    peak = float(np.abs(flow.current).max())
    swing = float(np.ptp(np.cumsum(np.r_[0, flow.expected * flow.logged])))
    excess = max(peak / _CELL_AMPERES, swing / _CELL_AMPERE_HOURS)
    found = f"{peak:.4g} A and {swing:.4g} Ah"
    if excess > 1 and peak < _CELL_AMPERES and not (timing.stated or timing.certain):
        raise InputError(
            f"would mean {found} from one cell, if time is in s and current in A. Give "
            "--time-unit, and --current-unit if that is wrong too."
        )
    if excess > 1 and not current.stated:
        notes.warn(
            f"{current.name} in A would mean {found} from one cell: read it as mA. "
            "Check --current-unit and --time-unit."
        )
        return 1e-3
    if excess > (1 if current.stated else 0.1):
        notes.warn(f"{found} is a lot for one cell. Check --current-unit and --time-unit.")
    return 1.0


def _question_pack_current(flow: Flow, current: Quantity, notes: Notes) -> None:
    """A bus carries tenths or hundredths of an ampere, or mA, as whole numbers."""
    peak = float(np.abs(flow.current).max())
    if hint := offset_hint(np.abs(flow.current)):
        notes.warn(hint.strip())
    is_whole = not np.any(flow.current[:10_000] % 1)
    if peak > (_PACK_AMPERES if current.stated or not is_whole else _PACK_AMPERES / 10):
        notes.warn(
            f"{current.name} reaches {peak:,.0f} A, which is a lot for a pack. If its unit is "
            "scaled, give --current-unit 0.1A, 0.01A or mA."
        )


def _warn_if_too_fast(flow: Flow, voltage: Array, notes: Notes) -> None:
    """Hours or days taken for seconds leave a cell no time to go from full to empty."""
    seconds = 3600 * flow.hours.sum()
    if seconds >= _QUICKEST_SECONDS:
        return
    peak = flow.current[np.argmax(np.abs(flow.current))]
    steady = voltage[(np.abs(flow.current - peak) < 0.02 * abs(peak)) & np.isfinite(voltage)]
    if len(steady) > 20 and np.ptp(steady) > 0.1 * steady.max():
        notes.warn(
            f"The voltage moves {np.ptp(steady):.2g} V under a steady current, in a log of only "
            f"{seconds:.3g} s. Check --time-unit."
        )
