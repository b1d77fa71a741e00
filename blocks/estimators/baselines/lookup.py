"""Reading the SOC from an OCV, for any cell model."""

import math
from typing import Any

import numpy as np

from cellwire.blocks.contract import InputError, Record, Table, param
from cellwire.blocks.estimators.presets import Presettable
from cellwire.cells.gas_liquid import step_response
from cellwire.cells.memo import per_cell
from cellwire.cells.model import CellModel
from cellwire.cells.rested import ocv_at
from cellwire.solver.contract.bits import small_float, small_int

_SOCS = np.linspace(0.0, 1.0, 1001)
_INTERVALS = 8192
_RELAXATION = 300.0
"""How long a cell is taken to stay polarised after a load, in s."""


class Lookup(Presettable):
    """An estimator that works out the OCV and looks the SOC up. It gives SOCs from 0 to 1."""

    voltage_noise: float = param(
        0.005, "The sensor's standard deviation, for `soc_std`.", unit="V", ge=1e-9, le=1e9
    )

    def curve(self, dt: float) -> dict[str, Any]:
        """The `params` of the kernels below. They also need `work.point`, a state of the cell."""
        instant, settled, _ = step_response(self.cell, self.temperature)
        return {
            **self.cell_params(dt),
            **_inverse_table(self.cell, self.temperature),
            "instant": instant,
            "slow": settled - instant,
            "relaxing": -math.expm1(-dt / _RELAXATION),
        }

    @staticmethod
    def wake(params: Record, state: Record, work: Record, clock: Record) -> None:
        unload(state, clock.slept)


def unload(state: Record, seconds: float) -> None:
    """What `polarisation` keeps, after a rest."""
    state.current = 0.0
    state.load *= math.exp(-seconds / _RELAXATION)


@per_cell
def _inverse_table(cell: CellModel, temperature: float) -> dict[str, Any]:
    """The SOC at even steps of OCV."""
    ocv = np.maximum.accumulate(cell.rested_voltage(_SOCS, temperature=temperature))
    if not ocv[-1] > ocv[0]:
        raise InputError(
            "the cell's OCV does not rise with its SOC, so no SOC can be looked up. "
            "Give it a rising OCV, or use a 'coulomb' block."
        )
    error = cell.voltage_error
    return {
        "socs": Table(np.interp(np.linspace(ocv[0], ocv[-1], _INTERVALS + 1), ocv, _SOCS)),
        "lowest": float(ocv[0]),
        "highest": float(ocv[-1]),
        "per_volt": _INTERVALS / float(ocv[-1] - ocv[0]),
        "model_variance": float(np.mean(error(_SOCS, temperature) ** 2)) if error else 0.0,
    }


def read_soc(
    params: Record, work: Record, ocv: float, variance: float, temperature: float
) -> tuple[float, float]:
    """The SOC at an OCV of this variance, and its standard deviation."""
    rough = _inverse(params, ocv)
    # The inverse is tabulated at one temperature. The cell knows how far the OCV is from there.
    ocv -= ocv_at(params, work.point, rough, temperature) - ocv_at(
        params, work.point, rough, params.temperature
    )
    ocv = min(max(ocv, params.lowest), params.highest)
    soc, reach = _inverse(params, ocv), 3.0 * math.sqrt(variance + params.model_variance)
    farthest = max(_inverse(params, ocv + reach) - soc, soc - _inverse(params, ocv - reach))
    return soc, farthest / 3.0


def _inverse(params: Record, ocv: float) -> float:
    # The constant comes first, so that a NaN still gives a row inside the table.
    position = min(max(0.0, (ocv - params.lowest) * params.per_volt), float(_INTERVALS))
    row = small_int(min(position, _INTERVALS - 1.0))
    below = params.socs[row]
    return float(below + (position - small_float(row)) * (params.socs[row + 1] - below))


def polarisation(params: Record, state: Record) -> float:
    """The variance of the slow voltage drop, which no look-up sees. It keeps `state.load`."""
    squared = state.current * state.current
    state.load = max(squared, state.load + params.relaxing * (squared - state.load))
    return float(params.slow * params.slow * state.load) / 9.0
