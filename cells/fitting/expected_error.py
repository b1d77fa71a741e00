"""The error to expect of a fitted cell on a drive that it has not seen.

It is the predictive variance of the fit's own statistical model, under a standard drive at each
temperature: what is left on the logs, what the logs left open (the Laplace approximation, J Σ Jᵀ),
and how one test of a cell differs from the next.
"""

from typing import Any

import numpy as np

from cellwire.cells.fitting.anchors import SOC_POINTS, Reference
from cellwire.cells.fitting.basis import hats
from cellwire.cells.fitting.least_squares import Solution
from cellwire.cells.fitting.misfit import scatter_between_drives
from cellwire.cells.fitting.parameters import FINE
from cellwire.cells.fitting.residuals import FittedLog
from cellwire.cells.fitting.response import Response
from cellwire.cells.fitting.tabulation import TEMPERATURES, rounded
from cellwire.cells.fitting.traces import Trace, by_temperature
from cellwire.solver.contract.values import Array

_LAP = ((20, 0.5), (10, 2.2), (15, -0.7), (60, 1.1), (45, 0.0), (5, 3.0), (30, 0.3), (25, 1.3))
"""The standard drive, as seconds and multiples of its RMS current."""
_C_RATES = 0.4, 1.0, 1.2
"""Its RMS current: the least, that where no drive was fitted, and the most."""
_MAX_ERROR = 0.3
"""In V, of a 4 V cell. Beyond it a cell is at its cut-off, and the linearisation says nothing."""


def voltage_error(
    logs: list[FittedLog], solution: Solution, reference: Reference
) -> dict[str, Any]:
    """A table of the RMS error under load, over temperature and SOC."""
    capacity = reference.capacity_ah
    rates = zip(_c_rates(logs, capacity), TEMPERATURES, strict=True)
    unseen = np.array([_unseen(_drive(capacity, *each), solution, reference) for each in rates])
    ocv_slope = np.interp(FINE, SOC_POINTS, np.gradient(reference.ocv, SOC_POINTS))
    unseen += _soc_column_variance(solution) * ocv_slope**2
    error = np.minimum(np.sqrt(_left(logs) + unseen), _MAX_ERROR * reference.volts)
    return {"temperature": TEMPERATURES.tolist(), "soc": FINE.tolist(), "values": rounded(error, 2)}


def _c_rates(logs: list[FittedLog], capacity_ah: float) -> Array:
    """At each temperature, the RMS current of the nearest drives: a cold cell is driven gently."""
    least, usual, most = _C_RATES
    groups = by_temperature([log.trace for log in logs if log.trace.kind == "drive cycle"])
    rates = [
        max(float(each.current**2 @ each.importance) ** 0.5 / capacity_ah for each in group)
        for group in groups.values()
    ]
    nearest: Array = np.interp(TEMPERATURES, list(groups) or [0.0], rates or [usual])
    return nearest.clip(least, most)


def _left(logs: list[FittedLog]) -> Array:
    """The mean square residual of the logs under load that are nearest in temperature."""
    loaded = [log for log in logs if not log.trace.slow] or logs
    squares, weights, distances = [], [], []
    for log in loaded:
        trace = log.trace
        rows = np.flatnonzero(trace.known)[:: len(trace.known) // 20000 + 1]
        near = hats(log.soc[rows], FINE) * trace.importance[rows] / trace.importance[rows].sum()
        near += 1e-4 * near.sum(axis=0)  # where a log did not go, its mean stands
        squares.append(near @ (trace.voltage - log.voltage)[rows] ** 2)
        weights.append(near.sum(axis=1))
        low, high = np.quantile(trace.temperature[rows], [0.05, 0.95])
        distances.append(np.abs(TEMPERATURES - TEMPERATURES.clip(low, high)))
    similarity = 1.0 / (1.0 + (np.array(distances).T / 4.0) ** 2) ** 2
    return np.asarray(similarity @ np.array(squares) / (similarity @ np.array(weights)))


def _soc_column_variance(solution: Solution) -> float:
    """How far the logs' own SOC columns disagree with one another."""
    shifts = [
        (each.soc - each.trace.soc)[0] for each in solution.responses if each.trace.has_soc_column
    ]
    return float(np.var(shifts, ddof=1)) if len(shifts) > 1 else 0.0


def _drive(capacity_ah: float, c_rate: float, degrees: float) -> Trace:
    """From full to empty."""
    lap = np.concatenate([np.full(seconds, load * c_rate * capacity_ah) for seconds, load in _LAP])
    current = np.resize(lap, round(3600 * capacity_ah / lap.mean()))
    charge, ones = np.cumsum(current) / 3600, np.ones(len(current))
    soc = 1.0 - charge / capacity_ah
    return Trace("", "drive cycle", 1.0, current, ones, degrees * ones, charge, soc)


def _unseen(drive: Trace, solution: Solution, reference: Reference) -> Array:
    parameters = solution.parameters
    response = Response(
        parameters, solution.values, drive, parameters.unseen, reference.capacity_ah
    )
    rows = np.arange(0, len(drive.current), len(drive.current) // 600 + 1)
    jacobian = response.jacobian(rows)
    variance = np.sum(jacobian * (solution.covariance @ jacobian), axis=0)
    variance += scatter_between_drives(response, reference)[rows] ** 2
    near = hats(drive.soc[rows], FINE)
    return np.asarray(near @ variance / near.sum(axis=1))
