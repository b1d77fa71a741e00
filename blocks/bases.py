"""Parameters that several general blocks share."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import model_validator

from cellwire.blocks.contract import Array, Block, Buffer, Output, Ports, param
from cellwire.solver.contract.arithmetic import clamp as clamp


class Converter(Block):
    """A block whose output has a unit that only its user knows."""

    unit: str | None = param(
        None, "The output's unit, such as W. It labels plots, and wires are checked against it."
    )

    def labelled(self) -> dict[str, Output]:
        return {name: replace(port, unit=self.unit) for name, port in self.outputs.items()}

    def ports(self, wired: Mapping[str, int]) -> Ports:
        return self.inputs, self.labelled()


class Limited(Block):
    """A block with optional limits. One that is unset reaches the kernels as NaN."""

    min: float | None = param(None, "The lowest output.")
    max: float | None = param(None, "The highest output.")

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"'min' {self.min:g} is above 'max' {self.max:g}. Swap them.")
        return self


def regrown(history: Array, buffer: Buffer, count: int) -> Array:
    """A saved ring buffer at its new length, if the run's duration was what cut it short."""
    if count > len(history) or count >= buffer.shape[0]:
        return history
    grown = np.full(buffer.shape, buffer.fill)
    grown[:count] = history[:count]
    return grown


def latest(reading: float, last: float) -> float:
    """For kernels. The reading, or `last` if it is NaN, which stands for a lost sample."""
    return last if math.isnan(reading) else reading
