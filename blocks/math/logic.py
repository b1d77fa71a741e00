from collections.abc import Mapping
from typing import Literal

from cellwire.blocks.contract import Block, Context, Input, Output, Ports, Record, Setup, param
from cellwire.blocks.lettered import several_or_vector


def _combine(params: Record, values: Record) -> float:
    count, odd = 0.0, False
    for value in values:
        count += 1.0 if value > 0.0 else 0.0
        odd = odd != (value > 0.0)
    holds = odd if params.parity else count >= (len(values) if params.all else 1)
    return 1.0 if holds != params.inverted else 0.0


class Logic(Block, type="logic"):
    """Combines the truth of its inputs a, b, c and so on, or of the elements of its only input.

    A signal is true when it is above 0. `xor` is true when an odd number are true. `not` takes one
    input, and inverts each element.
    """

    operator: Literal["and", "or", "xor", "nand", "nor", "not"] = param("and", "The operation.")
    drawn_as = ("{operator}",)

    def ports(self, wired: Mapping[str, int]) -> Ports:
        operand = Input(None, "True when above 0.")
        result = Output("", "1 for true, 0 for false.")
        if self.operator == "not":
            return {"a": operand}, {"out": result}
        return several_or_vector(wired, operand, result)

    def prepare(self, context: Context) -> Setup:
        return Setup(
            params={
                "parity": self.operator == "xor",
                "all": self.operator in ("and", "nand"),
                "inverted": self.operator in ("nand", "nor", "not"),
            }
        )

    @staticmethod
    def output(params: Record, inputs: Record, outputs: Record) -> None:
        outputs.out = _combine(params, inputs)

    @staticmethod
    def across(params: Record, inputs: Record, outputs: Record) -> None:
        outputs.out = _combine(params, inputs.a)
