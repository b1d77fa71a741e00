"""A cell's value as a function of SOC, temperature and SOH: a constant, a formula or a table."""

from contextlib import suppress
from numbers import Real
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import field_validator, model_validator

from cellwire.solver.contract.declaration import Declared, param
from cellwire.solver.contract.values import Array

_AXES = ("soh", "temperature", "soc")
_Row = tuple[float, ...]


class Curve(Declared):
    """Give `polynomial`, `exponential` or both, or else `values` with its axes.

    A plain number stands for a constant. A table holds its edge values beyond its axes.
    """

    polynomial: _Row = param((), "Coefficients, from SOC⁰ upwards.")
    exponential: tuple[float, float] | None = param(None, "[a, b] adds a·exp(b·SOC).")
    soh: _Row = param((), "The table's SOH points.")
    temperature: _Row = param((), "The table's temperature points.", unit="°C")
    soc: _Row = param((), "The table's SOC points, from 0 to 1.")
    values: _Row | tuple[_Row, ...] | tuple[tuple[_Row, ...], ...] = param(
        (), "The table, nested by SOH, then temperature, then SOC, for those axes that it has."
    )
    interpolation: Literal["linear", "pchip"] = param(
        "linear", "Between SOC points: straight lines, or a monotone cubic."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, written: Any) -> Any:
        with suppress(ValueError):
            written = float(written) if isinstance(written, str) else written
        if isinstance(written, Real) and not isinstance(written, bool):
            return {"polynomial": (written,)}
        if isinstance(written, str | list | bool):
            raise ValueError(
                f"expected a number, {{polynomial: [...]}} or {{soc: [...], values: [...]}}, "
                f"but got {written!r:.60}."
            )
        return written

    @field_validator(*_AXES)
    @classmethod
    def _in_order(cls, points: _Row) -> _Row:
        steps = np.diff(points)
        if not ((steps > 0).all() or (steps < 0).all()):
            raise ValueError(
                "the points must rise, or fall, with none repeated. "
                "Sort them, and write a decimal with a point."
            )
        return points

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        shape = tuple(len(getattr(self, axis)) for axis in _AXES if getattr(self, axis))
        if bool(self.polynomial or self.exponential) == bool(shape or self.values):
            raise ValueError("give a formula (polynomial, exponential) or a table (soc, values).")
        if (shape or self.values) and np.array(self.values, dtype=object).shape != shape:
            axes = " by ".join(f"{len(getattr(self, a))} {a}" for a in _AXES if getattr(self, a))
            raise ValueError(
                f"'values' must hold {axes or 'one value for each of the soc'} points."
            )
        if max((*self.soc, *self.soh), default=0.0) > 1.5:
            raise ValueError("SOC and SOH run from 0 to 1. Divide percentages by 100.")
        if any(not -100.0 <= degrees <= 200.0 for degrees in self.temperature):
            raise ValueError("temperatures are in °C, from -100 to 200. Convert from kelvin.")
        return self

    def __call__(self, soc: ArrayLike, temperature: ArrayLike = 25.0, soh: float = 1.0) -> Array:
        """The values on a grid, of shape `temperature.shape + soc.shape`."""
        soc, temperature = np.asarray(soc, dtype=float), np.asarray(temperature, dtype=float)
        if self.values:
            shape = [len(getattr(self, axis)) or 1 for axis in _AXES]
            table = np.reshape(self.values, shape)
            table = _along_first_axis(self.soh, table, np.asarray(soh))
            table = _along_first_axis(self.soc, table.T, soc, self.interpolation)
            return _along_first_axis(self.temperature, np.moveaxis(table, -1, 0), temperature)
        scale, rate = self.exponential or (0.0, 0.0)
        with np.errstate(all="ignore"):
            value = np.polyval(self.polynomial[::-1], soc) + scale * np.exp(rate * soc)
        return np.broadcast_to(value, temperature.shape + soc.shape)


def _along_first_axis(points: _Row, table: Array, at: Array, how: str = "linear") -> Array:
    if len(points) < 2:
        return np.broadcast_to(table[0], at.shape + table.shape[1:])
    order = np.argsort(points)
    known, table = np.array(points)[order], table[order]
    if how == "pchip":
        from scipy.interpolate import PchipInterpolator

        return np.asarray(PchipInterpolator(known, table)(at.clip(known[0], known[-1])))
    position = np.interp(at, known, np.arange(len(known)))
    below = np.minimum(position.astype(int), len(known) - 2)
    share = np.reshape(position - below, at.shape + (1,) * (table.ndim - 1))
    return np.asarray(table[below] + share * (table[below + 1] - table[below]))
