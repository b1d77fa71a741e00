"""The single-particle model with electrolyte. benchmarks/electrochemical.py compares it whole."""

import math

import numpy as np
import pytest
from plant_support import assert_same_on_every_path, driven
from scipy.optimize import brentq

import cellwire
from cellwire.cells.electrochemical import electrolyte, particle
from cellwire.cells.model import in_python
from support import build, command, estimation

CHEN = cellwire.load_cell("chen2020")
F, R = 96485.33212, 8.314462618
SIGNALS = ("voltage", "current", "soc", "temperature", "heat", "anode_potential")


def stepped(cell, dt, currents, soc=0.7, temperature=25.0):
    """The equations, and the state after each current."""
    model, states = in_python(cell.equations(dt)), [cell.rested(soc)]
    for current in currents:
        states.append(np.empty_like(states[0]))
        model.step(states[-2], current, temperature, states[-1])
    return model, states[1:]


def run(load, duration, dt=1.0, **plant):
    plant = {"cell": "chen2020", "soc0": 1.0, "heat_capacity": 1e12, "conductance": 0, **plant}
    return driven(load, record=SIGNALS, plant=plant, dt=dt, duration=duration).run()


@pytest.mark.parametrize("dt", [0.01, 1.0, 300.0])
def test_lithium_is_conserved_in_the_particles_and_in_the_salt(dt):
    currents = np.random.default_rng(1).uniform(-5.0, 6.0, 30)
    model, states = stepped(CHEN, dt, currents)
    # Moles at stoichiometry 1, from the paper's volume fractions.
    anode, cathode = 0.1027 * np.array([85.2e-6 * 0.75 * 33133, 75.6e-6 * 0.665 * 63104])
    layers = electrolyte.PER_ELECTRODE
    pores = np.repeat([85.2 * 0.25 / layers, 12 * 0.47, 75.6 * 0.335 / layers], [layers, 1, layers])

    def lithium(x):
        means = [particle.mean_stoichiometry(each, x) for each in (model.anode, model.cathode)]
        return np.array([anode, cathode]) * means

    for x, charge in zip(states, np.cumsum(currents) * dt, strict=True):
        moved = lithium(x) - lithium(CHEN.rested(0.7))
        np.testing.assert_allclose(moved, [-charge / F, charge / F], rtol=1e-6, atol=1e-14)
        assert abs(pores @ x[electrolyte.NEGATIVE :]) < 1e-12 * pores.sum()
    assert np.abs(states[-1][electrolyte.NEGATIVE :]).max() > 1e-5


def test_a_particles_surface_follows_the_exact_series():
    model, states = stepped(CHEN, 20.0, [1.0] * 100)
    roots = np.array(
        [
            brentq(lambda a: math.tan(a) - a, k * np.pi, (k + 0.5) * np.pi - 1e-9)
            for k in range(1, 99)
        ]
    )
    slowness = 5.22e-6**2 / 4e-15
    decay = np.exp(-np.outer(20.0 * np.arange(1, 101), roots**2) / slowness) @ roots**-2
    exact = slowness * (1 / 15 - 2 / 3 * decay) / (F * 0.1027 * 75.6e-6 * 0.665 * 63104)
    leads = [particle.surface_lead(model.cathode, x) for x in states]
    np.testing.assert_allclose(leads, exact, rtol=0.01)


def test_the_salts_steady_difference_has_its_closed_form():
    cell = cellwire.load_cell({"base": "chen2020", "electrolyte.diffusivity": 2e-10})
    _, (*_, x) = stepped(cell, 1e4, [1.0, 1.0], soc=1.0)
    salt, layers = 1000.0 * x[electrolyte.NEGATIVE :], electrolyte.PER_ELECTRODE
    path = 85.2e-6 / 0.25**1.5 / 3 + 12e-6 / 0.47**1.5 + 75.6e-6 / 0.335**1.5 / 3
    exact = (1 - 0.2594) / (F * 0.1027) * path / 2e-10
    assert salt[:layers].mean() - salt[-layers:].mean() == pytest.approx(exact, rel=1e-5)


def test_the_first_drop_is_butler_volmer_with_arrhenius_and_ohms_law():
    kelvin, expected = 273.15, 0.0
    for rate, energy, most, share, surface in (
        (6.48e-7, 35000, 33133, 0.910618, 3 * 0.75 / 5.86e-6 * 85.2e-6),
        (3.42e-6, 17800, 63104, 0.263845, 3 * 0.665 / 5.22e-6 * 75.6e-6),
    ):
        j0 = rate * most * math.sqrt(1000 * share * (1 - share))
        j0 *= math.exp(energy / R * (1 / 298.15 - 1 / kelvin))
        expected += 2 * R * kelvin / F * math.asinh(5 / (2 * j0 * surface * 0.1027))
    ionic = (85.2e-6 / 0.25**1.5 / 3 + 12e-6 / 0.47**1.5 + 75.6e-6 / 0.335**1.5 / 3) / 0.9487
    expected += 5 / 0.1027 * (ionic + 85.2e-6 / 215 / 3 + 75.6e-6 / 0.18 / 3)
    assert 4.2 - CHEN.rested_voltage(1.0, 5.0, 0.0) == pytest.approx(expected, abs=1e-5)


def test_the_ocv_meets_the_cut_offs_at_soc_0_and_1():
    np.testing.assert_allclose(CHEN.rested_voltage([0.0, 1.0]), [2.5, 4.2], atol=2e-5)


def test_a_1c_discharge_that_warms_is_that_of_pybamm():
    result = run(5.0, 4000, temperature=0.0, heat_capacity=None, conductance=0.0531)
    # From PyBaMM 26.12's SPMe with a lumped temperature, at these seconds.
    seconds = [300, 1200, 2400, 3300]
    for name, expected, tolerance in (
        ("voltage", [3.8601, 3.6606, 3.4057, 3.0367], 1e-3),
        ("temperature", [7.25, 18.87, 22.09, 22.93], 0.4),
        ("anode_potential", [0.2418, 0.2287, 0.2621, 0.51], 1e-3),
    ):
        np.testing.assert_allclose(result[f"scope.{name}"][seconds], expected, atol=tolerance)
    assert "min_voltage" in result.reason and result.time[-1] == pytest.approx(3595, abs=2)


def test_heat_is_the_energy_that_a_round_trip_loses():
    steps = [{"type": "pulse", "peak": amps, "duration": 900} for amps in (5, -5)]
    result = run({"type": "sequence", "steps": [*steps, {"rest": 3000}]}, 4800, soc0=0.5)
    assert result.status == "ok"
    lost = -np.sum(result["scope.voltage"] * result["scope.current"])
    assert result["scope.heat"].sum() == pytest.approx(lost, rel=0.01)


def test_an_entropic_change_shifts_the_ocv_and_makes_reversible_heat():
    cell = cellwire.load_cell({"base": "chen2020", "positive.entropic_change": -2e-4})
    warm = cell.rested_voltage(0.5, temperature=45.0)
    assert warm - CHEN.rested_voltage(0.5) == pytest.approx(-4e-3)
    heat = run(1e-4, 1, cell=cell, soc0=0.5, temperature=45.0)["scope.heat"][0]
    assert heat == pytest.approx(1e-4 * 318.15 * 2e-4, rel=1e-3)


@pytest.mark.parametrize("dt", [10.0, 200.0, 1800.0])
def test_long_steps_reach_the_same_voltage(dt):
    fine, coarse = (run(1.0, 10_800, each)["scope.voltage"][-1] for each in (1.0, dt))
    assert coarse == pytest.approx(fine, abs=1e-4)


def test_abuse_leaves_the_voltage_finite():
    for amps in (200.0, -200.0):
        result = run(amps, 600, soc0=0.5, stop_at_limits=False)
        assert result.status == "ok" and np.isfinite(result["scope.voltage"]).all()


@pytest.mark.parametrize("dt", [1.0, 120.0])
def test_a_standard_cycle_completes_at_its_own_cut_offs(dt):
    steps = ["Discharge at 1C until 2.5 V", "Rest for 1 hour", "Charge at C/2 until 4.2 V"]
    steps += ["Hold at 4.2 V until C/100", "Discharge at 10 W until 2.5 V"]
    blocks = {
        "tester": {"type": "protocol", "cell": "chen2020", "steps": steps},
        "cell": {"type": "battery", "cell": "chen2020"},
        "scope": {"type": "scope"},
    }
    wires = ["tester.command -> cell.command", "cell.soc -> scope.soc"]
    wires += ["cell.voltage -> tester.voltage", "cell.current -> tester.current"]
    result = build(blocks, wires, dt, 1e5).run()
    assert "protocol is complete" in result.reason
    assert 0.99 < result["scope.soc"][result.time > 7200].max() < 1.0


def test_it_gives_the_same_bits_on_every_path():
    plant = {"cell": "chen2020", "conductance": 0.05}
    assert_same_on_every_path(driven(7.0, record=SIGNALS, plant=plant, duration=20))


def test_like_cells_in_a_pack_are_each_the_single_cell():
    plant = {"type": "pack", "cell": "chen2020", "series": 2, "parallel": 2, "conductance": 0.05}
    record = ("voltage", "heat", "cell_anode_potential")
    pack = driven(-8.0, record=record, plant=plant, duration=5).run(jit=False)
    one = run(-4.0, 5, soc0=0.5, heat_capacity=None, conductance=0.05)
    np.testing.assert_allclose(pack["scope.voltage"], 2 * one["scope.voltage"], atol=1e-3)
    np.testing.assert_allclose(pack["scope.heat"], 4 * one["scope.heat"], rtol=0.01)
    for potential in pack["scope.cell_anode_potential"].T:
        np.testing.assert_allclose(potential, one["scope.anode_potential"], atol=1e-3)


def test_a_filter_finds_the_soc_with_it_as_its_model():
    diagram = estimation({"type": "ukf", "soc0": 0.4}, "chen2020", 0.7, duration=100.0)
    result = diagram.run()
    assert result["scope.estimate"][-1] == pytest.approx(result["scope.truth"][-1], abs=0.005)


def test_a_changed_cell_works_out_its_own_capacity(tmp_path):
    assert CHEN.capacity_ah == pytest.approx(5.1532, abs=1e-4)
    cellwire.save_cell(CHEN, tmp_path / "saved.yaml")
    for base in ("chen2020", CHEN, str(tmp_path / "saved.yaml")):
        double = cellwire.load_cell({"base": base, "area": 2 * CHEN.area})
        assert double.capacity_ah == pytest.approx(2 * CHEN.capacity_ah)
        assert double.rested_voltage(0.5, 10.0) == pytest.approx(CHEN.rested_voltage(0.5, 5.0))


@pytest.mark.parametrize("degrees", [-10, 25, 45])
def test_the_fastest_charge_rides_just_above_plating(degrees):
    diagram = cellwire.load("fastest_charge").override({"cell.temperature": degrees})
    result = diagram.run()
    assert "complete" in result.reason and result.metrics["anode.min"] > 0.0
    assert np.median(result["plating.anode_potential"]) < 0.011
    assert diagram.run({"margin.value": -1}).metrics["anode.min"] < 0.0


def test_a_reduced_cell_follows_a_load_that_it_was_not_fitted_to(tmp_path):
    out = tmp_path / "circuit.yaml"
    done = command("reduce", "chen2020", "--out", out, "--temperature", 25)
    assert done.status == 0, done.err
    assert "cellwire reduce chen2020" in out.with_suffix(".html").read_text("utf-8")
    circuit = cellwire.load_cell(out)
    assert not any(note.startswith("measured") for note in circuit.origins.values())
    load = {"type": "dst", "peak": 10, "repeat": "forever"}
    plant = {"cell": circuit, "soc0": 0.8}
    fitted = driven(load, plant=plant, duration=7200).run(jit=False)["scope.voltage"]
    assert np.sqrt(np.mean((fitted - run(load, 7200, soc0=0.8)["scope.voltage"]) ** 2)) < 0.01
