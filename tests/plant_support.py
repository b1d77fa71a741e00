"""What the tests of plants and their controllers share."""

import math

import numpy as np

from cellwire.cells.model import CellModel, State
from cellwire.solver.planning.plan import make_plan
from cellwire.solver.runtime.engine import LANES
from support import build, run_plans

RESISTOR = {"capacity_ah": 2.0, "ocv": {"polynomial": [3.0, 1.2]}, "r0": 0.05}
"""A cell with closed forms: V = 3 + 1.2·SOC − 0.05·I."""


class Kinetic(CellModel, type="test_kinetic"):
    """A cell whose voltage is far from linear in current."""

    states = {"lag": State()}

    @staticmethod
    def step(cell, x, current, temperature, out):
        # It holds less charge when cold.
        out[0] = cell.count_charge(x[0], current * (2.0 if temperature < 0.0 else 1.0))
        out[1] = x[1] + cell.dt / 50 * (0.01 * current - x[1])

    @staticmethod
    def voltage(cell, x, current, temperature):
        return 3.0 + 1.2 * x[0] - x[1] - 0.005 * current - 0.05 * math.asinh(current / 0.1)


KINETIC = {"model": "test_kinetic", "capacity_ah": 2.0}


def driven(load, port="current", record=("voltage", "current", "soc"), plant=None, **timing):
    """The block `cell` with a number or a source on one input, and outputs on `scope`."""
    source = load if isinstance(load, dict) else {"type": "constant", "value": load}
    cell = {"type": "battery", "cell": RESISTOR, "soc0": 0.5, **(plant or {})}
    return build(
        {"load": source, "cell": cell, "scope": {"type": "scope"}},
        [f"load -> cell.{port}", *(f"cell.{name} -> scope.{name}" for name in record)],
        **timing,
    )


def assert_same_on_every_path(diagram):
    """Interpreted, compiled, and in SIMD lanes among runs with other seeds."""
    expected, compiled = diagram.run(jit=False), diagram.run()
    plan = make_plan(diagram.definition.assemble().network)
    in_lane, *_ = run_plans([plan, *(plan.reseeded(100 + seed) for seed in range(LANES - 1))])
    assert list(expected)
    for name in expected:
        scope, port = name.split(".")
        np.testing.assert_array_equal(compiled[name], expected[name], name)
        np.testing.assert_array_equal(in_lane.recordings[scope].signals[port], expected[name], name)
    np.testing.assert_equal(compiled.metrics, expected.metrics)
    np.testing.assert_equal(in_lane.metrics, expected.metrics)
    assert compiled.reason == in_lane.reason == expected.reason
