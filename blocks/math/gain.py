from cellwire.blocks.bases import Converter
from cellwire.blocks.contract import Input, Output, Record, param


class Gain(Converter, type="gain"):
    """Multiplies its input by a constant.

    out = gain·signal
    """

    gain: float = param(1.0, "The factor.")
    inputs = {"signal": Input(None, "The value to scale.")}
    outputs = {"out": Output(None, "The scaled value.")}
    drawn_as = ("× {gain}",)

    @staticmethod
    def output(params: Record, inputs: Record, outputs: Record) -> None:
        outputs.out = params.gain * inputs.signal
