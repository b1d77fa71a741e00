"""Turns a solution into a cell's tables, out to temperatures that the tests did not reach."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cellwire.cells.fitting.anchors import SOC_POINTS, Reference
from cellwire.cells.fitting.basis import isotonic
from cellwire.cells.fitting.capacity import Capacity
from cellwire.cells.fitting.least_squares import Solution
from cellwire.cells.fitting.parameters import FINE
from cellwire.cells.fitting.response import diffusion_hours, half_gap, open_circuit
from cellwire.solver.contract.values import Array

TEMPERATURES = np.r_[-30:36:5, 45, 60].astype(float)
_MIN_SLOPE = 0.002
"""Of the OCV, in V for the whole range of SOC."""


class Tables:
    def __init__(self, solution: Solution, reference: Reference, capacity: Capacity) -> None:
        self._solution, self._reference, self._capacity = solution, reference, capacity

    def share(self, temperature: Array | float) -> Array:
        """The cell's capacity at a temperature, over the one that the search counted with."""
        known = self._capacity.by_temperature or {0.0: self._capacity.ah}
        usable = np.interp(temperature, list(known), list(known.values()))
        return np.asarray(usable / self._reference.capacity_ah)

    def circuit(self) -> dict[str, Any]:
        """The fields of a `Circuit`."""
        parameters, values = self._solution.parameters, self._solution.values
        volts = self._reference.volts

        def resistance(k: int, factor: float = 1.0) -> dict[str, Any]:
            return self._table(lambda s, t: factor * parameters.resistance(values[f"r{k}"], s, t))

        def ocv(soc: Array, temperature: Array) -> Array:
            curve = open_circuit(parameters, values, soc, temperature)
            curve = np.maximum(curve, self._reference.lowest)
            curve += 0.2 * np.minimum(soc, 0.0) * (curve[-1] - curve[0])  # below all the logs
            return isotonic(curve, 2e-5 + _MIN_SLOPE * volts * np.diff(soc))

        edges = [math.floor(parameters.coldest), math.ceil(parameters.warmest)]
        tested = np.unique([*edges, *self._capacity.by_temperature])
        carried = np.unique([*tested, *(edges + parameters.carried_kelvin * np.array([-1, 1]))])
        fields: dict[str, Any] = {
            "capacity_ah": rounded(self._capacity.ah, 5),
            "ocv": self._table(ocv, SOC_POINTS, carried, 6),
            "r0": resistance(0),
        }
        if abs(values["charging"][0]) > 0.02:
            fields["r0_charge"] = resistance(0, math.exp(values["charging"][0]))
        fields["rc"] = [
            {"r": resistance(k), "tau": rounded(np.exp(values[f"tau{k}"][0]))}
            | ({"tafel": rounded(np.exp(values[f"tafel{k}"][0]))} if k in saturating else {})
            for saturating in [parameters.structure.saturating]
            for k in sorted(parameters.structure.pairs, key=lambda k: values[f"tau{k}"][0])
        ]
        if parameters.structure.hysteresis:
            fields["hysteresis"] = {
                "voltage": self._table(lambda s, t: half_gap(values, s, t), FINE, tested),
                "rate": rounded(np.exp(values["rate"][0])),
            }
        if parameters.structure.diffusion:
            lags = rounded(3600.0 * diffusion_hours(values["diffusion"], TEMPERATURES))
            fields["diffusion"] = {
                "lead": {"temperature": TEMPERATURES.tolist(), "values": lags},
                "tau": rounded(np.exp(values["diffusion"][2])),
            }
        if known := self._capacity.by_temperature:
            shares = np.array(list(known.values())) / self._capacity.ah
            fields["usable_capacity"] = {"temperature": list(known), "values": rounded(shares)}
        return fields

    def _table(
        self,
        curve: Callable[[Array, Array], Array],
        soc: Array = FINE,
        temperatures: Array = TEMPERATURES,
        digits: int = 4,
    ) -> dict[str, Any]:
        rows = [
            curve(1.0 - (1.0 - soc) * self.share(t), np.full(len(soc), t)) for t in temperatures
        ]
        if len(rows) == 1:
            return {"soc": soc.tolist(), "values": rounded(rows[0], digits)}
        axes = {"temperature": temperatures.tolist(), "soc": soc.tolist()}
        return axes | {"values": rounded(np.array(rows), digits)}


def rounded(values: Any, digits: int = 4) -> Any:
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"))(values).tolist()
