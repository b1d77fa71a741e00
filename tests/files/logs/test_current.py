"""The current's unit and sign, and the charge that it adds up to."""

import numpy as np
import pytest

from cellwire.files.logs import read_log
from cellwire.solver.errors import InputError


@pytest.mark.parametrize(("sign", "word"), [(1, "discharge"), (-1, "charge")])
@pytest.mark.parametrize(("heading", "size"), [("Current (A)", 1), ("Current (mA)", 1000)])
def test_either_sign_in_any_unit_gives_the_same_current(
    test, write, same, sign, word, heading, size
):
    table = {"time": test.time, heading: sign * size * test.current, "voltage": test.voltage}
    log = same(read_log(write(table)))
    assert (
        f"The file's current is positive on {word}, as the voltage's response shows." in log.notes
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_a_steady_discharge_is_known_by_its_falling_voltage(write, sign):
    noise = np.random.default_rng(1).normal(0, 0.002, 500)
    table = {"t": np.arange(500), "I": np.full(500, sign), "V": np.linspace(4, 3.8, 500) + noise}
    assert (read_log(write(table)).current == 1).all()


def test_a_knee_between_the_last_two_rows_does_not_turn_the_sign(write):
    voltage = np.r_[np.linspace(3.4, 2.9, 98), 2.1, 2.2]
    log = read_log(write({"t": np.arange(100), "I": np.arange(100) < 98, "V": voltage}))
    assert log.current[0] == 1


def test_a_voltage_that_is_only_noise_leads_to_a_question(write):
    noise = np.random.default_rng(1).normal(0, 0.005, 500)
    with pytest.raises(InputError, match=r"does not show which way.*--sign"):
        read_log(write({"t": np.arange(500), "I": np.ones(500), "V": 3.3 + noise}))


def test_unsigned_current_takes_its_direction_from_labels_or_counters(test, plain, write, same):
    unsigned = plain | {"Current (A)": abs(test.current)}
    same(read_log(write(unsigned | {"C/D": test.state})))
    moved = np.diff(test.ah, prepend=0)
    counters = {"Chg Ah": np.cumsum(-moved.clip(max=0)), "Dis Ah": np.cumsum(moved.clip(min=0))}
    same(read_log(write(unsigned | counters)))


def test_unsigned_current_with_nothing_to_direct_it_is_refused(test, plain, write):
    with pytest.raises(InputError, match=r"log.csv:\d+: .*keeps one sign.*--direction-column"):
        read_log(write(plain | {"Current (A)": abs(test.current)}))


def test_unsigned_cycling_without_rests_is_refused(write):
    time = np.arange(2000.0)
    with pytest.raises(InputError, match="keeps one sign"):
        read_log(write({"t": time, "I": np.ones(2000), "V": 3 + abs(time - 1000) / 1000}))


def test_a_flat_voltage_leaves_the_sign_assumed_and_says_so(write):
    path = write("time,current,voltage\n0,-1,3.7\n10,-1,3.7\n")
    assert "assumed positive on discharge" in read_log(path).warnings[0]
    log = read_log(path, sign="charge-positive")
    assert (log.current.tolist(), log.warnings) == ([1, 1], ())


def test_a_stated_sign_is_obeyed_but_questioned(test, plain, write):
    log = read_log(write(plain), sign="discharge-positive")
    np.testing.assert_array_equal(log.current, -test.current)
    assert "rises on discharge" in log.warnings[0]


def test_unmarked_milliamperes_are_caught_by_the_counter(test, write, same):
    table = {"t (s)": test.time, "current": 1000 * test.current, "V": test.voltage, "Ah": test.ah}
    assert "--current-unit mA" in same(read_log(write(table)), warnings=1).warnings[0]


def test_unmarked_milliamperes_are_caught_by_what_a_cell_can_give(test, write):
    table = {"time": test.time, "current": 2000 * test.current, "voltage": 1000 * test.voltage}
    log = read_log(write(table))
    assert (log.current.max(), log.voltage.max()) == pytest.approx((4, 4.1))
    assert "read it as mA" in log.warnings[0]


def test_a_voltage_that_no_battery_has_is_refused(test, plain, write, same):
    path = write(plain | {"Voltage (V)": 1000 * test.voltage})
    with pytest.raises(InputError, match=r"no cell or pack has.*--voltage-unit"):
        read_log(path)
    same(read_log(path, voltage_unit="mV"))


COUNTERS = {
    "net, charge positive": lambda test: {"Ah": 1.7 - test.ah},
    "net, discharge positive": lambda test: {"Ah": test.ah},
    "unmarked mAh": lambda test: {"Capacity": 1000 * test.ah},
    "throughput": lambda test: {"Ah": np.cumsum(abs(np.diff(test.ah, prepend=0)))},
    "each step": lambda test: {"Capacity (Ah)": test.step_ah},
    "each step, signed": lambda test: {"Capacity (Ah)": -np.sign(test.current) * test.step_ah},
    "a pair, each step": lambda test: {
        "Charge_Capacity": test.step_ah * (test.current < 0),
        "Discharge_Capacity": test.step_ah * (test.current > 0),
    },
}


@pytest.mark.parametrize("kind", COUNTERS)
def test_each_kind_of_counter_is_followed_rather_than_the_current(test, plain, write, kind):
    counters = {name: 1.01 * values for name, values in COUNTERS[kind](test).items()}
    log = read_log(write(plain | counters))
    np.testing.assert_allclose(log.discharged_ah, 1.01 * test.ah, atol=1e-9)
    assert (log.charge_source, log.warnings) == ("counter", ())


def test_a_counter_that_disagrees_is_flagged_and_not_used(test, plain, write, same):
    log = same(read_log(write(plain | {"Ah": 1.3 * test.ah})), warnings=1)
    assert "differs from the integral of current by 30%" in log.warnings[0]


def test_the_counter_bridges_a_discharge_that_was_not_logged(test, plain, write):
    table = {name: each[test.step != 2] for name, each in (plain | {"Ah": -test.ah}).items()}
    log = read_log(write(table))
    assert log.summary()["net_ah"] == pytest.approx(-5 / 12)
    even = log.resampled(10)
    np.testing.assert_allclose(even.current[6:96], 2)
    assert np.flatnonzero(np.isnan(even.voltage)).tolist() == list(range(6, 96))


def test_a_gap_under_load_without_a_counter_is_flagged(test, plain, write):
    kept = (test.time < 200) | (test.time > 1000)
    log = read_log(write({name: each[kept] for name, each in plain.items()}))
    assert "No counter tells what flowed in the gaps after line 22" in log.warnings[0]


def test_power_and_voltage_give_the_current(test, write, same):
    table = {"time": test.time, "Power (W)": -test.current * test.voltage, "V": test.voltage}
    same(read_log(write(table)))


def test_a_load_profile_holds_each_row_until_the_next(write):
    path = write("time,current\n0,0\n5,10\n5.2,0\n10,0\n")
    log = read_log(path)
    assert (log.voltage, log.warnings) == (None, ())
    assert 3600 * log.discharged_ah[-1] == pytest.approx(2)
    assert 3600 * read_log(path, interpolation="linear").discharged_ah[-1] == pytest.approx(26)


def test_the_cells_temperature_is_preferred_to_the_chambers_and_to_a_dead_probe(test, plain, write):
    chamber, dead = {"Chamber_Temp": 0 * test.heat + 20}, {"Temp 1": 0 * test.heat}
    log = read_log(write(plain | chamber | dead | {"Temp 2": test.heat + 273.15}))
    np.testing.assert_allclose(log.temperature, test.heat)
    assert (read_log(write(plain | chamber | dead)).temperature == 20).all()
    assert read_log(write(plain | chamber), temperature_column="none").temperature is None
