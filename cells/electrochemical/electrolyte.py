"""The salt between the current collectors, in finite volumes.

    ε·∂c/∂t = ∂/∂x(B·D(c)·∂c/∂x) ± (1 − t₊)·I/(F·A·L)

Each state is a volume's concentration over that at rest, less 1.
"""

import math
from typing import Any

import numpy as np

from cellwire.cells.electrochemical.parameters import (
    CONCENTRATION_INTERVALS,
    CONDUCTIVITY,
    DIFFUSIVITY,
    MAX_CONCENTRATION,
    Electrolyte,
    Layer,
    electrolyte_table,
)
from cellwire.cells.electrochemical.particle import MODES
from cellwire.cells.electrochemical.properties import (
    FARADAY,
    Position,
    arrhenius,
    locate,
    look_up,
)
from cellwire.solver.contract.records import Record
from cellwire.solver.contract.values import Array, Scratch

PER_ELECTRODE = 5
"""Keep the states over 20 in all: fewer are unrolled, and a UKF then takes minutes to compile."""

VOLUMES = 2 * PER_ELECTRODE + 1

NEGATIVE = 1 + 2 * MODES
SEPARATOR = NEGATIVE + PER_ELECTRODE
POSITIVE = SEPARATOR + 1
"""Where each layer's volumes start in `x`."""

_SUBSTEPS = 2
_MIN_CONCENTRATION = 1e-3
"""A uniform reaction can draw more salt than there is. The voltage then stays finite."""


def electrolyte_params(
    electrolyte: Electrolyte, layers: tuple[Layer, Layer, Layer], area: float, dt: float
) -> dict[str, Any]:
    counts = np.array([PER_ELECTRODE, 1, PER_ELECTRODE])
    thickness, porosity, efficiency = np.array(
        [(layer.thickness, layer.porosity, layer.transport_efficiency) for layer in layers]
    ).T
    width, path = np.repeat(thickness / counts, counts), thickness / efficiency
    half = np.repeat(path / counts, counts) / 2.0
    # The flux grows across an electrode's last volume. Allowing for it makes the steady
    # concentrations exact for a constant diffusivity, however few the volumes.
    edge = path / counts * (0.5 - 1.0 / (6.0 * PER_ELECTRODE))
    faces = half[:-1] + half[1:]
    faces[PER_ELECTRODE - 1 : PER_ELECTRODE + 1] = edge[[0, 2]] + path[1] / 2.0
    anions = 1.0 - electrolyte.transference_number
    salt = anions / (FARADAY * area * electrolyte.concentration * PER_ELECTRODE)
    return {
        "table": electrolyte_table(electrolyte),
        "storage": np.repeat(porosity, counts) * width * _SUBSTEPS / dt,
        "source": salt * np.repeat([1.0, 0.0, -1.0], counts),
        "openness": np.append(1.0 / faces, 0.0),
        "share": width / width.sum(),
        "edge_share": edge[0] / faces[PER_ELECTRODE - 1],
        "path": (path[0] / 3.0 + path[1] + path[2] / 3.0) / area,
        "anode_path": path[0] / 3.0 / area,
        "anions": anions,
        "diffusivity_energy": electrolyte.diffusivity_energy,
        "conductivity_energy": electrolyte.conductivity_energy,
        "coupling": Scratch(VOLUMES),
        "inverse_pivot": Scratch(VOLUMES),
    }


def _at(excess: float) -> Position:
    return locate((1.0 + excess) * (1.0 / MAX_CONCENTRATION), float(CONCENTRATION_INTERVALS))


def step_electrolyte(
    cell: Record, x: Array, current: float, temperature: float, out: Array
) -> None:
    """Backward Euler by the Thomas algorithm, with the diffusivities of the step's start."""
    salt = cell.salt
    warming = arrhenius(cell, salt.diffusivity_energy, temperature)
    inherited = 0.0
    for i in range(VOLUMES):
        at = _at(0.5 * (x[NEGATIVE + i] + x[NEGATIVE + min(i + 1, VOLUMES - 1)]))
        salt.coupling[i] = salt.openness[i] * warming * look_up(salt, at, DIFFUSIVITY)
        # The pivot is built from sums alone, so that nothing cancels at a long step.
        own = salt.storage[i] + inherited
        salt.inverse_pivot[i] = 1.0 / (own + salt.coupling[i])
        inherited = own * salt.coupling[i] * salt.inverse_pivot[i]
        out[NEGATIVE + i] = x[NEGATIVE + i]
    for _ in range(_SUBSTEPS):
        carried = 0.0
        for i in range(VOLUMES):
            amount = salt.storage[i] * out[NEGATIVE + i] + salt.source[i] * current + carried
            out[NEGATIVE + i] = amount * salt.inverse_pivot[i]
            carried = amount * (salt.coupling[i] * salt.inverse_pivot[i])
        for back in range(1, VOLUMES):
            i = VOLUMES - 1 - back
            out[NEGATIVE + i] += salt.coupling[i] * salt.inverse_pivot[i] * out[NEGATIVE + i + 1]


def resistivity(cell: Record, x: Array, temperature: float) -> float:
    """In ohm·m, at the mean concentration."""
    mean = 0.0
    for i in range(VOLUMES):
        mean += cell.salt.share[i] * x[NEGATIVE + i]
    warming = arrhenius(cell, cell.salt.conductivity_energy, temperature)
    return 1.0 / (look_up(cell.salt, _at(mean), CONDUCTIVITY) * warming)


def electrode_means(x: Array, first: int, drive: float) -> tuple[float, float]:
    """The means over an electrode of ln c and of asinh(drive/√c), each with one logarithm."""
    concentrations = arguments = 1.0
    for i in range(PER_ELECTRODE):
        concentration = max(_MIN_CONCENTRATION, 1.0 + x[first + i])
        concentrations *= concentration
        arguments *= abs(drive) + math.sqrt(drive * drive + concentration)
    mean_log = math.log(concentrations) / PER_ELECTRODE
    mean_asinh = math.log(arguments) / PER_ELECTRODE - 0.5 * mean_log
    return mean_log, mean_asinh if drive > 0.0 else -mean_asinh


def log_at_anode_edge(cell: Record, x: Array) -> float:
    """ln c where the negative electrode meets the separator."""
    excess = x[SEPARATOR - 1] + cell.salt.edge_share * (x[SEPARATOR] - x[SEPARATOR - 1])
    return math.log(max(_MIN_CONCENTRATION, 1.0 + excess))
