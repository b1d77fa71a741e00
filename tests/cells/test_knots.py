"""The table of exported code gives what the simulation's uniform one does."""

import numpy as np
import pytest

import cellwire
from cellwire.cells.circuit import Circuit
from cellwire.cells.model import in_python
from cellwire.cells.tables import locate, look_up, slope
from cellwire.solver.contract.values import compacted


def random_curve(rng, size):
    """Any form, with knots off the grid, in either order, and short of its ends or past them."""
    form = rng.integers(5)
    if form == 0:
        return size
    if form == 1:
        return {"polynomial": size * rng.uniform(0.1, 1, 4), "exponential": [size, -30.0]}
    axes = {
        "soh": [0.7, 1.0],
        "temperature": np.sort(rng.uniform(-30, 60, rng.integers(1, 5))),
        "soc": np.sort(rng.uniform(-0.1, 1.1, rng.integers(1, 9)))[:: rng.choice([-1, 1])],
    }
    axes = {name: points for name, points in axes.items() if name == "soc" or rng.random() < 0.6}
    values = size * rng.uniform(0.5, 2, [len(points) for points in axes.values()])
    return {**axes, "values": values.tolist(), "interpolation": "pchip" if form == 2 else "linear"}


def random_cell(seed):
    rng = np.random.default_rng(seed)
    soc = np.sort(rng.uniform(0, 1, 6))
    return Circuit(
        capacity_ah=2,
        ocv={
            "soc": soc,
            "values": (3 + soc**2).tolist(),
            "interpolation": ["linear", "pchip"][seed % 2],
        },
        r0=random_curve(rng, 0.02),
        hysteresis={"voltage": random_curve(rng, 0.01), "rate": 20},
        rc=[
            {"r": random_curve(rng, 0.01), "c": random_curve(rng, 900.0)},
            {"r": random_curve(rng, 0.01), "tau": random_curve(rng, 50.0)},
        ],
    )


@pytest.mark.parametrize(
    "cell", ["panasonic_18650pf", "liu2019", "cui2018", "peng2023", "jiang2021", *range(12)]
)
def test_each_column_and_its_slope_are_the_same_on_knots(cell):
    cell = cellwire.load_cell(cell) if isinstance(cell, str) else random_cell(cell)
    equations = cell.equations(0.5, 0.9)
    uniform, compact = in_python(equations), in_python(compacted(equations))
    rng = np.random.default_rng(0)
    socs = [0.0, 1.0, 0.1, 0.3, 0.96, np.nan, *rng.uniform(-0.05, 1.05, 60)]
    degrees = [-99.0, 99.0, 25.0, np.nan, *rng.uniform(-35, 65, len(socs) - 4)]
    places = [locate(uniform, *place) for place in zip(socs, degrees, strict=True)]
    for column in range(4 + 2 * len(cell.rc) + bool(cell.diffusion)):
        for kernel, tolerance in ((look_up, 1e-12), (slope, 1e-10)):
            found, expected = (
                [kernel(form, at, column, column == 0) for at in places]
                for form in (compact, uniform)
            )
            np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize(("name", "most"), [("panasonic_18650pf", 2500), ("peng2023", 50)])
def test_a_table_holds_no_more_than_the_cell_file_does(name, most):
    compact = compacted(cellwire.load_cell(name).equations(1.0))
    assert "table" not in compact
    assert len(compact["knot_values"].values) <= most
