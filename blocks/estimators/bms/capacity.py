import math

import numpy as np

from cellwire.blocks.contract import Block, Context, Input, Output, Record, Setup, param
from cellwire.blocks.estimators.estimator import (
    SLEEP_INPUTS,
    hold_inputs,
    measured_voltage,
    rest,
    rest_work,
)
from cellwire.blocks.estimators.matrices import copy_vector, dot, kalman_update, project
from cellwire.cells.references import CellParameter
from cellwire.solver.contract.declaration import celsius
from cellwire.solver.contract.timing import reached

_SOC, _INVERSE_SOH, _RESISTANCE = range(3)
"""The filter's states. It carries 1/SOH because the SOC is linear in that."""

_SOC0_STD = 0.05
_COUNT_ERROR = 0.005
"""The relative error of the charge that is counted in one window."""

_DELTA = 0.01


class Capacity(Block, type="capacity"):
    """Capacity, SOH and the growth of resistance, from current and voltage.

    A slow extended Kalman filter on [SOC, 1/SOH, resistance], which runs the cell's model.

    A model's error lasts for many samples, so it corrects only once in each `window` of throughput:
    by the mean error of its voltage, and by how that error followed the load. `soc` only starts it,
    because a filter's SOC leans towards the capacity that it assumes. It has no feedthrough.
    """

    cell: CellParameter = param(..., "The cell when new: a shipped name or a path.")
    soh0: float = param(1.0, "The first guess of the SOH.", ge=0.2, le=1.5)
    soh0_std: float = param(0.1, "How uncertain that guess is.", ge=0)
    resistance_std: float = param(0.3, "How uncertain the resistance is, relative.", ge=0)
    window: float = param(0.05, "Throughput between corrections, over the capacity.", gt=0)
    voltage_error: float = param(0.01, "The model's lasting error.", unit="V", gt=0)
    drift: float = param(0.002, "How far SOH and resistance may stray in a full cycle.", ge=0)
    settle: float = param(60.0, "When it starts, from the `soc` of that time.", unit="s", ge=0)
    temperature: float = celsius(25.0, "Assumed until one is measured.", gt=-273.15)
    inputs = {
        "current": Input("A", "Positive on discharge. On NaN, the last value is used."),
        "voltage": Input("V", "The terminal voltage. Samples that are NaN are left out."),
        "soc": Input("SOC", "From any estimator, to start from."),
        "temperature": Input("°C", "The cell's. On NaN, the last value is used.", default=math.nan),
    }
    gate_inputs = SLEEP_INPUTS
    outputs = {
        "capacity": Output("Ah", "The estimate of the capacity."),
        "soh": Output("", "That capacity over the new cell's."),
        "soh_std": Output("", "Its standard deviation."),
        "resistance": Output("", "The resistance over the new cell's."),
    }

    def prepare(self, context: Context) -> Setup:
        x = self.cell.rested(0.5)
        stds = [_SOC0_STD, self.soh0_std / self.soh0**2, self.resistance_std]
        return Setup(
            params={"cell": self.cell.equations(context.dt)},
            state={
                "x": x,
                "perturbed": x,  # the state with a little more resistance
                "inverse_soh": 1.0 / self.soh0,
                "resistance": 1.0,
                "p": np.diag(np.square(stds)),
                "jacobian_sum": np.zeros(3),
                **dict.fromkeys(("error", "dv_dr_error", "dv_dr_squared", "count"), 0.0),
                **dict.fromkeys(("net_charge", "throughput", "current"), 0.0),
                "temperature": self.temperature,
                "started": False,
            },
            work={"next": len(x), "h": 3, "p_xy": 3, "change": 3, **rest_work(context, len(x))},
        )

    @staticmethod
    def wake(params: Record, state: Record, work: Record, clock: Record) -> None:
        state.current = 0.0
        rest(params.cell, state.x, state.temperature, clock.slept, work)
        rest(params.cell, state.perturbed, state.temperature, clock.slept, work)

    @staticmethod
    def output(params: Record, state: Record, outputs: Record) -> None:
        outputs.soh = soh = 1.0 / state.inverse_soh
        outputs.soh_std = math.sqrt(max(state.p[_INVERSE_SOH, _INVERSE_SOH], 0.0)) * soh * soh
        outputs.capacity = soh * params.cell.capacity_ah
        outputs.resistance = state.resistance

    @staticmethod
    def update(params: Record, state: Record, work: Record, inputs: Record, clock: Record) -> None:
        hold_inputs(state, inputs)
        cell, x, perturbed, temperature = params.cell, state.x, state.perturbed, state.temperature
        if not (state.started or math.isnan(inputs.soc)):
            x[0] = perturbed[0] = inputs.soc
            state.started = reached(clock, params.settle)
        load = state.current * state.resistance
        perturbed_load = state.current * (state.resistance + _DELTA)
        reading = measured_voltage(inputs.voltage)
        if state.started and not math.isnan(reading):
            voltage = cell.voltage_slopes(x, load, temperature, work.next)
            error = reading - voltage
            dv_dr = (cell.voltage(perturbed, perturbed_load, temperature) - voltage) / _DELTA
            state.error += error
            state.dv_dr_error += dv_dr * error
            state.dv_dr_squared += dv_dr * dv_dr
            state.count += 1.0
            state.jacobian_sum[_SOC] += work.next[0]
            state.jacobian_sum[_INVERSE_SOH] += work.next[0] * state.net_charge
            state.jacobian_sum[_RESISTANCE] += dv_dr
        cell.step(x, load, temperature, work.next)
        change = (work.next[0] - x[0]) / state.resistance
        soc = x[0] + change * state.inverse_soh
        copy_vector(work.next, x)
        cell.step(perturbed, perturbed_load, temperature, work.next)
        copy_vector(work.next, perturbed)
        if state.started:
            state.net_charge += change
            state.throughput += abs(change)
        if state.throughput >= params.window:
            soc += _correct(params, state, work)
            _start_window(params, state)
        x[0] = perturbed[0] = soc


def _correct(params: Record, state: Record, work: Record) -> float:
    """Correct the states as they were when the window began. It returns the change in SOC now."""
    count = max(state.count, 1.0)
    for i in range(3):
        work.h[i] = state.jacobian_sum[i] / count
    error, dv_dr = state.error / count, work.h[_RESISTANCE]
    _update(params, state, work, error)
    # How the error varies with the load within the window tells of the resistance alone.
    dv_dr_std = math.sqrt(max(state.dv_dr_squared / count - dv_dr * dv_dr, 1e-12))
    work.h[_SOC], work.h[_INVERSE_SOH], work.h[_RESISTANCE] = 0.0, 0.0, dv_dr_std
    _update(params, state, work, (state.dv_dr_error / count - dv_dr * error) / dv_dr_std)
    state.inverse_soh = min(max(state.inverse_soh + work.change[_INVERSE_SOH], 0.5), 10.0)
    growth = max(work.change[_RESISTANCE], 0.1 - state.resistance)
    state.resistance += growth
    for i in range(1, len(state.x)):
        shift = (state.perturbed[i] - state.x[i]) * growth / _DELTA
        state.x[i] += shift
        state.perturbed[i] += shift
    return float(work.change[_SOC] + state.net_charge * work.change[_INVERSE_SOH])


def _update(params: Record, state: Record, work: Record, error: float) -> None:
    """Add to `work.change` the correction for a voltage residual whose Jacobian is `work.h`."""
    s = project(state.p, work.h, work.p_xy) + params.voltage_error * params.voltage_error
    kalman_update(work.change, state.p, work.p_xy, 1.0 / s, error - dot(work.h, work.change))


def _start_window(params: Record, state: Record) -> None:
    """Carry the covariance over the charge of the window that has ended."""
    p = state.p
    for i in range(3):
        p[_SOC, i] += state.net_charge * p[_INVERSE_SOH, i]
    for i in range(3):
        p[i, _SOC] += state.net_charge * p[i, _INVERSE_SOH]
        state.jacobian_sum[i] = 0.0
    count_std = _COUNT_ERROR * state.throughput
    q = params.drift * params.drift * 0.5 * state.throughput
    p[_SOC, _SOC] += count_std * count_std
    p[_INVERSE_SOH, _INVERSE_SOH] += q
    p[_RESISTANCE, _RESISTANCE] += q
    state.error = state.dv_dr_error = state.dv_dr_squared = 0.0
    state.count = state.net_charge = state.throughput = 0.0
