import math

from cellwire.blocks.bases import Limited
from cellwire.blocks.contract import Context, Failure, Input, Record, Setup, Unchecked, param
from cellwire.solver.contract.timing import reached


class Assert(Limited, type="assert"):
    """Fails the run when its input leaves `min` to `max`, or without them is not true.

    A signal is true when it is above 0. NaN always fails. Every element of a vector must pass.
    """

    min: float | None = param(None, "The lowest value allowed.")
    max: float | None = param(None, "The highest value allowed.")
    settle: float = param(0.0, "Nothing is checked before this time.", unit="s", ge=0)
    reason: str = param("", "What to report, ahead of the value that failed.")
    inputs = {"signal": Input(None, "The condition, or the value to watch.")}
    events = {"broken": Failure("its condition does not hold.")}
    drawn_as = ("≥ {min}", "≤ {max}")

    def prepare(self, context: Context) -> Setup:
        plain = self.min is None and self.max is None
        return Setup(params={"plain": plain}, state={"seen": Unchecked(0.0)})

    def explain(self, event: str, state: Record) -> str:
        if self.min is not None and state.seen < self.min:
            verdict = f"below 'min' {self.min:g}"
        elif self.max is not None and state.seen > self.max:
            verdict = f"above 'max' {self.max:g}"
        else:
            verdict = "not a number" if math.isnan(state.seen) else "not true (above 0)"
        lead = f"{self.reason.rstrip('.')}: " if self.reason else ""
        return f"{lead}its input is {state.seen:.9g}, which is {verdict}."

    @staticmethod
    def update(
        params: Record, state: Record, inputs: Record, clock: Record, events: Record
    ) -> None:
        state.seen = value = inputs.signal
        outside = (value < params.min) | (value > params.max) | (params.plain & (value <= 0.0))
        events.broken = (outside | math.isnan(value)) & reached(clock, params.settle)
