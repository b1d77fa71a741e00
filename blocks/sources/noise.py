import math
from typing import Literal

from cellwire.blocks.contract import Block, Context, Fixed, Output, Record, Setup, param

_UNIFORM_WIDTH = math.sqrt(12.0)
"""The range over which a uniform draw has a standard deviation of 1."""


class Noise(Block, type="noise"):
    """White noise: a new random value at each sample. For coloured noise, see `sensor`."""

    std: float = param(1.0, "The standard deviation.", ge=0)
    mean: float = param(0.0, "The mean.")
    distribution: Literal["normal", "uniform"] = param(
        "normal", "Uniform noise lies within √3·std of the mean."
    )
    outputs = {"out": Output(None, "The signal.")}
    drawn_as = ("σ {std}",)

    def prepare(self, context: Context) -> Setup:
        return Setup(params={"uniform": Fixed(self.distribution == "uniform")})

    @staticmethod
    def output(params: Record, outputs: Record, random: Record) -> None:
        draw = _UNIFORM_WIDTH * (random.uniform() - 0.5) if params.uniform else random.normal()
        outputs.out = params.mean + params.std * draw
