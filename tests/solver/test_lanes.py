import platform
import re

import pytest

from cellwire.solver.native.backend import host
from cellwire.solver.native.build import Build
from cellwire.solver.planning.plan import make_plan
from cellwire.solver.runtime.engine import LANES
from support import estimation, run_plans

FITTED = "panasonic_18650pf"


def plan_of(diagram):
    return make_plan(diagram.definition.assemble().network, record=False)


def test_lanes_that_stop_at_different_times_each_get_their_lone_result():
    base = estimation({"type": "ukf"}, duration=1500)
    diagrams = [base.override({"cell.soc0": 0.1 + 0.02 * run, "seed": run}) for run in range(22)]
    together = list(run_plans(map(plan_of, diagrams)))
    assert {outcome.status for outcome in together} == {"ok", "stopped"}
    for diagram, outcome in zip(diagrams, together, strict=True):
        alone = diagram.run()
        assert (outcome.status, outcome.reason) == (alone.status, alone.reason)
        assert repr(outcome.metrics) == repr(alone.metrics)


@pytest.mark.skipif(
    platform.machine() not in ("x86_64", "AMD64") or "+avx2" not in host()[2],
    reason="it reads AVX2 assembly",
)
@pytest.mark.parametrize(
    ("kind", "cell"),
    [
        ("ekf", "peng2023"),
        ("ukf", "peng2023"),
        ("srckf", "peng2023"),
        ("ekf", FITTED),
        ("auto", FITTED),
    ],
)
def test_plant_sensor_and_filter_use_packed_arithmetic_across_lanes(kind, cell):
    plan = plan_of(estimation({"type": kind}, cell))
    # Random draws multiply 64-bit integers. Before AVX-512, that is no quicker in SIMD registers.
    for name in ["cell", "filter"] + ["volts"] * ("+avx512dq" in host()[2]):
        assembly = Build(plan, LANES).assembly(type(plan.blocks[name].wired.node.block).output)
        packed = len(re.findall(r"vmulpd.*[yz]mm", assembly))
        assert packed > 2 * assembly.count("vmulsd"), name


def test_fitted_cell_gives_the_same_bits_in_a_lane_alone_and_interpreted():
    load = {"type": "square", "low": -2.0, "high": 6.0, "period": 8}
    base = estimation({"type": "ekf"}, FITTED, load=load, duration=20)
    diagrams = [base.override({"cell.temperature": 3.3 * run - 10}) for run in range(LANES)]
    for diagram, outcome in zip(diagrams, run_plans(map(plan_of, diagrams)), strict=True):
        assert repr(outcome.metrics) == repr(diagram.run(jit=False).metrics)
    assert repr(outcome.metrics) == repr(diagram.run().metrics)


@pytest.mark.parametrize("width", [3, 7, 12, 21])
def test_vector_that_fills_no_whole_register_equals_the_interpreted_run(width):
    diagram = estimation({"type": "ekf"}, duration=20)
    starts = {"cell.soc0": [0.3 + 0.03 * element for element in range(width)]}
    compiled, interpreted = (diagram.run(starts, jit=jit) for jit in (True, False))
    assert compiled["scope.estimate"].tolist() == interpreted["scope.estimate"].tolist()
