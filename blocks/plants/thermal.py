"""A pack's thermal network: cells in a row, each touching its neighbours, the air and a coolant.

    C·dT[c]/dt = heat[c] − G·(T[c] − ambient) − K·Σ(T[c] − T[neighbour]) − ε·W·(T[c] − F[c])
    F[c+1] = F[c] + ε·(T[c] − F[c]),   ε = 1 − exp(−coolant_conductance / W)

F is the coolant as it reaches a cell, and W its path's flow times its specific heat.

The step is the θ-method, with θ fitted so that the fastest mode decays exactly. At any
sample time it does not overshoot, conserves energy and
has the exact steady state. The Thomas algorithm solves it, carrying F along in its forward sweep.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cellwire.blocks.contract import Fixed, Input, InputError, Output, Record, Table, param
from cellwire.solver.contract.declaration import Declared
from cellwire.solver.limits import MAX_WIDTH

COOLANT_INPUTS = {
    "coolant_flow": Input("kg/s", "In all the paths together. Below 0 is none.", default=0.0),
    "coolant_inlet": Input("°C", "The coolant as it enters. Unwired, the ambient.", default=0.0),
}
COOLANT_OUTPUTS = {
    "coolant_outlet": Output(
        "°C",
        "The coolant that left in the last sample. It needs `coolant_conductance`.",
        kernel="output_coolant",
    ),
    "coolant_heat": Output(
        "W", "The heat that it took away. It needs `coolant_conductance`.", kernel="output_coolant"
    ),
}


class ThermalNetwork(Declared):
    """The parameters of the network. Without either conductance, each cell is a lump alone."""

    neighbour_conductance: float | None = param(
        None, "Between each cell and the next in its row.", unit="W/K", ge=0
    )
    coolant_conductance: float | None = param(
        None, "From one cell to the coolant. It needs the input `coolant_flow`.", unit="W/K", ge=0
    )
    coolant_specific_heat: float = param(
        3400.0, "The default suits equal parts of water and glycol.", unit="J/(kg·K)", gt=0
    )
    rows: int = param(
        1, "The cells stand in this many equal rows, each with a coolant path.", ge=1, le=MAX_WIDTH
    )

    def is_coupled(self) -> bool:
        return self.neighbour_conductance is not None or self.coolant_conductance is not None

    def network_params(self, wired: Mapping[str, int], cells: int) -> dict[str, Any]:
        cooled = self.coolant_conductance is not None
        if cooled and "coolant_flow" not in wired:
            raise InputError("'coolant_conductance' needs a flow. Add a wire to 'coolant_flow'.")
        if not cooled and (stray := [port for port in COOLANT_INPUTS if port in wired]):
            raise InputError(f"the input {stray[0]!r} needs 'coolant_conductance'. Add it.")
        if cells % self.rows:
            raise InputError(
                f"its {cells} cells do not make {self.rows} equal rows. Change 'rows'."
            )
        length, touching = cells // self.rows, self.neighbour_conductance or 0.0
        return {
            "coupled": Fixed(self.is_coupled()),
            "inlet_wired": Fixed("coolant_inlet" in wired),
            "row_length": length,
            "coolant_conductance": self.coolant_conductance or 0.0,
            # The conductance from each cell to the next, and the most that any cell has.
            "link": Table(np.where(np.arange(1, cells + 1) % length, touching, 0.0)),
            "linked": 2.0 * touching * (length > 1),
        }


def network_step(params: Record, state: Record, inputs: Record, dt: float) -> None:
    """Move the temperatures on by `dt`, in which each cell makes `state.heat`."""
    cells = len(state.temperature)
    rate = max(inputs.coolant_flow, 0.0) * params.coolant_specific_heat / params.rows
    effectiveness = -math.expm1(-params.coolant_conductance / max(rate, 1e-20))
    cooling = effectiveness * rate
    theta = _theta(dt * (params.conductance + cooling + params.linked) / params.lump_capacity)
    inertia = params.lump_capacity / (theta * dt)
    inlet = inputs.coolant_inlet if params.inlet_wired else _ambient(params, inputs, 0)

    # Y = T + θ·ΔT. The sweep leaves Y[c] = offset[c] + slope[c]·Y[c+1], and F = fluid + mix·Y[c].
    offset = slope = before = fluid = mix = 0.0
    for c in range(cells):
        if c % params.row_length == 0:
            fluid, mix = inlet, 0.0
        after = params.link[c]
        pivot = (
            inertia + params.conductance + cooling * (1.0 - mix) + before * (1.0 - slope) + after
        )
        source = state.heat[c] + params.conductance * _ambient(params, inputs, c)
        offset = (
            inertia * state.temperature[c] + source + before * offset + cooling * fluid
        ) / pivot
        slope = after / pivot
        mix += effectiveness * (1.0 - mix)
        fluid, mix = (1.0 - effectiveness) * fluid + mix * offset, mix * slope
        state.offset[c], state.slope[c], before = offset, slope, after
    following = 0.0
    for back in range(cells):
        c = cells - 1 - back
        following = state.offset[c] = state.offset[c] + state.slope[c] * following

    warmed = 0.0
    for c in range(cells):
        if c % params.row_length == 0:
            fluid = inlet
        rise = effectiveness * (state.offset[c] - fluid)
        fluid += rise
        warmed += rise
        state.temperature[c] += (state.offset[c] - state.temperature[c]) / theta
    state.coolant_outlet, state.coolant_heat = inlet + warmed / params.rows, rate * warmed


def _ambient(params: Record, inputs: Record, c: int) -> float:
    return float(inputs.ambient[c // params.parallel] if params.ambient_wired else params.ambient)


def _theta(z: float) -> float:
    """The θ at which a mode decays by exactly exp(−z)."""
    return 0.5 + z / 12.0 if z < 1e-2 else -1.0 / math.expm1(-z) - 1.0 / z
