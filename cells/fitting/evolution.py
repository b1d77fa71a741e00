"""Fits the gas-liquid constants k1 to k4 by an evolutionary search (Jiang et al., 2021).

The cost is the error in the SOC that the model's OCV stands for, to first order.
"""

import math
from typing import Any

import numpy as np

from cellwire.cells.circuit import Circuit
from cellwire.cells.fitting.replay import plan_alone
from cellwire.cells.fitting.traces import ROOM, Trace
from cellwire.cells.gas_liquid import derive, open_circuit_voltage
from cellwire.cells.model import GasLiquid
from cellwire.solver.contract.block import Block, Context
from cellwire.solver.contract.declaration import param
from cellwire.solver.contract.records import Record
from cellwire.solver.contract.values import Array, Buffer, Setup, Table
from cellwire.solver.runtime.engine import Engine
from cellwire.solver.runtime.program import Program

_MAX_SAMPLES = 40_000
_LOWEST_SOC = 0.1


class _Population(Block):
    constants: Any = param(..., "A row of k1 to k4 for each candidate.")
    samples: Any = param(..., "Rows of voltage, current, temperature, true OCV and weight.")

    def prepare(self, context: Context) -> Setup:
        count = (len(self.constants),)
        return Setup(
            params={"k": Table(self.constants), "samples": Table(self.samples)},
            state={"ocv": Buffer(count, self.samples[0, 0]), "cost": Buffer(count)},
        )

    @staticmethod
    def update(params: Record, state: Record, clock: Record) -> None:
        row = params.samples[clock.count]
        for i in range(len(state.ocv)):
            state.ocv[i] = open_circuit_voltage(params.k[i], state.ocv[i], row[0], row[1], row[2])
            state.cost[i] += row[4] * abs(state.ocv[i] - row[3])


def fit_gas_liquid(cell: Circuit, logs: list[tuple[Trace, Array]]) -> tuple[GasLiquid, str] | None:
    """The constants and the log that they fit: the drive, or else test, nearest to 25 °C.

    `logs` has each trace with its SOC.
    """
    from scipy.optimize import differential_evolution

    loaded = [(trace, soc) for trace, soc in logs if not trace.slow]
    if not loaded:
        return None
    trace, soc = min(
        loaded, key=lambda log: (abs(log[0].ambient - ROOM) // 8, log[0].kind != "drive cycle")
    )
    points = np.linspace(0.0, 1.0, 201)
    curve = cell.ocv(points, trace.ambient)
    slope = np.interp(soc, points[10:-10], (curve[20:] - curve[:-20]) / 0.1)
    weight = trace.importance * (soc > _LOWEST_SOC) / np.maximum(slope, 0.02 * curve[-1])
    columns = [
        trace.voltage,
        trace.current,
        trace.temperature,
        np.interp(soc, points, curve),
        weight,
    ]
    samples = np.stack(columns, axis=1)[trace.known]
    samples = samples[max((len(samples) - _MAX_SAMPLES) // 2, 0) :][:_MAX_SAMPLES]
    ohms, largest = derive(cell).k3, float(np.abs(trace.current).max())
    program = None

    def constants(genes: Array) -> Array:
        return np.array([np.exp(genes[0]), np.exp(genes[1]), genes[2], genes[3]]).T

    def cost(genes: Array) -> Array:
        nonlocal program
        block = _Population(constants=constants(genes), samples=samples)
        plan = plan_alone(block, 1.0, len(samples))
        program = program or Program(plan, 1, lambda: None)
        engine = Engine([plan], program)
        engine.run()
        return np.array(engine.memory.state("it", 0, 0).cost)

    bounds = [
        (math.log(0.01), math.log(1e4)),
        (math.log(1e-3), math.log(0.1)),
        (0.0, 3.0 * ohms),
        (-0.5 * ohms / largest, 0.5 * ohms / largest),
    ]
    found = differential_evolution(
        cost,
        bounds,
        maxiter=40,
        popsize=8,
        rng=0,
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    k1, k2, k3, k4 = (float(f"{k:.4g}") for k in constants(found.x))
    return GasLiquid(k1=k1, k2=k2, k3=k3, k4=k4, sample_time=trace.dt), trace.name
