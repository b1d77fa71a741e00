"""Moves an estimator's cell state, `state.x`.

A float near 1 cannot take a change below 3e-8, which is a second of 0.3 mA in a 3 Ah cell. So in
single precision the cell gives each state's change, and what the sum rounds off is carried in
`state.remainder` (Kahan, 1965). Double precision has no need of that, and does not pay for it.
"""

from typing import Any

import numpy as np

from cellwire.blocks.contract import Array, Record, Unchecked
from cellwire.blocks.estimators.matrices import copy_vector
from cellwire.solver.contract.bits import SINGLE_PRECISION


def moving_state(x: Array) -> dict[str, Any]:
    return {"x": x, "remainder": Unchecked(np.zeros(len(x)))}


def compensated_sum(value: float, change: float, remainder: float) -> tuple[float, float]:
    """value + change + remainder, and what that sum rounds off."""
    owed = change + remainder
    total = value + owed
    return total, owed - (total - value)


def move(state: Record, i: int, change: float) -> None:
    """x[i] += change"""
    if SINGLE_PRECISION:
        state.x[i], state.remainder[i] = compensated_sum(state.x[i], change, state.remainder[i])
    else:
        state.x[i] += change


def step(cell: Record, state: Record, spare: Array) -> None:
    """x = f(x), at the held current and temperature. It overwrites `spare`."""
    if SINGLE_PRECISION:
        cell.step_change(state.x, state.current, state.temperature, spare)
        for i in range(len(spare)):
            move(state, i, spare[i])
    else:
        cell.step(state.x, state.current, state.temperature, spare)
        copy_vector(spare, state.x)


def step_slopes(cell: Record, state: Record, spare: Array, jacobian: Array) -> None:
    """`step`, and the transposed Jacobian of f."""
    if SINGLE_PRECISION:
        cell.step_change_slopes(state.x, state.current, state.temperature, spare, jacobian)
        for i in range(len(spare)):
            move(state, i, spare[i])
    else:
        cell.step_slopes(state.x, state.current, state.temperature, spare, jacobian)
        copy_vector(spare, state.x)
