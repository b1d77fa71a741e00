"""The steps of a fit, from logs to a cell and how well it follows each."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cellwire.cells.circuit import Circuit
from cellwire.cells.fitting.anchors import Reference, anchor, first_reference, full_charges
from cellwire.cells.fitting.capacity import choose_capacity, recounted_with
from cellwire.cells.fitting.evolution import fit_gas_liquid
from cellwire.cells.fitting.expected_error import voltage_error
from cellwire.cells.fitting.partial import capacity_by_columns, whole_cell
from cellwire.cells.fitting.replay import replay
from cellwire.cells.fitting.residuals import FittedLog, coverage, tested_temperatures
from cellwire.cells.fitting.response import Response
from cellwire.cells.fitting.selection import solve
from cellwire.cells.fitting.tabulation import Tables
from cellwire.cells.fitting.traces import Trace, make_traces
from cellwire.files.logs import Log
from cellwire.solver.errors import InputError

_POOR = 0.008
"""An error above this share of the voltage is worth a warning."""


@dataclass(frozen=True, eq=False)
class Fitted:
    cell: Circuit
    logs: list[FittedLog]
    warnings: list[str]


def fit_cell(
    logs: dict[str, Log],
    temperatures: Sequence[float | None],
    capacity_ah: float | None = None,
    labels: dict[str, str] | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
    starts: Sequence[float | None] = (),
) -> Fitted:
    """`temperatures` serve the logs that have none, and `starts` are their first SOCs, if known.

    `labels` are the cell's title and credit.
    """
    traces = make_traces(logs, list(temperatures))
    for trace, start in zip(traces, starts, strict=False):
        if start is not None and trace.given_soc is None:
            trace.given_soc = np.r_[start, np.full(len(trace.current) - 1, np.nan)]
    reference = first_reference(traces)
    _require_one_cell(traces)
    reference = whole_cell(traces, reference, capacity_ah)
    anchor(traces, reference)
    capacity = choose_capacity(traces, reference, capacity_ah)
    if capacity_ah is None and (own := recounted_with(traces, reference, capacity)):
        anchor(traces, reference := replace(reference, capacity_ah=own))
    solution = solve(traces, reference, progress)
    tables = Tables(solution, reference, capacity)
    fields: dict[str, Any] = {
        **(labels or {}),
        **tables.circuit(),
        "min_voltage": math.floor(reference.lowest * 20 + 0.5) / 20,
        "max_voltage": math.ceil(_charge_cut_off(traces, reference) * 20 - 0.4) / 20,
    }
    cell = Circuit.parse(fields, "the fitted cell")
    fitted = [_replayed(cell, tables, response) for response in solution.responses]
    origins = {
        "capacity_ah": capacity.origin,
        **dict.fromkeys(("min_voltage", "max_voltage"), "measured: where the tests turn"),
        "ocv": f"fitted, with the resistances, to {', '.join(logs)}",
        "voltage_error": "fitted: what those logs lead one to expect on another drive",
    }
    if found := fit_gas_liquid(cell, [(each.trace, each.soc) for each in fitted]):
        fields["gas_liquid"], origins["gas_liquid"] = found[0], f"fitted to {found[1]}"
    fields["voltage_error"] = voltage_error(fitted, solution, reference)
    fields["fitted_temperatures"] = tested_temperatures(fitted)
    fields["description"] = " ".join(coverage(fitted))
    cell = Circuit.parse(fields | {"origins": origins}, "the fitted cell")
    return Fitted(cell, fitted, [*filter(None, [capacity.warning]), *_warnings(fitted, reference)])


def _charge_cut_off(traces: list[Trace], reference: Reference) -> float:
    """Where no charge is logged, the highest voltage is only that of a cell that has relaxed."""
    if not reference.chemistries or any(full_charges(trace, reference) for trace in traces):
        return reference.highest
    return max(reference.highest, reference.chemistries[0].max_voltage)


def _require_one_cell(traces: list[Trace]) -> None:
    middles = [float(np.median(trace.voltage[trace.known])) for trace in traces]
    if min(middles) <= 0.0 or max(middles) > 1.6 * min(middles):
        low, high = traces[int(np.argmin(middles))], traces[int(np.argmax(middles))]
        raise InputError(
            f"{low.name} lies near {min(middles):.3g} V and {high.name} near {max(middles):.3g} V. "
            "Give logs of one kind of cell, with positive voltages."
        )


def _replayed(cell: Circuit, tables: Tables, response: Response) -> FittedLog:
    trace = response.trace
    soc = 1.0 - (1.0 - response.soc) / tables.share(trace.temperature)
    start = cell.rested(soc[0])
    if cell.hysteresis:
        start[1 + len(cell.rc)] = np.clip(response.values[f"start{response.number}"][0], -1.0, 1.0)
    voltage = replay(cell, start, soc, trace.current, trace.temperature, trace.dt)
    return FittedLog(trace, soc, voltage)


def _warnings(logs: list[FittedLog], reference: Reference) -> list[str]:
    kinds, warnings = {log.trace.kind for log in logs}, []
    if kinds == {"slow OCV"}:
        warnings.append("Slow tests hardly show resistance. Add a pulse test or a drive cycle.")
    elif not any(log.trace.dynamic for log in logs):
        warnings.append("A steady current mixes resistance with OCV. Add a pulse test or a drive.")
    elif "drive cycle" not in kinds:
        warnings.append(
            "There is no drive cycle, so the slow polarisation is poorly known. One drive at each "
            "temperature makes SOC estimates much better."
        )
    warnings += [
        f"By what was given, {log.trace.name} runs from SOC {log.soc.min():.2f} to "
        f"{log.soc.max():.2f}. Check --soc0 and --capacity."
        for log in logs
        if log.trace.given_soc is not None and np.abs(log.soc - 0.5).max() > 0.55
    ]
    warnings += [
        f"In {log.trace.name} the SOC column moves as in a cell of {own:.3g} Ah, not "
        f"{reference.capacity_ah:.3g}. Check --soc-column, --capacity and --parallel."
        for log in logs
        if (own := capacity_by_columns([log.trace])) and abs(own / reference.capacity_ah - 1) > 0.15
    ]
    warnings += [
        f"The cell misses {log.trace.name} by {log.rmse() * 1000:.0f} mV RMS. Check that it is of "
        "the same cell, and its temperature."
        for log in logs
        if log.rmse() > _POOR * reference.highest * (2 if log.trace.slow else 1)
    ]
    return warnings
