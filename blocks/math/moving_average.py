import math
from typing import Any

from cellwire.blocks.bases import regrown
from cellwire.blocks.contract import (
    SAME,
    Block,
    Buffer,
    Context,
    Input,
    Output,
    Record,
    Setup,
    param,
)


class MovingAverage(Block, type="moving_average"):
    """The mean of the samples in the last `window`, this one included, or of all so far.

    Samples that are not finite, such as a sensor's dropouts, are left out.
    """

    window: float = param(..., "How far it looks back, in whole samples.", unit="s", gt=0)
    inputs = {"signal": Input(SAME, "The value to smooth.")}
    outputs = {"out": Output(SAME, "The mean; NaN if the window holds no number.")}
    drawn_as = ("over {window} s",)

    def prepare(self, context: Context) -> Setup:
        length = max(1, min(context.steps(self.window, "window"), context.samples))
        history = Buffer((length,), math.nan, sized_by="its 'window'")
        return Setup(state={"history": history, "next": 0, "sum": 0.0, "lap": 0.0, "count": 0.0})

    def resume_state(self, setup: Setup, saved: dict[str, Any], count: int) -> dict[str, Any]:
        history = regrown(saved["state.history"], setup.state["history"], count)
        if history is saved["state.history"]:
            return saved
        unlapped = {"state.next": count, "state.lap": saved["state.sum"]}
        return saved | unlapped | {"state.history": history}

    @staticmethod
    def output(state: Record, inputs: Record, outputs: Record) -> None:
        new, old = inputs.signal, state.history[state.next]
        state.history[state.next] = new
        state.count += (1.0 if math.isfinite(new) else 0.0) - (1.0 if math.isfinite(old) else 0.0)
        new, old = new if math.isfinite(new) else 0.0, old if math.isfinite(old) else 0.0
        # Each lap of the history is summed afresh, so that round-off cannot build up.
        lap, lapped = state.lap + new, state.next + 1 == len(state.history)
        state.sum = lap if lapped else state.sum + (new - old)
        state.lap = 0.0 if lapped else lap
        state.next = 0 if lapped else state.next + 1
        outputs.out = state.sum / state.count if state.count > 0.0 else math.nan
