import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from cellwire.blocks.contract import (
    Block,
    Context,
    Input,
    InputError,
    Metric,
    Output,
    Record,
    Setup,
    Stop,
    Table,
    param,
)
from cellwire.blocks.control.gate import require_wire
from cellwire.blocks.control.steps import Amount, read_step
from cellwire.blocks.plants.terminals import COMMAND
from cellwire.cells.references import CellParameter, given_capacity
from cellwire.solver.contract.declaration import Declared

MAX_STEPS = 100_000

_SETTINGS = ("current", "power", "voltage")
_MEASURED = ("voltage", "current", "soc", "temperature")
_VOLTAGE, _SAMPLES, _FLOORS, _CEILINGS, _COLUMNS = 2, 3, 4, 8, 12
"""A step's row: its command, its length, and the readings at which it ends, falling and rising."""

_SLACK = 1e-9


def _readable(text: str) -> str:
    read_step(text)
    return text


def _kind(item: Any) -> str:
    return "repeated" if isinstance(item, Mapping | Repeat) else "text"


def _listed(steps: Any) -> Any:
    """One step may stand alone, and a list in the list is a group, as PyBaMM's tuples are."""
    if not isinstance(steps, list | tuple):
        return [steps] if isinstance(steps, str | Mapping) else steps
    return [{"repeat": 1, "steps": s} if isinstance(s, list | tuple) else s for s in steps]


Item = Annotated[
    Annotated[str, AfterValidator(_readable), Tag("text")] | Annotated["Repeat", Tag("repeated")],
    Discriminator(_kind),
]
Steps = Annotated[tuple[Item, ...], Field(min_length=1), BeforeValidator(_listed)]


class Repeat(Declared):
    """Steps that run several times over."""

    repeat: int = param(..., "How many times.", ge=1, le=MAX_STEPS)
    steps: Steps = param(..., "The steps.")


class Protocol(Block, type="protocol"):
    """Runs a cycler's steps, such as "Charge at 1C until 4.2 V" and "Hold at 4.2 V until C/50".

    Wire `command` to a battery or a pack, which meets it exactly and does not pass a step's final
    voltage. Wire back the plant's own outputs that the steps wait for. They are read at the end of
    a sample, so the loop is not algebraic. A NaN reading ends no step.
    """

    steps: Steps = param(..., "The steps. An item can also be {repeat: N, steps: [...]}.")
    repeat: int = param(1, "How many cycles of the whole list to run.", ge=1, le=10**9)
    cell: CellParameter | None = param(None, "The cell whose capacity sets 1C.")
    capacity_ah: float | None = param(None, "1C, in place of the cell's.", unit="Ah", gt=0)
    stop_when_done: bool = param(True, "End the run after the last step. If not, it rests.")
    inputs = {
        "voltage": Input("V", "For steps that end at a voltage.", default=math.nan),
        "current": Input("A", "For steps that end at a size of current.", default=math.nan),
        "soc": Input("SOC", "For steps that end at an SOC, true or estimated.", default=math.nan),
        "temperature": Input("°C", "For steps that end at a temperature.", default=math.nan),
    }
    outputs = {
        "command": Output(COMMAND, "Current, power and voltage, NaN where not set.", width=3),
        "step": Output("", "The step's number in its cycle, from 1; 0 once done."),
        "cycle": Output("", "The cycle's number, from 1."),
    }
    events = {"done": Stop("the protocol is complete.")}
    metrics = {"cycles": Metric("", "The cycles that were completed.")}

    @model_validator(mode="after")
    def _not_too_long(self) -> Self:
        if (count := _count(self.steps)) > MAX_STEPS:
            raise ValueError(
                f"a cycle has {count:,} steps, and the limit is {MAX_STEPS:,}. Move the outermost "
                "repeat to the block's own 'repeat'."
            )
        return self

    def span(self) -> float | None:
        seconds = math.fsum(read_step(text).seconds for text in _unrolled(self.steps))
        return self.sample_offset + self.repeat * seconds if seconds < math.inf else None

    def prepare(self, context: Context) -> Setup:
        texts = list(_unrolled(self.steps))
        rows = {text: self._row(text, context) for text in dict.fromkeys(texts)}
        return Setup(
            params={"steps": Table(np.array([rows[text] for text in texts]))},
            state={"step": 0, "cycles": 0, "samples": 0},
        )

    def _row(self, text: str, context: Context) -> list[float]:
        step, row = read_step(text), [math.nan] * _COLUMNS
        kind, value = self._in_amperes(step.setting, text)
        row[_SETTINGS.index(kind)] = value
        if step.seconds < math.inf:
            row[_SAMPLES] = context.steps(step.seconds, f"in {text!r}, the time")
        for amount, rising in step.conditions:
            measured, limit = self._in_amperes(amount, text)
            require_wire(context, measured, f"the step {text!r}")
            column = (_CEILINGS if rising else _FLOORS) + _MEASURED.index(measured)
            row[column] = min(limit, row[column]) if rising else max(limit, row[column])
            if measured == "voltage" and value and rising == (value < 0.0):
                row[_VOLTAGE] = row[column]
        return row

    def _in_amperes(self, amount: Amount, text: str) -> Amount:
        if amount.kind != "rate":
            return amount
        capacity = given_capacity(self.capacity_ah, self.cell)
        if capacity is None:
            raise InputError(f"the step {text!r} has a C-rate. Add 'cell' or 'capacity_ah'.")
        return Amount("current", amount.value * capacity)

    def measure(self, state: Record) -> Mapping[str, float]:
        return {"cycles": state.cycles}

    @staticmethod
    def output(params: Record, state: Record, outputs: Record, events: Record) -> None:
        done = state.cycles >= params.repeat
        for i in range(3):
            outputs.command[i] = math.nan if done else params.steps[state.step, i]
        if done:
            outputs.command[0] = 0.0
        outputs.step = 0 if done else state.step + 1
        outputs.cycle = min(state.cycles + 1, params.repeat)
        events.done = done and params.stop_when_done

    @staticmethod
    def update(params: Record, state: Record, inputs: Record) -> None:
        row = params.steps[state.step]
        readings = (inputs.voltage, abs(inputs.current), inputs.soc, inputs.temperature)
        state.samples += 1
        ended = state.samples >= row[_SAMPLES]
        for i in range(len(readings)):
            ended |= readings[i] <= row[_FLOORS + i] + _SLACK
            ended |= readings[i] >= row[_CEILINGS + i] - _SLACK
        if ended and state.cycles < params.repeat:
            last = state.step + 1 == len(params.steps)
            state.step = 0 if last else state.step + 1
            state.cycles += 1 if last else 0
            state.samples = 0


def _count(items: tuple[str | Repeat, ...]) -> int:
    return sum(1 if isinstance(item, str) else item.repeat * _count(item.steps) for item in items)


def _unrolled(items: tuple[str | Repeat, ...]) -> Iterator[str]:
    for item in items:
        yield from [item] if isinstance(item, str) else list(_unrolled(item.steps)) * item.repeat
