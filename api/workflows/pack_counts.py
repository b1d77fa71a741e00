"""Suggests --series and --parallel, where a log looks like a pack's and the cell is one cell."""

import math

import numpy as np

from cellwire.cells.model import CellModel
from cellwire.files.logs import Log, LogOptions
from cellwire.solver.errors import InputError, Place

_SOC = np.linspace(0.0, 1.0, 101)
_HIGHEST_CELL_VOLTAGE = 5.0
_MAX_SPAN = 1.5
"""The most that one cell's charge may swing in a log, in capacities, with a biased sensor."""


def require_one_cell(log: Log, cell: CellModel, options: LogOptions) -> None:
    """Refuse a log, as read with `options`, whose voltage this cell cannot have."""
    assert log.voltage is not None
    ocv, median = cell.rested_voltage([0.0, 1.0]), float(np.nanmedian(log.voltage))
    if 0.7 * ocv[0] < median < 1.25 * ocv[1]:
        return
    given, remedy = options.series or 1, "Give the voltage of one cell, or another --cell."
    best, fewest, most = _series(log, given, cell)
    if fewest <= len(log.cell_voltages) <= most:
        best = fewest = most = len(log.cell_voltages)
    if best > 1:
        others = f" (its voltages allow {fewest} to {most})" if fewest < most else ""
        remedy = f"For a pack of these cells, try --series {best}{others}. {remedy}"
    elif given > 1:
        remedy = "Leave out --series, or give another --cell."
    each = f" for each of {given} cells" if given > 1 else ""
    raise InputError(
        f"lies near {median:.3g} V{each}, but the cell's OCV runs from {ocv[0]:.3g} to "
        f"{ocv[1]:.3g} V. {remedy}",
        Place(str(log.path)),
    )


def parallel_warning(log: Log, cell: CellModel, given: int | None) -> str:
    """If more charge passes at one go than the cell holds."""
    span = float(np.ptp(log.discharged_ah)) / cell.capacity_ah
    if not span > _MAX_SPAN:
        return ""
    return (
        f"The log's charge spans {span:.1f} times the cell's capacity. If it is a pack's, give "
        f"--parallel {math.ceil(span * (given or 1) - 0.1)} or more."
    )


def series_warning(voltage: float, given: int | None) -> str:
    """For a fit, whose logs lie near `voltage` and whose chemistry is not known."""
    if voltage < _HIGHEST_CELL_VOLTAGE:
        return ""
    pack = voltage * (given or 1)
    return (
        f"The logs lie near {voltage:.3g} V, so the fitted cell is a whole string. For one cell, "
        f"give the count: about --series {round(pack / 3.85)} of nickel cells, or "
        f"{round(pack / 3.27)} of LFP."
    )


def _series(log: Log, given: int, cell: CellModel) -> tuple[int, int, int]:
    """The count whose OCV best follows the log, and the least and most that are possible."""
    assert log.voltage is not None
    rows = np.flatnonzero(np.isfinite(log.voltage))
    rows = rows[:: len(rows) // 2000 + 1]
    voltage, current, ocv = given * log.voltage[rows], log.current[rows], cell.rested_voltage(_SOC)
    used = log.discharged_ah[rows] - log.discharged_ah[rows].min()
    used /= cell.capacity_ah * max(math.ceil(used.max() / cell.capacity_ah - 0.1), 1)
    fits = []
    for top in np.linspace(min(used.max(), 1.0), 1.0, 50):
        columns = np.stack([np.interp(top - used, _SOC, ocv), current], axis=1)
        found = np.linalg.lstsq(columns, voltage)[0]
        fits.append((float(np.std(voltage - columns @ found)), round(found[0])))
    best, (low, high) = min(fits)[1], np.quantile(voltage, [0.01, 0.99])
    fewest = math.ceil(high / (cell.max_voltage or ocv[-1]) - 0.05)
    most = math.floor(low / (cell.min_voltage or ocv[0]))
    return best, min(fewest, best), max(most, best)
