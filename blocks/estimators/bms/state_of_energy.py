import numpy as np

from cellwire.blocks.contract import (
    Array,
    Block,
    Context,
    Input,
    InputError,
    Output,
    Record,
    Setup,
    Table,
    param,
)
from cellwire.cells.model import in_python
from cellwire.cells.references import CellParameter
from cellwire.solver.contract.bits import small_float, small_int
from cellwire.solver.contract.declaration import celsius

_INTERVALS = 500


class StateOfEnergy(Block, type="state_of_energy"):
    """The energy that is left, from any estimate of the SOC.

    energy = capacity·∫ V dSOC, from the cut-off up to the SOC

    V is the voltage in a discharge from full at the steady current `load`, so with no load it is
    the OCV. The cut-off is `min_soc` or the cell's min_voltage, whichever comes first.
    """

    cell: CellParameter = param(..., "The cell that it assumes: a shipped name or a path.")
    load: float = param(0.0, "The current at which the energy is to be drawn.", unit="A", ge=0)
    min_soc: float = param(0.0, "The SOC below which energy does not count.", ge=0, lt=1)
    soh: float = param(1.0, "The state of health, unless that is wired.", gt=0, le=1.5)
    temperature: float = celsius(25.0, "The temperature of the discharge.", gt=-273.15)
    inputs = {
        "soc": Input("SOC", "True or estimated."),
        "soh": Input("", "An estimate of the state of health. It scales the energy.", default=1.0),
    }
    outputs = {
        "energy": Output("Wh", "The energy that is left."),
        "soe": Output("", "That energy as a share of a full cell's."),
    }

    def prepare(self, context: Context) -> Setup:
        capacity = self._capacity()
        voltage = self._discharge(capacity)
        soc = np.linspace(0.0, 1.0, _INTERVALS + 1)
        spent = np.flatnonzero(voltage < (self.cell.min_voltage or 0.0))
        end = self.min_soc
        if spent.size and (last := spent[-1]) < _INTERVALS:
            pair = slice(last, last + 2)
            end = max(end, float(np.interp(self.cell.min_voltage or 0.0, voltage[pair], soc[pair])))
        elif spent.size:
            raise InputError(
                f"a full cell is below its min_voltage at {self.load:g} A. Lower 'load'."
            )
        area = np.append(0.0, np.cumsum(voltage[1:] + voltage[:-1])) / (2 * _INTERVALS)
        area -= np.interp(end, soc, area)
        capacity /= self.soh if "soh" in context.wired else 1.0
        return Setup(params={"shares": Table(area / area[-1]), "full": capacity * area[-1]})

    def _capacity(self) -> float:
        """The charge from full to empty, which a model may make depend on temperature."""
        x, rated = self.cell.rested(1.0), self.cell.capacity_ah
        in_python(self.cell.equations(1.0, self.soh)).step(x.copy(), rated, self.temperature, x)
        return float(rated / (3600 * (1.0 - x[0])))

    def _discharge(self, capacity: float) -> Array:
        """The voltage at each SOC of the table, from empty up."""
        if not self.load:
            soc = np.linspace(0.0, 1.0, _INTERVALS + 1)
            return self.cell.rested_voltage(soc, 0.0, self.temperature)
        seconds = 3600 * capacity / (self.load * _INTERVALS)
        cell, x = in_python(self.cell.equations(seconds, self.soh)), self.cell.rested(1.0)
        voltages = []
        for _ in range(_INTERVALS + 1):
            voltages.append(cell.voltage(x, self.load, self.temperature))
            cell.step(x.copy(), self.load, self.temperature, x)
        return np.array(voltages[::-1])

    @staticmethod
    def output(params: Record, inputs: Record, outputs: Record) -> None:
        scaled = inputs.soc * _INTERVALS
        row = small_int(min(max(0.0, scaled), _INTERVALS - 1.0))
        below, above = params.shares[row], params.shares[row + 1]
        outputs.soe = max(below + (scaled - small_float(row)) * (above - below), 0.0)
        outputs.energy = outputs.soe * params.full * inputs.soh
