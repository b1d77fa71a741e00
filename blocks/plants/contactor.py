import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Self

from pydantic import model_validator

from cellwire.blocks.bases import latest
from cellwire.blocks.contract import (
    Block,
    Context,
    Fixed,
    Input,
    InputError,
    Metric,
    Output,
    Ports,
    Record,
    Setup,
    param,
)
from cellwire.blocks.plants.terminals import COMMAND, command_width

_UNITS = {"current": "A", "power": "W", "command": COMMAND}


class Contactor(Block, type="contactor"):
    """The main contactor, and the resistor that precharges the load's capacitor before it closes.

    resistance·capacitance·d(link)/dt = voltage − link, while it precharges

    It passes a current, a power or a command while it is closed. With a `capacitance`, `close`
    first precharges the link to `ready_at` of the voltage. Wire `precharge` to take that sequence
    over: `close` then closes at once. `voltage` is read at the end of a sample. A NaN holds.
    """

    capacitance: float | None = param(None, "That of the DC link.", unit="F", gt=0)
    resistance: float | None = param(None, "The precharge resistor.", unit="ohm", gt=0)
    ready_at: float = param(0.95, "The share of the voltage that ends precharge.", gt=0, lt=1)
    discharge_time: float = param(1.0, "The open link's time constant.", unit="s", gt=0)
    weld_voltage: float | None = param(
        None, "Closing across more than this welds it shut for good.", unit="V", gt=0
    )
    inputs = {
        "close": Input(None, "It closes while this is above 0."),
        "current": Input("A", "The load. Wire this or one of the next two.", default=math.nan),
        "power": Input("W", "The load, as a power.", default=math.nan),
        "command": Input(COMMAND, "The load, as a command.", default=math.nan, width=3),
        "voltage": Input("V", "The plant's, for precharge.", default=0.0),
        "precharge": Input(None, "The resistor is switched in while this is above 0.", default=0.0),
    }
    outputs = {
        "out": Output(None, "For the plant's input of the same kind as the load."),
        "closed": Output("", "1 while the main contacts are closed.", kernel="output_closed"),
        "ready": Output("", "1 once the link is precharged.", kernel="output_link"),
        "link_voltage": Output("V", "The voltage on the load's side.", kernel="output_link"),
    }
    metrics = {
        "closings": Metric("", "How often it closed."),
        "closing_voltage": Metric("V", "The most that stood across it as it closed."),
        "breaking_current": Metric("A", "The most that it broke. A power needs `voltage` wired."),
        "welded": Metric("", "1 if it has welded."),
    }

    @model_validator(mode="after")
    def _whole_circuit(self) -> Self:
        if (self.capacitance is None) != (self.resistance is None):
            raise ValueError("precharge needs both 'capacitance' and 'resistance'. Add the other.")
        if self.weld_voltage is not None and self.capacitance is None:
            raise ValueError("'weld_voltage' needs 'capacitance' and 'resistance'. Add them.")
        return self

    def ports(self, wired: Mapping[str, int]) -> Ports:
        load = next((port for port in _UNITS if port in wired), "current")
        width = command_width(wired.get("command", 3))
        out = replace(self.outputs["out"], unit=_UNITS[load], reads=("close", "precharge", load))
        if load == "command":
            out = replace(out, width=width, kernel="output_command")
        closed = replace(self.outputs["closed"], reads=("close", "precharge"))
        inputs = {**self.inputs, "command": replace(self.inputs["command"], width=width)}
        return inputs, {**self.outputs, "out": out, "closed": closed}

    def prepare(self, context: Context) -> Setup:
        loads = [port for port in _UNITS if port in context.wired]
        if len(loads) != 1:
            raise InputError(
                "it switches one load. Wire one of 'current', 'power' and 'command'; a "
                "'changeover' block chooses between two."
            )
        if self.capacitance and "voltage" not in context.wired:
            wire = f"pack.voltage -> {context.name}.voltage"
            raise InputError(f"precharge needs the plant's voltage. Add a wire such as '{wire}'.")
        if "precharge" in context.wired and not self.capacitance:
            raise InputError(
                "the input 'precharge' needs 'capacitance' and 'resistance'. Add them."
            )
        tau = (self.capacitance or 1.0) * (self.resistance or 1.0)
        numbers = ("close", "precharge", "voltage", "link", "drawn", "load", "closings")
        return Setup(
            params={
                "capacitance": self.capacitance or 0.0,
                "automatic": bool(self.capacitance) and "precharge" not in context.wired,
                "in_watts": loads == ["power"],
                "load": _power if loads == ["power"] else _current,
                "width": Fixed(command_width(context.wired.get("command", 3))),
                "charging": -math.expm1(-context.dt / tau),
                "leaking": -math.expm1(-context.dt / self.discharge_time),
            },
            state={
                **dict.fromkeys((*numbers, "closing_voltage", "breaking_current"), 0.0),
                **dict.fromkeys(("closed", "welded"), False),
            },
        )

    def measure(self, state: Record) -> Mapping[str, float]:
        return {name: float(getattr(state, name)) for name in self.metrics}

    @staticmethod
    def output_link(params: Record, state: Record, outputs: Record) -> None:
        outputs.link_voltage, outputs.ready = state.link, 1.0 if _ready(params, state) else 0.0

    @staticmethod
    def output_closed(
        params: Record, state: Record, inputs: Record, outputs: Record, clock: Record
    ) -> None:
        state.close = latest(inputs.close, state.close)
        state.precharge = latest(inputs.precharge, state.precharge)
        asked, gap = state.close > 0.0, state.voltage - state.link
        waits = params.automatic and not state.closed and not _ready(params, state)
        closed = state.welded or (asked and not waits)
        share = params.charging if (asked and waits) or state.precharge > 0.0 else 0.0
        if closed and not state.closed:
            state.closings += 1.0
            state.closing_voltage = max(state.closing_voltage, abs(gap))
            state.welded = abs(gap) > params.weld_voltage
        if state.closed and not closed:
            state.breaking_current = max(state.breaking_current, state.load)
        share = 1.0 if closed else share
        state.link += share * gap if share else -params.leaking * state.link
        state.drawn = 0.0 if closed else params.capacitance * share * gap / clock.dt
        state.closed = closed
        outputs.closed = 1.0 if closed else 0.0

    @staticmethod
    def output(params: Record, state: Record, inputs: Record, outputs: Record) -> None:
        load = params.load(inputs)
        drawn = state.drawn * state.voltage if params.in_watts else state.drawn
        outputs.out = load if state.closed else drawn
        state.load = _amperes(state, math.nan if params.in_watts else load, load)

    @staticmethod
    def output_command(params: Record, state: Record, inputs: Record, outputs: Record) -> None:
        for i in range(params.width):
            opened = math.nan if i else state.drawn
            outputs.out[i] = inputs.command[i] if state.closed else opened
        state.load = _amperes(state, inputs.command[0], inputs.command[1])

    @staticmethod
    def update(state: Record, inputs: Record) -> None:
        state.voltage = latest(inputs.voltage, state.voltage)
        state.link = state.voltage if state.closed else state.link


def _ready(params: Record, state: Record) -> bool:
    return bool(state.voltage > 0.0 and state.link >= params.ready_at * state.voltage)


def _amperes(state: Record, current: float, power: float) -> float:
    """The size of the current that a load asks for, or 0 if it cannot be told."""
    powered = power / state.voltage if state.voltage > 0.0 else 0.0
    return abs(latest(current, latest(powered, 0.0)))


def _current(params: Record, inputs: Record) -> float:
    return float(inputs.current)


def _power(params: Record, inputs: Record) -> float:
    return float(inputs.power)
