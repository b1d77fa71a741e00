"""A material's property as a function of x: a number, a formula or a table.

Each is sampled on a uniform grid before a run, so no formula reaches a kernel.
"""

import math
from functools import lru_cache
from numbers import Real
from types import SimpleNamespace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from cellwire.solver.contract.bits import small_float, small_int, table_entry
from cellwire.solver.contract.declaration import Declared, param
from cellwire.solver.contract.formula import translate
from cellwire.solver.contract.records import Record
from cellwire.solver.contract.values import Array, Table

FARADAY = 96485.33212
GAS_CONSTANT = 8.314462618
ZERO_CELSIUS = 273.15
MAX_POINTS = 100_000

_CLOCK_NAMES = frozenset({"time", "dt"})

Position = tuple[int, float]
"""The row below, and the share of the way to the next."""


class Points(Declared):
    """A table, with straight lines between its points."""

    x: tuple[float, ...] = param(..., "Rising or falling.", min_length=2, max_length=MAX_POINTS)
    y: tuple[float, ...] = param(..., "The value at each.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if len(self.x) != len(self.y):
            raise ValueError(f"it has {len(self.x)} x and {len(self.y)} y. Give one y for each x.")
        steps = np.diff(self.x)
        if not ((steps > 0).all() or (steps < 0).all()):
            raise ValueError("its x must rise, or fall, with none repeated. Sort the points.")
        return self


def _readable(written: Any) -> Any:
    if isinstance(written, str):
        formula = translate(str(written), _CLOCK_NAMES)
        for name in (*formula.inputs, *formula.numbers):
            if isinstance(name, str) and name != "x":
                raise ValueError(f"its formula has the name {name!r:.60}. Write it in x alone.")
    elif isinstance(written, dict):
        return Points.parse(written, "the table")
    elif isinstance(written, bool) or not isinstance(written, Real | Points):
        raise ValueError(
            f"expected a number, a formula in x or a table of x and y, but got {written!r:.60}."
        )
    return written


Property = Annotated[float | str | Points, BeforeValidator(_readable)]


@lru_cache(maxsize=64)
def sample(value: Property, end: float, intervals: int, extend: bool = False) -> Array:
    """Its values from x = 0 to `end`. A table holds its edge values, unless told to `extend`."""
    x = np.linspace(0.0, end, intervals + 1)
    if isinstance(value, Points):
        order = np.argsort(value.x)
        known, y = np.array(value.x)[order], np.array(value.y)[order]
        below = np.minimum(x - known[0], 0.0) * (y[1] - y[0]) / (known[1] - known[0])
        above = np.maximum(x - known[-1], 0.0) * (y[-1] - y[-2]) / (known[-1] - known[-2])
        return np.asarray(np.interp(x, known, y) + (below + above) * extend)
    if not isinstance(value, str):
        return np.full(len(x), float(value))
    formula = translate(value, _CLOCK_NAMES)
    numbers = SimpleNamespace(numbers=formula.numbers)
    with np.errstate(all="ignore"):
        return np.array([formula.function(numbers, (each,), None) for each in x])


def usable(name: str, values: Array, x: Array, needed: tuple[float, float], least: float) -> Array:
    """The values, which must be above `least` where `needed`. Elsewhere bad ones are bridged."""
    good = np.isfinite(values) & (values > least)
    first, last = np.searchsorted(x, needed)
    for row in range(max(first, 1), min(last + 1, len(x) - 1)):
        if not good[row]:
            wanted = "positive" if least == 0.0 else "finite"
            raise ValueError(
                f"{name!r} is {values[row]:.4g} at x = {x[row]:.4g}. It must be {wanted} from "
                f"{needed[0]:g} to {needed[1]:g}: check its numbers."
            )
    return np.asarray(np.interp(x, x[good], values[good]))


def tabulated(*columns: Array) -> Table:
    padding = [np.zeros(len(columns[0]))] * (-len(columns) % 4)  # as `table_entry` needs
    return Table(np.stack([*columns, *padding], axis=-1))


def locate(share: float, intervals: float) -> Position:
    """Where a share of a table's range lies. Beyond 0 to 1, at its edge."""
    held = min(max(0.0, share * intervals), intervals)
    row = small_int(min(held, intervals - 1.0))
    return row, held - small_float(row)


def look_up(part: Record, at: Position, column: int) -> float:
    row, fraction = at
    below = table_entry(part.table, row, 0, column)
    return below + fraction * (table_entry(part.table, row, 1, column) - below)


def arrhenius(cell: Record, activation_energy: float, temperature: float) -> float:
    """A rate at this temperature, over that at the cell's reference temperature."""
    reference = cell.reference_temperature + ZERO_CELSIUS
    coldness = 1.0 / (temperature + ZERO_CELSIUS) - 1.0 / reference
    return math.exp(-activation_energy / GAS_CONSTANT * coldness)


def thermal_voltage(temperature: float) -> float:
    """2RT/F."""
    return 2.0 * GAS_CONSTANT / FARADAY * (temperature + ZERO_CELSIUS)
