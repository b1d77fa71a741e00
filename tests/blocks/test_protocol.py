import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plant_support import RESISTOR, assert_same_on_every_path

from cellwire.blocks.control.steps import read_step
from cellwire.solver.errors import InputError, RunError
from support import build, command

LIMITED = RESISTOR | {"min_voltage": 3.2, "max_voltage": 4.1}


def cycled(steps, plant=None, duration=20000, dt=10, **protocol):
    measured = ("voltage", "current", "soc", "temperature")
    return build(
        {
            "cycler": {"type": "protocol", "steps": steps, "capacity_ah": 2, **protocol},
            "cell": {"type": "battery", "cell": LIMITED, "soc0": 0.5, **(plant or {})},
            "scope": {"type": "scope"},
        },
        [
            "cycler.command -> cell.command",
            *(f"cell.{name} -> cycler.{name}" for name in measured),
            *(f"cell.{name} -> scope.{name}" for name in (*measured, "power")),
            *(f"cycler.{name} -> scope.{name}" for name in ("step", "cycle")),
        ],
        dt=dt,
        duration=duration,
    )


@pytest.mark.parametrize(
    ("text", "setting", "seconds", "conditions"),
    [
        (
            "Discharge at C/3 for 2 hours or until 2.5 V",
            ("rate", 1 / 3),
            7200,
            [("voltage", 2.5, 0)],
        ),
        ("Hold at 4.2 V until C/50", ("voltage", 4.2), math.inf, [("rate", 0.02, 0)]),
        ("Charge at 4.2 V until C/50", ("voltage", 4.2), math.inf, [("rate", 0.02, 0)]),
        ("Discharge at 3 V until 0.1 SOC", ("voltage", 3), math.inf, [("soc", 0.1, 0)]),
        ("Rest for 10 minutes", ("current", 0), 600, []),
        ("Charge at 0.5 C for 45 minutes", ("rate", -0.5), 2700, []),
        ("Charge at 200mA until 4.1V", ("current", -0.2), math.inf, [("voltage", 4.1, 1)]),
        ("Discharge at 200 mW for 90 seconds", ("power", 0.2), 90, []),
        ("Hold at 4.1 V for 1 hour or until 50 mA", ("voltage", 4.1), 3600, [("current", 0.05, 0)]),
        (" charge  AT 2kw for 1h 30 min.", ("power", -2000), 5400, []),
        ("Charge at 1/3C until 80% SOC", ("rate", -1 / 3), math.inf, [("soc", 0.8, 1)]),
        ("Rest until < 3.9 V or for 1 day", ("current", 0), 86400, [("voltage", 3.9, 0)]),
        ("Rest until 30 °C", ("current", 0), math.inf, [("temperature", 30, 0)]),
        (
            "Discharge at 1e1\N{NO-BREAK SPACE}A until 3 V or 0.2 SOC or until 45 degC",
            ("current", 10),
            math.inf,
            [("voltage", 3, 0), ("soc", 0.2, 0), ("temperature", 45, 1)],
        ),
    ],
)
def test_steps_are_read(text, setting, seconds, conditions):
    step = read_step(text)
    assert (step.setting, step.seconds) == (setting, seconds)
    assert [(*amount, rising) for amount, rising in step.conditions] == conditions


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Dischrage at 1C for 1 hour", "Did you mean 'Discharge'"),
        ("Charge at 1C untill 4.2 V", "Did you mean 'until'"),
        ("Charge 1C for 1 hour", "'at', 'for' or 'until' must come after"),
        ("Charge at 1C", "nothing ends the step"),
        ("Charge at 1 for 1 hour", "has no unit"),
        ("Charge at 40 °C for 1 hour", "needs a current"),
        ("Hold at 1 A for 1 hour", "needs a voltage"),
        ("Charge at -1 A for 1 hour", "the action sets the sign"),
        ("Charge at C/0 for 1 hour", "out of range"),
        ("Charge at 1e999 A for 1 hour", "out of range"),
        ("Charge at 1 MW for 1 hour", "'MW' is not a unit"),
        ("Charge at 1C until 4,2 V", "Use a point"),
        ("Charge at 1C until 45 C", "sets what 'until 45 C' waits for"),
        ("Charge at 1C until 80 SOC", "runs from 0 to 1"),
        ("Rest for 10 minuets", "Did you mean 'minutes'"),
        ("Rest until 3.9 V", "either side"),
        ("Rest at 1 A for 1 s", "no 'at'"),
        ("Rest for 1 s for 2 s", "twice"),
        ("Rest for 1 hour (1 minute period)", "sample_time"),
        ("", "not an action"),
    ],
)
def test_malformed_step_is_told_its_fault(text, message):
    with pytest.raises(ValueError, match=message):
        read_step(text)


WORDS = "Charge Rest Hold at for or until 1 0 4.2 C C/ / V A W s % SOC < above , . - e"


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.sampled_from(["Charge at", "Hold at", "Rest"]), st.lists(st.sampled_from(WORDS.split())))
def test_any_words_give_a_step_that_ends_or_a_message(start, words):
    try:
        step = read_step(" ".join([start, *words]))
    except ValueError as error:
        assert "A step reads like" in str(error) and "could not convert" not in str(error)
    else:
        assert step.conditions or 0 < step.seconds < math.inf


def test_malformed_step_is_refused_at_its_line(tmp_path):
    (file := tmp_path / "test.yaml").write_text(
        "dt: 1\nblocks:\n  cycler:\n    type: protocol\n    steps:\n      - Rest for 1 hour\n"
        "      - repeat: 2\n        steps:\n          - Rest for 1 hour\n"
        "          - Charge at 1 A untill 4.2 V\n"
    )
    done = command("check", file)
    assert done.status == 2
    assert "test.yaml:10:" in done.err and "'until'" in done.err


def test_cycle_reaches_the_cells_own_cut_offs_without_passing_them():
    steps = ["Charge at 1C until 4.1 V", "Hold at 4.1 V until C/50", "Discharge at 5 W until 3.2 V"]
    result = cycled(steps).run(jit=False)
    assert "protocol is complete" in result.reason
    step, voltage, current = (result[f"scope.{name}"] for name in ("step", "voltage", "current"))
    assert (voltage.max(), voltage.min()) == pytest.approx((4.1, 3.2), abs=1e-12)
    np.testing.assert_array_equal(current[step == 1][:-1], -2.0)
    np.testing.assert_allclose(voltage[step == 2], 4.1, atol=1e-12)
    np.testing.assert_allclose(result["scope.power"][step == 3][:-1], 5.0, atol=1e-12)
    # 1C meets 4.1 V at SOC 5/6; then the current decays with a time constant of 300 s.
    assert (step == 1).sum() * 10 == pytest.approx(1200, abs=10)
    assert (step == 2).sum() * 10 == pytest.approx(300 * np.log(50), abs=20)


def test_repeats_nest_and_set_the_duration():
    steps = [
        "Rest for 20 s",
        {"repeat": 2, "steps": ["Discharge at 1 A for 10 s", "Rest for 10 s"]},
    ]
    result = cycled(steps, duration=None, repeat=2).run(jit=False)
    assert result["scope.current"].tolist() == [0, 0, 1, 0, 1, 0] * 2 + [0]
    assert result["scope.step"].tolist() == [1, 1, 2, 3, 4, 5] * 2 + [0]
    assert result["scope.cycle"].tolist() == [1] * 6 + [2] * 7
    assert result["scope.soc"][-1] == pytest.approx(0.5 - 40 / 7200)
    assert result.metrics["cycler.cycles"] == 2


@pytest.mark.parametrize(
    ("steps", "currents"),
    [
        ("Discharge at 1 A for 20 s", [1, 1, 0]),
        ([("Discharge at 1 A for 10 s", "Charge at 2 A for 10 s")] * 2, [1, -2, 1, -2, 0]),
    ],
)
def test_step_may_stand_alone_or_in_pybamms_groups(steps, currents):
    assert cycled(steps).run(jit=False)["scope.current"].tolist() == currents


def test_rests_after_the_last_step_if_told_not_to_stop():
    result = cycled(["Discharge at 1 A for 20 s"], duration=50, stop_when_done=False).run(jit=False)
    assert result.status == "ok" and result["scope.current"].tolist() == [1, 1, 0, 0, 0, 0]


def test_steps_end_on_soc_and_temperature():
    steps = ["Discharge at 1C until 40 % SOC", "Charge at 2C until 28 °C", "Rest until 26 °C"]
    result = cycled(steps, {"heat_capacity": 40, "conductance": 0.1}).run(jit=False)
    step, temperature = result["scope.step"], result["scope.temperature"]
    assert result["scope.soc"][step == 1][-1] == pytest.approx(0.4)
    assert temperature[step == 2][-2] < 28 <= temperature[step == 2][-1]
    assert temperature[step == 3][-2] > 26 >= temperature[step == 3][-1]


def test_holds_the_voltage_of_a_pack_and_fails_on_that_of_one_cell():
    plant = {"type": "pack", "series": 3, "parallel": 2, "resistance_spread": 0.1}
    result = cycled(["Hold at 11.1 V for 1 minute"], plant).run(jit=False)
    np.testing.assert_allclose(result["scope.voltage"][:-1], 11.1)
    with pytest.raises(RunError, match="multiply by the number of cells"):
        cycled(["Charge at 1C until 4.1 V"], plant).run(jit=False)


@pytest.mark.parametrize(
    ("protocol", "message"),
    [
        ({"steps": ["Charge at 1C for 1 h"]}, "Add 'cell' or 'capacity_ah'"),
        ({"steps": ["Charge at 1 A until 4 V"]}, "'cell.voltage -> cycler.voltage'"),
        ({"steps": ["Rest for 0.25 s"]}, "'Rest for 0.25 s'.*not a whole multiple"),
        ({"steps": []}, "at least 1 item"),
        ({"steps": [{"repeats": 2, "steps": ["Rest for 1 s"]}]}, "Did you mean 'repeat'"),
        (
            {"steps": [{"repeat": 9999, "steps": [{"repeat": 9999, "steps": ["Rest for 1 s"]}]}]},
            "limit",
        ),
    ],
)
def test_what_cannot_work_is_refused(protocol, message):
    with pytest.raises(InputError, match=message):
        build({"cycler": {"type": "protocol", **protocol}}, []).check()


def test_every_path_gives_the_same_bits():
    steps = ["Charge at 2C until 3.9 V", "Hold at 3.9 V until 1C", "Discharge at 5 W for 1 min"]
    assert_same_on_every_path(cycled(steps))
