"""How well a fitted cell follows its logs, where they went, and the error to expect elsewhere."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellwire.cells.fitting.basis import hats
from cellwire.cells.fitting.parameters import FINE
from cellwire.cells.fitting.tabulation import TEMPERATURES, rounded
from cellwire.cells.fitting.traces import Trace, by_temperature
from cellwire.solver.contract.values import Array

SCORED_ABOVE = 0.15
"""The SOC above which a log's error is quoted. Nearer empty, no circuit follows a real cell."""

_UNTESTED_SOC = 0.03
_UNTESTED_KELVIN = 0.0008
"""The error to expect of a 4 V cell where no log went, in V, and for each kelvin beyond them."""


@dataclass(frozen=True, eq=False)
class FittedLog:
    trace: Trace
    soc: Array
    voltage: Array
    """The fitted cell's, from its own kernels."""

    def rmse(self, above: float = SCORED_ABOVE) -> float:
        errors = (self.voltage - self.trace.voltage)[self.trace.known & (self.soc > above)]
        return float(np.sqrt(np.mean(errors**2))) if len(errors) else math.nan


def voltage_error(logs: list[FittedLog], volts: float) -> dict[str, Any]:
    """A table of the RMS error under load. `volts` is the cell's highest voltage over 4 V."""
    loaded = [log for log in logs if not log.trace.slow] or logs
    squares, weights, distances = [], [], []
    for log in loaded:
        trace = log.trace
        rows = np.flatnonzero(trace.known)[:: len(trace.known) // 20000 + 1]
        near = hats(log.soc[rows], FINE) * trace.importance[rows] / trace.importance[rows].sum()
        squares.append(near @ (trace.voltage - log.voltage)[rows] ** 2)
        weights.append(near.sum(axis=1))
        temperature = trace.temperature[rows]
        distances.append(
            np.abs(TEMPERATURES - TEMPERATURES.clip(temperature.min(), temperature.max()))
        )
    similarity = 1.0 / (1.0 + (np.array(distances).T / 4.0) ** 2) ** 2
    total = similarity @ np.array(weights)
    prior_weight = 1e-3 * total.max(axis=1, keepdims=True)
    untested = 1.0 if loaded[0].trace.slow else prior_weight / (total + prior_weight)
    kelvins = np.maximum(np.min(distances, axis=0) - 3.0, 0.0)
    # A resistance that is carried into the cold grows exponentially, and so does its error.
    colder = min(log.trace.ambient for log in loaded) > TEMPERATURES
    beyond = _UNTESTED_KELVIN * kelvins * np.exp(0.03 * kelvins * colder)
    variance = similarity @ np.array(squares) / (total + prior_weight)
    variance += volts**2 * ((_UNTESTED_SOC * untested) ** 2 + beyond[:, None] ** 2)
    axes = {"temperature": TEMPERATURES.tolist(), "soc": FINE.tolist()}
    return axes | {"values": rounded(np.sqrt(variance), 2)}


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
    temperature = np.concatenate([log.trace.temperature for log in loaded])
    beyond = f"below {temperature.min():.0f} °C and above {temperature.max():.0f} °C"
    return [
        f"Tested under load: {'; '.join(spans)}.",
        f"The resistances are extrapolated at other SOCs, and "
        f"{beyond if np.ptp(temperature) > 3 else 'at other temperatures'}.",
    ]
