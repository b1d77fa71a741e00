from cellwire.blocks.contract import Block, Context, Input, Record, Setup, Unchecked, param
from cellwire.solver.contract import ports


class Stop(Block, type="stop"):
    """Ends the run normally when its input passes `above` or `below`, or without them is true.

    A signal is true when it is above 0. For a vector, any element will do.
    """

    above: float | None = param(None, "Stop when the input is above this.")
    below: float | None = param(None, "Stop when the input is below this.")
    reason: str = param("", "What to report as the reason.")
    inputs = {"signal": Input(None, "The condition, or the value to watch.")}
    events = {"met": ports.Stop("its condition was met.")}
    drawn_as = ("if > {above}", "if < {below}")

    def prepare(self, context: Context) -> Setup:
        plain = self.above is None and self.below is None
        return Setup(params={"above": 0.0} if plain else {}, state={"seen": Unchecked(0.0)})

    def explain(self, event: str, state: Record) -> str:
        if self.reason or (self.above is None and self.below is None):
            return self.reason or super().explain(event, state)
        rose = self.above is not None and state.seen > self.above
        limit = f"above {self.above:g}" if rose else f"below {self.below:g}"
        return f"its input is {state.seen:.9g}, which is {limit}."

    @staticmethod
    def update(params: Record, state: Record, inputs: Record, events: Record) -> None:
        state.seen = inputs.signal
        events.met = (inputs.signal > params.above) | (inputs.signal < params.below)
