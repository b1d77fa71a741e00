from collections.abc import Mapping
from typing import Literal

from cellwire.blocks.contract import SAME, Block, Context, Input, Output, Record, Setup, param


class Compare(Block, type="compare"):
    """Compares its input with a threshold or with a second input.

    out = 1 if a `operator` b + threshold, else 0

    Every comparison with NaN gives 0.
    """

    operator: Literal["<", "<=", ">", ">=", "==", "!="] = param(">", "The test, in quotes.")
    threshold: float = param(0.0, "What a is compared with. If b is wired, it is added to b.")
    inputs = {
        "a": Input(SAME, "The left side."),
        "b": Input(SAME, "The right side.", default=0.0),
    }
    outputs = {"out": Output("", "1 for true, 0 for false.")}

    def drawn_for(self, wired: Mapping[str, int]) -> tuple[str]:
        if "b" not in wired:
            return ("a {operator} {threshold}",)
        return ("a {operator} b + {threshold}" if self.threshold else "a {operator} b",)

    def prepare(self, context: Context) -> Setup:
        passes = {"==": "=", "!=": "<>"}.get(self.operator, self.operator)
        signs = {"less": "<", "equal": "=", "greater": ">"}
        return Setup(params={name: float(sign in passes) for name, sign in signs.items()})

    @staticmethod
    def output(params: Record, inputs: Record, outputs: Record) -> None:
        a, b = inputs.a, inputs.b + params.threshold
        outputs.out = params.less * (a < b) + params.equal * (a == b) + params.greater * (a > b)
