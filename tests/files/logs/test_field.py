"""Logs from vehicles and storage. The files in cases/ are simulated, with known charge."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from cellwire.files.logs import read_log
from cellwire.solver.errors import InputError

CASES = Path(__file__).parent / "cases"
T = np.arange(1200.0)
DRIVE = np.round(20 + 40 * np.sin(T / 9) * np.sin(T / 31), 2)


def pack(current=DRIVE, time=T):
    ah = np.r_[0, np.cumsum(np.diff(time) * (current[1:] + current[:-1]) / 7200)]
    volts = np.round(390 - 0.8 * ah - 0.1 * current, 2)
    return {"Time (s)": time, "Current (A)": current, "Voltage (V)": volts}, ah[-1]


def part(table, rows):
    return {name: each[rows] for name, each in table.items()}


@pytest.mark.parametrize(
    ("name", "seconds", "ah", "warning"),
    [
        ("sleep_heartbeat.csv", 7809, 0.667, "for rest"),
        ("parked.csv", 51659, 1.002, "--gaps bridge would remove 2.1 Ah"),
        (
            "current_spike.csv",
            899,
            0.5,
            "-655.35 A, which the voltage does not answer, at line 452",
        ),
        ("zero_volts.csv", 899, 0.5, "Voltage is absurd at line 2"),
        ("summer_time.csv", 1195, 0.664, "summer time after line 121"),
        ("stray_time.csv", 599, 0.083, "1,095 days at line 601"),
        ("packed_date.csv", 390, 2.247, "MDDhhmmss"),
        ("thousands.xlsx", 1770, 0.170, ""),
        ("pack_amps.csv", 390, 2.247, ""),
        ("auxiliary_battery.csv", 390, 2.247, ""),
        ("counter_reset.csv", 5160, 0.4167, ""),
        ("json_lines.txt", 390, 2.247, ""),
    ],
)
def test_a_field_log_reads_right_and_says_what_it_mended(name, seconds, ah, warning):
    log = read_log(CASES / name)
    assert (log.duration, -log.summary()["net_ah"]) == pytest.approx((seconds, ah), abs=1e-3)
    assert [warning in each for each in log.warnings] == [True] * bool(warning)


def test_the_packs_columns_are_taken_and_not_the_12_v_batterys_or_the_motors():
    log = read_log(CASES / "auxiliary_battery.csv")
    assert (log.voltage[0], log.temperature[0]) == (378, 10)


@pytest.mark.parametrize(("name", "amps", "volts"), [("labview.lvm", 2, 3), ("matrix.mat", 3, 2)])
def test_columns_without_names_are_read_by_number(name, amps, volts):
    with pytest.raises(InputError, match="-column"):
        read_log(CASES / name)
    log = read_log(CASES / name, time_column=1, current_column=amps, voltage_column=volts)
    assert (len(log), log.duration, log.current[0], log.voltage[0]) == (40, 390, 2, 3.78)


@pytest.mark.parametrize(("rule", "ah"), [("rest", 1.002), ("bridge", 3.102)])
def test_the_user_overrules_the_evidence_on_gaps(rule, ah):
    log = read_log(CASES / "parked.csv", gaps=rule)
    assert log.summary()["bridged_ah"] == pytest.approx(1.002 - ah, abs=1e-3)
    assert log.resampled(1).current.sum() / 3600 == pytest.approx(ah, abs=2e-3)


def test_a_load_at_both_ends_is_bridged_only_if_the_voltage_fell(write):
    table, ah = pack(np.where(T < 20, 0, 30.0))
    dropout = read_log(write(part(table, np.r_[:300, 1000:1200])))
    assert dropout.discharged_ah[-1] == pytest.approx(ah)
    assert "removes 5.842 Ah" in dropout.warnings[0]
    parked = read_log(write(table | {"Time (s)": T + 500 * (T > 600)}))
    assert parked.discharged_ah[-1] == pytest.approx(ah, rel=1e-3)


def test_the_voltage_tells_how_long_a_load_ran_into_a_gap(write):
    table, ah = pack(np.where((T > 20) & (T < 700), 30.0, 0))
    log = read_log(write(part(table, np.r_[:300, 1100:1200])))
    assert log.discharged_ah[-1] == pytest.approx(ah, rel=0.01)


def test_a_sensors_offset_in_heartbeats_is_no_load(write):
    table, ah = pack()
    asleep = [1199 + 1800 * np.arange(1, 49), np.full(48, 0.4), np.full(48, 390 - 0.8 * ah)]
    log = read_log(write({n: np.r_[table[n], more] for n, more in zip(table, asleep, strict=True)}))
    assert log.discharged_ah[-1] == pytest.approx(ah)


def test_a_charge_while_the_logger_was_off_is_pointed_out(write):
    table, _ = pack(np.where(abs(T - 600) < 50, 0, DRIVE))
    table["Time (s)"], table["Voltage (V)"] = (
        T + 9000 * (T > 600),
        table["Voltage (V)"] + 20 * (T > 600),
    )
    assert "+20 V in the gaps after line 602" in read_log(write(table)).warnings[0]


@pytest.mark.parametrize("wrap", [lambda i: i % 655.36, lambda i: (i + 32.768) % 65.536 - 32.768])
def test_a_current_that_overflows_its_integer_is_unwrapped(write, wrap):
    table, _ = pack(0.9 * (DRIVE - 5) / 1.2)
    log = read_log(write(table | {"Current (A)": wrap(table["Current (A)"])}))
    np.testing.assert_allclose(log.current, table["Current (A)"], atol=1e-9)
    assert "wraps round" in log.warnings[0]


def test_a_lone_pulse_that_the_voltage_answers_is_kept(write):
    log = read_log(write(pack(np.where(T == 500, 600, DRIVE))[0]))
    assert (log.current[500], log.warnings) == (600, ())


def test_a_marker_for_a_lost_temperature_is_filled_in(write):
    log = read_log(write(pack()[0] | {"Battery Temp": np.where(T % 300 < 9, -40, 21)}))
    assert (log.temperature == 21).all()


def test_scaled_units_are_read_from_the_heading_or_asked_about(write):
    table, ah = pack()
    time, amps, volts = T, np.round(100 * DRIVE), np.round(10 * table["Voltage (V)"])
    for log in (
        read_log(write({"time": time, "Current (0.01 A)": amps, "Voltage_0.1V": volts})),
        read_log(
            write({"t": time, "I": amps, "V": volts}), current_unit="0.01A", voltage_unit="0.1V"
        ),
    ):
        assert (log.discharged_ah[-1], log.voltage[0]) == pytest.approx((ah, 388))
    log = read_log(write({"time": time, "pack_current": amps, "pack_voltage": volts / 10}))
    assert "--current-unit 0.1A" in log.warnings[0]
    log = read_log(write({"time": time, "pack_current": DRIVE, "pack_voltage": volts}))
    assert "--voltage-unit 0.1V" in log.warnings[0]


@pytest.mark.parametrize("form", ["%H%M%S", "%d%H%M%S", "%m%d%H%M%S", "%y%m%d%H%M%S"])
def test_a_clocks_digits_run_on_into_the_next_year(write, form):
    start = datetime(2023, 12, 30 if form[1] == "d" else 31, 23, 50)
    table, _ = pack()
    digits = [f"{start + timedelta(seconds=t):{form}}" for t in table.pop("Time (s)")]
    np.testing.assert_array_equal(read_log(write(table | {"time": digits})).time, T)


def test_an_hour_that_the_voltage_shows_is_not_summer_time(write):
    time = np.r_[:600, 4200:4800.0]
    table, ah = pack(np.where(time < 20, 0, 30.0), time)
    table["Time (s)"] = [str(datetime(2025, 3, 30, 1, 50) + timedelta(seconds=t)) for t in time]
    assert read_log(write(table)).discharged_ah[-1] == pytest.approx(ah)


def test_two_batteries_lead_to_a_question(write):
    table, ah = pack()
    other = np.round(5 * np.cos(T / 2), 2)
    path = write(table | {"HV Current (A)": other, "HV Voltage (V)": 800 - other})
    with pytest.raises(InputError, match=r"two batteries.*--current-column"):
        read_log(path)
    assert read_log(path, current_column=2, voltage_column=3).discharged_ah[-1] == pytest.approx(ah)


def test_a_column_that_does_not_follow_the_current_is_no_counter(write):
    noisy = np.random.default_rng(1).normal(10, 40, len(T))
    table, ah = pack(noisy, 10 * T)
    log = read_log(write(table | {"Capacity (Ah)": 150 - T / 1000}))
    assert (log.charge_source, log.discharged_ah[-1]) == ("current", pytest.approx(ah))


def test_cells_voltages_are_kept_apart_and_add_up_to_a_missing_packs(write):
    table, _ = pack()
    cells = {f"Cell {k} (mV)": 10 * table["Voltage (V)"] + k for k in range(1, 4)}
    log = read_log(write(table | cells))
    assert (log.voltage[0], log.cell_voltages["Cell 3 (mV)"][0]) == pytest.approx((388, 3.883))
    del table["Voltage (V)"]
    with pytest.raises(InputError, match="--series 3"):
        read_log(
            write(table | {name: each + 9 * k for k, (name, each) in enumerate(cells.items())})
        )
    assert read_log(write(table | cells), series=3).voltage[0] == pytest.approx(3.882)


@pytest.mark.parametrize(
    "labels", [("Not charging", "Idle"), ("Charge depleting", "Charge sustaining"), ("C", "C")]
)
def test_a_vehicles_state_does_not_turn_a_drive_into_a_charge(write, labels):
    table, ah = pack()
    log = read_log(write(table | {"State": np.where(T < 900, *labels)}))
    assert (log.discharged_ah[-1], log.warnings) == (pytest.approx(ah), ())
