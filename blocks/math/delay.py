from collections.abc import Mapping
from typing import ClassVar

from cellwire.blocks.contract import (
    SAME,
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


class Delay(Block, type="delay"):
    """Gives its input one sample late. It has no feedthrough, so it breaks an algebraic loop."""

    initial: float = param(0.0, "The output until the first input has passed through.")
    allow_nan: bool = param(False, "Pass on NaN, such as a sensor's dropout, without failing.")
    inputs = {"signal": Input(SAME, "The value to delay.")}
    nan_remedy: ClassVar[str] = "If that is a sensor's dropout, set allow_nan to true."

    def ports(self, wired: Mapping[str, int]) -> Ports:
        return self.inputs, {"out": Output(SAME, "The previous sample.", initial=self.initial)}

    def prepare(self, context: Context) -> Setup:
        return Setup(state={"held": Unchecked(self.initial) if self.allow_nan else self.initial})

    @staticmethod
    def output(state: Record, outputs: Record) -> None:
        outputs.out = state.held

    @staticmethod
    def update(state: Record, inputs: Record) -> None:
        state.held = inputs.signal
