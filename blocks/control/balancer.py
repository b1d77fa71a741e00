import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Self

from pydantic import model_validator

from cellwire.blocks.contract import (
    ANY,
    Block,
    Buffer,
    Context,
    Fixed,
    Input,
    Metric,
    Output,
    Ports,
    Record,
    Setup,
    param,
)
from cellwire.blocks.control.gate import extremes


class Balancer(Block, type="balancer"):
    """Passive balancing: puts a resistor across each group that stands above the lowest.

    current = voltage / resistance, from `threshold` above the lowest until back within `release`

    It compares `soc` if that is wired, and otherwise `voltage`. It acts a sample after it reads,
    so it closes no algebraic loop. A group that reads NaN is not bled, and resumes afterwards.
    """

    resistance: float = param(..., "Each group's bleed resistor.", unit="ohm", gt=0)
    threshold: float = param(0.01, "The excess at which bleeding starts, in SOC or V.", ge=0)
    release: float | None = param(None, "That at which it ends. Left out, half as much.", ge=0)
    inputs = {
        "voltage": Input("V", "Each group's voltage.", width=ANY),
        "soc": Input("SOC", "Each group's SOC, true or estimated.", default=math.nan, width=ANY),
        "enable": Input("", "It bleeds only while this is above 0.", default=1.0),
    }
    outputs = {"current": Output("A", "What it draws from each group, for a pack's `balancing`.")}
    metrics = {
        "charge": Metric("Ah", "The charge bled from all the groups."),
        "energy": Metric("Wh", "The energy turned to heat."),
    }
    drawn_as = ("above {threshold}",)

    @model_validator(mode="after")
    def _releases_lower(self) -> Self:
        if self.release is not None and self.release > self.threshold:
            raise ValueError(f"'release' {self.release:g} is above 'threshold'. Lower it.")
        return self

    def ports(self, wired: Mapping[str, int]) -> Ports:
        groups = wired.get("voltage", 1)
        inputs = {**self.inputs, "soc": replace(self.inputs["soc"], width=groups)}
        return inputs, {"current": replace(self.outputs["current"], width=groups)}

    def prepare(self, context: Context) -> Setup:
        groups = Buffer((context.wired["voltage"],))
        return Setup(
            params={
                "release": self.threshold / 2 if self.release is None else self.release,
                "by_soc": Fixed("soc" in context.wired),
            },
            state={"current": groups, "latched": groups, "charge": 0.0, "energy": 0.0},
        )

    def measure(self, state: Record) -> Mapping[str, float]:
        return {"charge": state.charge / 3600, "energy": state.energy / 3600}

    @staticmethod
    def output(state: Record, outputs: Record) -> None:
        for group in range(len(state.current)):
            outputs.current[group] = state.current[group]

    @staticmethod
    def update(params: Record, state: Record, inputs: Record, clock: Record) -> None:
        levels = inputs.soc if params.by_soc else inputs.voltage
        lowest, _ = extremes(levels)
        # The lost reading may be the lowest group's, so no latch is released while any is lost.
        lost = math.isnan(inputs.enable)
        for group in range(len(state.current)):
            lost |= math.isnan(levels[group] + inputs.voltage[group])
        for group in range(len(state.current)):
            current, voltage = state.current[group], inputs.voltage[group]
            state.charge += current * clock.dt
            state.energy += current * current * params.resistance * clock.dt
            allowed = params.release if state.latched[group] else params.threshold
            bleeds = inputs.enable > 0.0 and levels[group] - lowest > allowed and voltage > 0.0
            state.current[group] = voltage / params.resistance if bleeds else 0.0
            state.latched[group] = 1.0 if bleeds else state.latched[group] if lost else 0.0
