"""Runs a fitted cell's own kernels over a log, compiled, with the SOC that the fit gave it."""

from typing import Any

import numpy as np

from cellwire.cells.model import CellModel
from cellwire.solver.contract.block import Block, Context
from cellwire.solver.contract.declaration import param
from cellwire.solver.contract.records import Record
from cellwire.solver.contract.values import Array, Buffer, Setup, Table
from cellwire.solver.planning.network import Network, Node
from cellwire.solver.planning.plan import Plan, make_plan
from cellwire.solver.runtime.engine import Engine


def plan_alone(block: Block, dt: float, samples: int) -> Plan:
    """The plan of one block with no wires, named "it"."""
    return make_plan(Network({"it": Node("it", (block,))}, (), dt, dt * (samples - 1)))


class _Replay(Block):
    cell: Any = param(..., "The cell.")
    start: Any = param(..., "Its state at the first sample.")
    samples: Any = param(..., "A row of SOC, current and temperature for each sample.")

    def prepare(self, context: Context) -> Setup:
        return Setup(
            params={"cell": self.cell.equations(context.dt), "samples": Table(self.samples)},
            state={"x": self.start, "voltage": Buffer((context.samples,))},
            work={"next": len(self.start)},
        )

    @staticmethod
    def update(params: Record, state: Record, work: Record, clock: Record) -> None:
        x, sample = state.x, params.samples[clock.count]
        x[0] = sample[0]
        state.voltage[clock.count] = params.cell.voltage(x, sample[1], sample[2])
        params.cell.step(x, sample[1], sample[2], work.next)
        for i in range(len(x)):
            x[i] = work.next[i]


def replay(
    cell: CellModel, start: Array, soc: Array, current: Array, temperature: Array, dt: float
) -> Array:
    """The cell's voltage at each sample."""
    block = _Replay(cell=cell, start=start, samples=np.stack([soc, current, temperature], axis=1))
    engine = Engine.start(plan_alone(block, dt, len(soc)))
    engine.run()
    return np.array(engine.memory.state("it", 0, 0).voltage)
