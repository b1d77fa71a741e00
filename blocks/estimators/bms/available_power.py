import math

from cellwire.blocks.contract import (
    Array,
    Block,
    Context,
    Input,
    InputError,
    Output,
    Record,
    Setup,
    param,
)
from cellwire.blocks.estimators.estimator import SLEEP_INPUTS, hold_inputs, rest, rest_work
from cellwire.blocks.estimators.matrices import copy_vector
from cellwire.cells.references import CellParameter
from cellwire.solver.contract.declaration import celsius

_BISECTIONS = 24


class AvailablePower(Block, type="available_power"):
    """The most current and power that a cell can keep up for `horizon`, each way (Plett, 2004).

    I = the largest steady current that keeps V, the SOC and itself within their limits
    P = I·min(V now, V at the horizon)

    It takes the SOC from any estimator, and follows the cell's other states from the current. Its
    outputs are predicted from the last sample, so they close no algebraic loop; the first are 0.
    Those for charge are negative, ready for a `saturation`'s `min`.
    """

    cell: CellParameter = param(..., "The cell that it assumes: a shipped name or a path.")
    horizon: float = param(10.0, "How long the load must be kept up.", unit="s", gt=0)
    min_voltage: float | None = param(None, "Left out, the cell's.", unit="V")
    max_voltage: float | None = param(None, "Left out, the cell's.", unit="V")
    min_soc: float = param(0.0, "The lowest SOC allowed.", ge=0, le=1)
    max_soc: float = param(1.0, "The highest SOC allowed.", ge=0, le=1)
    max_discharge: float | None = param(None, "The largest discharge current.", unit="A", ge=0)
    max_charge: float | None = param(None, "The size of the largest charge.", unit="A", ge=0)
    sigmas: float = param(3.0, "How many `soc_std` to allow for in the SOC.", ge=0)
    soh: float = param(1.0, "The state of health that it assumes.", gt=0, le=1.5)
    temperature: float = celsius(25.0, "Assumed until one is measured.", gt=-273.15)
    inputs = {
        "soc": Input("SOC", "The estimate. On NaN, it counts charge from the last."),
        "current": Input("A", "Positive on discharge. On NaN, the last value is used."),
        "soc_std": Input("SOC", "The estimate's standard deviation.", default=0.0),
        "temperature": Input("°C", "The cell's. On NaN, the last value is used.", default=math.nan),
    }
    gate_inputs = SLEEP_INPUTS
    outputs = {
        "discharge_power": Output("W", "The most that it can deliver."),
        "charge_power": Output("W", "The most that it can take, as a negative number."),
        "discharge_current": Output("A", "The current of `discharge_power`."),
        "charge_current": Output("A", "The current of `charge_power`, negative."),
    }

    def prepare(self, context: Context) -> Setup:
        low = self.cell.min_voltage if self.min_voltage is None else self.min_voltage
        high = self.cell.max_voltage if self.max_voltage is None else self.max_voltage
        if low is None or high is None:
            raise InputError("the cell lacks a voltage limit. Add 'min_voltage' and 'max_voltage'.")
        if low >= high or self.min_soc >= self.max_soc:
            raise InputError("each lower limit of voltage and SOC must be below its upper one.")
        x = self.cell.rested(0.0)
        return Setup(
            params={
                "cell": self.cell.equations(context.dt, self.soh),
                "horizon_cell": self.cell.equations(self.horizon, self.soh),
                "min_voltage": low,
                "max_voltage": high,
            },
            state={
                "x": x,
                "known": False,
                "soc_margin": 0.0,
                "current": 0.0,
                "temperature": self.temperature,
            },
            work={"x": len(x), "next": len(x), **rest_work(context, len(x))},
        )

    @staticmethod
    def wake(params: Record, state: Record, work: Record, clock: Record) -> None:
        state.current = 0.0
        rest(params.cell, state.x, state.temperature, clock.slept, work)

    @staticmethod
    def output(params: Record, state: Record, work: Record, outputs: Record) -> None:
        if state.known:
            outputs.discharge_current, outputs.discharge_power = _peak(params, state, work, 1.0)
            outputs.charge_current, outputs.charge_power = _peak(params, state, work, -1.0)

    @staticmethod
    def update(params: Record, state: Record, work: Record, inputs: Record) -> None:
        hold_inputs(state, inputs)
        if not math.isnan(inputs.soc):
            state.x[0], state.known = inputs.soc, True
            if not math.isnan(inputs.soc_std):
                state.soc_margin = params.sigmas * max(0.0, inputs.soc_std)
        params.cell.step(state.x, state.current, state.temperature, work.next)
        copy_vector(work.next, state.x)


def _peak(params: Record, state: Record, work: Record, sign: float) -> tuple[float, float]:
    """The current and power on discharge, for a `sign` of 1, or on charge."""
    copy_vector(state.x, work.x)
    work.x[0] -= sign * state.soc_margin
    headroom = work.x[0] - params.min_soc if sign > 0.0 else params.max_soc - work.x[0]
    params.horizon_cell.step(work.x, sign, state.temperature, work.next)
    largest = max(0.0, headroom) / abs(work.next[0] - work.x[0])
    largest = min(largest, params.max_discharge if sign > 0.0 else params.max_charge)
    size, step, voltage = 0.0, largest, 0.0
    for _ in range(_BISECTIONS):
        low, high = _voltages(params, work.x, sign * (size + step), state.temperature, work.next)
        if low >= params.min_voltage if sign > 0.0 else high <= params.max_voltage:
            size, voltage = size + step, low
        if size == largest:
            break
        step *= 0.5
    return sign * size, sign * size * voltage


def _voltages(
    params: Record, x: Array, current: float, temperature: float, after: Array
) -> tuple[float, float]:
    """The lower and the higher of the voltages as a current starts and as it ends."""
    params.horizon_cell.step(x, current, temperature, after)
    first = params.horizon_cell.voltage(x, current, temperature)
    last = params.horizon_cell.voltage(after, current, temperature)
    return min(first, last), max(first, last)
