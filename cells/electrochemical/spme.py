"""The single-particle model with electrolyte (Marquis, Sulzer, Timms, Please and Chapman, 2019).

    V = Uₚ(θₚ) − Uₙ(θₙ) − ηₚ − ηₙ + 2RT/F·(1 − t₊)·(⟨ln c⟩ₚ − ⟨ln c⟩ₙ) − I·(R_electrolyte + R_solid)
    η = 2RT/F·⟨asinh(I/2I₀)⟩,  I₀ = F·k·a·L·A·√(c·θ·(1 − θ))

θ is a particle's surface stoichiometry, c the salt's concentration over that at rest, and ⟨ ⟩ a
mean across an electrode. The state is the SOC, each particle's modes, and the salt's volumes.
"""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from cellwire.cells.electrochemical.electrolyte import (
    NEGATIVE,
    POSITIVE,
    VOLUMES,
    electrode_means,
    electrolyte_params,
    log_at_anode_edge,
    resistivity,
    step_electrolyte,
)
from cellwire.cells.electrochemical.parameters import Electrode, Electrolyte, Layer
from cellwire.cells.electrochemical.particle import (
    MODES,
    entropic_change,
    exchange_current,
    mixing_heat,
    particle_params,
    potential,
    step_particle,
    surface_stoichiometry,
)
from cellwire.cells.electrochemical.properties import ZERO_CELSIUS, thermal_voltage
from cellwire.cells.model import CellModel, State
from cellwire.solver.contract.declaration import celsius, param
from cellwire.solver.contract.ports import Output
from cellwire.solver.contract.records import Record
from cellwire.solver.contract.values import Array


class Spme(CellModel, type="spme"):
    """An electrochemical cell: one particle for each electrode, and the electrolyte between."""

    capacity_ah: float = param(
        None, "Left out, the charge between the stoichiometries' limits.", unit="Ah", gt=0
    )
    area: float = param(..., "Of all the pairs of electrodes together.", unit="m²", gt=0)
    negative: Electrode = param(..., "The anode.")
    separator: Layer = param(..., "Between the electrodes.")
    positive: Electrode = param(..., "The cathode.")
    electrolyte: Electrolyte = param(..., "It fills all three.")
    reference_temperature: float = celsius(25.0, "At which the properties hold.", ge=-100)
    contact_resistance: float = param(0.0, "Of the collectors and tabs.", unit="ohm", ge=0)
    resistance_scale: float = param(1.0, "Scales the current in all but the SOC's count.", gt=0)

    states = {
        **{
            f"{electrode}_{k + 1}": State(std=0.002, drift=1e-5)
            for electrode in ("negative", "positive")
            for k in range(MODES)
        },
        **{f"salt_{i + 1}": State(std=0.02, drift=1e-4) for i in range(VOLUMES)},
    }
    extra_outputs = {
        "anode_potential": Output("V", "Against lithium, at the separator. Below 0, it plates.")
    }

    @model_validator(mode="after")
    def _counted_capacity(self) -> Self:
        # Not marked as set, so that a cell built on this one works out its own.
        if "capacity_ah" not in self.model_fields_set:
            vars(self)["capacity_ah"] = self.cyclable_charge() / 3600.0
        return self

    def cyclable_charge(self) -> float:
        """In A·s. Both electrodes move by it, so the one with the smaller window sets it."""
        return min(
            each.charge(self.area) * (each.max_stoichiometry - each.min_stoichiometry)
            for each in (self.negative, self.positive)
        )

    def prepare(self, dt: float, soh: float) -> Mapping[str, Any]:
        layers, charge = (self.negative, self.separator, self.positive), self.cyclable_charge()
        anode, cathode = (
            each.thickness / (3.0 * each.conductivity * self.area)
            for each in (self.negative, self.positive)
        )
        return {
            "anode": particle_params(self.negative, self.area, charge, 1, True),
            "cathode": particle_params(self.positive, self.area, charge, 1 + MODES, False),
            "salt": electrolyte_params(self.electrolyte, layers, self.area, dt),
            "anode_resistance": anode,
            "solid_resistance": anode + cathode + self.contact_resistance,
        }

    @staticmethod
    def step(cell: Record, x: Array, current: float, temperature: float, out: Array) -> None:
        load = current * cell.resistance_scale
        step_particle(cell, cell.anode, x, load, temperature, out)
        step_particle(cell, cell.cathode, x, load, temperature, out)
        step_electrolyte(cell, x, load, temperature, out)
        out[0] = cell.count_charge(x[0], current)

    @staticmethod
    def voltage(cell: Record, x: Array, current: float, temperature: float) -> float:
        load = current * cell.resistance_scale
        negative = _electrode_potential(cell, cell.anode, x, NEGATIVE, load, temperature)
        positive = _electrode_potential(cell, cell.cathode, x, POSITIVE, -load, temperature)
        resistance = cell.solid_resistance + cell.salt.path * resistivity(cell, x, temperature)
        return float(positive - negative - load * resistance)

    @staticmethod
    def heat_generation(
        cell: Record, x: Array, current: float, temperature: float, voltage: float
    ) -> float:
        """Ohmic, reaction and reversible heat (Bernardi et al., 1985), and that of mixing."""
        positive = _enthalpy_potential(cell, cell.cathode, x, temperature)
        negative = _enthalpy_potential(cell, cell.anode, x, temperature)
        mixing = mixing_heat(cell, cell.anode, x, temperature)
        mixing += mixing_heat(cell, cell.cathode, x, temperature)
        return float(current * (positive - negative - voltage) + mixing / cell.resistance_scale)

    @staticmethod
    def write_outputs(
        cell: Record, x: Array, current: float, temperature: float, out: Array
    ) -> None:
        load = current * cell.resistance_scale
        mean = _electrode_potential(cell, cell.anode, x, NEGATIVE, load, temperature)
        diffusion = thermal_voltage(temperature) * cell.salt.anions * log_at_anode_edge(cell, x)
        ionic = cell.salt.anode_path * resistivity(cell, x, temperature)
        out[0] = mean - diffusion + load * (ionic - 0.5 * cell.anode_resistance)


def _electrode_potential(
    cell: Record, particle: Record, x: Array, first: int, oxidation: float, temperature: float
) -> float:
    """U + η and the salt's diffusion potential, each as a mean across the electrode."""
    surface = surface_stoichiometry(particle, x)
    drive = 0.5 * oxidation / exchange_current(cell, particle, surface, temperature)
    mean_log, mean_asinh = electrode_means(x, first, drive)
    polarisation = thermal_voltage(temperature) * (mean_asinh + cell.salt.anions * mean_log)
    return float(potential(cell, particle, surface, temperature) + polarisation)


def _enthalpy_potential(cell: Record, particle: Record, x: Array, temperature: float) -> float:
    """U − T·dU/dT at the surface."""
    surface = surface_stoichiometry(particle, x)
    reversible = (temperature + ZERO_CELSIUS) * entropic_change(particle, surface)
    return potential(cell, particle, surface, temperature) - reversible
