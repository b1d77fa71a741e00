import math
from collections.abc import Mapping
from typing import Self

from pydantic import model_validator

from cellwire.blocks.bases import latest
from cellwire.blocks.contract import (
    Block,
    Context,
    Input,
    Metric,
    Output,
    Record,
    Setup,
    Stop,
    param,
)
from cellwire.blocks.control.gate import require_wire
from cellwire.blocks.plants.terminals import COMMAND
from cellwire.solver.contract.timing import reached


class Cccv(Block, type="cccv"):
    """Charges at a constant current, then at a constant voltage until the current has tapered.

    Wire `command` to a battery or a pack, which takes the smaller of scale·current and what holds
    the voltage. `current` and `soc` are read at the end of a sample, so they close no algebraic
    loop. A NaN `scale` keeps its last value. A NaN reading neither ends nor restarts `debounce`.
    """

    current: float = param(..., "The size of the charging current.", unit="A", gt=0)
    voltage: float = param(..., "The voltage to hold, of the whole plant.", unit="V", gt=0)
    cutoff: float | None = param(
        None, "It is done once the current tapers to this.", unit="A", gt=0
    )
    target_soc: float | None = param(None, "It is done once `soc` reaches this.", ge=0, le=1)
    debounce: float = param(0.0, "How long either must last to count.", unit="s", ge=0)
    stop_when_done: bool = param(True, "End the run once it is done. If not, it rests.")
    inputs = {
        "current": Input("A", "The current that flows, for `cutoff`.", default=math.nan),
        "soc": Input("SOC", "True or estimated, for `target_soc`.", default=math.nan),
        "scale": Input("", "The share of its current to give, as from `derating`.", default=1.0),
    }
    outputs = {
        "command": Output(COMMAND, "For the plant.", width=3, reads=("scale",)),
        "done": Output("", "1 once it is done.", kernel="output_done"),
    }
    events = {"done": Stop("the charge is complete.")}
    metrics = {"charge_time": Metric("s", "When it was done; NaN if it never was.")}

    @model_validator(mode="after")
    def _tapers(self) -> Self:
        if self.cutoff is not None and self.cutoff >= self.current:
            raise ValueError(f"'cutoff' {self.cutoff:g} A is not below 'current'. Lower it.")
        return self

    def prepare(self, context: Context) -> Setup:
        for name, port in (("cutoff", "current"), ("target_soc", "soc")):
            if getattr(self, name) is not None:
                require_wire(context, port, repr(name))
        met = {"tapered": False, "charged": False}
        return Setup(state={"scale": 0.0, "offered": 0.0, "met_since": -1.0, "done_at": -1.0} | met)

    def measure(self, state: Record) -> Mapping[str, float]:
        return {"charge_time": state.done_at if state.done_at >= 0.0 else math.nan}

    @staticmethod
    def output_done(params: Record, state: Record, outputs: Record, events: Record) -> None:
        outputs.done = 1.0 if state.done_at >= 0.0 else 0.0
        events.done = state.done_at >= 0.0 and params.stop_when_done

    @staticmethod
    def output(params: Record, state: Record, inputs: Record, outputs: Record) -> None:
        state.scale = min(max(0.0, latest(inputs.scale, state.scale)), 1.0)
        state.offered = 0.0 if state.done_at >= 0.0 else params.current * state.scale
        outputs.command[0] = 0.0 - state.offered
        outputs.command[1] = math.nan
        outputs.command[2] = params.voltage

    @staticmethod
    def update(params: Record, state: Record, inputs: Record, clock: Record) -> None:
        # A current that is small because it is derated has not tapered.
        tapered = abs(inputs.current) <= params.cutoff and state.offered > 1.01 * params.cutoff
        charged = inputs.soc >= params.target_soc
        state.tapered = state.tapered if math.isnan(inputs.current) else tapered
        state.charged = state.charged if math.isnan(inputs.soc) else charged
        if not (state.tapered or state.charged):
            state.met_since = -1.0
        elif state.done_at < 0.0:
            state.met_since = clock.time if state.met_since < 0.0 else state.met_since
            if (tapered or charged) and reached(clock, state.met_since + params.debounce):
                state.done_at = clock.time + clock.dt
