"""What `auto` needs to know of a cell model, found by calling its kernels."""

from typing import Any

import numpy as np

from cellwire.blocks.contract import Array
from cellwire.blocks.estimators.auto.states import OHMIC, POLARISATION, SIZE
from cellwire.cells.model import CellModel, in_python

_LEAST_DECAY = 1e-8
_ANY_TEMPERATURE = (-273.0, 273.0)


def cell_traits(
    model: CellModel, equations: dict[str, Any], temperature: float, colder: float
) -> dict[str, Any]:
    """The kernels' `params` that describe the cell, at SOC 0.5.

    relaxes     1 for each state that fades at rest, as a polarisation does
    switches    1 for each that fades only under load, as hysteresis does
    resistance  the instant drop at 1C, over that current
    cooling     the filter's errors if the cell is `colder` by that many kelvins
    tested_*    the temperatures at which it was fitted
    volts       its voltage when full, over 4 V
    """
    cell, x = in_python(equations), model.rested(0.5)
    one_c = cell.capacity_ah

    def lags(current: float, degrees: float) -> tuple[Array, Array]:
        """Each state's change in one step, and the share of its way that this is."""
        after, jacobian = x.copy(), np.zeros((len(x), len(x)))
        cell.step_slopes(x, current, degrees, after, jacobian)
        return after - x, np.array([0.0, *(1.0 - np.diag(jacobian)[1:])])

    relaxes, fades = (lags(current, temperature)[1] > _LEAST_DECAY for current in (0.0, one_c))

    def drops(degrees: float) -> Array:
        """At 1C: the instant one, and the one that builds up."""
        change, share = lags(one_c, degrees)
        slopes = np.zeros(len(x))
        rested = cell.voltage_slopes(x, 0.0, degrees, slopes)
        settled = relaxes * change / np.maximum(share, _LEAST_DECAY)
        return np.array([rested - cell.voltage(x, one_c, degrees), -slopes @ settled])

    usual, cooling = drops(temperature), np.zeros(SIZE)
    growth = drops(temperature - colder) - usual
    cooling[[OHMIC, POLARISATION]] = growth / np.where(usual == 0.0, np.inf, usual)
    coldest, warmest = model.fitted_temperatures or _ANY_TEMPERATURE
    return {
        "tested_middle": (coldest + warmest) / 2.0,
        "tested_half_span": (warmest - coldest) / 2.0,
        "relaxes": relaxes.astype(float),
        "switches": (fades & ~relaxes).astype(float),
        "resistance": float(usual[0] / one_c),
        "cooling": cooling,
        "volts": max(float(cell.voltage(model.rested(1.0), 0.0, 25.0)) / 4.0, 0.1),
    }
