from collections.abc import Mapping

import numpy as np
from pydantic import field_validator

from cellwire.blocks.contract import (
    SAME,
    Block,
    Context,
    Input,
    Output,
    Ports,
    Record,
    Setup,
    param,
)
from cellwire.blocks.lettered import lettered

_TERM = Input(SAME, "A term.")


class Sum(Block, type="sum"):
    """Adds its inputs a, b, c and so on, or subtracts those that `signs` marks."""

    signs: str = param("", "A + or - for each input, such as '+-'. Left out, all are added.")
    inputs = lettered([], _TERM)
    outputs = {"out": Output(SAME, "The sum.")}

    @field_validator("signs")
    @classmethod
    def _only_signs(cls, signs: str) -> str:
        if signs.strip("+-") or len(signs) > 26:
            raise ValueError(f"give a + or - for each of up to 26 inputs, not {signs!r}.")
        return signs

    def ports(self, wired: Mapping[str, int]) -> Ports:
        if self.signs:
            return lettered([], _TERM, len(self.signs)), self.outputs
        return lettered(wired, _TERM), self.outputs

    def drawn_for(self, wired: Mapping[str, int]) -> tuple[str]:
        terms = zip(self.signs.ljust(26, "+"), self.ports(wired)[0], strict=False)
        formula = " ".join(f"{sign} {port}" for sign, port in terms)
        return (formula.removeprefix("+ ").replace("-", "−"),)

    def prepare(self, context: Context) -> Setup:
        signs = self.signs or "+" * len(context.wired)
        return Setup(params={"signs": np.array([float(f"{sign}1") for sign in signs])})

    @staticmethod
    def output(params: Record, inputs: Record, outputs: Record) -> None:
        total = params.signs[0] * inputs[0]
        for i in range(1, len(inputs)):
            total += params.signs[i] * inputs[i]
        outputs.out = total
