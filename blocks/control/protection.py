import math
from collections.abc import Mapping
from typing import Self

from pydantic import model_validator

from cellwire.blocks.contract import ANY, Context, Input, Metric, Record, Setup, param
from cellwire.blocks.control.gate import Gate, extremes, held_extremes, unread
from cellwire.solver.contract.timing import reached


class Protection(Gate, type="protection"):
    """Cuts discharge on under-voltage, and charge on over-voltage, of any cell.

    It trips once a limit has been passed for `delay`, and acts from the next sample. It closes
    again once every cell is `hysteresis` inside that limit. A cell that reads NaN counts as it
    last read. If all do, nothing changes.
    """

    min_voltage: float | None = param(None, "Below this it cuts discharge.", unit="V")
    max_voltage: float | None = param(None, "Above this it cuts charge.", unit="V")
    delay: float = param(0.0, "How long a limit must be passed before it trips.", unit="s", ge=0)
    hysteresis: float = param(0.1, "How far the voltage must recover.", unit="V", ge=0)
    latch: bool = param(False, "Once tripped, stay open.")
    inputs = {"voltage": Input("V", "One cell's, or each group's.", width=ANY), **Gate.inputs}
    metrics = {
        "under_voltage_trips": Metric("", "How often it cut discharge."),
        "over_voltage_trips": Metric("", "How often it cut charge."),
    }
    drawn_as = ("≥ {min_voltage} V", "≤ {max_voltage} V")

    @model_validator(mode="after")
    def _has_a_window(self) -> Self:
        low, high = self.min_voltage, self.max_voltage
        if low is None and high is None:
            raise ValueError("it needs a limit. Add 'min_voltage', 'max_voltage' or both.")
        if low is not None and high is not None and low >= high:
            raise ValueError(f"min_voltage {low:g} must be below max_voltage {high:g}. Swap them.")
        return self

    def prepare(self, context: Context) -> Setup:
        side = {"since": -1.0, "trips": 0.0}
        switches = {"discharge": 1.0, "charge": 1.0, "under": side, "over": side}
        return Setup(state={**switches, "voltage": unread(context.wired["voltage"])})

    def measure(self, state: Record) -> Mapping[str, float]:
        return {"under_voltage_trips": state.under.trips, "over_voltage_trips": state.over.trips}

    @staticmethod
    def update(params: Record, state: Record, inputs: Record, clock: Record) -> None:
        if math.isnan(extremes(inputs.voltage)[0]):
            return
        lowest, highest = held_extremes(inputs.voltage, state.voltage)
        under, over = params.min_voltage - lowest, highest - params.max_voltage
        state.discharge = _switch(params, state.under, clock, under, state.discharge)
        state.charge = _switch(params, state.over, clock, over, state.charge)


def _switch(params: Record, side: Record, clock: Record, excess: float, closed: float) -> float:
    """1 if this side's switch is closed after a reading that is `excess` beyond its limit."""
    since = clock.time if side.since < 0.0 else side.since
    side.since = since if excess > 0.0 else -1.0
    if closed and excess > 0.0 and reached(clock, since + params.delay):
        side.trips += 1.0
        return 0.0
    return 1.0 if excess <= -params.hysteresis and not params.latch else closed
