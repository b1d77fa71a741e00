"""A rested cell, for kernels. Its state is taken to be linear in its SOC."""

from cellwire.cells.model import CellModel
from cellwire.solver.contract.records import Record
from cellwire.solver.contract.values import Array


def rest_params(cell: CellModel, mask: Array | float = 1.0) -> dict[str, Array]:
    """The `params` that the kernels below need beside `cell`. A state masked by 0 rests at 0."""
    empty = cell.rested(0.0) * mask
    return {"rest_empty": empty, "rest_rise": cell.rested(1.0) * mask - empty}


def place_at_rest(params: Record, soc: float, point: Array) -> None:
    point[0] = soc
    for i in range(1, len(point)):
        point[i] = params.rest_empty[i] + soc * params.rest_rise[i]


def ocv_at(params: Record, point: Array, soc: float, temperature: float) -> float:
    """The OCV. It overwrites `point`."""
    place_at_rest(params, soc, point)
    return float(params.cell.voltage(point, 0.0, temperature))
