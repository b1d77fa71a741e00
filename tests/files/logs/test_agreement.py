"""Whether voltage, current and charge can be one battery's. The battery is simulated."""

import numpy as np
import pytest
from scipy.signal import lfilter

from cellwire.files.logs import read_log

T = np.arange(2400.0)
DRIVE = np.round(20 + 40 * np.sin(T / 9) * np.sin(T / 31), 2)
MIDDLE = (T >= 800) & (T < 1500)


def removed(current, time=T):
    return np.r_[0, np.cumsum(np.diff(time) * (current[1:] + current[:-1]) / 7200)]


def volts(current, time=T, ohms=0.1, slope=0.8, noise=0.0, digits=2):
    polarisation = 0.5 * lfilter([0, 0.05], [1, -0.95], current)
    clean = 390 - slope * removed(current, time) - ohms * (current + polarisation)
    return np.round(clean + np.random.default_rng(1).normal(0, noise, len(time)), digits)


def late(voltage, rows):
    return np.r_[np.full(rows, voltage[0]), voltage[: len(voltage) - rows]]


@pytest.fixture
def read(write):
    def read(current, voltage, time=T, rows=slice(None), others=(), **options):
        table = {"Time (s)": time, "Current (A)": current, "Voltage (V)": voltage, **dict(others)}
        return read_log(write({name: each[rows] for name, each in table.items()}), **options)

    return read


@pytest.mark.parametrize(
    ("logged", "warning"),
    [
        (np.where(MIDDLE, DRIVE[800], DRIVE), "current stands still from line 8"),
        (np.where(MIDDLE, 0, DRIVE), "current stands still from line 8"),
        (np.where(T < 1900, DRIVE, -DRIVE), "rises with the discharge current from line 1902"),
        (DRIVE + 5000, "more than the whole voltage"),
    ],
)
def test_a_current_that_the_voltage_contradicts_is_named(read, logged, warning):
    log = read(logged, volts(DRIVE, slope=2), sign="discharge-positive")
    assert warning in log.warnings[-1]


def test_an_offset_that_turns_a_discharge_into_a_charge_is_named(read):
    current = np.random.default_rng(4).normal(20, 10, len(T)).round(1)
    log = read(current - 30, volts(current, 4 * T, slope=1.5), 4 * T, sign="discharge-positive")
    assert "Check the current's sign and offset" in log.warnings[-1]


def test_a_current_that_stays_far_from_zero_may_have_an_offset(read):
    log = read(DRIVE + 1000, volts(DRIVE), sign="discharge-positive")
    assert "If its code has an offset" in log.warnings[0]


def test_milliseconds_taken_for_seconds_give_too_much_charge_for_the_resistance(write):
    table = {"time": 1000 * T, "Current (A)": DRIVE, "Voltage (V)": volts(DRIVE)}
    assert "give --time-unit" in read_log(write(table), gaps="bridge").warnings[-1]
    assert not read_log(write(table), time_unit="ms").warnings


def test_readings_that_freeze_while_the_car_is_parked_remove_no_charge(read):
    rows = np.r_[:1000, np.full(3000, 1000), 1001:2400]
    log = read(DRIVE[rows], volts(DRIVE)[rows], np.arange(len(rows), dtype=float))
    assert log.discharged_ah[-1] == pytest.approx(removed(DRIVE)[-1], rel=0.01)
    assert "both stand still under load at lines 1003" in log.warnings[0]


@pytest.mark.parametrize("amperes", [1, 2.5, 8, -9])
@pytest.mark.parametrize("digits", [0, 1])
def test_a_steady_load_under_a_coarse_voltage_is_no_frozen_logger(read, amperes, digits):
    current = np.where(T % 800 < 200, np.random.default_rng(2).normal(20, 40, len(T)), amperes)
    log = read(current, volts(current, slope=0.2, digits=digits))
    assert (len(log), log.warnings) == (len(T), ())


@pytest.mark.parametrize(("noise", "slope"), [(0.15, 0.1), (0, 1.5)])
def test_a_light_load_on_a_standby_battery_is_no_spike(read, noise, slope):
    time, current = 20 * T, np.where(T % 600 // 30 == 5, 8, 0.1)
    log = read(current, volts(current, time, 0.05, slope, noise, 1), time)
    assert not log.warnings
    np.testing.assert_array_equal(log.current, current)


def test_a_half_cells_hysteresis_is_no_contradiction(read):
    current = np.where(T < 1400, 1e-3, -1e-3)
    voltage = np.where(T < 1400, 0.3 - T / 6000, 0.2 + (T - 1400) / 1500)
    assert not read(current, voltage.round(4), 30 * T).warnings


def test_the_rebound_from_a_knee_is_no_unlogged_charge(read):
    current = np.r_[np.zeros(20), np.full(2379, 30), 0]
    voltage = volts(current) - np.r_[60 * np.exp((T[:-1] - 2398) / 8), 0]
    log = read(current, voltage.round(2), T + 300 * (T == 2399))
    assert ["for rest" in each for each in log.warnings] == [True]


@pytest.mark.parametrize("rows", [1, 2, 3])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_voltage_that_is_logged_late_still_shows_the_sign(read, rows, sign):
    """The pack warms, so its voltage rises as it discharges."""
    current = np.where((T > 50) & (T < 2350), 50.0, 0)
    voltage = volts(current, ohms=0.2 - T / 20_000, slope=0.02, noise=0.4)
    log = read(sign * current, late(voltage, rows))
    assert (log.current.max(), log.warnings) == (50, ())


@pytest.mark.parametrize("spike", [-999, 800])
@pytest.mark.parametrize("rows", [0, 2])
def test_spikes_in_a_steady_load_are_found_under_a_noisy_voltage(read, spike, rows):
    current = np.where(T > 300, 100.0, 0)
    logged = np.where(T % 97 == 50, spike, current)
    log = read(logged, late(volts(current, noise=0.3), rows))
    np.testing.assert_array_equal(log.current, current)


def test_a_marker_in_both_signals_is_no_current(read):
    current, lost = 10 * DRIVE, T % 17 == 5
    log = read(np.where(lost, -999, current), np.where(lost, -999, volts(DRIVE)))
    assert log.discharged_ah[-1] == pytest.approx(removed(current)[-1], rel=1e-3)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (np.r_[:800, 840:900, 800:840, 900:2400], "came late from line 862"),
        (np.r_[:1200, 600:800, 1200:2400], "which repeat"),
        (np.r_[:1200, 600:800, 1200:1900, 100:300, 1900:2400], "which repeat"),
    ],
)
@pytest.mark.parametrize("current", [DRIVE, np.where(T > 20, 5.0, 0)])
def test_rows_that_come_late_or_twice_are_counted_once(read, current, rows, warning):
    log = read(current, volts(current, noise=0.05), rows=rows)
    np.testing.assert_array_equal([log.time, log.current], [T, current])
    assert [warning in each for each in log.warnings] == [True]


def test_a_clock_that_was_set_back_does_not_reorder_the_rows(read):
    log = read(DRIVE, volts(DRIVE), T - 600.5 * (T > 1200))
    np.testing.assert_array_equal([log.time, log.current], [T, DRIVE])


@pytest.mark.parametrize("stamp", [800, 1499])
def test_rows_under_a_stalled_clock_are_spaced_out(read, stamp):
    log = read(DRIVE, volts(DRIVE), np.where(MIDDLE, stamp, T))
    np.testing.assert_allclose(log.time, T)
    assert "clock stalls from line 802" in log.warnings[0]


def test_rows_that_are_written_on_change_lead_to_a_question(read):
    time = np.cumsum(np.tile([8.0, 2], 100))
    current = np.tile([5.0, 60], 100)
    voltage = np.round(390 - 0.1 * current - time / 200, 2)
    assert "--interpolation hold" in read(current, voltage, time).warnings[0]
    log = read(current, voltage, time, interpolation="hold")
    assert not log.warnings
    assert log.discharged_ah[-1] == pytest.approx((100 * 5 * 2 + 99 * 60 * 8) / 3600)


def test_a_loggers_jitter_leads_to_none(read):
    time = T + np.random.default_rng(3).uniform(-0.4, 0.4, len(T))
    assert not read(DRIVE, volts(DRIVE, time), time).warnings


def test_a_counter_may_start_again_on_waking(read):
    ah = removed(DRIVE)
    counter = {"Capacity (Ah)": np.round(ah - ah[1199] * (T >= 1200), 4)}
    log = read(DRIVE, volts(DRIVE), T + 30_000 * (T >= 1200), others=counter)
    assert (log.charge_source, log.counter_resets) == ("counter", 1)
    assert log.discharged_ah[-1] == pytest.approx(ah[-1], abs=1e-3)


def test_a_charge_that_tapers_from_50_a_is_no_wrapped_integer(read):
    current = np.where(T % 60 < 10, np.where(T < 1200, 50, 28.5), 0)
    ohms = np.where(T < 1200, 0.05, 0.12)
    log = read(current, np.round(330 + T / 200 + ohms * current, 2))
    np.testing.assert_array_equal(log.current, -current)
