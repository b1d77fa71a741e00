"""What holds for all the general blocks together."""

import numpy as np
import pytest

from cellwire.blocks.catalogue import block_types
from cellwire.solver.planning.plan import make_plan
from cellwire.solver.runtime.engine import LANES, Engine
from cellwire.solver.runtime.program import Program
from support import build

# Each block with its inputs. x is noise, v is a vector of noise and gap is x with dropouts.
ONE, TWO = {"signal": "x"}, {"a": "x", "b": "gap"}
GROUPS = {
    "sources": [
        ("constant", {"value": 2}, {}),
        ("step", {"time": 3}, {}),
        ("ramp", {"slope": 0.3}, {}),
        ("square", {"period": 2.1}, {}),
        ("sine", {"period": 3.3, "phase": 10}, {}),
        ("clock", {}, {}),
        ("noise", {"distribution": "uniform"}, {}),
        ("dst", {"peak": 3, "start": 0.1, "sample_time": 7}, {}),
        ("fuds", {"peak": 3, "sample_time": 7}, {}),
        ("hppc", {"peak": 3, "soc_step": 0, "settle": 1}, {}),
        ("pulse", {"watts": 3, "duration": 1.1, "rest": 1, "repeat": 4}, {}),
        *((name, {}, {}) for name in ("udds", "us06", "hwfet", "wltc")),
        ("speed", {"schedule": "us06"}, {}),
        ("table", {"time": [0, 3, 8], "values": [1, 2, 0], "interpolation": "linear"}, {}),
        ("sequence", {"peak": 1, "steps": ["dst", {"rest": 1}]}, {}),
        ("vehicle", {}, {"speed": "x", "grade": "x"}),
    ],
    "arithmetic": [
        ("gain", {"gain": 0.3}, ONE),
        ("abs", {}, ONE),
        ("sum", {"signs": "+-"}, TWO),
        ("product", {"operators": "*/"}, TWO),
        ("min", {}, TWO),
        ("max", {}, {"a": "v"}),
        ("total", {}, {"signal": "v"}),
        ("mean", {}, {"signal": "v"}),
        ("mux", {}, {"a": "v", "b": "gap"}),
        ("demux", {"elements": [[2, 0]]}, {"signal": "v"}),
        ("saturation", {"min": -1}, {"signal": "v", "max": "gap"}),
        ("dead_zone", {"min": -1, "max": 0.5}, ONE),
        ("switch", {}, {"condition": "gap", "a": "v", "b": "x"}),
        ("compare", {"operator": "<="}, TWO),
        ("logic", {"operator": "xor"}, TWO),
        ("logic", {"operator": "nand"}, {"a": "v"}),
        ("lookup", {"x": [-1, 0, 2], "values": [3, 1, 2]}, {"x": "gap"}),
        (
            "lookup2d",
            {"x": [0, 1], "y": [0, 1], "values": [[1, 2], [5, 3]]},
            {"x": "x", "y": "gap"},
        ),
        ("expression", {"expression": "exp(a) % 0.3 if 0 < b < 1 or a > 1 else b**3"}, TWO),
    ],
    "dynamics": [
        ("delay", {}, ONE),
        ("integrator", {"min": -1}, {"signal": "gap"}),
        ("rate_limiter", {"rise": 1, "fall": 2}, {"signal": "gap"}),
        ("relay", {"on_above": 0.5, "off_below": -0.5}, {"signal": "gap"}),
        ("moving_average", {"window": 3.5}, {"signal": "gap"}),
        ("pid", {"ki": 1, "kd": 0.1, "filter_time": 1, "max": 1}, {"setpoint": "gap"}),
        ("transfer_function", {"numerator": [1, 3], "denominator": [2, 1]}, {"signal": "gap"}),
        ("transfer_function", {"denominator": [2, 1, 1]}, ONE),
        ("state_space", {"a": -1, "b": [[1, 2, 3]], "c": 1, "d": [1, 0, 1]}, {"signal": "v"}),
        ("sensor", {"noise": 1, "correlation_time": 2, "resolution": 0.1, "delay": 1.4}, ONE),
        ("fault", {"kind": "stuck", "start": 3, "duration": 5}, {"signal": "gap"}),
        ("statistics", {"settle": 2}, {"signal": "gap"}),
        ("score", {"hold": 1, "tolerance": 2}, {"truth": "gap", "estimate": "v"}),
        ("stop", {"above": 2.2}, ONE),
        ("assert", {"min": -2.2}, ONE),
    ],
}


def plan_of(group, seed):
    blocks = {
        "x": {"type": "noise"},
        "v": {"type": "noise", "mean": [0, 0.5, -0.5]},
        "gap": {"type": "sensor", "noise": 1, "dropout": 0.2},
        "scope": {"type": "scope"},
    }
    wires = ["x -> gap"]
    for i, (kind, parameters, inputs) in enumerate(GROUPS[group]):
        blocks[name := f"{kind}{i}"] = {"type": kind, **parameters}
        wires += [f"{source} -> {name}.{port}" for port, source in inputs.items()]
        if block_types()[kind].role != "sinks":
            wires.append(f"{name} -> scope.{name}")
    return make_plan(build(blocks, wires, 0.7, 35, seed=seed).definition.assemble().network)


def everything(outcome):
    signals = outcome.recordings["scope"].signals
    bits = {name: np.where(np.isnan(x), np.nan, x).tobytes() for name, x in signals.items()}
    return {"ending": (outcome.status, outcome.reason), "metrics": repr(outcome.metrics), **bits}


@pytest.mark.parametrize("group", GROUPS)
def test_results_are_the_same_to_the_bit_interpreted_compiled_and_in_lanes(group):
    plans = [plan_of(group, seed) for seed in range(LANES)]
    in_lanes = Engine(plans, Program(plans[0], LANES, lambda: None)).run()
    for plan, together in list(zip(plans, in_lanes, strict=True))[::3]:
        interpreted = everything(Engine.start(plan, jit=False).run()[0])
        assert everything(Engine.start(plan).run()[0]) == interpreted
        assert everything(together) == interpreted


def test_no_general_block_is_left_out():
    roles = ("math", "sensors", "sinks", "sources")
    general = {name for name, kind in block_types().items() if kind.role in roles}
    assert general - {row[0] for rows in GROUPS.values() for row in rows} == {"log", "scope"}


@pytest.mark.parametrize("group", GROUPS)
def test_every_port_is_documented(group):
    for block in plan_of(group, 0).blocks.values():
        for name, port in [*block.wired.inputs.items(), *block.wired.outputs.items()]:
            assert port.doc, f"{block.wired.node}.{name}"


@pytest.mark.parametrize("group", GROUPS)
def test_changing_a_number_changes_no_code(group, monkeypatch):
    def doubled(parameters):
        return {k: 2 * v if type(v) in (int, float) else v for k, v in parameters.items()}

    before = plan_of(group, 0).structure
    monkeypatch.setitem(GROUPS, group, [(k, doubled(p), i) for k, p, i in GROUPS[group]])
    assert plan_of(group, 0).structure == before
