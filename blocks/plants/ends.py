"""The knees of a cell's voltage at full and empty, for any cell model.

A real cell's voltage runs away to the charger's limit as it fills, and to the cycler's as it
empties. Tables seldom hold those knees. So under a demand that has a voltage, a cell takes no
charge beyond SOC 0 to 1, and its terminals go to that voltage.
"""

import math

from cellwire.blocks.contract import Array, Record

_NEAR = 20.0
"""No model's SOC moves this many times as far in a step as the count of charge does."""


def near_end(params: Record, soc: float, load: float) -> bool:
    """Whether `load`, the current that moves a nominal cell as far, might pass full or empty."""
    return bool(_room(soc, load) < _NEAR * abs(load) * params.cell.soc_per_amp)


def headroom(params: Record, work: Record, x: Array, sign: float, temperature: float) -> float:
    """The size of the load that empties (`sign` 1) or fills (-1) the cell in one step."""
    params.cell.step(x, sign * params.cell.capacity_ah, temperature, work.next)
    moved = max(abs(work.next[0] - x[0]), 1e-20)
    return float(_room(x[0], sign) * params.cell.capacity_ah / moved)


def _room(soc: float, current: float) -> float:
    return max(0.0, 1.0 - soc if current < 0.0 else soc)


def knee_voltage(params: Record, own: float, limit: float) -> tuple[float, bool]:
    """What a cell at its end reads, and whether the run must stop since it cannot reach `limit`.

    An infinite limit asks only that the cell stop taking charge.
    """
    if math.isinf(limit):
        return own, False
    slack = 1e-9
    beyond = limit < params.cell.min_voltage - slack or limit > params.cell.max_voltage + slack
    stops = bool(params.stop_at_limits and (beyond or limit < 0.0))
    return own if stops else limit, stops
