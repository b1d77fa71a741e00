"""Look-up tables of one input and of two."""

import math
from typing import Any, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from cellwire.blocks.bases import Converter, clamp
from cellwire.blocks.contract import Context, Fixed, Input, Output, Record, Setup, Table, param
from cellwire.solver.contract.bits import round_down

_Row = tuple[float, ...]
_MAX_POINTS = 1_000_000


def _axis(points: _Row) -> dict[str, Any]:
    # A depth known to the compiler unrolls the search. Rounded up, most tables share their code.
    depth = 4 * math.ceil(math.log2(len(points)) / 4)
    return {"points": Table(np.sort(points)), "depth": Fixed(depth)}


def _locate(params: Record, axis: Record, value: float) -> tuple[int, float]:
    """The interval in which a value lies, by bisection, and how far along it."""
    points, below = axis.points, 0
    for level in range(axis.depth):
        probe = min(below + (1 << (axis.depth - 1 - level)), len(points) - 2)
        below = probe if value >= points[probe] else below
    share = (value - points[below]) / (points[below + 1] - points[below])
    share = share if params.extrapolate else clamp(share, 0.0, 1.0)
    return below, round_down(share) if params.hold else share


def _between(low: float, high: float, share: float) -> float:
    return high if share == 1.0 else low + share * (high - low)


class _Lookup(Converter):
    x: _Row = param(..., "The points of x, in order.", min_length=2, max_length=_MAX_POINTS)
    interpolation: Literal["linear", "hold"] = param(
        "linear", "Between points: a straight line, or the value at the lower one."
    )
    extrapolate: bool = param(False, "Continue the end slopes, in place of holding the end values.")
    outputs = {"out": Output(None, "The table's value.")}

    @field_validator("x", "y", check_fields=False)
    @classmethod
    def _in_order(cls, points: _Row) -> _Row:
        if tuple(sorted(set(points))) not in (points, points[::-1]):
            raise ValueError("the points must rise, or fall, with none repeated. Sort them.")
        return points

    @model_validator(mode="after")
    def _has_a_slope(self) -> Self:
        if self.extrapolate and self.interpolation == "hold":
            raise ValueError("a held table has no slope to 'extrapolate'. Remove one of the two.")
        return self

    def _setup(self, values: Any, **axes: _Row) -> Setup:
        rising = np.array(values)[np.ix_(*map(np.argsort, axes.values()))]
        return Setup(
            params={
                **{name: _axis(points) for name, points in axes.items()},
                "values": Table(rising.ravel()),
                "hold": self.interpolation == "hold",
            }
        )


class Lookup(_Lookup, type="lookup"):
    """A function of one input, given as a table."""

    values: _Row = param(..., "The value at each point of x.")
    inputs = {"x": Input(None, "Where to read the table.")}

    @model_validator(mode="after")
    def _fills_the_axis(self) -> Self:
        if len(self.values) != len(self.x):
            raise ValueError(
                f"'x' has {len(self.x)} points and 'values' has {len(self.values)}. "
                "Give a value for each point."
            )
        return self

    def prepare(self, context: Context) -> Setup:
        return self._setup(self.values, x=self.x)

    @staticmethod
    def output(params: Record, inputs: Record, outputs: Record) -> None:
        i, share = _locate(params, params.x, inputs.x)
        outputs.out = _between(params.values[i], params.values[i + 1], share)


class Lookup2d(_Lookup, type="lookup2d"):
    """A function of two inputs, given as a table and interpolated bilinearly."""

    y: _Row = param(..., "The points of y, in order.", min_length=2, max_length=_MAX_POINTS)
    values: tuple[_Row, ...] = param(..., "A row for each point of x, with a value for each of y.")
    inputs = {"x": Input(None, "It picks the row."), "y": Input(None, "It picks the column.")}

    @model_validator(mode="after")
    def _fills_the_axes(self) -> Self:
        if [len(row) for row in self.values] != [len(self.y)] * len(self.x):
            raise ValueError(
                f"'values' needs {len(self.x)} rows, one for each point of 'x', of {len(self.y)} "
                "values, one for each point of 'y'."
            )
        return self

    def prepare(self, context: Context) -> Setup:
        return self._setup(self.values, x=self.x, y=self.y)

    @staticmethod
    def output(params: Record, inputs: Record, outputs: Record) -> None:
        row, down = _locate(params, params.x, inputs.x)
        column, across = _locate(params, params.y, inputs.y)
        values, columns = params.values, len(params.y.points)
        i = row * columns + column
        upper = _between(values[i], values[i + 1], across)
        lower = _between(values[i + columns], values[i + columns + 1], across)
        outputs.out = _between(upper, lower, down)
