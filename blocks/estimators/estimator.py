"""What every SOC estimator shares, so that one can be swapped for another."""

import math
from collections.abc import Mapping
from typing import Any

from cellwire.blocks.bases import latest
from cellwire.blocks.contract import Array, Block, Context, Input, Output, Record, param
from cellwire.blocks.estimators.matrices import copy_vector
from cellwire.cells.references import CellParameter
from cellwire.cells.rested import rest_params
from cellwire.solver.contract.declaration import celsius

SLEEP_INPUTS = {
    **Block.gate_inputs,
    "off_time": Input(
        "s", "A rest that came before this sample, beyond its sample time.", default=0.0
    ),
}
"""The `gate_inputs` of an estimator. The solver adds `off_time` to `clock.slept`."""

_LONGEST_REST = 2.0**32
"""In samples. Beyond it, the round-off of a finite-difference Jacobian would compound."""
_SETTLED = 1e-9


class Estimator(Block):
    """The base of SOC estimators. It predicts with the last current, then corrects."""

    cell: CellParameter = param(..., "The cell that it assumes: a shipped name or a path.")
    soc0: float = param(1.0, "The first guess of the SOC.", ge=0, le=1)
    soc0_std: float = param(0.3, "How uncertain that guess is.", ge=0, le=100)
    soh: float = param(1.0, "The state of health that it assumes.", gt=0, le=1.5)
    temperature: float = celsius(25.0, "Assumed until one is measured.", gt=-273.15)
    inputs = {
        "current": Input("A", "Positive on discharge. On NaN, the last value is used."),
        "voltage": Input("V", "The terminal voltage. On NaN or 0, it only predicts."),
        "temperature": Input("°C", "The cell's. On NaN, the last value is used.", default=math.nan),
    }
    gate_inputs = SLEEP_INPUTS
    outputs = {
        "soc": Output("SOC", "The estimate."),
        "soc_std": Output("SOC", "Its standard deviation."),
        "voltage": Output("V", "The voltage that it predicted for this sample."),
    }

    def initial_outputs(self) -> Mapping[str, float]:
        """Until its first sample it gives its first guess, which a controller may act on."""
        return {"soc": self.soc0, "soc_std": self.soc0_std}

    def cell_params(self, dt: float) -> dict[str, Any]:
        """The cell's equations as `cell`, and what `place_at_rest` needs."""
        return {"cell": self.cell.equations(dt, self.soh), **rest_params(self.cell)}

    def held_inputs(self) -> dict[str, float]:
        """The state that `hold_inputs` keeps."""
        return {"current": 0.0, "temperature": self.temperature}


def hold_inputs(state: Record, inputs: Record) -> None:
    """Keep the latest current and temperature that were really measured."""
    state.current = latest(inputs.current, state.current)
    state.temperature = latest(inputs.temperature, state.temperature)


def measured_voltage(reading: float) -> float:
    """NaN for 0 V or less, which is what a sensor that is off or not yet ready reads."""
    return reading if reading > 0.0 else math.nan


def rest_work(context: Context, states: int) -> dict[str, int | tuple[int, ...]]:
    """The scratch arrays of `rest`, for a block that can sleep."""
    vectors = dict.fromkeys(("decay", "rest_change", "rest_next"), states)
    matrices = dict.fromkeys(("rest_jacobian", "rest_square"), (states, states))
    return {**vectors, **matrices} if context.sleeps else {}


def rest(cell: Record, x: Array, temperature: float, seconds: float, work: Record) -> None:
    """Move a cell's state `x` through a rest. The SOC holds.

    `work.decay` is left holding the share of an error in each state that outlasts the rest.

    The model is linearised for each of a series of ever longer spans, and a span's steps
    are taken at once, by squaring the Jacobian. That is exact where the relaxation is linear, as
    in RC pairs. It ends once the cell has settled, so a year costs no more than a day.
    """
    for i in range(len(x)):
        work.decay[i] = 1.0
    left, done, span = min(seconds / cell.dt, _LONGEST_REST), 0.0, 1.0
    while left > 0.0:
        growing = span <= left
        while span > left and span > 1.0:
            span *= 0.5
        _span_at_rest(cell, x, temperature, span, work)
        share, moved = min(left, 1.0), 0.0
        for i in range(1, len(x)):
            kept = min(max(work.rest_jacobian[i, i], 0.0), 1.0)
            lost = share * (1.0 - kept) * work.decay[i]
            x[i] += share * work.rest_change[i]
            work.decay[i] -= lost
            moved = max(moved, max(abs(work.rest_change[i]), lost))
        left = 0.0 if growing and moved < _SETTLED else left - span
        done += span
        span *= 2.0 if done >= 10.0 * span else 1.0


def _span_at_rest(cell: Record, x: Array, temperature: float, span: float, work: Record) -> None:
    """The change in `x` over `span` samples, a power of 2, and the transposed Jacobian of that."""
    change, jacobian, n = work.rest_change, work.rest_jacobian, len(x)
    cell.step_slopes(x, 0.0, temperature, change, jacobian)
    for i in range(n):
        change[i] -= x[i]
    while span > 1.0:
        for i in range(1, n):
            work.rest_next[i] = change[i]
            for j in range(1, n):
                work.rest_next[i] += jacobian[j, i] * change[j]
                total = 0.0
                for k in range(1, n):
                    total += jacobian[i, k] * jacobian[k, j]
                work.rest_square[i, j] = total
        copy_vector(work.rest_next, change)
        for i in range(1, n):
            copy_vector(work.rest_square[i], jacobian[i])
        span *= 0.5
