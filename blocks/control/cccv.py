import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Self

from pydantic import model_validator

from cellwire.blocks.bases import latest
from cellwire.blocks.contract import (
    Block,
    Context,
    Input,
    Metric,
    Output,
    Ports,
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
    It starts again each time that it is `plugged` in or, without that wire, `scale` rises from 0.
    """

    current: float = param(..., "The size of the charging current.", unit="A", gt=0)
    voltage: float | None = param(None, "The voltage to hold, of the whole plant.", unit="V", gt=0)
    cell_voltage: float | None = param(
        None, "The voltage to hold on a pack's highest cell. Give either or both.", unit="V", gt=0
    )
    cutoff: float | None = param(
        None, "It is done once the current tapers to this.", unit="A", gt=0
    )
    target_soc: float | None = param(None, "It is done once `soc` reaches this.", ge=0, le=1)
    debounce: float = param(0.0, "How long either must last to count.", unit="s", ge=0)
    wait: float = param(
        30.0,
        "With `plugged`, how long it waits for current, as during a precharge, before it takes "
        "the cell for full.",
        unit="s",
        ge=0,
    )
    stop_when_done: bool = param(
        True, "End the run once it is done. If not, it rests. With `plugged`, the default is false."
    )
    inputs = {
        "current": Input("A", "The current that flows, for `cutoff`.", default=math.nan),
        "soc": Input("SOC", "True or estimated, for `target_soc`.", default=math.nan),
        "scale": Input("", "The share of its current to give, as from `derating`.", default=1.0),
        "plugged": Input(None, "It charges only while this is above 0.", default=1.0),
    }
    outputs = {
        "command": Output(COMMAND, "For the plant.", width=3, reads=("scale", "plugged")),
        "done": Output(
            "",
            "1 from when it is done until it starts again or is unplugged.",
            kernel="output_done",
        ),
    }
    events = {"done": Stop("the charge is complete.")}
    metrics = {
        "charge_time": Metric("s", "When it was first done; NaN if it never was."),
        "charges": Metric("", "How many charges it completed."),
    }
    drawn_as = ("{current} A", "{voltage} V", "{cell_voltage} V a cell")

    @model_validator(mode="after")
    def _tapers(self) -> Self:
        if self.voltage is None and self.cell_voltage is None:
            raise ValueError("it needs 'voltage', or 'cell_voltage' for a pack's highest cell.")
        if self.cutoff is not None and self.cutoff >= self.current:
            raise ValueError(f"'cutoff' {self.cutoff:g} A is not below 'current'. Lower it.")
        return self

    def ports(self, wired: Mapping[str, int]) -> Ports:
        command = replace(self.outputs["command"], width=4 if self.cell_voltage else 3)
        return self.inputs, {**self.outputs, "command": command}

    def prepare(self, context: Context) -> Setup:
        for name, port in (("cutoff", "current"), ("target_soc", "soc")):
            if getattr(self, name) is not None:
                require_wire(context, port, repr(name))
        has_plug = "plugged" in context.wired
        by_default = "stop_when_done" not in self.model_fields_set
        return Setup(
            params={
                "has_plug": has_plug,
                "stops": self.stop_when_done and not (has_plug and by_default),
            },
            state={
                **dict.fromkeys(("scale", "plugged", "offered", "charges", "waited"), 0.0),
                **dict.fromkeys(("met_since", "done_at"), -1.0),
                **dict.fromkeys(("flowed", "tapered", "charged", "done"), False),
            },
        )

    def measure(self, state: Record) -> Mapping[str, float]:
        first = state.done_at if state.done_at >= 0.0 else math.nan
        return {"charge_time": first, "charges": state.charges}

    @staticmethod
    def output_done(params: Record, state: Record, outputs: Record, events: Record) -> None:
        outputs.done = 1.0 if state.done else 0.0
        events.done = state.done and params.stops

    @staticmethod
    def output(params: Record, state: Record, inputs: Record, outputs: Record) -> None:
        scale = min(max(0.0, latest(inputs.scale, state.scale)), 1.0)
        state.plugged = latest(inputs.plugged, state.plugged)
        again = not params.has_plug and state.done and state.scale == 0.0 and scale > 0.0
        if again or state.plugged <= 0.0:
            state.done = state.flowed = state.tapered = state.charged = False
            state.met_since, state.waited = -1.0, 0.0
        state.scale = scale
        state.offered = 0.0 if state.done or state.plugged <= 0.0 else params.current * scale
        limits = (math.nan, params.voltage, params.cell_voltage)
        outputs.command[0] = 0.0 - state.offered
        for i in range(1, len(outputs.command)):
            outputs.command[i] = limits[i - 1]

    @staticmethod
    def update(params: Record, state: Record, inputs: Record, clock: Record) -> None:
        # A current that is small because it is derated, or has not begun, has not tapered.
        offers = state.offered > 1.01 * params.cutoff
        state.flowed = state.flowed or (offers and inputs.current < -params.cutoff)
        begun = not params.has_plug or state.flowed or state.waited >= params.wait
        state.waited += clock.dt if offers and not begun else 0.0
        tapered = abs(inputs.current) <= params.cutoff and offers and begun
        charged = inputs.soc >= params.target_soc
        state.tapered = state.tapered if math.isnan(inputs.current) else tapered
        state.charged = state.charged if math.isnan(inputs.soc) else charged
        if not (state.tapered or state.charged) or state.plugged <= 0.0:
            state.met_since = -1.0
        elif not state.done:
            state.met_since = clock.time if state.met_since < 0.0 else state.met_since
            if (tapered or charged) and reached(clock, state.met_since + params.debounce):
                state.done = True
                state.charges += 1.0
                state.done_at = clock.time + clock.dt if state.done_at < 0.0 else state.done_at
