import math

from cellwire.blocks.bases import clamp, latest
from cellwire.blocks.contract import (
    SAME,
    Block,
    Context,
    Input,
    Output,
    Record,
    Setup,
    Unchecked,
    param,
)


class RateLimiter(Block, type="rate_limiter"):
    """Follows its input no faster than a set rate.

    out[k] = signal[k], kept from out[k−1] − fall·dt to out[k−1] + rise·dt

    While the input is NaN, the output holds.
    """

    rise: float | None = param(None, "The fastest rise. Left out, any.", unit="1/s", ge=0)
    fall: float | None = param(
        None, "The fastest fall, as a positive number. Left out, any.", unit="1/s", ge=0
    )
    initial: float | None = param(None, "The output before the start. Left out, the first input.")
    inputs = {"signal": Input(SAME, "The value to follow.")}
    outputs = {"out": Output(SAME, "The limited value.")}
    drawn_as = ("rise {rise}/s", "fall {fall}/s")

    def prepare(self, context: Context) -> Setup:
        return Setup(state={"last": Unchecked(math.nan if self.initial is None else self.initial)})

    @staticmethod
    def output(
        params: Record, state: Record, inputs: Record, outputs: Record, clock: Record
    ) -> None:
        last = state.last
        limited = clamp(inputs.signal, last - params.fall * clock.dt, last + params.rise * clock.dt)
        outputs.out = state.last = latest(limited, last)
