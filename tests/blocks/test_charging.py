"""Charging as it is done: to a cell's ends, again and again, on its worst cell, between drives."""

import math

import numpy as np
import pytest
from plant_support import KINETIC, RESISTOR, assert_same_on_every_path

import cellwire
from cellwire.solver.errors import InputError
from cellwire.workflows.shipped import KINDS
from support import build

KNEELESS = RESISTOR | {"min_voltage": 2.5, "max_voltage": 4.3}
"""Its OCV runs from 3 to 4.2 V, so neither cut-off is reached from SOC 0 to 1."""
PACK = {"type": "pack", "series": 3}


def cycled(steps, cell=KNEELESS, plant=None, dt=60, record=(), voltage="voltage", **protocol):
    return build(
        {
            "cycler": {"type": "protocol", "steps": steps, "cell": cell, **protocol},
            "cell": {"type": "battery", "cell": cell, "soc0": 0.5, **(plant or {})},
            "scope": {"type": "scope"},
        },
        [
            "cycler.command -> cell.command",
            f"cell.{voltage} -> cycler.voltage",
            *(f"cell.{name} -> cycler.{name}" for name in ("current", "soc")),
            *(f"cell.{name} -> scope.{name}" for name in ("current", "soc", "voltage", *record)),
            "cycler.step -> scope.step",
        ],
        dt=dt,
        duration=60000,
    )


def standard_cycle(low, high):
    return [
        f"Charge at C/2 until {high} V",
        f"Hold at {high} V until C/20",
        "Rest for 30 min",
        f"Discharge at C/2 until {low} V",
        "Rest for 30 min",
    ]


def discharged_ah(result, dt):
    assert "protocol is complete" in result.reason
    return result["scope.current"][result["scope.step"] == 4].sum() * dt / 3600


@pytest.mark.parametrize("name", list(KINDS["cell"].shipped()))
def test_every_shipped_cell_completes_a_standard_cycle_and_gives_about_its_capacity(name):
    cell = cellwire.load_cell(name)
    result = cycled(standard_cycle(cell.min_voltage, cell.max_voltage), name, dt=10).run()
    assert 0.92 < discharged_ah(result, 10) / cell.capacity_ah < 1.03


def test_held_voltage_takes_a_sample_of_days_but_not_a_cell_with_no_resistance_to_speak_of():
    cycled(["Hold at 4 V for 30 days"], RESISTOR, dt=86400 * 30).override(
        {"cell.cell.r0": 1e-3, "duration": 86400 * 30}
    ).check()
    with pytest.raises(InputError, match="far too long to hold a voltage"):
        cycled(["Hold at 4 V for 1 min"], RESISTOR | {"r0": 1e-9}).check()


@pytest.mark.parametrize("stops", [True, False])
@pytest.mark.parametrize("cell", [KNEELESS, KINETIC], ids=["circuit", "kinetic"])
def test_cell_without_knees_gives_exactly_its_capacity(cell, stops):
    plant = {"soh": 0.9, "stop_at_limits": stops}
    result = cycled(standard_cycle(2.5, 4.6 if cell is KINETIC else 4.3), cell, plant).run(
        jit=False
    )
    assert discharged_ah(result, 60) == pytest.approx(1.8, abs=1e-9)
    assert result["scope.voltage"].min() == pytest.approx(2.5)


def test_cells_in_parallel_each_fill_and_empty_exactly():
    plant = PACK | {"parallel": 2, "soh": [1, 0.8] * 3, "resistance_scale": [1, 3] * 3}
    result = cycled(standard_cycle(7.5, 12.9), plant=plant, record=["cell_soc"]).run(jit=False)
    assert discharged_ah(result, 60) == pytest.approx(3.6, abs=1e-9)
    soc = result["scope.cell_soc"]
    assert (soc.min(), soc.max()) == pytest.approx((0, 1), abs=1e-9)


@pytest.mark.parametrize(
    ("step", "plant", "reason"),
    [
        ("Discharge at 1C until 2 V", {}, "empty"),
        ("Charge at 1C for 2 h", {}, "full"),
        ("Discharge at 1C until 7.5 V", PACK | {"soc0": [0.5, 0.2, 0.5]}, "empty. That is group 1"),
    ],
)
def test_run_still_stops_where_no_limit_protects_the_cell(step, plant, reason):
    assert reason in cycled([step], plant=plant).run(jit=False).reason


@pytest.mark.parametrize("plant", [{}, PACK], ids=["battery", "pack"])
@pytest.mark.parametrize("soc0", [0.5, 0.999, 1])
def test_step_may_end_at_full_or_empty(plant, soc0):
    steps = ["Charge at C/3 until 100 % SOC", "Rest for 1 min", "Discharge at 5 W until 0 % SOC"]
    result = cycled(steps, RESISTOR, plant | {"soc0": soc0}).run(jit=False)
    assert "protocol is complete" in result.reason
    assert (result["scope.soc"].max(), result["scope.soc"][-1]) == pytest.approx((1, 0), abs=1e-9)


def test_estimate_that_never_reads_full_does_not_hide_a_full_cell():
    blocks = {
        "cycler": {"type": "protocol", "steps": "Charge at 1 A until 100 % SOC"},
        "cell": {"type": "battery", "cell": RESISTOR, "soc0": 0.9},
        "low": {"type": "sensor", "bias": -0.01},
    }
    wires = ["cycler.command -> cell.command", "cell.soc -> low -> cycler.soc"]
    assert "is full" in build(blocks, wires, dt=60, duration=9000).run(jit=False).reason


def test_steps_whose_soc_is_already_met_are_skipped():
    pulses = {
        "repeat": 20,
        "steps": ["Discharge at 1C for 2 min or until 50 % SOC", "Rest for 1 min"],
    }
    result = cycled([pulses], plant={"soc0": 0.6}).run(jit=False)
    assert result["scope.soc"][-1] == pytest.approx(0.5)
    assert result.end_time == 3 * 120 + 20 * 60


def test_first_step_is_skipped_too():
    result = cycled(["Discharge at 1C until 60 % SOC", "Charge at 1 A for 1 min"]).run(jit=False)
    assert result["scope.current"].tolist() == [-1, 0]


def test_cycle_of_nothing_but_skipped_steps_rests():
    steps = ["Rest for 1 min", {"repeat": 3, "steps": "Charge at 1C until 20 % SOC"}]
    assert not cycled(steps, repeat=3).run(jit=False)["scope.current"].any()


def test_gentler_step_to_the_same_voltage_is_not_skipped():
    steps = ["Discharge at 2C until 3.2 V", "Discharge at C/5 until 3.2 V"]
    soc = cycled(steps, dt=10).run(jit=False)["scope.soc"]
    assert soc[-1] == pytest.approx((0.2 + 0.4 * 0.05) / 1.2, abs=1e-3)


def per_cell():
    plant = PACK | {"soc0": [0.5, 0.6, 0.4], "soh": {1: 0.8}}
    options = {"record": ["group_voltage"], "voltage": "group_voltage", "per_cell": True}
    return cycled(standard_cycle(3.1, 4.1), plant=plant, **options)


def test_protocol_regulates_on_the_highest_and_the_lowest_cell():
    result = per_cell().run(jit=False)
    step, groups = result["scope.step"], result["scope.group_voltage"]
    assert "protocol is complete" in result.reason and (step == 2).sum() > 5
    np.testing.assert_allclose(groups[step == 2, 1], 4.1, atol=1e-12)
    assert (groups.min(), groups.max()) == pytest.approx((3.1, 4.1), abs=1e-12)


def commuting(wire="plugged", drive="current", plant=None, **charger):
    """Each 4,000 s, a drive of 1,000 s and then the charger."""
    day = {"type": "table", "time": [0, 1000, 4000], "repeat": "forever"}
    blocks = {
        "plug": {**day, "values": [0, 1, 1]},
        "drive": {**day, "values": [1, 0, 0]},
        "charger": {"type": "cccv", "current": 2, "cutoff": 0.1, **charger},
        "pick": {"type": "changeover"},
        "cell": {"type": "battery", "cell": KNEELESS, "soc0": 0.8, **(plant or {})},
        "scope": {"type": "scope"},
    }
    if "steps" in charger:
        blocks["charger"] = {"type": "protocol", **charger}
    wires = [
        f"plug -> charger.{wire}",
        "plug -> pick.charging",
        f"drive -> pick.{drive}",
        "charger.command -> pick.charger",
        "pick -> cell.command",
        "cell.current -> charger.current",
        "charger.done -> scope.done",
        *(f"cell.{name} -> scope.{name}" for name in ("soc", "current", "power")),
    ]
    return build(blocks, wires, dt=20, duration=11990)


@pytest.mark.parametrize(
    ("wire", "drive", "charger"),
    [
        ("plugged", "current", {"voltage": 4.0}),
        ("scale", "power", {"voltage": 4.0, "stop_when_done": False}),
        ("plugged", "power", {"cell_voltage": 4.0}),
        ("plugged", "current", {"steps": ["Charge at 1 A for 1 min", "Hold at 4 V until 0.1 A"]}),
    ],
)
def test_charger_starts_again_each_time_that_it_is_plugged_in(wire, drive, charger):
    result = commuting(wire, drive, **charger).run(jit=False)
    days = result["scope.soc"].reshape(3, -1)
    assert (days[:, 50] < 0.8).all()
    # It tapers to 0.1 A at this SOC, and takes up to two samples more.
    assert (abs(days[:, -1] - (1 - 0.1 * 0.05) / 1.2) < 2 * 0.1 * 20 / 7200).all()
    np.testing.assert_allclose(result[f"scope.{drive}"].reshape(3, -1)[:, :50], 1)
    np.testing.assert_array_equal(result["scope.done"].reshape(3, -1)[:, [52, -1]], [[0, 1]] * 3)
    assert result.metrics["charger.cycles" if "steps" in charger else "charger.charges"] == 3


@pytest.mark.parametrize(("voltage", "highest"), [(12.0, 4.0), (11.1, 3.78)])
def test_cccv_holds_the_highest_cell_or_the_pack_whichever_comes_first(voltage, highest):
    plant = PACK | {"soc0": {0: 0.6, "others": 0.5}}
    diagram = commuting(plant=plant, cell_voltage=4.0, voltage=voltage)
    result = diagram.wire("cell.group_voltage -> scope.groups").run(jit=False)
    assert result["scope.groups"].max() == pytest.approx(highest, abs=1e-12)


def test_step_plays_a_drive_cycle_until_its_limit_and_does_not_pass_it():
    steps = [{"play": {"type": "dst", "c_rate": 2}, "until": "3.2 V"}, "Rest for 8 s"]
    result = cycled(steps, dt=4).run(jit=False)
    blocks = {"load": {"type": "dst", "peak": 4}, "scope": {"type": "scope"}}
    alone = build(blocks, ["load -> scope.amps"], dt=4, duration=result.end_time).run(jit=False)
    played = result["scope.current"][result["scope.step"] == 1][:-1]
    np.testing.assert_array_equal(played, alone["scope.amps"][: len(played)])
    assert len(played) > 180 and result["scope.voltage"].min() == pytest.approx(3.2, abs=1e-12)


def test_step_plays_a_log_once_or_over_and_over(tmp_path):
    (file := tmp_path / "load.csv").write_text("time_s,current_A\n0,1\n60,1\n120,1\n180,1\n")
    log = {"type": "log", "file": str(file), "scale": 2}
    steps = [{"play": log}, {"play": log, "until": "10 % SOC or for 5 min"}]
    result = cycled(steps).run({"duration": None}, jit=False)
    assert result["scope.step"].tolist() == [1] * 3 + [2] * 5 + [0]
    assert result["scope.current"].tolist() == [2] * 8 + [0]


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"play": "wltp"}, "Did you mean 'wltc'"),
        ({"play": {"type": "dst"}}, "needs a size"),
        ({"play": "wltc", "until": "3 Volts"}, "'Volts' is not a unit"),
        ({"play": {"type": "wltc", "start": 5}}, "Remove its 'start'"),
        ({"until": "3 V"}, "play"),
        ({"play": "wltc", "for": "1 hour"}, "no 'for'. Give a time as 'until: for 2 hours'"),
        ({"play": "wltc", "repeat": 3}, "such as 'repeat', in 'play'"),
        ({"play": "wltc", "until": "45 °C"}, "cell.temperature -> cycler.temperature"),
    ],
)
def test_played_step_that_cannot_work_is_refused(step, message):
    with pytest.raises(InputError, match=message):
        cycled([step]).check()


def test_group_voltages_need_per_cell():
    with pytest.raises(InputError, match="per_cell"):
        cycled(["Rest for 1 min"], plant=PACK, voltage="group_voltage").check()


def switched(load="current", precharge=None, **contactor):
    """A 3.6 V cell, switched on from 0.1 to 1 s."""
    blocks = {
        "key": {"type": "table", "time": [0, 0.1, 1], "values": [0, 1, 0]},
        "load": {"type": "constant", "value": 2},
        "main": {"type": "contactor", **contactor},
        "cell": {"type": "battery", "cell": RESISTOR | {"r0": 1e-6}, "soc0": 0.5},
        "scope": {"type": "scope"},
    }
    wires = ["key -> main.close", f"main.out -> cell.{load}", "cell.voltage -> main.voltage"]
    wires += [f"main.{name} -> scope.{name}" for name in ("closed", "link_voltage")]
    wires += ["cell.current -> scope.current"]
    if load == "command":
        blocks["load"] = {"type": "protocol", "steps": "Discharge at 2 A for 1 h"}
    if precharge is not None:
        blocks["early"] = {"type": "constant", "value": precharge}
        wires += ["early -> main.precharge"]
    source = "load.command" if load == "command" else "load"
    return build(blocks, [*wires, f"{source} -> main.{load}"], dt=0.01, duration=2)


LINK = {"capacitance": 1e-3, "resistance": 100}


@pytest.mark.parametrize("load", ["current", "power", "command"])
def test_contactor_precharges_its_link_and_then_closes(load):
    result = switched(load, **LINK).run(jit=False)
    closed, link, current = (result[f"scope.{n}"] for n in ("closed", "link_voltage", "current"))
    closes = 10 + math.ceil(10 * math.log(20))
    assert np.flatnonzero(closed).tolist() == list(range(closes, 100))
    np.testing.assert_allclose(link[10:closes], -3.6 * np.expm1(-np.arange(30) / 10), atol=1e-5)
    assert current[:closes].sum() * 0.01 == pytest.approx(1e-3 * link[closes], rel=1e-5)
    np.testing.assert_allclose(current[closes:100], 2 / 3.6 if load == "power" else 2, rtol=1e-3)
    assert not current[100:].any() and link[200] == pytest.approx(3.6 / math.e, rel=1e-3)
    assert result.metrics["main.closing_voltage"] == pytest.approx(3.6 * math.exp(-3), rel=1e-3)
    assert result.metrics["main.closings"] == 1
    assert result.metrics["main.breaking_current"] == pytest.approx(current[99], rel=1e-3)


@pytest.mark.parametrize(("soc0", "charges", "done_at"), [(0.5, True, math.nan), (1, False, 36)])
def test_plugged_charger_waits_for_the_precharge_before_it_takes_a_cell_for_full(
    soc0, charges, done_at
):
    blocks = {
        "plug": {"type": "step", "time": 5},
        "charger": {"type": "cccv", "current": 1, "voltage": 4.1, "cutoff": 0.1},
        "main": {"type": "contactor", "capacitance": 0.002, "resistance": 2000},
        "cell": {"type": "battery", "cell": RESISTOR, "soc0": soc0},
        "scope": {"type": "scope"},
    }
    wires = ["plug -> charger.plugged", "plug -> main.close", "charger.command -> main.command"]
    wires += ["main.out -> cell.command", "cell.voltage -> main.voltage"]
    wires += ["cell.current -> charger.current", "cell.current -> scope.current"]
    result = build(blocks, wires, duration=60).run(jit=False)
    assert result["scope.current"][-1] == (-1 if charges else 0)
    np.testing.assert_equal(result.metrics["charger.charge_time"], done_at)


def test_contactor_with_no_link_is_a_plain_switch():
    current = switched().run(jit=False)["scope.current"]
    assert current.tolist() == [0] * 10 + [2] * 90 + [0] * 101


@pytest.mark.parametrize(("precharge", "welded"), [(0, 1), (1, 0)])
def test_contactor_welds_if_it_closes_without_precharge(precharge, welded):
    result = switched(precharge=precharge, weld_voltage=2, **LINK).run(jit=False)
    assert result.metrics["main.welded"] == result["scope.closed"][-1] == welded


def test_every_path_gives_the_same_bits():
    assert_same_on_every_path(per_cell())
    assert_same_on_every_path(switched("command", **LINK))
