"""A fit recovers the cell that made its logs."""

from dataclasses import replace

import numpy as np
import pytest

import cellwire

SOC = np.linspace(0.15, 0.95, 17)


def assert_recovered(cell, bench, scale=1.0, degrees=25.0):
    assert cell.capacity_ah == pytest.approx(bench.capacity_ah, rel=0.002)
    assert cell.ocv(SOC, degrees) == pytest.approx(bench.ocv(SOC), abs=0.002)
    assert cell.r0(SOC, degrees) == pytest.approx(scale * bench.r0, rel=0.02)
    assert len(cell.rc) == len(bench.pairs)
    for pair, (r, tau) in zip(cell.rc, bench.pairs, strict=True):
        assert pair.r(SOC, degrees) == pytest.approx(scale * r, rel=0.08)
        assert pair.tau(0.5) == pytest.approx(tau, rel=0.05)
        assert pair.tafel is None
    assert cell.diffusion is None


@pytest.fixture(scope="module")
def fit(bench):
    return cellwire.fit([bench.slow(), bench.pulses()])


def test_slow_test_and_pulses_give_the_circuit(fit, bench):
    assert_recovered(fit.cell, bench)
    assert fit.cell.hysteresis is None
    assert fit.voltage_rmse["pulses"] == pytest.approx(5e-4, rel=0.1)  # the noise
    assert 5e-4 < fit.cell.voltage_error(0.5) < 7.5e-4  # on a drive, a little more


def test_beyond_the_tests_resistance_follows_arrhenius_and_the_error_grows(fit):
    degrees = np.arange(-30.0, 61.0, 5.0)
    assert (np.diff(fit.cell.r0(0.5, degrees)) < 0).all()
    assert 1.3 < fit.cell.r0(0.5, 0.0) / fit.cell.r0(0.5) < 3
    assert fit.cell.voltage_error(0.5, 0.0) > 20 * fit.cell.voltage_error(0.5)
    assert fit.cell.voltage_error(0.0) > 20 * fit.cell.voltage_error(0.5)
    assert "SOC 0.10 to 1.00 near 25 °C" in fit.cell.description


def test_gas_liquid_resistance_lies_between_the_instant_and_the_settled(fit, bench):
    k = fit.cell.gas_liquid
    assert bench.r0 < k.k3 + 2 * k.k4 < 1.1 * (bench.r0 + 0.035)  # at 2 A, its usual current


def test_hysteresis_is_recovered(bench):
    logs = [bench.slow(gap=0.02), bench.slow(-1, gap=0.02), bench.pulses(gap=0.02)]
    cell = cellwire.fit(logs).cell
    assert_recovered(cell, bench)
    assert cell.hysteresis.voltage(SOC) == pytest.approx(0.02, abs=0.001)
    assert cell.hysteresis.rate == pytest.approx(50, rel=0.1)


def test_each_temperature_has_its_own_resistance(bench):
    cold = bench.pulses("cold", degrees=0.0, scale=2.2)
    cell = cellwire.fit([bench.slow(), bench.pulses(), cold]).cell
    assert_recovered(cell, bench)
    assert_recovered(cell, bench, 2.2, 0.0)


def test_drive_that_starts_part_full_is_placed_by_its_voltage(bench):
    fit = cellwire.fit([bench.drive(laps=10, soc0=0.72), bench.slow()])
    assert fit.data.fitted.logs[0].soc[0] == pytest.approx(0.72, abs=0.003)
    assert fit.cell.r0(0.5) == pytest.approx(bench.r0, rel=0.02)


def test_one_drive_alone_gives_a_usable_cell_and_says_what_it_lacks(bench):
    log = bench.drive()
    fit = cellwire.fit(log, capacity_ah=2.0)
    assert fit.cell.r0(SOC) == pytest.approx(bench.r0, rel=0.03)
    assert fit.cell.ocv(SOC) == pytest.approx(bench.ocv(SOC), abs=0.015)
    alone = cellwire.fit(log)
    assert alone.cell.capacity_ah == pytest.approx(log.discharged_ah[-1], rel=1e-3)
    assert "no slow test" in alone.warnings[0]


def test_spikes_in_a_log_do_not_move_the_circuit(bench):
    log = bench.pulses()
    spiked = log.voltage.copy()
    spiked[np.flatnonzero(log.current == 4)[2::10]] -= 0.2  # once in each pulse
    assert_recovered(cellwire.fit([bench.slow(), replace(log, voltage=spiked)]).cell, bench)


def test_slow_tests_alone_give_the_ocv(bench):
    fit = cellwire.fit([bench.slow(), bench.slow(-1)])
    assert fit.cell.ocv(SOC) == pytest.approx(bench.ocv(SOC), abs=0.002)
    assert "Add a pulse test" in fit.warnings[0]
