"""The current that meets a demand, for any cell model.

About a current, a cell or a pack has a Thévenin equivalent: V = emf − resistance·I. That is exact
for a circuit on each side of zero current. For other models, iterating it is Newton's method.
"""

import math
from typing import Any

import numpy as np

from cellwire.blocks.contract import Array, Fixed, InputError, Record
from cellwire.cells.circuit import Circuit
from cellwire.cells.model import CellModel, in_python

COMMAND = "command"
"""The unit of a wire that carries a Demand."""

Demand = tuple[float, float, float]
"""Current, power and voltage, NaN where not set. Beside another, the voltage is a limit."""

NEWTON_STEPS = 50

_MAX_SAG = 0.75
"""A held voltage rings, and then diverges, if one step's sag nears the drop across R0."""

_MANY_SUBSTEPS, _SHORT_SUBSTEP, _MAX_SUBSTEPS = 2**16, 1e-3, 2**24
"""More than many are taken only while each is long: they then cost what short samples would."""

_known_substeps: dict[tuple[int, float, float], tuple[CellModel, int]] = {}


def command_width(*widths: int) -> int:
    """A command has 3 elements, or 4 where the last is a voltage for a pack's worst group."""
    return 4 if 4 in widths else 3


def linearisation_params(cell: CellModel) -> dict[str, Any]:
    """What `thevenin` and its callers need among a plant's `params`."""
    linear = type(cell).voltage is Circuit.voltage
    return {
        "linear": Fixed(linear),
        "delta": cell.capacity_ah * (1.0 if linear else 1e-5),
        "tolerance": cell.capacity_ah * 1e-9,
    }


def thevenin(
    params: Record, x: Array, current: float, temperature: float, charging: bool
) -> tuple[float, float]:
    """The emf and resistance at this current, on the charging or the discharging side."""
    delta = -params.delta if charging else params.delta
    voltage = params.cell.voltage(x, current, temperature)
    resistance = (voltage - params.cell.voltage(x, current + delta, temperature)) / delta
    return voltage + resistance * current, resistance


def charges(demand: Demand, current: float) -> bool:
    """The side of zero that a current is on or, if it is zero, is heading for."""
    return current < 0.0 or (current == 0.0 and (demand[0] < 0.0 or demand[1] < 0.0))


def solve_demand(demand: Demand, emf: float, resistance: float) -> tuple[float, bool]:
    """The current, and whether it falls short of the power. If so, it gives the most there is."""
    asked, power, voltage = demand
    discriminant = emf * emf - 4.0 * resistance * power
    short = power > 0.0 and (discriminant < 0.0 or emf <= 0.0)
    powered = 2.0 * power / (emf + math.sqrt(max(discriminant, 0.0))) if power else 0.0
    powered = max(emf, 0.0) / (2.0 * resistance) if short else powered
    wanted = powered if math.isnan(asked) else asked
    # A NaN bound never wins, so a voltage alone is held.
    limited = min(max((emf - voltage) / resistance, min(wanted, 0.0)), max(wanted, 0.0))
    current = wanted if math.isnan(voltage) else limited
    return current, short and current == powered


def stable_substeps(cell: CellModel, dt: float, soh: float) -> int:
    """Into how many steps `dt` must be cut for the cell to stay stable at a held voltage."""
    key = (id(cell), dt, soh)
    if key not in _known_substeps:
        count = 1
        while _sag(cell, dt / count, soh) > _MAX_SAG:
            count *= 2
            if count > (_MANY_SUBSTEPS if dt / count < _SHORT_SUBSTEP else _MAX_SUBSTEPS):
                raise InputError(
                    f"a sample time of {dt:g} s is far too long to hold a voltage or share current "
                    "with this cell's small series resistance. Shorten it, or check the cell's r0."
                )
        if len(_known_substeps) > 64:
            _known_substeps.clear()
        _known_substeps[key] = cell, count  # keeping the cell keeps its id its own
    return _known_substeps[key][1]


def _sag(cell: CellModel, dt: float, soh: float) -> float:
    """The most that the voltage sags in one step, as a share of its drop when a current starts."""
    model, worst = in_python(cell.equations(dt, soh)), 0.0
    temperatures = (-20.0, 25.0, 60.0) if getattr(model, "varies_with_temperature", 1) else (25.0,)
    for soc in (0.0, 0.01, 0.03, *np.linspace(0.05, 0.95, 10), 0.97, 0.99, 1.0):
        x, after = cell.rested(soc), cell.rested(soc)
        for temperature in temperatures:
            for current in (1e-3 * cell.capacity_ah, -1e-3 * cell.capacity_ah):
                loaded = model.voltage(x, current, temperature)
                drop = model.voltage(x, 0.0, temperature) - loaded
                if not drop * current > 0.0:
                    raise InputError(
                        f"the cell has no series resistance at SOC {soc:g}, so its voltage does "
                        "not settle its current. Give the cell an r0 above 0."
                    )
                model.step(x, current, temperature, after)
                worst = max(worst, (loaded - model.voltage(after, current, temperature)) / drop)
    return worst
