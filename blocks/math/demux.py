from collections.abc import Mapping
from string import ascii_lowercase
from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator

from cellwire.blocks.contract import (
    ANY,
    SAME,
    Block,
    Context,
    Input,
    InputError,
    Output,
    Ports,
    Record,
    Setup,
    param,
)

_Index = Annotated[int, Field(ge=0)]
_Group = Annotated[tuple[_Index, ...], Field(min_length=1)]


class Demux(Block, type="demux"):
    """Splits a vector into the outputs a, b, c and so on.

    Each output is the next element, as far as z, unless `elements` picks others. With
    `elements: [95, [0, 1, 2]]`, a is element 95 and b is a vector of the first three.
    """

    elements: tuple[_Index | _Group, ...] = param(
        (), "For each output, an element or a list of them, counted from 0.", max_length=26
    )
    inputs = {"signal": Input(SAME, "The vector.", width=ANY)}
    drawn_as = ("{elements?}",)

    @field_validator("elements", mode="before")
    @classmethod
    def _one_is_a_list(cls, written: Any) -> Any:
        return (written,) if isinstance(written, int) else written

    def _groups(self, wired: Mapping[str, int]) -> dict[str, tuple[int, ...]]:
        picks = self.elements or range(wired.get("signal", 1))
        groups = ((pick,) if isinstance(pick, int) else pick for pick in picks)
        return dict(zip(ascii_lowercase, groups, strict=False))

    def ports(self, wired: Mapping[str, int]) -> Ports:
        return self.inputs, {
            name: Output(SAME, "The next element, or those picked.", width=len(group))
            for name, group in self._groups(wired).items()
        }

    def prepare(self, context: Context) -> Setup:
        picks = [pick for group in self._groups(context.wired).values() for pick in group]
        if max(picks) >= (width := context.wired["signal"]):
            raise InputError(
                f"'elements' picks element {max(picks)}, but its input has width {width}. "
                f"Pick from 0 to {width - 1}."
            )
        return Setup(params={"picks": np.array(picks)})

    @staticmethod
    def output(params: Record, inputs: Record, outputs: Record) -> None:
        position = 0
        for port in range(len(outputs)):
            for i in range(len(outputs[port])):
                outputs[port][i] = inputs.signal[params.picks[position]]
                position += 1
