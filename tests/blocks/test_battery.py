import numpy as np
import pytest
from plant_support import KINETIC, RESISTOR, assert_same_on_every_path, driven

from cellwire.cells.model import CellModel
from cellwire.solver.errors import InputError, RunError
from cellwire.solver.planning.plan import make_plan
from support import build

SQUARE = {"type": "square", "low": -1.0, "high": 2.0, "period": 20}
THERMAL = {"heat_capacity": 40.0, "conductance": 0.1}
UNEVEN = {**RESISTOR, "r0_charge": 0.08, "rc": [{"r": 0.02, "tau": 15}]}


def test_peng2023_reads_what_four_other_simulators_do():
    load = {"type": "square", "low": 0.3, "high": 1.3, "period": 60}
    result = driven(load, plant={"cell": "peng2023", "soc0": 0.9}, dt=0.01, duration=2700).run()
    assert result["scope.soc"][269_999] == pytest.approx(0.202329780, abs=1e-9)
    assert result["scope.voltage"][269_999] == pytest.approx(3.504344848, abs=2e-5)


def test_rc_pair_takes_the_exact_exponential_step():
    result = driven(2.0, plant={"cell": UNEVEN}, dt=10, duration=100).run(jit=False)
    t = result.time
    expected = 3 + 1.2 * (0.5 - t / 3600) - 0.1 - 0.04 * (1 - np.exp(-t / 15))
    np.testing.assert_allclose(result["scope.voltage"], expected, atol=1e-12)


@pytest.mark.parametrize(("soc0", "current"), [(1, 1), (1, 0), (0, -1), (0, 0)])
def test_runs_from_exactly_full_and_exactly_empty(soc0, current):
    result = driven(current, plant={"soc0": soc0}).run(jit=False)
    assert result.status == "ok"
    assert result["scope.soc"][-1] == pytest.approx(soc0 - current * 10 / 7200)


@pytest.mark.parametrize(
    ("current", "limits", "reason", "time"),
    [
        (20, {}, "empty", 180),
        (-20, {}, "full", 180),
        (2, {"min_voltage": 3.449}, "below min_voltage", 154),
        (-2, {"max_voltage": 3.751}, "above max_voltage", 154),
    ],
)
def test_stops_past_a_limit_with_reason_and_time_unless_told_to_go_on(
    current, limits, reason, time
):
    diagram = driven(current, plant={"cell": RESISTOR | limits}, duration=200)
    result = diagram.run(jit=False)
    assert (result.status, result.end_time) == ("stopped", time)
    assert f"t = {time} s" in result.reason and reason in result.reason
    assert diagram.run({"cell.stop_at_limits": False}, jit=False).status == "ok"


def test_cell_beyond_a_cut_off_may_be_driven_back():
    cell = RESISTOR | {"min_voltage": 3.5}
    assert driven(-1, plant={"cell": cell, "soc0": 0}).run(jit=False).status == "ok"


def test_one_ah_in_and_out_loses_what_the_efficiency_says():
    load = {"type": "square", "low": -1, "high": 1, "period": 7200}
    plant = {"cell": RESISTOR | {"coulomb_efficiency": 0.99}, "soc0": 0.25}
    soc = driven(load, plant=plant, dt=60, duration=7200).run(jit=False)["scope.soc"]
    assert (soc[-1] - soc[0]) * 2.0 == pytest.approx(-0.01, abs=1e-12)


@pytest.mark.parametrize("cell", [UNEVEN, KINETIC], ids=["circuit", "kinetic"])
@pytest.mark.parametrize(("port", "low", "high"), [("power", -9, 12), ("voltage", 3.8, 3.4)])
def test_power_and_voltage_are_met_by_a_current_that_gives_them(cell, port, low, high):
    load = SQUARE | {"low": low, "high": high}
    record = ("voltage", "current", "power")
    result = driven(load, port, record, {"cell": cell}, duration=39).run(jit=False)
    wanted = np.where(result.time % 20 < 10, low, high)
    np.testing.assert_allclose(result[f"scope.{port}"], wanted, atol=1e-10)

    replay = build({"cell": {"type": "battery", "cell": cell, "soc0": 0.5}}, ["amps -> cell"],
                   duration=50, inputs=["amps"]).start(jit=False)  # fmt: skip
    for current, voltage in zip(result["scope.current"], result["scope.voltage"], strict=True):
        replay.step(amps=current)
        assert replay["cell.voltage"] == pytest.approx(voltage, abs=1e-12)


def test_power_beyond_the_cell_stops_with_both_figures_or_else_gives_its_most():
    diagram = driven(100, "power", ("power", "voltage"))
    result = diagram.run(jit=False)
    assert result.status == "stopped"
    assert "asked for 100 W and can give 64.8 W" in result.reason  # 3.6² / (4·0.05)
    going = diagram.run({"cell.stop_at_limits": False}, jit=False)
    assert going.status == "ok"
    assert (going["scope.power"][0], going["scope.voltage"][0]) == pytest.approx((64.8, 1.8))


@pytest.mark.parametrize("plant", [{}, {"type": "pack", "series": 1}], ids=["battery", "pack"])
def test_most_power_of_a_nonlinear_cell_is_the_top_of_its_curve(plant):
    current = np.linspace(0, 600, 600_001)
    most = np.max(current * (3.6 - 0.005 * current - 0.05 * np.arcsinh(current / 0.1)))
    result = driven(1000, "power", ["power"], {"cell": KINETIC, **plant}).run(jit=False)
    assert result.status == "stopped" and result["scope.power"][0] == pytest.approx(most)


class Lumpy(CellModel, type="test_lumpy"):
    @staticmethod
    def voltage(cell, x, current, temperature):
        return 3.6 - 0.1 * current + current * current  # it is never below 3.5975 V


def test_voltage_that_no_current_gives_fails_the_run():
    cell = {"model": "test_lumpy", "capacity_ah": 2}
    with pytest.raises(RunError, match="no current was found"):
        driven(3.5, "voltage", plant={"cell": cell}).run(jit=False)


def test_held_voltage_is_stable_at_a_step_far_longer_than_the_cell_settles_in():
    cell = RESISTOR | {"r0": 0.005, "rc": [{"r": 0.05, "tau": 1}]}
    result = driven(3.7, "voltage", plant={"cell": cell}, dt=60, duration=6000).run(jit=True)
    current, soc = result["scope.current"], result["scope.soc"]
    assert (current < 0).all() and (np.diff(current) > 0).all()
    assert soc[-1] == pytest.approx(0.7 / 1.2, abs=1e-6)
    np.testing.assert_allclose(np.diff(soc) * 7200, -60 * current[:-1], atol=1e-9)


def test_temperature_follows_the_closed_form_from_the_cell_file_or_the_block():
    record = ("temperature", "heat")
    for plant in ({"cell": RESISTOR | {"thermal": THERMAL}}, THERMAL):
        plant = plant | {"temperature": 10, "ambient": 20}
        result = driven(2, "current", record, plant, dt=50, duration=1000).run(jit=False)
        np.testing.assert_allclose(result["scope.heat"], 0.2)
        np.testing.assert_allclose(
            result["scope.temperature"], 22 - 12 * np.exp(-result.time / 400)
        )


def test_insulated_cell_keeps_its_heat_and_a_wired_ambient_is_used():
    diagram = driven(2, "current", ["temperature"], THERMAL, duration=100)
    insulated = diagram.run({"cell.conductance": 0}, jit=False)["scope.temperature"]
    assert insulated[-1] == pytest.approx(25 + 0.2 * 100 / 40)
    diagram.add("air", "constant", value=0).wire("air -> cell.ambient")
    assert diagram.run(jit=False)["scope.temperature"][-1] == pytest.approx(2 + 23 * np.exp(-0.25))


def test_heat_round_a_closed_cycle_is_the_energy_lost_hysteresis_included():
    cell = UNEVEN | {"hysteresis": {"voltage": 0.02, "rate": 50, "initial": 1}}
    load = {"type": "square", "low": 2, "high": -2, "period": 600}
    plant = {"cell": cell, **THERMAL}
    result = driven(load, "current", ("power", "heat"), plant, dt=0.5, duration=599.5).run(
        jit=False
    )
    assert result["scope.heat"].sum() == pytest.approx(-result["scope.power"].sum(), rel=2e-3)


def test_resistance_follows_a_given_or_wired_temperature():
    cell = RESISTOR | {"r0": {"temperature": [0, 40], "values": [0.1, 0.02]}}
    diagram = driven(1, plant={"cell": cell})
    assert diagram.run({"cell.temperature": 10}, jit=False)["scope.voltage"][0] == pytest.approx(
        3.52
    )
    diagram.add("chamber", "constant", value=30).wire("chamber -> cell.temperature")
    assert diagram.run(jit=False)["scope.voltage"][0] == pytest.approx(3.56)


def test_fade_shrinks_capacity_and_grows_resistance_with_throughput():
    load = {"type": "square", "low": 2, "high": -2, "period": 1800}
    plant = {"soh": 0.9, "fade": 0.1, "resistance_growth": 5}
    record = ("soh", "soc", "voltage")
    result = driven(load, "current", record, plant, dt=30, duration=7230).run(jit=False)
    soh, soc, voltage = (result[f"scope.{name}"] for name in record)
    assert soh[-2] == pytest.approx(0.8)  # 4 Ah is one full cycle
    assert soc[-2] - soc[-1] == pytest.approx(60 / (7200 * 0.8))
    assert 3 + 1.2 * soc[-2] - voltage[-2] == pytest.approx(2 * 0.05 * 1.5)


def test_soc_and_temperature_may_feed_the_current_but_voltage_may_not():
    def loop(port):
        cell = {"type": "battery", "cell": RESISTOR, **THERMAL}
        return build({"cell": cell, "law": {"type": "gain"}}, [f"cell.{port} -> law -> cell"])

    for port in ("soc", "temperature", "soh"):
        loop(port).check()
    with pytest.raises(InputError, match="algebraic"):
        loop("voltage").check()


def test_repeats_across_a_vector():
    result = driven(3.6, "power", plant={"soc0": [0.5, 1.0]}).run(jit=False)
    np.testing.assert_allclose(result["scope.voltage"] * result["scope.current"], 3.6)
    np.testing.assert_array_equal(result["scope.soc"][0], [0.5, 1.0])


@pytest.mark.parametrize(
    ("plant", "port", "wire", "message"),
    [
        ({}, "current", "load -> cell.power", "both 'current' and 'power'"),
        ({}, "comand", "", "Did you mean 'command'"),
        ({"resistance_growth": 1}, "current", "", "needs 'fade'"),
        ({}, "ambient", "", "'current' of block 'cell' .* is not connected"),
        ({}, "current", "load -> cell.ambient", "needs both 'heat_capacity' and 'conductance'"),
        ({"heat_capacity": 40}, "current", "", "needs both"),
        (THERMAL, "current", "load -> cell.temperature", "replaces the thermal state"),
        ({"cell": RESISTOR | {"r0": 0}}, "voltage", "", "no series resistance"),
    ],
)
def test_what_cannot_work_is_refused(plant, port, wire, message):
    with pytest.raises(InputError, match=message):
        driven(1, port, plant=plant).wire(*[wire] * bool(wire)).check()


@pytest.mark.parametrize("port", ["current", "power", "voltage", "temperature"])
def test_nan_on_an_input_fails_the_run(port):
    blocks = {
        "load": {"type": "constant", "value": 3.6},
        "lost": {"type": "sensor", "dropout": 1},
        "cell": {"type": "battery", "cell": RESISTOR},
    }
    wires = [f"load -> lost -> cell.{port}", *["load -> cell.current"] * (port == "temperature")]
    with pytest.raises(RunError, match=r"t = 0 s.*became nan"):
        build(blocks, wires).run(jit=False)


@pytest.mark.parametrize(
    ("port", "plant"),
    [("power", {"cell": UNEVEN, "fade": 0.01, **THERMAL}), ("power", {"cell": KINETIC})],
)
def test_every_path_gives_the_same_bits(port, plant):
    record = ("voltage", "current", "soc", "temperature", "soh")
    assert_same_on_every_path(driven(SQUARE, port, record, plant, duration=40))


def test_numbers_change_no_code():
    diagram = driven(3.7, "voltage", plant={"cell": UNEVEN, "fade": 0.01, **THERMAL})
    changes = {"cell.fade": 0, "cell.conductance": 0, "cell.soc0": 1, "cell.soh": 0.8, "dt": 100}
    one, other = (
        make_plan(d.definition.assemble().network) for d in (diagram, diagram.override(changes))
    )
    assert one.structure == other.structure
