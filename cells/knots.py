"""A circuit's table for exported code: each column on its own knots, or as its formula.

The uniform grid of `tables.py` takes megabytes. This form gives the same value at each of the
grid's points, to round-off, so the two agree between the points as well. Positions are in the
grid's own steps: a row for SOC, and a sheet for temperature.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cellwire.solver.contract.bits import small_float
from cellwire.solver.contract.records import Record
from cellwire.solver.contract.values import Array, Fixed, Table

CONSTANT, KNOTS, FORMULA, SETTLING = range(4)
FORM, START, LENGTH, SOC_AXIS, TEMPERATURE_AXIS = range(5)
"""The fields of `cell.columns`. SETTLING has the columns of its factors in START and LENGTH."""
_SOC_SHIFT, _TEMPERATURE_SHIFT = 4, 2
"""`cell.guide` has the knot below every 16th row and every 4th sheet, to start a search from."""


class Sampled(NamedTuple):
    """A column of the grid, by sheet and row, and the points between which it is straight."""

    values: Array
    sheets: Array
    rows: Array


class Formula(NamedTuple):
    polynomial: tuple[float, ...]
    exponential: tuple[float, float]


class Settling(NamedTuple):
    """1 − exp(−dt/τ), where τ is the product of two columns."""

    first: Sampled | Formula
    second: Sampled | Formula


Column = Sampled | Formula | Settling


def on_knots(columns: Sequence[Column], intervals: int) -> dict[str, Any]:
    """What `segment` needs of a cell."""
    packed, described, waiting = _Packed(), [], list(columns)
    for column in waiting:
        if isinstance(column, Settling):
            described.append([SETTLING, len(waiting), len(waiting) + 1, 0, 0])
            waiting += column
        else:
            described.append(packed.describe(column))
    forms = {each[FORM] for each in described}
    return {
        "segment": segment,
        "columns": np.array(described),
        "knot_values": Table(np.array(packed.values)),
        "knots": Table(np.array(packed.knots or [0.0])),
        "guide": np.array(packed.guide or [0]),
        "soc_step": 1.0 / intervals,
        "has_knots": Fixed(KNOTS in forms),
        "has_formulas": Fixed(FORMULA in forms),
        "has_settling": Fixed(SETTLING in forms),
    }


class _Packed:
    """Columns end to end. Equal axes and equal values are kept once."""

    def __init__(self) -> None:
        self.values: list[float] = []
        self.knots: list[float] = []
        self.guide: list[int] = []
        self._starts: dict[tuple[float, ...], int] = {}
        self._axes: dict[tuple[float, ...], int] = {}

    def describe(self, column: Sampled | Formula) -> list[int]:
        if isinstance(column, Formula):
            numbers = (*column.exponential, *column.polynomial[::-1])
            return [FORMULA, self._add(numbers), len(numbers), 0, 0]
        values = column.values
        if (values == values[0, 0]).all():
            return [CONSTANT, self._add([values[0, 0]]), 1, 0, 0]
        rows = _around(column.rows, values.shape[1] - 1)
        soc_axis, temperature_axis = self._axis(rows, _SOC_SHIFT), -1
        sheets, first = [0], self.guide[soc_axis]
        if (values != values[0]).any():
            sheets = _around(column.sheets, len(values) - 1)
            temperature_axis = self._axis(sheets, _TEMPERATURE_SHIFT)
            first += self.guide[temperature_axis] * len(rows)
        start = self._add(values[np.ix_(sheets, rows)].ravel().tolist())
        return [KNOTS, start - first, len(rows), soc_axis, temperature_axis]

    def _add(self, values: Sequence[float]) -> int:
        if (key := tuple(values)) not in self._starts:
            self._starts[key] = len(self.values)
            self.values += values
        return self._starts[key]

    def _axis(self, knots: list[int], shift: int) -> int:
        if (key := (shift, *knots)) not in self._axes:
            self._axes[key] = len(self.guide)
            below = np.searchsorted(knots, np.arange(0, knots[-1], 1 << shift), side="right") - 1
            self.guide += (len(self.knots) + below).tolist()
            self.knots += knots
        return self._axes[key]


def _around(points: Array, last: int) -> list[int]:
    """The grid's ends, and its points at or either side of these."""
    near = np.clip(np.round(points, 10), 0, last)
    return sorted({0, last, *map(math.floor, near), *map(math.ceil, near)})


def segment(
    cell: Record, row: int, sheet: int, temperature_fraction: float, column: int
) -> tuple[float, float]:
    """A column's value at a row of the grid, and its rise to the next row."""
    if cell.has_settling and cell.columns[column, FORM] == SETTLING:
        value, rise = _settling(cell, row, sheet, 0.0, column)
        if cell.varies_with_temperature:
            warmer, warmer_rise = _settling(cell, row, sheet, 1.0, column)
            value += temperature_fraction * (warmer - value)
            rise += temperature_fraction * (warmer_rise - rise)
        return value, rise
    return _curve(cell, row, sheet, temperature_fraction, column)


def _settling(
    cell: Record, row: int, sheet: int, temperature_fraction: float, column: int
) -> tuple[float, float]:
    r, r_rise = _curve(cell, row, sheet, temperature_fraction, cell.columns[column, START])
    c, c_rise = _curve(cell, row, sheet, temperature_fraction, cell.columns[column, LENGTH])
    value = _settled(cell, r * c)
    return value, _settled(cell, (r + r_rise) * (c + c_rise)) - value


def _settled(cell: Record, tau: float) -> float:
    return -math.expm1(-cell.dt / tau) if tau > 0.0 else 1.0


def _curve(
    cell: Record, row: int, sheet: int, temperature_fraction: float, column: int
) -> tuple[float, float]:
    place = cell.columns[column]
    if cell.has_knots and place[FORM] == KNOTS:
        return _between_knots(cell, row, sheet, temperature_fraction, place)
    if cell.has_formulas and place[FORM] == FORMULA:
        return _formula(cell, row, place[START], place[LENGTH])
    return cell.knot_values[place[START]], 0.0


def _between_knots(
    cell: Record, row: int, sheet: int, temperature_fraction: float, place: Any
) -> tuple[float, float]:
    values, knots = cell.knot_values, cell.knots
    i = _knot_below(knots, cell.guide[place[SOC_AXIS] + (row >> _SOC_SHIFT)], small_float(row))
    colder = warmer = place[START] + i
    share = 0.0
    if cell.varies_with_temperature and place[TEMPERATURE_AXIS] >= 0:
        guess = cell.guide[place[TEMPERATURE_AXIS] + (sheet >> _TEMPERATURE_SHIFT)]
        j = _knot_below(knots, guess, small_float(sheet))
        share = (small_float(sheet) - knots[j] + temperature_fraction) / (knots[j + 1] - knots[j])
        colder += j * place[LENGTH]
        warmer = colder + place[LENGTH]
    low = values[colder] + share * (values[warmer] - values[colder])
    high = values[colder + 1] + share * (values[warmer + 1] - values[colder + 1])
    rise = (high - low) / (knots[i + 1] - knots[i])
    return low + (small_float(row) - knots[i]) * rise, rise


def _knot_below(knots: Array, guess: int, position: float) -> int:
    while knots[guess + 1] <= position:
        guess += 1
    return guess


def _formula(cell: Record, row: int, start: int, length: int) -> tuple[float, float]:
    """Horner's rule also gives the divided difference, which a subtraction would lose in floats."""
    numbers, soc = cell.knot_values, small_float(row) * cell.soc_step
    value = difference = 0.0
    for k in range(start + 2, start + length):
        difference = difference * (soc + cell.soc_step) + value
        value = value * soc + numbers[k]
    rise = difference * cell.soc_step
    if numbers[start] != 0.0:
        term = numbers[start] * math.exp(numbers[start + 1] * soc)
        value += term
        rise += term * math.expm1(numbers[start + 1] * cell.soc_step)
    return value, rise
