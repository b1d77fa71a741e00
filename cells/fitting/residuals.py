"""How well a fitted cell follows its logs, and where they went."""

import math
from dataclasses import dataclass

import numpy as np

from cellwire.cells.fitting.traces import Trace, by_temperature
from cellwire.solver.contract.values import Array

SCORED_ABOVE = 0.15
"""The SOC above which a log's error is quoted. Nearer empty, no circuit follows a real cell."""


@dataclass(frozen=True, eq=False)
class FittedLog:
    trace: Trace
    soc: Array
    voltage: Array
    """The fitted cell's, from its own kernels."""

    def rmse(self, above: float = SCORED_ABOVE) -> float:
        errors = (self.voltage - self.trace.voltage)[self.trace.known & (self.soc > above)]
        return float(np.sqrt(np.mean(errors**2))) if len(errors) else math.nan


def tested_temperatures(logs: list[FittedLog]) -> tuple[int, int]:
    """The coldest and the warmest at which a load flowed, in °C."""
    traces = [log.trace for log in logs if not log.trace.slow] or [log.trace for log in logs]
    loaded = [
        each.temperature[np.abs(each.current) > 0.02 * np.abs(each.current).max()]
        for each in traces
    ]
    return round(min(each.min() for each in loaded)), round(max(each.max() for each in loaded))


def coverage(logs: list[FittedLog]) -> list[str]:
    """Sentences on the SOCs and temperatures that were tested under load, and those not."""
    loaded = [log for log in logs if not log.trace.slow]
    if not loaded:
        return ["Only slow tests were fitted, so the resistances are guesses."]
    spans = []
    for degrees, group in by_temperature([log.trace for log in loaded]).items():
        socs = [log.soc[log.trace.known] for log in loaded if log.trace in group]
        soc = np.concatenate(socs).clip(0.0, 1.0)
        spans.append(f"SOC {soc.min():.2f} to {soc.max():.2f} near {degrees:g} °C")
    coldest, warmest = tested_temperatures(loaded)
    beyond = f"below {coldest} °C and above {warmest} °C"
    return [
        f"Tested under load: {'; '.join(spans)}.",
        f"The resistances are extrapolated at other SOCs, and "
        f"{beyond if warmest - coldest > 3 else 'at other temperatures'}.",
    ]
