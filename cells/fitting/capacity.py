"""Decides what SOC 0 means: the charge from full to empty."""

from dataclasses import dataclass

import numpy as np

from cellwire.cells.fitting.anchors import SOC_POINTS, Reference, full_charges
from cellwire.cells.fitting.traces import ROOM, Trace, by_temperature
from cellwire.solver.errors import InputError

_ANOTHER_SPECIMEN, _FAR_SMALLER = 0.95, 0.9


@dataclass(frozen=True)
class Capacity:
    ah: float
    origin: str
    by_temperature: dict[float, float]
    """In Ah, where whole cycles measured it at several temperatures."""
    warning: str = ""


def choose_capacity(traces: list[Trace], reference: Reference, given: float | None) -> Capacity:
    if reference.origin:
        return Capacity(reference.capacity_ah, reference.origin, {}, reference.warning)
    if given is not None:
        if not 0.5 * reference.capacity_ah <= given <= 4.0 * reference.capacity_ah:
            raise InputError(
                f"a capacity of {given:g} Ah does not suit logs that span "
                f"{reference.capacity_ah:.4g} Ah. Give --capacity in Ah, or leave it out."
            )
        return Capacity(given, "assumed: given with the logs", {})
    cycles = {trace: ah for trace in traces if (ah := _whole_cycle(trace, reference))}
    groups = by_temperature(list(cycles))
    measured = {degrees: max(map(cycles.__getitem__, group)) for degrees, group in groups.items()}
    own = float(np.interp(ROOM, list(measured), list(measured.values()))) if measured else 0.0
    several = measured if len(measured) > 1 else {}
    source = reference.source.name
    if reference.slow_ah is None:
        warning = (
            "There is no slow test, so SOC 0 is where the deepest discharge ended, and the OCV is "
            "less sure. Add a C/20 discharge, or give the capacity with --capacity."
        )
        if own > 0.9 * reference.capacity_ah:
            return Capacity(own, "measured from a full charge to the cut-off", several, warning)
        return Capacity(reference.capacity_ah, f"measured: the span of {source}", {}, warning)
    smaller = own < _ANOTHER_SPECIMEN * reference.slow_ah
    smaller &= any(abs(degrees - ROOM) <= 5 for degrees in measured)
    if smaller or reference.capacity_ah > reference.slow_ah:
        own, several = (own, several) if smaller else (reference.capacity_ah, {})
        warning = (
            f"The tests under load deliver {own:.4g} Ah, and the slow test {reference.slow_ah:.4g} "
            "Ah. Took the slow test to be of another specimen or age, and kept only its shape. "
            "If that is wrong, give the capacity with --capacity."
        )
        return Capacity(own, "measured from a full charge to the cut-off", several, warning)
    return Capacity(reference.capacity_ah, f"measured in the slow test {source}", {})


def recounted_with(traces: list[Trace], reference: Reference, capacity: Capacity) -> float | None:
    """The capacity to count the loaded tests with, if their whole curve is shorter than the slow
    test's. A cell that only reaches its cut-off early keeps the slow test's scale."""
    largest = max([capacity.ah, *capacity.by_temperature.values()])
    far = largest < _FAR_SMALLER * reference.capacity_ah
    emptied = any(_emptied(trace, reference) for trace in traces)
    return largest if largest < reference.capacity_ah and (far or emptied) else None


def _whole_cycle(trace: Trace, reference: Reference) -> float | None:
    """The charge from a logged full charge to the cut-off, if nothing says that more was left."""
    ends = full_charges(trace, reference)
    if trace.slow:
        return None
    if not ends:
        return _emptied(trace, reference)
    last = ends[0] + int(np.argmin(trace.soc[ends[0] :]))
    loaded = np.flatnonzero(trace.current[: last + 1] > reference.capacity_ah / 50)
    last = min(int(loaded[-1]) + 1, last) if len(loaded) else last  # a rest's count may creep on
    ending = slice(max(last - round(30 / trace.dt), 0), last + 1)
    span = reference.highest - reference.lowest
    if not (trace.voltage[ending] < reference.lowest + 0.2 * span).any():
        return None
    if reference.slow:
        after = trace.voltage[last:][np.abs(trace.current[last:]) < reference.capacity_ah / 100]
        if (
            len(after) * trace.dt > 30
            and reference.soc_at(float(np.nanmax(np.r_[after, 0]))) > 0.03
        ):
            return None  # it recovered in a rest
        unloaded = np.interp(trace.soc[last], SOC_POINTS, reference.ocv)
        if unloaded - 2 * trace.ohms * trace.current[ending].max() < np.nanmin(
            trace.voltage[ending]
        ):
            return None  # its load is enough to explain the early end
    return (1.0 - float(trace.soc[last])) * reference.capacity_ah


def _emptied(trace: Trace, reference: Reference) -> float | None:
    """The charge from a full start, if the voltage says empty long before the slow test would."""
    last = int(np.argmin(trace.soc))
    if not (reference.slow and trace.dynamic and trace.soc[0] == 1.0 and trace.soc[last] > 0.08):
        return None
    light = np.abs(trace.current) < reference.capacity_ah / 4
    near = trace.known & light & (trace.soc < trace.soc[last] + 0.01)
    if not near.any() or reference.soc_at(float(trace.voltage[near].max())) > 0.025:
        return None
    return (1.0 - float(trace.soc[last])) * reference.capacity_ah
