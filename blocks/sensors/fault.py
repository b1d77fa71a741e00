import math
from typing import Literal, Self

from pydantic import model_validator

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
from cellwire.solver.contract.timing import reached


class Fault(Block, type="fault"):
    """Spoils a reading from `start` for `duration`, and passes it on at other times.

    stuck: it stays at `value`, or without one at the last sound reading.
    offset: `value` is added to it.
    dropout: it is NaN, on which estimators only predict.
    """

    kind: Literal["stuck", "offset", "dropout", "none"] = param(..., "What goes wrong.")
    start: float = param(0.0, "When the fault begins.", unit="s", ge=0)
    duration: float | None = param(
        None, "How long it lasts. Left out, until the end.", unit="s", ge=0
    )
    value: float | None = param(None, "The offset, or the value at which it sticks.")
    inputs = {"signal": Input(SAME, "The sound reading.")}
    outputs = {"out": Output(SAME, "The reading with the fault.")}
    drawn_as = ("{kind}", "{value}", "from {start?} s")

    @model_validator(mode="after")
    def _offset_has_a_size(self) -> Self:
        if self.kind == "offset" and self.value is None:
            raise ValueError("an offset needs 'value', its size. Add it.")
        return self

    def prepare(self, context: Context) -> Setup:
        duration = math.inf if self.duration is None else self.duration
        return Setup(
            params={
                "end": self.start + (0.0 if self.kind == "none" else duration),
                "stuck": self.kind == "stuck",
                "added": self.value if self.kind == "offset" else math.nan,
            },
            state={"last": Unchecked(math.nan)},
        )

    @staticmethod
    def output(
        params: Record, state: Record, inputs: Record, outputs: Record, clock: Record
    ) -> None:
        signal, last, value = inputs.signal, state.last, params.value
        active = reached(clock, params.start) and not reached(clock, params.end)
        state.last = last = (
            signal if math.isnan(last) or not (active or math.isnan(signal)) else last
        )
        frozen = last if math.isnan(value) else value
        spoilt = frozen if params.stuck else signal + params.added
        outputs.out = spoilt if active else signal
