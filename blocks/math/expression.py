from collections.abc import Mapping

import numpy as np
from pydantic import ValidationInfo, field_validator

from cellwire.blocks.bases import Converter
from cellwire.blocks.contract import Context, Input, Output, Ports, Record, Setup, param
from cellwire.solver.contract.formula import Formula, translate


class Expression(Converter, type="expression"):
    """A formula, such as `voltage * current if soc > 0.1 else 0`. Each name in it is an input.

    The names `time`, `dt`, `pi` and those in `constants` are not inputs.
    Operators: + - * / // % **, < <= > >= == !=, and, or, not, and `x if condition else y`.
    Functions: abs, sign, min, max, clip(x, low, high), floor, ceil, sqrt, exp, log, log10, sin,
    cos, tan, asin, acos, atan, atan2, sinh, cosh, tanh, asinh and isnan.

    A value is true when it is above 0, and a test gives 1 or 0. A result that does not exist is NaN
    or infinite. The formula can compute and do nothing else. Changing its numbers compiles nothing.
    """

    constants: dict[str, float] = param({}, "Named numbers, which a sweep can change.")
    expression: str = param(..., "The formula.")
    outputs = {"out": Output(None, "The formula's value.")}
    drawn_as = ("{expression}",)

    @field_validator("expression")
    @classmethod
    def _only_arithmetic(cls, text: str, info: ValidationInfo) -> str:
        translate(text, frozenset(info.data.get("constants", ())))
        return text

    def _formula(self) -> Formula:
        return translate(self.expression, frozenset(self.constants))

    def ports(self, wired: Mapping[str, int]) -> Ports:
        port = Input(None, "A name in the formula.")
        return dict.fromkeys(self._formula().inputs, port), self.labelled()

    def prepare(self, context: Context) -> Setup:
        formula = self._formula()
        numbers = [self.constants[n] if isinstance(n, str) else n for n in formula.numbers]
        return Setup(params={"numbers": np.array(numbers or [0.0]), "formula": formula.function})

    @staticmethod
    def output(params: Record, inputs: Record, outputs: Record, clock: Record) -> None:
        outputs.out = params.formula(inputs, clock)
