from cellwire.blocks.bases import Limited, clamp
from cellwire.blocks.contract import SAME, Input, Output, Record, param


class DeadZone(Limited, type="dead_zone"):
    """Gives 0 from `min` to `max`, and beyond them how far its input is outside.

    out = signal − min(max(signal, min), max)
    """

    min: float = param(..., "The lower edge of the zone.")
    max: float = param(..., "The upper edge of the zone.")
    inputs = {"signal": Input(SAME, "The value.")}
    outputs = {"out": Output(SAME, "Its distance beyond the zone, negative below it.")}
    drawn_as = ("{min} to {max}",)

    @staticmethod
    def output(params: Record, inputs: Record, outputs: Record) -> None:
        outputs.out = inputs.signal - clamp(inputs.signal, params.min, params.max)
