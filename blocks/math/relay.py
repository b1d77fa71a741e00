from typing import Self

from pydantic import model_validator

from cellwire.blocks.contract import Block, Context, Input, Output, Record, Setup, param


class Relay(Block, type="relay"):
    """A switch with hysteresis: on above one level, off below another, and unchanged between."""

    on_above: float = param(..., "It turns on when the input is above this.")
    off_below: float = param(..., "It turns off when the input is below this.")
    high: float = param(1.0, "The output while it is on.")
    low: float = param(0.0, "The output while it is off.")
    starts_on: bool = param(False, "Whether it is on before the first sample.")
    inputs = {"signal": Input(None, "The value to watch.")}
    outputs = {"out": Output(None, "`high` or `low`.")}
    drawn_as = ("on > {on_above}", "off < {off_below}")

    @model_validator(mode="after")
    def _levels_in_order(self) -> Self:
        if self.off_below > self.on_above:
            raise ValueError(
                f"'off_below' {self.off_below:g} is above 'on_above' {self.on_above:g}. Swap "
                "them. To act on a low input, as a heater does, also swap 'high' and 'low'."
            )
        return self

    def prepare(self, context: Context) -> Setup:
        return Setup(state={"on": self.starts_on})

    @staticmethod
    def output(params: Record, state: Record, inputs: Record, outputs: Record) -> None:
        high, low = params.high, params.low
        stays_on = state.on & (not inputs.signal < params.off_below)
        state.on = stays_on | (inputs.signal > params.on_above)
        outputs.out = high if state.on else low
