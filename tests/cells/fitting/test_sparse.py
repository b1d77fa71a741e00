"""Fits to few tests, and the error that they then tell a filter to expect."""

import numpy as np
import pytest

import cellwire
from cellwire.cells.fitting.replay import replay


def error_over_expected(cell, log):
    """On a drive from full, above SOC 0.2."""
    even = log.resampled(1.0)
    soc, degrees = 1.0 - even.discharged_ah / cell.capacity_ah, np.full(len(even), 25.0)
    start = cell.rested(1.0)
    errors = replay(cell, start, soc, even.current, degrees, 1.0) - even.voltage
    return np.sqrt(np.mean((errors / cell.voltage_error(soc))[soc > 0.2] ** 2))


def test_constant_currents_expect_their_error_on_a_drive_not_that_on_themselves(bench):
    fit = cellwire.fit([bench.slow(scale=2.0), bench.log("1C", [(20, 0), (3400, 2)], scale=2.0)])
    assert 3 * fit.voltage_rmse["1C"] < fit.cell.voltage_error(0.5) < 0.03
    assert error_over_expected(fit.cell, bench.drive(scale=2.0)) < 1
    assert fit.cell.fitted_temperatures == (25, 25)


def test_lfp_from_two_discharges_has_hysteresis_and_an_honest_error(data):
    folder = data / "cells/aboutenergy_lfp"
    cell = cellwire.fit([folder / "c20_25c.csv", folder / "1c_25c.csv"]).cell
    slow = cellwire.read_log(folder / "c20_25c.csv")
    soc = np.linspace(0.3, 0.9, 7)
    measured = np.interp(1.0 - soc, slow.discharged_ah / cell.capacity_ah, slow.voltage)
    above = cell.ocv(soc) - cell.hysteresis.voltage(soc) - measured
    assert above.min() > 0.0 and above.max() < 0.015  # C/20 through some 60 mΩ is 6 mV
    assert cell.max_voltage == 3.6
    assert 0.5 < error_over_expected(cell, cellwire.read_log(folder / "drive_25c.csv")) < 2


def test_cycles_at_constant_current_give_their_capacity_and_a_small_hysteresis(data):
    cell = cellwire.fit(data / "cells/calce_cs2_35/8_17_10.xlsx").cell
    assert cell.capacity_ah == pytest.approx(1.138, abs=0.002)
    assert cell.hysteresis.voltage(0.5) < 0.03
