import math
from collections.abc import Mapping
from dataclasses import replace

from cellwire.blocks.bases import latest
from cellwire.blocks.contract import (
    Block,
    Context,
    Input,
    InputError,
    Output,
    Ports,
    Record,
    Setup,
)
from cellwire.blocks.plants.terminals import COMMAND, command_width


class Changeover(Block, type="changeover"):
    """Connects a plant to a drive's current or power, or to a charger's command.

    out = charger while charging > 0, and otherwise the drive

    Wire `out` to the plant's `command`. With no drive the plant rests. A NaN `charging` holds.
    """

    inputs = {
        "charging": Input(None, "Above 0 it takes the charger."),
        "charger": Input(COMMAND, "From a `cccv` or a `protocol`.", width=3),
        "current": Input("A", "The drive's, positive on discharge.", default=0.0),
        "power": Input("W", "The drive's, in place of `current`.", default=0.0),
    }
    outputs = {"out": Output(COMMAND, "For the plant, or a `contactor`.", width=3)}

    def ports(self, wired: Mapping[str, int]) -> Ports:
        width = command_width(wired.get("charger", 3))
        inputs = {**self.inputs, "charger": replace(self.inputs["charger"], width=width)}
        return inputs, {"out": replace(self.outputs["out"], width=width)}

    def prepare(self, context: Context) -> Setup:
        if "current" in context.wired and "power" in context.wired:
            raise InputError("the drive is a 'current' or a 'power'. Remove one of those wires.")
        return Setup(params={"in_watts": "power" in context.wired}, state={"charging": 0.0})

    @staticmethod
    def output(params: Record, state: Record, inputs: Record, outputs: Record) -> None:
        state.charging = latest(inputs.charging, state.charging)
        for i in range(len(outputs.out)):
            outputs.out[i] = inputs.charger[i] if state.charging > 0.0 else math.nan
        if state.charging <= 0.0:
            outputs.out[0] = math.nan if params.in_watts else inputs.current
            outputs.out[1] = inputs.power if params.in_watts else math.nan
