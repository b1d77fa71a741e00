"""What controllers share: reading their measurements, and allowing a share of a demand."""

import math

import numpy as np

from cellwire.blocks.bases import latest
from cellwire.blocks.contract import (
    SAME,
    Array,
    Block,
    Context,
    Input,
    InputError,
    Output,
    Record,
    Unchecked,
)


class Gate(Block):
    """Keeps `state.discharge` and `state.charge`, from 0 to 1, and applies them to a demand.

    Its `update` sets them, so it acts a sample after it reads, and closes no algebraic loop.
    """

    inputs = {"demand": Input(SAME, "A current or a power, positive on discharge.", default=0.0)}
    outputs = {
        "out": Output(SAME, "What is allowed of the demand.", reads=("demand",)),
        "discharge": Output("", "The share of discharge that is allowed.", kernel="output_shares"),
        "charge": Output("", "The share of charge that is allowed.", kernel="output_shares"),
    }

    @staticmethod
    def output_shares(state: Record, outputs: Record) -> None:
        outputs.discharge, outputs.charge = state.discharge, state.charge

    @staticmethod
    def output(state: Record, inputs: Record, outputs: Record) -> None:
        outputs.out = inputs.demand * (state.charge if inputs.demand < 0.0 else state.discharge)


def extremes(readings: Array) -> tuple[float, float]:
    """The lowest and the highest reading. Both are NaN only if every reading is."""
    lowest, highest = math.inf, -math.inf
    for reading in readings:
        lowest, highest = min(lowest, reading), max(highest, reading)
    return (lowest, highest) if lowest <= highest else (math.nan, math.nan)


def unread(width: int) -> Unchecked:
    """The state for `held_extremes`, before any reading."""
    return Unchecked(np.full(width, math.nan))


def held_extremes(readings: Array, held: Array) -> tuple[float, float]:
    """`extremes` of each element's latest reading, so that losing the worst lifts no limit."""
    for i in range(len(held)):
        held[i] = latest(readings[i], held[i])
    return extremes(held)


def require_wire(context: Context, port: str, reader: str) -> None:
    if port not in context.wired:
        wire = f"cell.{port} -> {context.name}.{port}"
        raise InputError(f"{reader} needs to read the {port}. Add a wire such as '{wire}'.")
