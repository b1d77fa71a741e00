"""A first OCV and a capacity from logs that do not run from full to empty.

Their SOC is what the user gave. Failing that, it is where they best match the usual OCV of their
chemistry, which also carries the curve on to SOC 0 and 1.
"""

from dataclasses import replace

import numpy as np

from cellwire.cells.fitting.anchors import (
    SOC_POINTS,
    Reference,
    full_charges,
    rough_loads,
    spread_rows,
    usual_resistance,
)
from cellwire.cells.fitting.basis import hats, isotonic, matern_covariance
from cellwire.cells.fitting.chemistry import Chemistry
from cellwire.cells.fitting.traces import SLOW_HOURS, Trace
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError

_NEAR_END = 0.05
_MIN_SOC_SPREAD = 0.01
"""The standard deviation of an SOC column below which it cannot give the capacity."""
_ROWS = 500
_ROUGH_ERROR = 0.01
"""Of the rough circuit, over the voltage."""


def whole_cell(traces: list[Trace], seen: Reference, capacity_ah: float | None) -> Reference:
    """`seen` takes the widest log to run from full to empty. This corrects it if it does not."""
    source, placed = seen.source, [trace for trace in traces if trace.given_soc is not None]
    if not (placed or capacity_ah) and seen.ocv[-1] - seen.ocv[0] < 0.01 * seen.highest:
        raise InputError(
            f"in {source.name} the voltage does not fall as charge is removed. Check --sign. "
            "Give a test that runs from full to empty, or --soc-column, or --soc0 and --capacity."
        )
    if seen.slow and _spans_all(source, seen.capacity_ah):
        return seen
    full = _reaches_full(source, seen)
    if not placed and full and (capacity_ah or 0.0) < 1.1 * seen.capacity_ah:
        return seen
    span = max(float(np.ptp(trace.discharged_ah)) for trace in traces)
    if capacity_ah and not 0.9 * span <= capacity_ah <= 500.0 * span:
        raise InputError(
            f"a capacity of {capacity_ah:g} Ah does not suit logs that span {span:.4g} Ah. "
            "Give --capacity in Ah, for one cell, or leave it out."
        )
    families, origin, warnings = seen.chemistries, "assumed: given with the logs", []
    if not capacity_ah and (capacity_ah := capacity_by_columns(placed)):
        origin = "measured against the logs' own SOC"
    if not placed:
        top, capacity = 1.0, capacity_ah or span
        if not full:
            family, top, capacity = _best_match(source, families, capacity_ah)
            origin = origin if capacity_ah else f"assumed from the usual OCV of {family.name}"
            warnings.append(
                f"No log reaches full, and nothing gives their SOC. By the usual OCV of "
                f"{family.name}, {source.name} goes up to SOC {top:.2f} in a cell of "
                f"{capacity:.3g} Ah. That is only a guess: give --soc-column, or --soc0 and "
                "--capacity."
            )
        socs = {source: top - (source.discharged_ah - source.discharged_ah.min()) / capacity}
    else:
        capacity = capacity_ah or _least_capacity(placed)
        if not capacity_ah:
            origin = "assumed: the least that keeps every log between SOC 0 and 1"
            warnings.append(
                f"Took the capacity to be {capacity:.4g} Ah, which is right only if a log reaches "
                "empty or full. Otherwise give it with --capacity."
            )
        socs = {trace: trace.soc_as_given(capacity) for trace in placed}
    ocv, chemistry = _pooled_ocv(socs, capacity, families)
    lowest, highest = seen.lowest, seen.highest
    if min(soc.min() for soc in socs.values()) > _NEAR_END:
        lowest = min(lowest, float(chemistry.ocv(0.0) if chemistry else ocv[0]))
    if max(soc.max() for soc in socs.values()) < 1.0 - _NEAR_END:
        highest = max(highest, chemistry.max_voltage if chemistry else ocv[-1])
    return replace(
        seen,
        ocv=ocv,
        capacity_ah=capacity,
        slow_ah=None,
        lowest=lowest,
        highest=highest,
        source_soc=None if placed else socs[source],
        origin=origin,
        warning=" ".join(warnings),
    )


def _spans_all(trace: Trace, capacity_ah: float) -> bool:
    """Whether what is known of a slow test's SOC lets it run from full to empty."""
    if trace.given_soc is None:
        return True
    soc = trace.soc_as_given(capacity_ah)
    return bool(abs(soc.min()) < _NEAR_END and abs(1.0 - soc.max()) < _NEAR_END)


def _reaches_full(trace: Trace, seen: Reference) -> bool:
    if not seen.chemistries or full_charges(trace, seen):
        return True
    light = trace.known & (trace.current >= 0.0) & (trace.current < seen.capacity_ah / SLOW_HOURS)
    first = int(np.argmax(trace.known))
    top = max(seen.ocv[-1], trace.voltage[first] * light[first])
    return bool(top > seen.chemistries[0].full_above)


def capacity_by_columns(traces: list[Trace]) -> float | None:
    """The slope of charge against the SOC columns, within each log."""
    covariance = variance = spread = 0.0
    for trace in traces:
        if trace.given_soc is None:
            continue
        known = np.isfinite(trace.given_soc)
        soc, charge = trace.given_soc[known], trace.discharged_ah[known]
        spread = max(spread, float(soc.std()))
        if len(soc) > 1:  # over steps of up to an hour, so that a sensor's offset cannot add up
            lag = min(len(soc) // 2, round(3600 / trace.dt))
            taken = charge[lag:] - charge[:-lag]
            covariance += float(taken @ (soc[:-lag] - soc[lag:])) * trace.dt
            variance += float(taken @ taken) * trace.dt
    if spread < _MIN_SOC_SPREAD:
        return None
    if covariance <= 0.0:
        raise InputError(
            "the SOC column does not fall as charge is removed. Check --soc-column and --sign."
        )
    return variance / covariance


def _least_capacity(traces: list[Trace]) -> float:
    least = 0.0
    for trace in traces:
        start, charge = float(trace.soc_as_given(np.inf)[0]), trace.discharged_ah
        least = max(least, float(np.ptp(charge)))
        for passed, room in ((charge.max(), start), (-charge.min(), 1.0 - start)):
            least = max(least, float(passed / room) if room > _NEAR_END else 0.0)
    return least


def _best_match(
    trace: Trace, families: tuple[Chemistry, ...], capacity_ah: float | None
) -> tuple[Chemistry, float, float]:
    """The family, the log's highest SOC and the capacity that leave the least misfit."""
    rows = spread_rows(trace, _ROWS)
    used, loads = trace.discharged_ah[rows] - trace.discharged_ah.min(), rough_loads(trace)[:, rows]
    span, voltage = float(np.ptp(trace.discharged_ah)), trace.voltage[rows]
    if not trace.dynamic:  # a steady drop would pass for any SOC
        voltage = voltage + 2.0 * usual_resistance(4.0, capacity_ah or span) * trace.current[rows]
        loads = 0.0 * loads
    solve, matches = np.linalg.pinv(loads), []
    for family in families:
        for capacity in [capacity_ah] if capacity_ah else span * np.geomspace(1.0, 20.0, 40):
            tops = np.linspace(min(span / capacity, 1.0), 1.0, 50)
            left = voltage - family.ocv(tops[:, None] - used / capacity)
            misfit = np.abs(left - left @ solve @ loads).mean(axis=1)
            matches.append((misfit.min(), family, float(tops[misfit.argmin()]), float(capacity)))
    return min(matches, key=lambda match: match[0])[1:]


def _pooled_ocv(
    socs: dict[Trace, Array], capacity_ah: float, families: tuple[Chemistry, ...]
) -> tuple[Array, Chemistry | None]:
    """A usual OCV with a smooth change, from a regression on all the logs with a rough circuit."""
    picks = [(trace, soc, spread_rows(trace, _ROWS)) for trace, soc in socs.items()]
    soc = np.concatenate([soc[rows] for _, soc, rows in picks])
    voltage = np.concatenate([trace.voltage[rows] for trace, _, rows in picks])
    loads = np.hstack([rough_loads(trace)[:, rows] for trace, _, rows in picks])
    volts = float(np.median(voltage))
    ohms = usual_resistance(volts, capacity_ah)
    unloaded = voltage + ohms * np.array([1.0, 0.5, 0.5]) @ loads
    family = min(families, key=lambda f: np.abs(unloaded - f.ocv(soc)).mean(), default=None)
    usual = family.ocv(SOC_POINTS) if family else volts * (1.0 + 0.15 * (SOC_POINTS - soc.mean()))
    size = 0.02 * volts + 0.02 * np.gradient(usual, SOC_POINTS)
    root = np.linalg.cholesky(
        matern_covariance(SOC_POINTS, 0.02 * volts * (1.2 - SOC_POINTS), 0.4)
        + matern_covariance(SOC_POINTS, 0.3 * size, 0.05)
    )
    dynamic = any(trace.dynamic for trace in socs)
    columns = np.vstack([root.T @ hats(soc, SOC_POINTS), -ohms * loads * (1.0 if dynamic else 0.2)])
    left = unloaded - np.interp(soc, SOC_POINTS, usual)
    ridge = (_ROUGH_ERROR * volts) ** 2 * np.eye(len(columns))
    change = root @ np.linalg.solve(columns @ columns.T + ridge, columns @ left)[: len(root)]
    return isotonic(usual + change, 1e-5), family
