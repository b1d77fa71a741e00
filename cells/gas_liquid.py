"""The gas-liquid dynamics model of Jiang et al. (2021). Equation numbers are theirs.

    V = E − k1·a²·(1/(a + E) − 1/(a + E0)) − k3·I − k4·I·|I|,   a = k2·T

E is the OCV and E0 that of the sample before. The paper counts charge as positive; here discharge
is, and temperatures are in °C. `k` is any sequence of k1 to k4. The equations serve kernels too.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cellwire.cells.circuit import Circuit
from cellwire.cells.memo import per_cell
from cellwire.cells.model import CellModel, GasLiquid, State, in_python
from cellwire.cells.tables import OCV, locate, look_up
from cellwire.solver.contract.records import Record
from cellwire.solver.contract.values import Array

_KELVIN = 273.15
_PUBLISHED_K2 = 0.0295
_RESPONSE_STEP, _RESPONSE_STEPS = 5.0, 120


def ohmic_drop(k: Array, current: float) -> float:
    return float((k[2] + k[3] * abs(current)) * current)


def terminal_voltage(
    k: Array, previous: float, ocv: float, current: float, temperature: float
) -> float:
    """Eq 20."""
    a = k[1] * (temperature + _KELVIN)
    gas = 1.0 / (a + ocv) - 1.0 / (a + previous)
    return float(ocv - k[0] * a * a * gas - ohmic_drop(k, current))


def parameter_jacobian(
    k: Array, previous: float, ocv: float, current: float, temperature: float, slopes: Array
) -> None:
    """Write the derivatives of `terminal_voltage` with respect to k1 to k4."""
    kelvin = temperature + _KELVIN
    a = k[1] * kelvin
    now, before = 1.0 / (a + ocv), 1.0 / (a + previous)
    slopes[0] = -a * a * (now - before)
    slopes[1] = -k[0] * kelvin * a * (now - before) * (2.0 - a * (now + before))
    slopes[2] = -current
    slopes[3] = -current * abs(current)


def open_circuit_voltage(
    k: Array, previous: float, voltage: float, current: float, temperature: float
) -> float:
    """Eq 15 and 16, which invert eq 20. The b and c printed with eq 11 have lost T and k2²."""
    a = k[1] * (temperature + _KELVIN)
    pressure = voltage + ohmic_drop(k, current)
    dissolved = k[0] * a * a / (a + previous)
    b = a - pressure + dissolved
    c = -(pressure * a + previous * dissolved)
    return float(0.5 * (math.sqrt(max(b * b - 4.0 * c, 0.0)) - b))


def memory(k: Array, ocv: float, temperature: float) -> float:
    """The share of an error in E0 that stays in E: the model is a low-pass with this pole."""
    a = k[1] * (temperature + _KELVIN)
    return float(k[0] * a * a / (k[0] * a * a + (a + ocv) * (a + ocv)))


def constants(cell: CellModel, dt: float) -> Array:
    """k1 to k4 at a sample time: the cell's own, or else derived from its model.

    The equations hold no time step, so k1 is changed to keep the low-pass's time constant.
    """
    own = cell.gas_liquid or derive(cell)
    k = np.array([own.k1, own.k2, own.k3, own.k4])
    pole = memory(k, ocv := float(cell.rested_voltage(0.5)), 25.0)
    if dt != own.sample_time and pole > 0.0:
        k[0] = _k1(own.k2, ocv, -math.log(min(pole, 1.0 - 1e-15)) * dt / own.sample_time)
    return k


def derive(cell: CellModel) -> GasLiquid:
    """For a cell with no constants: its settled resistance, and a low-pass of twice its lag."""
    instant, settled, lag = step_response(cell, 25.0)
    ocv = float(cell.rested_voltage(0.5))
    k1 = _k1(_PUBLISHED_K2, ocv, 0.5 / lag) if lag > 0.0 else 0.0
    return GasLiquid(k1=k1, k2=_PUBLISHED_K2, k3=max(settled, instant, 0.0), k4=0.0)


def _k1(k2: float, ocv: float, decay: float) -> float:
    """The k1 whose `memory` at 25 °C is exp(−decay)."""
    a = k2 * (25.0 + _KELVIN)
    return ((a + ocv) / a) ** 2 * math.exp(-decay) / -math.expm1(-decay)


@per_cell
def step_response(cell: CellModel, temperature: float) -> tuple[float, float, float]:
    """The resistance at once and after ten minutes of C/2, and the mean delay of the drop, in s.

    They are averaged over the middle of the SOC range.
    """
    model, current = in_python(cell.equations(_RESPONSE_STEP)), cell.capacity_ah / 2
    socs, drops = (0.3, 0.55, 0.8), np.zeros(_RESPONSE_STEPS)
    for soc in socs:
        x, after = cell.rested(soc), cell.rested(soc)
        ocv = model.voltage(x, 0.0, temperature)
        for i in range(_RESPONSE_STEPS):
            drops[i] += ocv - model.voltage(x, current, temperature)
            model.step(x, current, temperature, after)
            x[1:] = after[1:]
    resistance = drops / (len(socs) * current)
    missing = np.trapezoid(resistance[-1] - resistance, dx=_RESPONSE_STEP)
    lag = missing / resistance[-1] if resistance[-1] > 0.0 else 0.0
    return float(resistance[0]), float(resistance[-1]), float(lag)


class GasLiquidCell(Circuit):
    """Eq 20, closed with a Coulomb counter and a circuit's OCV. Its resistances go unused."""

    def all_states(self) -> Mapping[str, State]:
        return {"ocv_change": State()}

    def prepare(self, dt: float, soh: float) -> Mapping[str, Any]:
        circuit = Circuit.model_construct(None, **dict(self))
        return {**circuit.prepare(dt, soh), "k": constants(circuit, dt)}

    @staticmethod
    def step(cell: Record, x: Array, current: float, temperature: float, out: Array) -> None:
        out[0] = cell.count_charge(x[0], current)
        out[1] = _ocv(cell, out[0], temperature) - _ocv(cell, x[0], temperature)

    @staticmethod
    def voltage(cell: Record, x: Array, current: float, temperature: float) -> float:
        ocv = _ocv(cell, x[0], temperature)
        return terminal_voltage(cell.k, ocv - x[1], ocv, current, temperature)

    step_slopes = staticmethod(CellModel.step_slopes)
    voltage_slopes = staticmethod(CellModel.voltage_slopes)


def _ocv(cell: Record, soc: float, temperature: float) -> float:
    return look_up(cell, locate(cell, soc, temperature), OCV, True)
