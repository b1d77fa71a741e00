"""A circuit's curves sampled on a uniform grid, and the kernels that read them.

Finding a row then takes one multiplication, and no exponential is left in the loop. Exported code
reads the same grid from the compact form in `knots.py`.
"""

import math
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from cellwire.cells import knots
from cellwire.cells.curves import Curve
from cellwire.solver.contract.bits import small_float, small_int, table_entry
from cellwire.solver.contract.records import Record
from cellwire.solver.contract.values import Array, CompactTable, Fixed

INTERVALS = 1000
"""Steps of SOC. A table whose points are given to three decimals is reproduced exactly."""

OCV, R0, R0_CHARGE, HYSTERESIS, FIRST_PAIR = range(5)
"""Columns. Each RC pair has two: R, then the share of the way that it settles in one step.
A usable capacity and then a diffusion's lead follow, if the cell has them."""

_SOC = np.linspace(0.0, 1.0, INTERVALS + 1)
_ONE = Curve(polynomial=(1.0,))

Position = tuple[int, float, float, int, float]
"""The row below, and the share of the way to the next SOC, held and not. Then the sheet below, and
the share of the way to the next temperature."""


class Curves(NamedTuple):
    ocv: Curve
    r0: Curve
    r0_charge: Curve
    hysteresis: Curve | None
    pairs: tuple[tuple[Curve, Curve | None, Curve | None], ...]
    """R, C and tau."""
    usable_capacity: Curve | None = None
    lead: Curve | None = None

    def named(self) -> Iterator[tuple[str, Curve]]:
        curves: dict[str, Curve | None] = dict(zip(self._fields, self[:4], strict=False))
        curves |= {"usable_capacity": self.usable_capacity, "diffusion.lead": self.lead}
        for number, pair in enumerate(self.pairs):
            curves |= {f"rc.{number}.{n}": c for n, c in zip(("r", "c", "tau"), pair, strict=True)}
        return ((name, curve) for name, curve in curves.items() if curve is not None)


@lru_cache(maxsize=64)
def check(curves: Curves) -> None:
    """Refuse values that no cell has."""
    for name, curve in curves.named():
        for soh in curve.soh or [1.0]:
            values = curve(_SOC, curve.temperature or [25.0], soh)
            may_vanish = not name.endswith((".c", ".tau", "capacity"))
            wrong = ~np.isfinite(values) | (values < 0.0 if may_vanish else values <= 0.0)
            if wrong.any():
                row, column = np.argwhere(wrong)[0]
                raise ValueError(
                    f"{name!r} is {values[row, column]:.4g} at SOC {_SOC[column]:g}. "
                    "It must be positive from SOC 0 to 1: check its numbers."
                )
    empty, full = curves.ocv([0.0, 1.0])
    if full < empty:
        raise ValueError(
            f"'ocv' falls from {empty:.4g} V at SOC 0 to {full:.4g} V at SOC 1. "
            "Give it against state of charge, not depth of discharge."
        )


@lru_cache(maxsize=16)
def tabulate(curves: Curves, dt: float, soh: float) -> dict[str, Any]:
    """What `locate` and `look_up` need of a cell. Temperature goes in steps of 1 K."""
    points = [degrees for _, curve in curves.named() for degrees in curve.temperature] or [25.0]
    varies = min(points) < max(points)
    degrees = (
        np.arange(math.floor(min(points)), math.ceil(max(points)) + 1.0) if varies else points[:1]
    )

    columns = [column.values for column in _columns(curves, dt, soh, np.asarray(degrees), False)]
    columns += [np.zeros_like(columns[0])] * (-len(columns) % 4)  # as `table_entry` needs
    table = np.stack(columns, axis=-1).reshape(-1, len(columns))
    return {
        "table": CompactTable(table, partial(_on_knots, curves, dt, soh, np.asarray(degrees))),
        "segment": _segment,
        "varies_with_temperature": Fixed(varies),
        "coldest": float(degrees[0]),
        "temperature_steps": len(degrees) - 1.0,
    }


def _on_knots(curves: Curves, dt: float, soh: float, degrees: Array) -> dict[str, Any]:
    return knots.on_knots(_columns(curves, dt, soh, degrees, True), INTERVALS)


def _columns(curves: Curves, dt: float, soh: float, degrees: Array, compact: bool) -> list[Any]:
    """Each is `Sampled`, unless `compact` lets it stay a formula or a product."""

    def sampled(curve: Curve) -> knots.Sampled:
        rows = np.array(curve.soc) * INTERVALS
        if curve.interpolation == "pchip" and curve.soc:
            rows = np.arange(math.floor(rows.min()), rows.max() + 1.0)
        sheets = np.array(curve.temperature) - degrees[0]
        return knots.Sampled(curve(_SOC, degrees, soh), sheets, rows)

    def column(curve: Curve | None) -> knots.Sampled | knots.Formula:
        if compact and curve and (curve.exponential or len(curve.polynomial) > 1):
            return knots.Formula(curve.polynomial, curve.exponential or (0.0, 0.0))
        return sampled(curve or Curve(polynomial=(0.0,)))

    def settling(first: Curve, second: Curve) -> knots.Column:
        with np.errstate(divide="ignore"):
            share = -np.expm1(-dt / (first(_SOC, degrees, soh) * second(_SOC, degrees, soh)))
        if compact and np.ptp(share) > 0.0:
            return knots.Settling(column(first), column(second))
        return knots.Sampled(share, np.empty(0), np.empty(0))

    ocv = column(curves.ocv)
    if isinstance(ocv, knots.Sampled):
        ocv = ocv._replace(values=_extended(curves.ocv, ocv.values))
    columns: list[Any] = [ocv, *map(column, (curves.r0, curves.r0_charge, curves.hysteresis))]
    for r, c, tau in curves.pairs:
        columns += [column(r), settling(r, c) if c else settling(tau or _ONE, _ONE)]
    return columns + [column(curve) for curve in (curves.usable_capacity, curves.lead) if curve]


def _extended(curve: Curve, ocv: Array) -> Array:
    """An OCV table short of 0 or 1 goes on along its end slope: a flat end blinds filters."""
    inside = np.flatnonzero(
        (min(curve.soc, default=0.0) <= _SOC) & (max(curve.soc, default=1.0) >= _SOC)
    )
    if len(inside) < 2:
        return ocv
    first, last, rows = inside[0], inside[-1], np.arange(len(_SOC))
    below = ocv[:, [first]] + (rows - first) * (ocv[:, [first + 1]] - ocv[:, [first]])
    above = ocv[:, [last]] + (rows - last) * (ocv[:, [last]] - ocv[:, [last - 1]])
    return np.where(rows < first, below, np.where(rows > last, above, ocv))


def locate(cell: Record, soc: float, temperature: float) -> Position:
    # The constant comes first in each max(), so that a NaN still gives a row inside the table.
    scaled = soc * INTERVALS
    held = min(max(0.0, scaled), float(INTERVALS))
    row = small_int(min(max(0.0, scaled), INTERVALS - 1.0))
    below, sheet, temperature_fraction = small_float(row), 0, 0.0
    if cell.varies_with_temperature:
        degrees = min(max(0.0, temperature - cell.coldest), cell.temperature_steps)
        sheet = small_int(min(degrees, cell.temperature_steps - 1.0))
        temperature_fraction = degrees - small_float(sheet)
    return row, held - below, scaled - below, sheet, temperature_fraction


def _segment(
    cell: Record, row: int, sheet: int, temperature_fraction: float, column: int
) -> tuple[float, float]:
    """A column's value at a row, and its rise to the next row."""
    row += sheet * (INTERVALS + 1)
    low, high = table_entry(cell.table, row, 0, column), table_entry(cell.table, row, 1, column)
    if cell.varies_with_temperature:
        low += temperature_fraction * (table_entry(cell.table, row, INTERVALS + 1, column) - low)
        high += temperature_fraction * (table_entry(cell.table, row, INTERVALS + 2, column) - high)
    return low, high - low


def look_up(cell: Record, at: Position, column: int, extend: bool = False) -> float:
    """A column's value. Beyond SOC 0 to 1 it holds, or with `extend` keeps its end slope."""
    row, held, free, sheet, temperature_fraction = at
    value, rise = cell.segment(row, sheet, temperature_fraction, column)
    return float(value + (free if extend else held) * rise)


def slope(cell: Record, at: Position, column: int, extend: bool = False) -> float:
    """The derivative of `look_up` with respect to SOC."""
    row, held, free, sheet, temperature_fraction = at
    rise = cell.segment(row, sheet, temperature_fraction, column)[1]
    return float(rise * (INTERVALS if extend or held == free else 0.0))
