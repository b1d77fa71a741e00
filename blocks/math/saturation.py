import math

from cellwire.blocks.bases import Limited, clamp
from cellwire.blocks.contract import SAME, Input, Output, Record


class Saturation(Limited, type="saturation"):
    """Keeps its input between limits, which are parameters, inputs or both.

    out = min(max(signal, min), max)

    The parameters are applied last, so they hold whatever the inputs say.
    """

    inputs = {
        "signal": Input(SAME, "The value to limit."),
        "min": Input(SAME, "A lower limit that varies.", default=-math.inf),
        "max": Input(SAME, "An upper limit that varies. It wins over `min`.", default=math.inf),
    }
    outputs = {"out": Output(SAME, "The limited value.")}
    drawn_as = ("≥ {min}", "≤ {max}")

    @staticmethod
    def output(params: Record, inputs: Record, outputs: Record) -> None:
        outputs.out = clamp(clamp(inputs.signal, inputs.min, inputs.max), params.min, params.max)
