"""A NaN is a lost sample. What remembers holds through it, and lifts no limit because of it."""

from math import nan

import numpy as np
import pytest
from feeding import fed, response

from support import build


def outputs(block, port, **inputs):
    return fed(block, outputs=(port,), **inputs).run(jit=False)[f"scope.{port}"]


PI = {"type": "pid", "kp": 2, "ki": 1}
LAG = {"type": "transfer_function", "denominator": [1, -0.5], "discrete": True}
ADDER = {"type": "state_space", "a": 1, "b": [[1, 1]], "c": 1, "discrete": True}


@pytest.mark.parametrize(
    ("block", "inputs", "expected"),
    [
        (PI, {"setpoint": [1, 1, nan, nan, 1]}, [2, 3, 3, 3, 4]),
        (PI | {"initial": 5}, {"setpoint": [1] * 3, "measurement": [nan, 0, 0]}, [5, 7, 8]),
        (PI, {"setpoint": [1, nan, nan], "max": [9, 1, 9]}, [2, 1, 1]),
        (PI, {"setpoint": [1, 1, 1], "max": [1, nan, 9]}, [1, 1, 2]),
        (PI, {"setpoint": [1, 1, nan, 1], "reset": [0, 0, 1, 0]}, [2, 3, 2, 2]),
        ({"type": "pid", "kp": 0, "kd": 1}, {"setpoint": [nan, 5, 6, nan, 8]}, [0, 0, 1, 1, 1]),
        ({"type": "integrator"}, {"signal": [1, nan, 2, 0]}, [0, 1, 1, 3]),
        (LAG, {"signal": [4, nan, 4, 0]}, [0, 4, 4, 6]),
        (LAG | {"numerator": [1, 0]}, {"signal": [4, nan, 4]}, [4, 4, 6]),
        (ADDER, {"signal": [[1, 2], [1, nan], [1, 1], [0, 0]]}, [0, 3, 3, 5]),
    ],
)
def test_controllers_and_filters_hold(block, inputs, expected):
    assert response(block, **inputs).ravel().tolist() == expected


def test_a_voltage_loop_ends_where_it_would_have_without_the_dropout():
    diagram = build(
        {
            "target": {"type": "constant", "value": 4.05},
            "pi": {"type": "pid", "kp": -3, "ki": -2, "min": -0.8, "max": 0},
            "cell": {"type": "battery", "cell": "peng2023", "soc0": 0.5},
            "late": {"type": "delay", "initial": 3.8},
            "lost": {"type": "fault", "kind": "dropout", "start": 100, "duration": 0.5},
            "scope": {"type": "scope"},
        },
        [
            "target -> pi.setpoint",
            "cell.voltage -> late -> lost -> pi.measurement",
            "pi -> cell.current",
            "cell.voltage -> scope.v",
        ],
        dt=0.5,
        duration=2500,
    )
    lost, whole = diagram.run(), diagram.run({"lost.kind": "none"})
    assert lost.status == "ok"
    assert lost["scope.v"] == pytest.approx(whole["scope.v"], abs=1e-4)
    assert lost["scope.v"][-1] == pytest.approx(4.05, abs=1e-3)


CHARGER = {"type": "cccv", "current": 2, "voltage": 4, "stop_when_done": False}


def test_a_charger_keeps_its_last_scale_and_gives_nothing_before_it_has_one():
    assert outputs(CHARGER, "command", scale=[nan, 0.5, nan, 1])[:, 0].tolist() == [0, -1, -1, -2]


@pytest.mark.parametrize(
    ("limit", "port"), [({"cutoff": 0.6}, "current"), ({"target_soc": 0.4}, "soc")]
)
def test_a_lost_reading_neither_restarts_nor_ends_a_chargers_debounce(limit, port):
    done = outputs(CHARGER | limit | {"debounce": 2}, "done", **{port: [0.5, nan, nan, 0.5, 0.5]})
    assert done.tolist() == [0, 0, 0, 0, 1]


def test_a_lost_reading_ends_no_step_of_a_protocol():
    block = {"type": "protocol", "steps": ["Discharge at 1 A until 3 V", "Rest for 9 s"]}
    assert outputs(block, "step", voltage=[4, nan, 2.9, nan, 4]).tolist() == [1, 1, 1, 2, 2]


def test_losing_the_hottest_cell_lifts_no_derating():
    block, readings = {"type": "derating", "hot": [40, 60]}, [[20, 55], [20, nan], [20, 50], [0, 0]]
    assert outputs(block, "charge", temperature=readings).tolist() == [0, 0.25, 0.25, 0.5]


def test_losing_the_lowest_cell_neither_restarts_the_delay_nor_closes_a_protection():
    block = {"type": "protection", "min_voltage": 3, "delay": 2}
    readings = [[4, low] for low in (2, nan, 2, nan, 4, 4)]
    assert outputs(block, "discharge", voltage=readings).tolist() == [1, 1, 1, 0, 0, 1]


@pytest.mark.parametrize("lost", [[nan, 4.0], [3.0, nan]])
def test_a_balancer_pauses_and_then_bleeds_on_to_its_release(lost):
    block = {"type": "balancer", "resistance": 1, "threshold": 0.8, "release": 0.2}
    bled = outputs(block, "current", voltage=[[3, 4], lost, [3, 3.5], [3, 3.1], [3, 3.5], [3, 3]])
    assert bled[:, 1].tolist() == [0, 4, 0, 3.5, 0, 0]


@pytest.mark.parametrize(
    ("kind", "output", "inputs", "port"),
    [
        ("available_power", "discharge_current", {"soc": 0.04, "soc_std": 0.012}, "soc_std"),
        ("deviations", "soc", {"soc": 0.5, "voltage": [3.8, 3.9]}, "soc"),
        ("deviations", "soc", {"soc": 0.5, "voltage": [3.8, 3.9], "balancing": 0.1}, "balancing"),
    ],
)
def test_estimators_for_control_use_the_last_value(kind, output, inputs, port):
    block = {"type": kind, "cell": "peng2023"}
    whole = {name: [value] * 4 for name, value in (inputs | {"current": 0.0}).items()}
    lost = whole | {port: [inputs[port], nan, nan, inputs[port]]}
    assert np.array_equal(outputs(block, output, **lost), outputs(block, output, **whole))
