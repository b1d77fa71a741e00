from cellwire.blocks.contract import SAME, Block, Input, Output, Record, param


class Switch(Block, type="switch"):
    """Passes one of two inputs.

    out = a if condition > threshold, else b
    """

    threshold: float = param(0.0, "The condition is true above this.")
    inputs = {
        "condition": Input(None, "What chooses."),
        "a": Input(SAME, "The value while the condition is true."),
        "b": Input(SAME, "The value while it is false.", default=0.0),
    }
    outputs = {"out": Output(SAME, "The chosen value.")}
    drawn_as = ("a if condition > {threshold}",)

    @staticmethod
    def output(params: Record, inputs: Record, outputs: Record) -> None:
        a, b = inputs.a, inputs.b
        outputs.out = a if inputs.condition > params.threshold else b
