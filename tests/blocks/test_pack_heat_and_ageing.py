import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plant_support import RESISTOR, assert_same_on_every_path, driven

import cellwire
from cellwire.solver.errors import InputError

CELL = RESISTOR | {"capacity_ah": 1e5}
YEAR = 365.25 * 86400


def heated(flow=None, inlet=15, dt=10, duration=400, **pack):
    """At 2 A, a cell of 40 J/K makes 0.2 W times its `resistance_scale`."""
    pack = {"type": "pack", "cell": CELL, "heat_capacity": 40, "conductance": 0, **pack}
    record = ["cell_temperature", "heat", *["coolant_outlet", "coolant_heat"] * (flow is not None)]
    diagram = driven(2, record=record, plant=pack, dt=dt, duration=duration)
    if flow is not None:
        diagram.add("pump", "constant", value=flow).add("chiller", "constant", value=inlet)
        diagram.wire("pump -> cell.coolant_flow", "chiller -> cell.coolant_inlet")
    return diagram


@pytest.mark.parametrize(("dt", "tolerance"), [(1, 2e-4), (10, 2e-3), (1e5, 0.05)])
def test_two_cells_follow_the_closed_form(dt, tolerance):
    pack = {"conductance": 0.02, "neighbour_conductance": 0.1, "resistance_scale": [3, 1]}
    result = heated(series=2, dt=dt, duration=40 * dt, **pack).run(jit=False)
    mean = 25 - 0.4 / 0.02 * np.expm1(-0.02 * result.time / 40)
    half_gap = -0.2 / 0.22 * np.expm1(-0.22 * result.time / 40)
    hot, cool = result["scope.cell_temperature"].T
    np.testing.assert_allclose((hot - cool) / 2, half_gap, atol=1e-9)
    np.testing.assert_allclose((hot + cool) / 2, mean, atol=tolerance if dt < 1e5 else 0.5)
    assert (hot + cool)[-1] / 2 == pytest.approx(mean[-1], abs=tolerance)


@pytest.mark.parametrize("dt", [100, 1e5])
@pytest.mark.parametrize("rows", [1, 2])
def test_steady_coolant_warms_by_each_cells_heat(dt, rows):
    pack = {"series": 6, "rows": rows, "coolant_conductance": 0.5, "coolant_specific_heat": 4000}
    result = heated(1e-4, dt=dt, duration=100 * dt, **pack).run(jit=False)
    rate = 0.4 / rows
    reaching = 15 + 0.2 / rate * np.tile(np.arange(6 // rows), rows)
    expected = reaching + 0.2 / (rate * (1 - math.exp(-0.5 / rate)))
    np.testing.assert_allclose(result["scope.cell_temperature"][-1], expected, atol=1e-9)
    assert result["scope.coolant_outlet"][-1] == pytest.approx(15 + 1.2 / 0.4)
    assert result["scope.coolant_heat"][-1] == pytest.approx(1.2)


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(
    dt=st.sampled_from([0.01, 1, 100, 1e5]),
    flow=st.sampled_from([0, 1e-6, 1e-3, 10]),
    touching=st.sampled_from([0, 0.1, 100]),
    rows=st.sampled_from([1, 2, 3, 6]),
)
def test_network_conserves_energy_and_never_undershoots_its_inlet(dt, flow, touching, rows):
    pack = {"series": 3, "parallel": 2, "rows": rows, "resistance_spread": 0.3}
    pack |= {"neighbour_conductance": touching, "coolant_conductance": 2}
    result = heated(flow, dt=dt, duration=8 * dt, **pack).run(jit=False)
    temperature, taken = result["scope.cell_temperature"], result["scope.coolant_heat"][1:]
    stored = 40 * np.diff(temperature.sum(axis=1))
    np.testing.assert_allclose(stored, dt * (result["scope.heat"][:-1] - taken), 1e-7, 1e-8 * dt)
    np.testing.assert_allclose(taken, flow * 3400 * (result["scope.coolant_outlet"][1:] - 15), 1e-7)
    assert temperature.min() >= 15


@pytest.mark.parametrize(
    ("flow", "pack", "message"),
    [
        (None, {"coolant_conductance": 1}, "needs a flow"),
        (1, {"neighbour_conductance": 1}, "needs `coolant_conductance`"),
        (None, {"neighbour_conductance": 1, "rows": 2}, "3 cells do not make 2 equal rows"),
        (None, {"neighbour_conductance": 1, "heat_capacity": None}, "'heat_capacity'"),
        (None, {"soh": {3: 0.8}}, "from 0 to 2"),
        (None, {"soh.one": 0.8}, "none of its cells"),
        (None, {"soh.1": 80}, "less than or equal to 1.5"),
    ],
)
def test_what_cannot_work_is_refused(flow, pack, message):
    with pytest.raises(InputError, match=message):
        heated(flow, series=3, **pack).check()


@pytest.mark.parametrize("plant", [{}, {"type": "pack", "series": 2}], ids=["battery", "pack"])
@pytest.mark.parametrize("steps", [1, 50])
def test_calendar_loss_follows_arrhenius_and_the_root_of_time(plant, steps):
    plant = plant | {"calendar_fade": 0.02, "temperature": 45, "soc0": 0.9, "calendar_years": 1}
    result = driven(0, record=["soh"], plant=plant, dt=YEAR / steps, duration=YEAR).run(jit=False)
    factor = math.exp(50000 / 8.314462618 * (1 / 298.15 - 1 / 318.15) + 0.4)
    assert result["scope.soh"][-1] == pytest.approx(1 - 0.02 * (math.sqrt(1 + factor**2) - 1))


def test_pack_ages_as_its_cells_do_alone():
    load = {"type": "square", "low": 2, "high": -2, "period": 1800}
    ageing = {"fade": 0.1, "calendar_fade": 0.5, "resistance_growth": 5, "soh": [1, 0.8]}
    timing = {"dt": 60, "duration": 7200}
    names = ("soh", "soc", "voltage")
    alone = driven(load, "current", names, ageing, **timing).run(jit=False)
    plant = {"type": "pack", "series": 2, **ageing}
    record = ["soh", *(f"group_{name}" for name in names)]
    together = driven(load, "current", record, plant, **timing).run(jit=False)
    for name in names:
        np.testing.assert_allclose(together[f"scope.group_{name}"], alone[f"scope.{name}"], 1e-12)
    assert together["scope.soh"][-1] == pytest.approx(alone["scope.soh"][-1, 1])


@pytest.mark.parametrize(
    ("written", "overrides", "expected"),
    [
        ("", {"pack.soh.1": 0.8}, [1, 0.8, 1]),
        ("soh: 0.9", {"pack.soh.1": 0.8, "pack.soh.2": 0.7}, [0.9, 0.8, 0.7]),
        ("soh: $health", {"pack.soh.1": 0.8}, [0.95, 0.8, 0.95]),
        ("soh: [1, 0.9, 0.7]", {"pack.soh.1": 0.8}, [1, 0.8, 0.7]),
        ("soh: {1: 0.8, others: 0.9}", {"pack.soh.1": 0.7}, [0.9, 0.7, 0.9]),
        ("soh: 0.9, soh.1: 0.8", {}, [0.9, 0.8, 0.9]),
        ("soh.1: 0.8", {"pack.soh.1": 0.7, "pack.soh": 0.9}, [0.9, 0.7, 0.9]),
    ],
)
def test_one_weak_cell_is_one_setting(tmp_path, written, overrides, expected):
    (file := tmp_path / "weak.yaml").write_text(
        "dt: 1\nduration: 1\nparameters: {health: 0.95}\nblocks:\n  scope: {type: scope}\n"
        "  load: {type: constant, value: 1}\n"
        f"  pack: {{type: pack, cell: peng2023, series: 3, {written}}}\n"
        "wires: [load -> pack, pack.cell_soh -> scope.soh]\n"
    )
    diagram = cellwire.load(file).override(overrides)
    diagram.save(tmp_path / "saved.yaml")
    for each in (diagram, cellwire.load(tmp_path / "saved.yaml")):
        np.testing.assert_allclose(each.run(jit=False)["scope.soh"][0], expected)


def test_saved_pack_keeps_what_has_faded_and_takes_a_new_weak_cell(tmp_path):
    plant = {"type": "pack", "series": 2, "fade": 0.9, "resistance_growth": 2}
    diagram = driven(2, record=["cell_soh", "voltage"], plant=plant, duration=20)
    whole = diagram.run(jit=False)
    diagram.run({"duration": 10}, jit=False, save_state=(file := tmp_path / "aged.json"))
    resumed = diagram.run(jit=False, from_state=file)
    assert resumed["scope.voltage"][-1] == whole["scope.voltage"][-1]
    weak = diagram.run({"cell.soh.1": 0.8}, jit=False, from_state=file)
    np.testing.assert_allclose(weak["scope.cell_soh"][-1], np.array([1, 0.8]) - 0.9 * 40 / 14400)


def resumed(path, plant, changes):
    """A plant at 2 A, saved after 10 s and continued with these changes."""
    diagram = driven(2, record=["soh", "temperature"], plant=plant, duration=20)
    diagram.run({"duration": 10}, jit=False, save_state=path / "state.json")
    return diagram.run(changes, jit=False, from_state=path / "state.json")


@pytest.mark.parametrize("plant", [{}, {"type": "pack", "series": 2}], ids=["battery", "pack"])
class TestSavedPlant:
    @pytest.mark.parametrize("fade", [None, 0.9])
    def test_new_soh_counts_less_what_has_faded(self, tmp_path, plant, fade):
        soh = resumed(tmp_path, plant | {"fade": fade}, {"cell.soh": 0.8})["scope.soh"]
        np.testing.assert_allclose(soh, 0.8 - (fade or 0) * 2 * np.arange(11, 21) / 14400)

    def test_age_is_kept_or_refused_but_never_dropped(self, tmp_path, plant):
        soh = resumed(tmp_path, plant | {"fade": 0.9}, {"cell.fade": 0})["scope.soh"]
        np.testing.assert_allclose(soh, 1 - 0.9 * 22 / 14400)
        with pytest.raises(InputError, match=r"'cell' .* it had aged .* Set 'fade' to 0"):
            resumed(tmp_path, plant | {"fade": 0.9}, {"cell.fade": None})

    def test_new_temperature_counts_unless_it_is_a_state(self, tmp_path, plant):
        cold = {"cell.temperature": 0}
        assert not resumed(tmp_path, plant, cold)["scope.temperature"].any()
        insulated = plant | {"heat_capacity": 40, "conductance": 0}
        warm = resumed(tmp_path, insulated, cold)["scope.temperature"]
        assert warm[0] == pytest.approx(25 + 11 * 0.2 / 40)

    def test_limit_that_stopped_the_saved_run_stops_the_next(self, tmp_path, plant):
        assert "is empty" in resumed(tmp_path, plant | {"soc0": 0.001}, {}).reason


def test_group_that_is_overcharged_stops_the_run_though_the_one_before_it_is_bled():
    diagram = driven(-0.05, plant={"type": "pack", "series": 2, "soc0": [0.5, 1]})
    diagram.add("bleed", "constant", value=[0.1, 0]).wire("bleed -> cell.balancing")
    assert "is full. That is group 1" in diagram.run(jit=False).reason


def test_every_path_gives_the_same_bits():
    pack = {"neighbour_conductance": 0.1, "coolant_conductance": 1, "calendar_fade": 0.1}
    assert_same_on_every_path(heated(1e-3, series=4, resistance_spread=0.2, **pack))
