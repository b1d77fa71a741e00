"""The parts of an electrochemical cell. Their parameters are those of the BPX standard."""

from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import model_validator

from cellwire.cells.electrochemical.properties import (
    FARADAY,
    Points,
    Property,
    sample,
    tabulated,
    usable,
)
from cellwire.solver.contract.declaration import Declared, param
from cellwire.solver.contract.values import Table

STOICHIOMETRY_INTERVALS = 4000
"""LFP's potential turns within 0.003 of its end, which this follows to half a millivolt."""

CONCENTRATION_INTERVALS = 500
MAX_CONCENTRATION = 5.0
"""The electrolyte's table ends at this multiple of its concentration at rest."""

OCP, ENTROPIC, DIFFUSIVITY, CONDUCTIVITY = 0, 1, 2, 3
"""The columns of the tables."""

_MAX_POTENTIAL = 6.0
_MAX_ENERGY = 3e5


class Layer(Declared):
    """A porous layer that the electrolyte fills."""

    thickness: float = param(..., "Of one layer.", unit="m", gt=0, le=0.01)
    porosity: float = param(..., "The electrolyte's share of its volume.", gt=0, le=1)
    transport_efficiency: float = param(..., "Porosity over tortuosity.", gt=0, le=1)


class Electrode(Layer):
    """An electrode of one material. In its properties, x is the stoichiometry."""

    conductivity: float = param(..., "The solid's, effective.", unit="S/m", gt=0)
    particle_radius: float = param(..., "Of its particles.", unit="m", gt=0, le=1e-3)
    surface_area: float = param(..., "The particles', per volume of electrode.", unit="1/m", gt=0)
    max_concentration: float = param(..., "Of lithium in the particles.", unit="mol/m³", gt=0)
    min_stoichiometry: float = param(..., "At one end of the SOC's range.", ge=0, le=1)
    max_stoichiometry: float = param(..., "At the other end.", ge=0, le=1)
    ocp: Property = param(..., "The open-circuit potential against lithium.", unit="V")
    entropic_change: Property = param(0.0, "Its change with temperature.", unit="V/K")
    diffusivity: Property = param(..., "Of lithium in the particles.", unit="m²/s")
    diffusivity_energy: float = param(
        0.0, "Its activation energy.", unit="J/mol", ge=0, le=_MAX_ENERGY
    )
    reaction_rate: float = param(..., "The normalised rate constant.", unit="mol/(m²·s)", gt=0)
    reaction_energy: float = param(
        0.0, "Its activation energy.", unit="J/mol", ge=0, le=_MAX_ENERGY
    )

    @model_validator(mode="after")
    def _physical(self) -> Self:
        if self.min_stoichiometry >= self.max_stoichiometry:
            raise ValueError("'min_stoichiometry' must be below 'max_stoichiometry'. Swap them.")
        if self.active_fraction() > 1.0:
            raise ValueError(
                f"'surface_area' and 'particle_radius' make the particles "
                f"{self.active_fraction():.3g} times the electrode's volume. Check their units."
            )
        electrode_table(self)
        return self

    def active_fraction(self) -> float:
        return self.surface_area * self.particle_radius / 3.0

    def charge(self, area: float) -> float:
        """From stoichiometry 0 to 1, in A·s."""
        return FARADAY * self.max_concentration * self.active_fraction() * self.thickness * area


class Electrolyte(Declared):
    """In its properties, x is the concentration in mol/m³."""

    concentration: float = param(1000.0, "Of the salt, at rest.", unit="mol/m³", ge=10)
    transference_number: float = param(..., "The cation's.", ge=0, le=1)
    diffusivity: Property = param(..., "Of the salt.", unit="m²/s")
    diffusivity_energy: float = param(
        0.0, "Its activation energy.", unit="J/mol", ge=0, le=_MAX_ENERGY
    )
    conductivity: Property = param(..., "Ionic.", unit="S/m")
    conductivity_energy: float = param(
        0.0, "Its activation energy.", unit="J/mol", ge=0, le=_MAX_ENERGY
    )

    @model_validator(mode="after")
    def _physical(self) -> Self:
        electrolyte_table(self)
        return self


@lru_cache(maxsize=32)
def electrode_table(electrode: Electrode) -> Table:
    x = np.linspace(0.0, 1.0, STOICHIOMETRY_INTERVALS + 1)
    window = electrode.min_stoichiometry, electrode.max_stoichiometry
    columns = []
    for name, least in (("ocp", -np.inf), ("entropic_change", -np.inf), ("diffusivity", 0.0)):
        value = getattr(electrode, name)
        _check_reach(name, value, window)
        values = sample(value, 1.0, STOICHIOMETRY_INTERVALS, name == "ocp")
        columns.append(usable(name, values, x, window, least))
    low, high = np.interp(window, x, columns[OCP])
    if not _MAX_POTENTIAL > low >= high > -1.0:
        raise ValueError(
            f"'ocp' goes from {low:.4g} V to {high:.4g} V between the stoichiometry's limits. It "
            f"must fall as lithium goes in, and be under {_MAX_POTENTIAL:g} V: check its numbers."
        )
    # A fitted exponential can reach 1e14 V outside the window, which would throw a filter.
    held = columns[OCP].clip(-1.0, _MAX_POTENTIAL)
    excess = columns[OCP] - held
    columns[OCP] = held + 0.1 * np.sign(excess) * np.log1p(10.0 * np.abs(excess))
    return tabulated(*columns)


@lru_cache(maxsize=32)
def electrolyte_table(electrolyte: Electrolyte) -> Table:
    rest = electrolyte.concentration
    x = np.linspace(0.0, MAX_CONCENTRATION * rest, CONCENTRATION_INTERVALS + 1)
    columns = []
    for name in ("diffusivity", "conductivity"):
        value = getattr(electrolyte, name)
        _check_reach(name, value, (rest, rest))
        values = sample(value, x[-1], CONCENTRATION_INTERVALS)
        columns.append(usable(name, values, x, (0.5 * rest, 1.5 * rest), 0.0))
    return tabulated(np.zeros(len(x)), np.zeros(len(x)), *columns)


def _check_reach(name: str, value: Property, window: tuple[float, float]) -> None:
    """Refuse a table whose x is in other units, such as per cent or mol/l."""
    if isinstance(value, Points):
        low, high = min(value.x), max(value.x)
        if high < window[0] or low > window[1] or (window[1] <= 1.0 and high > 1.5):
            raise ValueError(
                f"{name!r} has x from {low:g} to {high:g}, but is needed about "
                f"{np.mean(window):.3g}. Give x as a stoichiometry from 0 to 1, or for the "
                "electrolyte in mol/m³."
            )
