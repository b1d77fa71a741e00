"""The steps of a fit, from logs to a cell and how well it follows each."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellwire.cells.circuit import Circuit
from cellwire.cells.fitting.anchors import Reference, anchor
from cellwire.cells.fitting.capacity import choose_capacity, recounted_with
from cellwire.cells.fitting.evolution import fit_gas_liquid
from cellwire.cells.fitting.replay import replay
from cellwire.cells.fitting.residuals import FittedLog, coverage, voltage_error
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
) -> Fitted:
    """`temperatures` serve the logs that have none. `labels` are the cell's title and credit."""
    traces = make_traces(logs, list(temperatures))
    reference = anchor(traces)
    _require_one_cell(traces, reference)
    capacity = choose_capacity(traces, reference, capacity_ah)
    if capacity_ah is None and (own := recounted_with(traces, reference, capacity)):
        reference = anchor(traces, own)
    solution = solve(traces, reference, progress)
    tables = Tables(solution, reference, capacity)
    fields: dict[str, Any] = {
        **(labels or {}),
        **tables.circuit(),
        "min_voltage": math.floor(reference.lowest * 20 + 0.5) / 20,
        "max_voltage": math.ceil(reference.highest * 20 - 0.4) / 20,
    }
    cell = Circuit.parse(fields, "the fitted cell")
    fitted = [_replayed(cell, tables, response) for response in solution.responses]
    origins = {
        "capacity_ah": capacity.origin,
        **dict.fromkeys(("min_voltage", "max_voltage"), "measured: where the tests turn"),
        "ocv": f"fitted, with the resistances, to {', '.join(logs)}",
        "voltage_error": "measured on those same logs, and raised where they did not go",
    }
    if found := fit_gas_liquid(cell, [(each.trace, each.soc) for each in fitted]):
        fields["gas_liquid"], origins["gas_liquid"] = found[0], f"fitted to {found[1]}"
    fields["voltage_error"] = voltage_error(fitted, reference.volts)
    fields["description"] = " ".join(coverage(fitted))
    cell = Circuit.parse(fields | {"origins": origins}, "the fitted cell")
    return Fitted(cell, fitted, [*filter(None, [capacity.warning]), *_warnings(fitted, reference)])


def _require_one_cell(traces: list[Trace], reference: Reference) -> None:
    middles = [float(np.median(trace.voltage[trace.known])) for trace in traces]
    if min(middles) <= 0.0 or max(middles) > 1.6 * min(middles):
        low, high = traces[int(np.argmin(middles))], traces[int(np.argmax(middles))]
        raise InputError(
            f"{low.name} lies near {min(middles):.3g} V and {high.name} near {max(middles):.3g} V. "
            "Give logs of one kind of cell, with positive voltages."
        )
    if reference.ocv[-1] - reference.ocv[0] < 0.01 * reference.highest:
        raise InputError(
            f"in {reference.source.name} the voltage does not fall as charge is removed. Check "
            "--sign, and give a test that runs from full to empty."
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
        f"The cell misses {log.trace.name} by {log.rmse() * 1000:.0f} mV RMS. Check that it is of "
        "the same cell, and its temperature."
        for log in logs
        if log.rmse() > _POOR * reference.highest * (2 if log.trace.slow else 1)
    ]
    return warnings
