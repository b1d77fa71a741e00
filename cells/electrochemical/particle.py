"""An electrode as one spherical particle.

Its mean stoichiometry follows from the SOC. Its surface is ahead of that by a sum of modes,

    dz/dt = weight·dθ/dt − eigenvalue·D/R²·z,

each of which is stepped exactly for a held current.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from cellwire.cells.electrochemical.parameters import (
    DIFFUSIVITY,
    ENTROPIC,
    OCP,
    STOICHIOMETRY_INTERVALS,
    Electrode,
    electrode_table,
)
from cellwire.cells.electrochemical.properties import (
    FARADAY,
    Position,
    arrhenius,
    locate,
    look_up,
)
from cellwire.solver.contract.records import Record
from cellwire.solver.contract.values import Array, Fixed

MODES = 5

_OVERRUN_SLOPE = 100.0
"""In V. Past stoichiometry 0 or 1 the potential runs away, so that a cut-off is always met."""

_MIN_OCCUPANCY = 1e-6


@cache
def _modes() -> tuple[Array, Array]:
    """Eigenvalues and weights, by Galerkin's method with the polynomials r², r⁴, ...

    Unlike a truncated series, these give the steady lead of the surface exactly.
    """
    power = 2.0 * np.arange(1, MODES + 1)
    mean, both = 3.0 / (power + 3.0), np.add.outer(power, power)
    mass = 3.0 / (both + 3.0) - np.outer(mean, mean)
    stiffness = 3.0 * np.outer(power, power) / (both + 1.0)
    whiten = np.linalg.inv(np.linalg.cholesky(mass))
    eigenvalues, shapes = np.linalg.eigh(whiten @ stiffness @ whiten.T)
    weights = (shapes.T @ whiten @ (1.0 - mean)) ** 2
    # Rounded, so that every machine's LAPACK gives the same bits.
    return eigenvalues.round(4), weights.round(6)


def particle_params(
    electrode: Electrode, area: float, capacity: float, first: int, negative: bool
) -> dict[str, Any]:
    """`capacity` is the cell's, in A·s. The modes are in `x` from `first` on."""
    eigenvalues, weights = _modes()
    full = electrode.max_stoichiometry if negative else electrode.min_stoichiometry
    per_amp = (-1.0 if negative else 1.0) / electrode.charge(area)
    surface = electrode.surface_area * electrode.thickness * area
    return {
        "table": electrode_table(electrode),
        "first": Fixed(first),
        "full": full,
        "span": capacity * per_amp,
        "per_amp": per_amp,
        "rates": eigenvalues / electrode.particle_radius**2,
        "weights": weights,
        "exchange_current": FARADAY * electrode.reaction_rate * surface,
        "diffusivity_energy": electrode.diffusivity_energy,
        "reaction_energy": electrode.reaction_energy,
    }


def mean_stoichiometry(particle: Record, x: Array) -> float:
    return float(particle.full + (1.0 - x[0]) * particle.span)


def surface_lead(particle: Record, x: Array) -> float:
    lead = 0.0
    for k in range(MODES):
        lead += x[particle.first + k]
    return lead


def surface_stoichiometry(particle: Record, x: Array) -> float:
    return mean_stoichiometry(particle, x) + surface_lead(particle, x)


def _at(stoichiometry: float) -> Position:
    return locate(stoichiometry, float(STOICHIOMETRY_INTERVALS))


def potential(cell: Record, particle: Record, stoichiometry: float, temperature: float) -> float:
    """The open-circuit potential."""
    at = _at(stoichiometry)
    overrun = stoichiometry - min(max(0.0, stoichiometry), 1.0)
    entropic = (temperature - cell.reference_temperature) * look_up(particle, at, ENTROPIC)
    return float(look_up(particle, at, OCP) + entropic - _OVERRUN_SLOPE * overrun)


def entropic_change(particle: Record, stoichiometry: float) -> float:
    return look_up(particle, _at(stoichiometry), ENTROPIC)


def exchange_current(
    cell: Record, particle: Record, stoichiometry: float, temperature: float
) -> float:
    """The whole electrode's, in A, with the electrolyte at rest."""
    occupancy = max(_MIN_OCCUPANCY, stoichiometry * (1.0 - stoichiometry))
    rate = particle.exchange_current * arrhenius(cell, particle.reaction_energy, temperature)
    return float(rate * math.sqrt(occupancy))


def _diffusivity(cell: Record, particle: Record, x: Array, temperature: float) -> float:
    """One value for the particle: that half-way between its mean and its surface."""
    at = _at(mean_stoichiometry(particle, x) + 0.5 * surface_lead(particle, x))
    warming = arrhenius(cell, particle.diffusivity_energy, temperature)
    return look_up(particle, at, DIFFUSIVITY) * warming


def step_particle(
    cell: Record, particle: Record, x: Array, current: float, temperature: float, out: Array
) -> None:
    diffusivity = _diffusivity(cell, particle, x, temperature)
    for k in range(MODES):
        rate, z = particle.rates[k] * diffusivity, x[particle.first + k]
        steady = particle.weights[k] * particle.per_amp * current / rate
        out[particle.first + k] = z - math.expm1(-rate * cell.dt) * (steady - z)


def mixing_heat(cell: Record, particle: Record, x: Array, temperature: float) -> float:
    """What diffusion dissipates, in W: the volume integral of −F·D·(∂c/∂r)²·∂U/∂c."""
    dissipation = 0.0
    for k in range(MODES):
        z = x[particle.first + k]
        dissipation += particle.rates[k] * z * z / particle.weights[k]
    # ∂U/∂c is taken across the stoichiometries that hold most of a steady profile's gradient.
    lead = surface_lead(particle, x)
    middle = mean_stoichiometry(particle, x) + 2.0 / 7.0 * lead
    reach = 5.0 / 7.0 * abs(lead) + 1e-4
    fall = look_up(particle, _at(middle - reach), OCP) - look_up(particle, _at(middle + reach), OCP)
    diffusivity = _diffusivity(cell, particle, x, temperature)
    return float(diffusivity * dissipation * fall / (2.0 * reach * abs(particle.per_amp)))
