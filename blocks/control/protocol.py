import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

from pydantic import model_validator

from cellwire.blocks.bases import latest
from cellwire.blocks.contract import (
    ANY,
    Array,
    Block,
    Context,
    Input,
    InputError,
    Metric,
    Output,
    Ports,
    Record,
    Setup,
    Stop,
    Unchecked,
    param,
)
from cellwire.blocks.control.gate import extremes
from cellwire.blocks.control.schedule import (
    CEILINGS,
    CURRENT,
    FIRST,
    FLOORS,
    LAP,
    MAX_STEPS,
    SAMPLES,
    SETS,
    SOC,
    TEMPERATURE,
    VOLTAGE,
    Steps,
    count,
    longest_time,
    tabulate,
)
from cellwire.blocks.plants.terminals import COMMAND
from cellwire.cells.references import CellParameter, given_capacity
from cellwire.files.documents import changed

_SLACK = 1e-9


class Protocol(Block, type="protocol"):
    """Runs a cycler's steps, such as "Charge at 1C until 4.2 V" and "Hold at 4.2 V until C/50".

    Wire `command` to a battery or a pack, which meets it exactly and does not pass a step's final
    voltage. Wire back the plant's own outputs that the steps wait for. They are read at the end of
    a sample, so the loop is not algebraic. A NaN reading ends no step. A step whose SOC or
    temperature is already met is skipped.
    """

    steps: Steps = param(
        ..., "The steps. An item can also be {repeat: N, steps: [...]} or {play: LOAD, until: ...}."
    )
    repeat: int = param(1, "How many cycles of the whole list to run.", ge=1, le=10**9)
    cell: CellParameter | None = param(None, "The cell whose capacity sets 1C.")
    capacity_ah: float | None = param(None, "1C, in place of the cell's.", unit="Ah", gt=0)
    per_cell: bool = param(
        False, "Voltages are those of a pack's highest cell on charge, and lowest on discharge."
    )
    stop_when_done: bool = param(
        True, "End the run after the last step, or else rest. With `plugged`, the default is false."
    )
    inputs = {
        "voltage": Input(
            "V", "For steps that end at a voltage. With `per_cell`, each group's.", default=math.nan
        ),
        "current": Input("A", "For steps that end at a size of current.", default=math.nan),
        "soc": Input("SOC", "For steps that end at an SOC, true or estimated.", default=math.nan),
        "temperature": Input("°C", "For steps that end at a temperature.", default=math.nan),
        "plugged": Input(None, "At 0 or less it rests, and then starts anew.", default=1.0),
    }
    outputs = {
        "command": Output(COMMAND, "Current, power and voltage, NaN where not set.", width=3),
        "step": Output("", "The step's number in its cycle, from 1; 0 once done."),
        "cycle": Output("", "The cycle's number, from 1."),
        "done": Output("", "1 from its last step until it is unplugged.", kernel="output_done"),
        "skipped": Output(
            "", "The steps skipped so far.", kernel="output_skipped", reads=("soc", "temperature")
        ),
    }
    preferred_order = ("output_skipped", "output")
    events = {"done": Stop("the protocol is complete.")}
    metrics = {"cycles": Metric("", "The cycles that were completed.")}

    @model_validator(mode="before")
    @classmethod
    def _lend_capacity(cls, values: Any) -> Any:
        """A played load with no capacity of its own takes the protocol's."""
        if not isinstance(values, Mapping) or "steps" not in values:
            return values
        lent = {key: values[key] for key in ("cell", "capacity_ah") if key in values}
        return _lent(values, lent)

    @model_validator(mode="after")
    def _not_too_long(self) -> Self:
        if (steps := count(self.steps)) > MAX_STEPS:
            raise ValueError(
                f"a cycle has {steps:,} steps, and the limit is {MAX_STEPS:,}. Move the outermost "
                "repeat to the block's own 'repeat'."
            )
        return self

    def span(self) -> float | None:
        seconds = longest_time(self.steps)
        return self.sample_offset + self.repeat * seconds if seconds < math.inf else None

    def ports(self, wired: Mapping[str, int]) -> Ports:
        # `plugged` acts at once, and the readings a sample later.
        outputs = {
            name: replace(port, reads=("plugged",)) if port.kernel == "output" else port
            for name, port in self.outputs.items()
        }
        outputs["command"] = replace(outputs["command"], width=4 if self.per_cell else 3)
        return {**self.inputs, "voltage": replace(self.inputs["voltage"], width=ANY)}, outputs

    def prepare(self, context: Context) -> Setup:
        if context.wired.get("voltage", 1) > 1 and not self.per_cell:
            raise InputError(
                "its 'voltage' is a vector. Wire the whole plant's, or set 'per_cell' to true."
            )
        by_default = "stop_when_done" not in self.model_fields_set
        return Setup(
            params={
                **tabulate(self.steps, context, given_capacity(self.capacity_ah, self.cell)),
                "stops": self.stop_when_done and not ("plugged" in context.wired and by_default),
            },
            state={
                **dict.fromkeys(("step", "cycles", "completed", "skipped", "samples", "at"), 0),
                "plugged": 0.0 if "plugged" in context.wired else 1.0,
                "soc_step": 0.0,
                "soc": Unchecked(math.nan),
                **dict.fromkeys(("skipping", "commanded"), False),
            },
        )

    def measure(self, state: Record) -> Mapping[str, float]:
        return {"cycles": state.completed}

    @staticmethod
    def output_done(params: Record, state: Record, outputs: Record, events: Record) -> None:
        outputs.done = 1.0 if state.cycles >= params.repeat else 0.0
        events.done = state.cycles >= params.repeat and params.stops

    @staticmethod
    def output_skipped(params: Record, state: Record, inputs: Record, outputs: Record) -> None:
        """Where the wires let it run before `output`, even a run's first step can be skipped."""
        if not state.commanded:
            _skip(params, state, inputs)
        outputs.skipped = state.skipped

    @staticmethod
    def output(params: Record, state: Record, inputs: Record, outputs: Record) -> None:
        state.plugged = latest(inputs.plugged, state.plugged)
        state.commanded = True
        idle = state.cycles >= params.repeat or state.plugged <= 0.0 or state.skipping
        row = params.steps[state.step]
        sets = 0 if idle else int(row[SETS])
        value = 0.0 if idle else params.tape[int(row[FIRST]) + state.at]
        voltage = value if sets == 2 else _voltage_limit(state, row, value)
        outputs.command[0] = value if sets == 0 else math.nan
        outputs.command[1] = value if sets == 1 else math.nan
        outputs.command[2] = math.nan
        outputs.command[len(outputs.command) - 1] = voltage
        outputs.step = 0 if idle else state.step + 1
        outputs.cycle = min(state.cycles + 1, params.repeat)

    @staticmethod
    def update(params: Record, state: Record, inputs: Record) -> None:
        row = params.steps[state.step]
        state.soc_step = latest(abs(inputs.soc - state.soc), state.soc_step)
        state.soc, state.commanded = inputs.soc, False
        if state.plugged <= 0.0:
            state.step = state.cycles = state.samples = state.at = 0
        elif state.cycles < params.repeat and not state.skipping:
            state.samples += 1
            state.at = state.at + 1 if state.at + 1 < row[LAP] else 0
            lowest, highest = extremes(inputs.voltage)
            size = abs(inputs.current)
            ended = state.samples >= row[SAMPLES] or _met(row, VOLTAGE, lowest, highest)
            if ended or _met(row, CURRENT, size, size) or _already_met(row, inputs):
                _next_step(params, state)
        _skip(params, state, inputs)


def _skip(params: Record, state: Record, inputs: Record) -> None:
    """Pass over steps that are met before they begin, for at most a cycle in each sample.

    Voltage and current belong to the step that set them, so only SOC and temperature count.
    """
    if state.samples == 0:
        for _ in range(len(params.steps) if state.plugged > 0.0 else 0):
            if state.cycles >= params.repeat or not _already_met(params.steps[state.step], inputs):
                break
            _next_step(params, state)
            state.skipped += 1
        state.skipping = _already_met(params.steps[state.step], inputs)


def _voltage_limit(state: Record, row: Array, load: float) -> float:
    """The voltage that a load must not pass. An infinite one keeps the plant within SOC 0 to 1."""
    if load == 0.0:
        return math.nan
    side = CEILINGS if load < 0.0 else FLOORS
    # The SOC is read a sample late, in which a step that ends near full would overcharge the cell.
    near = state.samples < 2 or abs(row[side + SOC] - state.soc) <= 3.0 * state.soc_step
    if math.isnan(row[side + VOLTAGE]) and near and not math.isnan(row[side + SOC]):
        return math.inf if load < 0.0 else -math.inf
    return float(row[side + VOLTAGE])


def _met(row: Array, reading: int, lowest: float, highest: float) -> bool:
    floor, ceiling = row[FLOORS + reading], row[CEILINGS + reading]
    return bool(lowest <= floor + _SLACK or highest >= ceiling - _SLACK)


def _already_met(row: Array, inputs: Record) -> bool:
    soc, temperature = inputs.soc, inputs.temperature
    return _met(row, SOC, soc, soc) or _met(row, TEMPERATURE, temperature, temperature)


def _next_step(params: Record, state: Record) -> None:
    last = 1 if state.step + 1 == len(params.steps) else 0
    state.step = 0 if last else state.step + 1
    state.cycles += last
    state.completed += last
    state.samples = state.at = 0


def _lent(written: Any, lent: Mapping[str, Any]) -> Any:
    """A copy of steps as they are written, with `lent` in each load that gives no capacity."""
    places = getattr(written, "places", {})
    if isinstance(written, list | tuple):
        for i, item in enumerate(written):
            if not isinstance(item, str):
                written = changed(written, i, _lent(item, lent), places.get(i))
    elif isinstance(written, Mapping) and "steps" in written:
        written = changed(written, "steps", _lent(written["steps"], lent), places.get("steps"))
    elif isinstance(written, Mapping) and isinstance(load := written.get("play"), Mapping):
        for key in lent if load.keys().isdisjoint(("cell", "capacity_ah")) else ():
            load = changed(load, key, lent[key], None)
        written = changed(written, "play", load, places.get("play"))
    return written
