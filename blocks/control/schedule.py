"""A protocol's steps as they are written, and as the tables that its kernels read."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from cellwire.blocks.contract import Array, Context, InputError, Table, param
from cellwire.blocks.control.gate import require_wire
from cellwire.blocks.control.played import Played
from cellwire.blocks.control.steps import Amount, Step, read_step
from cellwire.solver.contract.declaration import Declared

MAX_STEPS = 100_000

_SETTINGS = ("current", "power", "voltage")
_MEASURED = ("voltage", "current", "soc", "temperature")
VOLTAGE, CURRENT, SOC, TEMPERATURE = range(4)
SETS, FIRST, LAP, SAMPLES, FLOORS, CEILINGS, _COLUMNS = 0, 1, 2, 3, 4, 8, 12
"""A step's row: which element of the command it sets, where its values lie on the tape and how
many there are, its length, and the readings at which it ends, falling and rising."""


def _readable(text: str) -> str:
    read_step(text)
    return text


def _kind(item: Any) -> str:
    if isinstance(item, Played) or (isinstance(item, Mapping) and item.keys() & {"play", "until"}):
        return "played"
    return "repeated" if isinstance(item, Mapping | Repeat) else "text"


def _listed(steps: Any) -> Any:
    """One step may stand alone, and a list in the list is a group, as PyBaMM's tuples are."""
    if not isinstance(steps, list | tuple):
        return [steps] if isinstance(steps, str | Mapping) else steps
    return [{"repeat": 1, "steps": s} if isinstance(s, list | tuple) else s for s in steps]


class Repeat(Declared):
    """Steps that run several times over."""

    repeat: int = param(..., "How many times.", ge=1, le=MAX_STEPS)
    steps: "Steps" = param(..., "The steps.")


Item = Annotated[
    Annotated[str, AfterValidator(_readable), Tag("text")]
    | Annotated[Repeat, Tag("repeated")]
    | Annotated[Played, Tag("played")],
    Discriminator(_kind),
]
Steps = Annotated[tuple[Item, ...], Field(min_length=1), BeforeValidator(_listed)]
_Items = tuple[str | Repeat | Played, ...]


def count(items: _Items) -> int:
    return sum(i.repeat * count(i.steps) if isinstance(i, Repeat) else 1 for i in items)


def longest_time(items: _Items) -> float:
    """Infinite if a step has no time."""
    steps = _unrolled(items)
    return math.fsum(read_step(s).seconds if isinstance(s, str) else s.seconds() for s in steps)


def tabulate(items: _Items, context: Context, capacity_ah: float | None) -> dict[str, Table]:
    """`steps`, a row each, and the `tape` of the values that they set."""
    steps, rows, tape, length = list(_unrolled(items)), {}, [], 0
    for step in {id(step): step for step in steps}.values():
        row, values = _row(step, context, capacity_ah)
        row[FIRST], row[LAP] = length, len(values)
        rows[id(step)], length = row, length + len(values)
        tape.append(values)
    table = np.array([rows[id(step)] for step in steps])
    return {"steps": Table(table), "tape": Table(np.concatenate(tape))}


def _unrolled(items: _Items) -> Iterator[str | Played]:
    for item in items:
        yield from list(_unrolled(item.steps)) * item.repeat if isinstance(item, Repeat) else [item]


def _row(item: str | Played, context: Context, capacity: float | None) -> tuple[list[float], Array]:
    row = [math.nan] * _COLUMNS
    step: Step
    if isinstance(item, str):
        text, step = item, read_step(item)
        kind, value = _in_amperes(step.setting, text, capacity)
        values = np.array([value])
    else:
        text = f"play {item.play.type_name}" + (f" until {item.until}" if item.until else "")
        kind, values = item.lap(context.dt)
        step = item.ending(discharges=bool(values.sum() >= 0.0))
        if (own := item.own_length()) < math.inf:
            row[SAMPLES] = math.ceil(own / context.dt - 1e-6)
    row[SETS] = _SETTINGS.index(kind)
    if step.seconds < math.inf:
        row[SAMPLES] = min(context.steps(step.seconds, f"in {text!r}, the time"), row[SAMPLES])
    for amount, rising in step.conditions:
        measured, limit = _in_amperes(amount, text, capacity)
        require_wire(context, measured, f"the step {text!r}")
        column = (CEILINGS if rising else FLOORS) + _MEASURED.index(measured)
        row[column] = min(limit, row[column]) if rising else max(limit, row[column])
    return row, values


def _in_amperes(amount: Amount, text: str, capacity: float | None) -> Amount:
    if amount.kind != "rate":
        return amount
    if capacity is None:
        raise InputError(f"the step {text!r} has a C-rate. Add 'cell' or 'capacity_ah'.")
    return Amount("current", amount.value * capacity)
