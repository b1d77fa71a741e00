from collections.abc import Mapping

import numpy as np
from pydantic import field_validator

from cellwire.blocks.bases import Converter
from cellwire.blocks.contract import Context, Input, Output, Ports, Record, Setup, param
from cellwire.blocks.lettered import lettered

_FACTOR = Input(None, "A factor, or a divisor.")


class Product(Converter, type="product"):
    """Multiplies its inputs a, b, c and so on, or divides by those that `operators` marks."""

    operators: str = param(
        "", "A * or / for each input, in quotes, such as '*/'. Left out, all are multiplied."
    )
    inputs = lettered([], _FACTOR)
    outputs = {"out": Output(None, "The product.")}

    @field_validator("operators")
    @classmethod
    def _only_operators(cls, operators: str) -> str:
        if operators.strip("*/") or len(operators) > 26:
            raise ValueError(f"give a * or / for each of up to 26 inputs, not {operators!r:.60}.")
        return operators

    def ports(self, wired: Mapping[str, int]) -> Ports:
        if self.operators:
            return lettered([], _FACTOR, len(self.operators)), self.labelled()
        return lettered(wired, _FACTOR), self.labelled()

    def drawn_for(self, wired: Mapping[str, int]) -> tuple[str]:
        factors = zip(self.operators.ljust(26, "*"), self.ports(wired)[0], strict=False)
        formula = "1 " + " ".join(f"{operator} {port}" for operator, port in factors)
        return (formula.removeprefix("1 * ").replace("*", "×"),)

    def prepare(self, context: Context) -> Setup:
        operators = self.operators or "*" * len(context.wired)
        return Setup(params={"divides": np.array([each == "/" for each in operators])})

    @staticmethod
    def output(params: Record, inputs: Record, outputs: Record) -> None:
        product = 1.0
        for i in range(len(inputs)):
            value = inputs[i]
            product = product / value if params.divides[i] else product * value
        outputs.out = product
