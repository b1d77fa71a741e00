"""A cell's `voltage_error` for kernels, on a coarse grid: it is known only roughly."""

from functools import lru_cache
from typing import Any

import numpy as np

from cellwire.cells.curves import Curve
from cellwire.solver.contract.bits import small_float, small_int
from cellwire.solver.contract.records import Record
from cellwire.solver.contract.values import Table

_SOC_STEPS = 25
_KELVINS = 5.0
_COLUMNS = _SOC_STEPS + 1


def error_grid(curve: Curve | None, soh: float, unknown: float) -> dict[str, Any]:
    """The record that `voltage_error` reads. Without a curve, the error is `unknown`."""
    curve = curve or Curve(polynomial=(unknown,))
    return _sampled(curve, soh if curve.soh else 1.0)


@lru_cache(maxsize=16)
def _sampled(curve: Curve, soh: float) -> dict[str, Any]:
    points = np.array(curve.temperature or [25.0]) / _KELVINS
    first = np.floor(points.min())
    degrees = _KELVINS * np.arange(first, max(np.ceil(points.max()), first + 1.0) + 1.0)
    values = np.abs(curve(np.linspace(0.0, 1.0, _COLUMNS), degrees, soh))
    return {"errors": Table(values.ravel()), "first": float(first), "steps": len(degrees) - 1.0}


def voltage_error(grid: Record, soc: float, temperature: float) -> float:
    """In V. Beyond the grid it holds."""
    row, up = _locate(temperature / _KELVINS - grid.first, grid.steps)
    column, along = _locate(soc * _SOC_STEPS, float(_SOC_STEPS))
    colder = _along_row(grid, row * _COLUMNS + column, along)
    return colder + up * (_along_row(grid, (row + 1) * _COLUMNS + column, along) - colder)


def _locate(position: float, steps: float) -> tuple[int, float]:
    # The constant comes first in max(), so that a NaN still gives a place inside the table.
    held = min(max(0.0, position), steps)
    below = small_int(min(held, steps - 1.0))
    return below, held - small_float(below)


def _along_row(grid: Record, place: int, share: float) -> float:
    return float(grid.errors[place] + share * (grid.errors[place + 1] - grid.errors[place]))
