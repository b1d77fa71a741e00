"""The estimators that look the SOC up from an OCV: ocv, gld and rls."""

import numpy as np
import pytest

import cellwire
from cellwire.cells import gas_liquid
from support import estimation

PUBLISHED = np.array([0.40001, 0.02950, 0.00280, 1.2291e-5])
REST = {"type": "constant", "value": 0.0}
DST = {"type": "dst", "peak": 14.5}
ONE_PAIR = {
    "capacity_ah": 2.0,
    "ocv": {"polynomial": [3.3, 0.5, 0.4]},
    "r0": 0.05,
    "rc": [{"r": 0.03, "c": 1000}],
}


@pytest.mark.parametrize(
    ("previous", "voltage", "current", "ocv"),
    [(3.8, 3.75, 5.8, 3.772106), (3.53, 4.2, 0, 4.090749)],
)
def test_gas_liquid_inverse_gives_the_worked_values(previous, voltage, current, ocv):
    found = gas_liquid.open_circuit_voltage(PUBLISHED, previous, voltage, current, 25.0)
    assert found == pytest.approx(ocv, abs=1e-6)


def test_gas_liquid_inverse_undoes_the_forward_model_and_its_slopes_are_right():
    rng, slopes = np.random.default_rng(1), np.zeros(4)
    for _ in range(100):
        k = PUBLISHED * 10 ** rng.uniform(-1, [3, 0, 1, 1])
        previous, ocv, current, temperature = at = rng.uniform([3, 3, -20, -20], [4.2, 4.2, 20, 60])
        voltage = gas_liquid.terminal_voltage(k, *at)
        found = gas_liquid.open_circuit_voltage(k, previous, voltage, current, temperature)
        assert found == pytest.approx(ocv, abs=1e-9)
        gas_liquid.parameter_jacobian(k, *at, slopes)
        for slope, nudge in zip(slopes, np.diag(1e-3 * k), strict=True):
            higher, lower = (gas_liquid.terminal_voltage(k + n, *at) for n in (nudge, -nudge))
            assert slope == pytest.approx((higher - lower) / (2 * nudge.sum()), rel=1e-5)


def test_published_constants_are_a_low_pass_whose_time_constant_survives_a_new_sample_time():
    cell = cellwire.load_cell("jiang2021")
    assert np.array_equal(gas_liquid.constants(cell, 1.0), PUBLISHED)
    assert gas_liquid.memory(PUBLISHED, 3.72, 25.0) == pytest.approx(0.165, abs=1e-3)
    tenth = gas_liquid.memory(gas_liquid.constants(cell, 0.1), 3.72, 25.0)
    assert tenth**10 == pytest.approx(0.165, abs=1e-3)


def test_derived_constants_hold_the_total_resistance_and_twice_the_mean_delay():
    k = gas_liquid.constants(cellwire.load_cell(ONE_PAIR), 1.0)
    assert k[2] == pytest.approx(0.08)
    assert -1 / np.log(gas_liquid.memory(k, 3.65, 25.0)) == pytest.approx(2 * 30 * 3 / 8, rel=0.01)


@pytest.mark.parametrize("cell", ["jiang2021", "cui2018"])
def test_gld_is_exact_on_the_forward_gas_liquid_plant(cell):
    diagram = estimation({"type": "gld"}, cell, load=DST, noise=0.0, duration=400)
    result = diagram.run({"cell.type": "gas_liquid"})
    assert np.ptp(result["scope.voltage"]) > 0.03
    assert result.metrics["score.max_error"] < 1e-6


def test_gld_recovers_from_a_wrong_start_within_three_samples():
    diagram = estimation({"type": "gld", "soc0": 0.2}, "jiang2021", 1.0, REST, 0.0, duration=2)
    assert diagram.run()["scope.estimate"] == pytest.approx([0.91, 0.987, 0.998], abs=0.004)


def test_gld_with_a_long_memory_still_leaves_a_refuted_guess():
    cell = {"base": "jiang2021", "gas_liquid.k1": 2000}
    diagram = estimation({"type": "gld", "soc0": 0.3}, cell, 0.9, REST, duration=100)
    assert diagram.run()["scope.estimate"][-1] == pytest.approx(0.9, abs=0.01)


def test_gld_without_a_guess_starts_from_the_first_voltage():
    diagram = estimation({"type": "gld"}, soc0=0.4, load=REST, noise=0.0, duration=2)
    result = diagram.run({"filter": {"type": "gld", "cell": "peng2023"}})
    assert result.metrics["score.max_error"] < 1e-5


def test_gld_has_errors_of_the_published_size_and_its_online_ekf_adds_nothing():
    diagram = estimation({"type": "gld"}, "jiang2021", 1.0, DST, noise=0.001, duration=10000)
    offline, online = diagram.run(), diagram.run({"filter.preset": "jiang2021"})
    assert 0.001 < offline.metrics["score.mae"] < 0.005
    assert 0 < np.abs(online["scope.estimate"] - offline["scope.estimate"]).mean() < 5e-4


def test_gld_derives_usable_constants_where_the_published_ones_fail():
    diagram = estimation({"type": "gld"}, duration=2000)
    published = dict(zip(("k1", "k2", "k3", "k4"), PUBLISHED, strict=True))
    assert diagram.run().metrics["score.rmse"] < 0.025
    assert diagram.run({"filter.cell.gas_liquid": published}).metrics["score.rmse"] > 0.2


@pytest.mark.parametrize("cell", ["peng2023", "cui2018", "liu2019"])
@pytest.mark.parametrize("soc", [0.0, 0.13, 0.55, 1.0])
def test_ocv_look_up_reads_a_rested_cell(cell, soc):
    diagram = estimation({"type": "ocv", "soc0": 0.3}, cell, soc, REST, 0.0, duration=1)
    assert diagram.run(jit=False).metrics["score.max_error"] < 1e-4


def test_ocv_look_up_misses_by_the_resistance_that_it_leaves_out():
    cell = {**ONE_PAIR, "ocv": {"polynomial": [3.2, 1.0]}}
    diagram = estimation({"type": "ocv"}, cell, load={"type": "constant", "value": 1}, noise=0.0)
    for resistance, miss in [(None, -0.03), (0, -0.08), (0.08, 0.0)]:
        result = diagram.run({"filter.resistance": resistance}, jit=False)
        assert result["scope.estimate"][-1] - result["scope.truth"][-1] == pytest.approx(
            miss, abs=1e-5
        )


@pytest.mark.parametrize("kind", ["ocv", "gld", "rls"])
def test_a_flat_ocv_is_refused(kind):
    with pytest.raises(cellwire.InputError, match="OCV does not rise"):
        estimation({"type": kind}, {**ONE_PAIR, "ocv": 3.7}).check()


def identified(changes, dt=1.0, noise=0.002):
    """R0, R1 and C1 as RLS finds them, on a plant that differs from the cell that it was given."""
    load = {"type": "square", "low": -3, "high": 3.4, "period": 120}
    diagram = estimation({"type": "rls"}, "peng2023", 0.7, load, noise, dt=dt, duration=4000)
    diagram.wire(*(f"filter.{name} -> scope.{name}" for name in ("r0", "r1", "c1")))
    result = diagram.run({"cell.cell": ONE_PAIR, "filter.cell": ONE_PAIR, **changes})
    return np.array([result[f"scope.{name}"] for name in ("r0", "r1", "c1")]).T


@pytest.mark.parametrize("dt", [0.1, 1, 10])
def test_rls_finds_r_and_c_through_voltage_noise(dt):
    found = identified({"filter.cell.resistance_scale": 0.5}, dt)
    assert found[-1] == pytest.approx([0.05, 0.03, 1000], rel=0.05)


def test_rls_follows_a_rising_resistance_only_if_it_forgets():
    ageing = {"cell.fade": 0.1, "cell.resistance_growth": 5}
    truth = 0.05 * (1 + 5 * 0.1 * 3.2 * 4000 / (7200 * 2.0))
    assert identified({**ageing, "filter.forgetting": 0.99})[-1, 0] == pytest.approx(
        truth, rel=0.03
    )
    assert identified({**ageing, "filter.forgetting": 1})[-1, 0] < 0.9 * truth


def test_rls_does_not_wind_up_in_a_long_rest():
    diagram = estimation({"type": "rls", "forgetting": 0.9}, load=REST, duration=50000)
    assert diagram.run().metrics["score.rmse"] < 0.02
