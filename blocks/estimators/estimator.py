"""What every SOC estimator shares, so that one can be swapped for another."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cellwire.blocks.bases import latest
from cellwire.blocks.contract import Block, Input, Output, Ports, Record, param
from cellwire.cells.references import CellParameter
from cellwire.cells.rested import rest_params
from cellwire.solver.contract.declaration import celsius


class Estimator(Block):
    """The base of SOC estimators. It predicts with the last current, then corrects."""

    cell: CellParameter = param(..., "The cell that it assumes: a shipped name or a path.")
    soc0: float = param(1.0, "The first guess of the SOC.", ge=0, le=1)
    soc0_std: float = param(0.3, "How uncertain that guess is.", ge=0, le=100)
    soh: float = param(1.0, "The state of health that it assumes.", gt=0, le=1.5)
    temperature: float = celsius(25.0, "Assumed until one is measured.", gt=-273.15)
    inputs = {
        "current": Input("A", "Positive on discharge. On NaN, the last value is used."),
        "voltage": Input("V", "The terminal voltage. On NaN, it only predicts."),
        "temperature": Input("°C", "The cell's. On NaN, the last value is used.", default=math.nan),
    }
    outputs = {
        "soc": Output("SOC", "The estimate."),
        "soc_std": Output("SOC", "Its standard deviation."),
        "voltage": Output("V", "The voltage that it predicted for this sample."),
    }

    def ports(self, wired: Mapping[str, int]) -> Ports:
        """Until its first sample it gives its first guess, which a controller may act on."""
        guess = {"soc": self.soc0, "soc_std": self.soc0_std} if self.sample_offset else {}
        return self.inputs, {
            name: replace(port, initial=guess[name]) if name in guess else port
            for name, port in self.outputs.items()
        }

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
