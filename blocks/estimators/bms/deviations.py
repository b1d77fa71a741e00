import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cellwire.blocks.bases import latest
from cellwire.blocks.contract import (
    ANY,
    Block,
    Context,
    Input,
    Output,
    Ports,
    Record,
    Setup,
    Unchecked,
    param,
)
from cellwire.blocks.estimators.estimator import SLEEP_INPUTS, hold_inputs, measured_voltage
from cellwire.cells.references import CellParameter
from cellwire.cells.rested import place_at_rest, rest_params
from cellwire.solver.contract.declaration import celsius

_DRIFT = 1e-5
"""How far a group's SOC strays from the mean in one second, as a random walk."""


class Deviations(Block, type="deviations"):
    """Each series group's SOC, as the mean plus a deviation (after Plett's bar-delta filter).

    V[g] − mean(V) = OCV(SOC + ΔSOC[g]) − mean(OCV) − ΔR[g]·(mean(OCV) − mean(V))

    Any one estimator, fed the groups' mean voltage and current, gives the mean SOC. A two-state
    Kalman filter for each group follows ΔSOC and the relative ΔR. What the model gets wrong in all
    groups alike cancels. It has no fast state, so it can run at a long `sample_time`.
    """

    cell: CellParameter = param(..., "One group, as a cell: a shipped name or a path.")
    soc_spread: float = param(0.05, "How far a group's SOC may be from the mean at first.", ge=0)
    resistance_spread: float = param(0.1, "The same for its resistance, relative.", ge=0)
    capacity_spread: float = param(0.03, "The same for its capacity, relative.", ge=0)
    voltage_noise: float = param(0.005, "Each sensor's standard deviation.", unit="V", gt=0)
    soh: float = param(1.0, "The state of health that it assumes.", gt=0, le=1.5)
    temperature: float = celsius(25.0, "Assumed until one is measured.", gt=-273.15)
    inputs = {
        "soc": Input("SOC", "The mean, from any estimator. On NaN, the last value is used."),
        "voltage": Input("V", "Each group's. One that is NaN is only predicted.", width=ANY),
        "current": Input("A", "The string's. On NaN, the last value is used."),
        "balancing": Input("A", "Drawn from each group beside that.", default=0.0, broadcast=True),
        "temperature": Input("°C", "The mean. On NaN, the last value is used.", default=math.nan),
    }
    gate_inputs = SLEEP_INPUTS
    outputs = {
        "soc": Output("SOC", "Each group's SOC."),
        "deviation": Output("SOC", "Each group's SOC less the mean."),
    }

    def ports(self, wired: Mapping[str, int]) -> Ports:
        groups = wired.get("voltage", 1)
        inputs = {**self.inputs, "balancing": replace(self.inputs["balancing"], width=groups)}
        return inputs, {name: replace(port, width=groups) for name, port in self.outputs.items()}

    def prepare(self, context: Context) -> Setup:
        groups, states = context.wired["voltage"], len(self.cell.rested(0.0))
        return Setup(
            params={"cell": self.cell.equations(context.dt, self.soh), **rest_params(self.cell)},
            state={
                **{name: np.zeros(groups) for name in ("soc", "resistance", "p_both", "bleed")},
                "p_soc": np.full(groups, self.soc_spread**2),
                "p_resistance": np.full(groups, self.resistance_spread**2),
                "mean_soc": Unchecked(math.nan),
                "current": 0.0,
                "temperature": self.temperature,
            },
            work={"x": states, "jacobian": states, "residual": groups, "ocv_slope": groups},
        )

    @staticmethod
    def wake(state: Record) -> None:
        state.current = 0.0
        for g in range(len(state.bleed)):
            state.bleed[g] = 0.0

    @staticmethod
    def output(
        params: Record, state: Record, work: Record, inputs: Record, outputs: Record
    ) -> None:
        hold_inputs(state, inputs)
        state.mean_soc = latest(inputs.soc, state.mean_soc)
        cell, groups = params.cell, len(state.soc)
        for g in range(groups):
            state.bleed[g] = latest(inputs.balancing[g], state.bleed[g])
            place_at_rest(params, state.mean_soc + state.soc[g], work.x)
            own = cell.voltage_slopes(work.x, state.bleed[g], state.temperature, work.jacobian)
            work.residual[g], work.ocv_slope[g] = (
                measured_voltage(inputs.voltage[g]) - own,
                work.jacobian[0],
            )
            for i in range(1, len(work.x)):
                work.ocv_slope[g] += work.jacobian[i] * params.rest_rise[i]
        # The drop that the load causes, and the mean ΔR, of the groups that were measured.
        count = drop = common = 0.0
        for g in range(groups):
            measured = not math.isnan(work.residual[g])
            count += 1.0 if measured else 0.0
            drop -= work.residual[g] if measured else 0.0
            common += state.resistance[g] if measured else 0.0
        drop, common = drop / max(count, 1.0), common / max(count, 1.0)
        for g in range(groups):
            innovation = work.residual[g] + drop * (1.0 + state.resistance[g] - common)
            _correct(params, state, g, innovation, latest(work.ocv_slope[g], 0.0), -drop)
        mean = bled = 0.0
        for g in range(groups):
            mean += state.soc[g]
            bled += state.bleed[g]
        mean, bled = mean / groups, bled / groups
        # A spread of capacity opens a deviation as charge passes.
        passed = abs(state.current) * cell.soc_per_amp
        q = _DRIFT * _DRIFT * cell.dt + params.capacity_spread * params.capacity_spread * passed
        for g in range(groups):
            outputs.deviation[g] = deviation = state.soc[g] - mean
            outputs.soc[g] = state.mean_soc + deviation
            state.soc[g] = deviation - (state.bleed[g] - bled) * cell.soc_per_amp
            state.p_soc[g] += q


def _correct(
    params: Record, state: Record, g: int, innovation: float, h_soc: float, h_resistance: float
) -> None:
    """`kalman_update` for one group, written out: an array for each entry of P is much faster."""
    p_soc_v = state.p_soc[g] * h_soc + state.p_both[g] * h_resistance
    p_resistance_v = state.p_both[g] * h_soc + state.p_resistance[g] * h_resistance
    variance = h_soc * p_soc_v + h_resistance * p_resistance_v
    measured = not math.isnan(innovation)
    inverse_s = 1.0 / (variance + params.voltage_noise * params.voltage_noise) if measured else 0.0
    weighted = innovation * inverse_s if measured else 0.0
    state.soc[g] += p_soc_v * weighted
    state.resistance[g] += p_resistance_v * weighted
    state.p_soc[g] -= p_soc_v * p_soc_v * inverse_s
    state.p_both[g] -= p_soc_v * p_resistance_v * inverse_s
    state.p_resistance[g] -= p_resistance_v * p_resistance_v * inverse_s
