"""Ways of laying out current, time and units that go beyond one plain column each."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from cellwire.files.logs import read_log
from cellwire.files.logs.columns.headings import meanings
from cellwire.solver.errors import InputError

START = datetime(2024, 2, 29, 23, 50)


@pytest.mark.parametrize(
    "form",
    [
        lambda t: f":0:00:{t // 60:02.0f}:{t % 60:02.0f}",
        lambda t: f"{t // 60:.0f}m {t % 60:.1f}s" if t >= 60 else f"{t:.0f}s",
        lambda t: (
            f"PT24H{t // 60 - 10:02.0f}M{t % 60:.0f}S"
            if t >= 600
            else f"23:{50 + t // 60:.0f}:{t % 60:02.0f}"
        ),
        lambda t: f"{START + timedelta(seconds=t):%Y%m%d%H%M%S}",
        lambda t: f"{START + timedelta(seconds=t):%a %b %d %H:%M:%S CST %Y}",
        lambda t: f"{START + timedelta(seconds=t):%Y-%m-%d_%H-%M-%S}",
        lambda t: (
            f"{START + timedelta(seconds=t):%Y/%m/%d {'下午' if t < 600 else '上午'} %I:%M:%S}"
        ),
    ],
    ids=["maccor", "spelt", "opendocument", "run together", "year last", "file name", "chinese"],
)
def test_rarer_forms_of_time(test, plain, write, same, form):
    same(read_log(write(plain | {"Time (s)": list(map(form, test.time))})))


def test_a_date_and_its_time_stay_together_between_blanks(test, plain, write, same):
    dates = [f"{START + timedelta(seconds=t):%d.%m.%Y %H:%M:%S}" for t in test.time]
    same(read_log(write({"DateTime": dates} | plain, " ")))


@pytest.mark.parametrize("heading", ["T min", "Ts", "ms"])
def test_a_lookalike_of_time_gives_way_to_the_wall_clock(test, plain, write, same, heading):
    dates = [str(START + timedelta(seconds=t)) for t in plain.pop("Time (s)")]
    same(read_log(write({"Timestamp": dates, heading: test.heat} | plain)), warnings=1)


def test_dates_in_an_unnamed_index(plain, write, same):
    dates = [str(START + timedelta(seconds=t)) for t in plain.pop("Time (s)")]
    same(read_log(write({"": dates} | plain)))


def test_minutes_without_a_unit_are_caught_by_a_second_timer(test, write, same):
    table = {"Time": test.time / 60, "mV": 1000 * test.voltage, "mA": -1000 * test.current}
    same(read_log(write(table | {"Duration": test.step_time})), warnings=1)


def test_a_discharge_in_a_fraction_of_a_second_is_flagged(test, write):
    table = {"Time": test.time / 86400, "Current": -test.current, "Voltage": test.voltage - 2}
    assert "--time-unit" in read_log(write(table)).warnings[0]


def test_a_counter_without_a_unit_does_not_vouch_for_amperes(test, write):
    table = {"t (s)": test.time, "i": -2000 * test.current, "v": test.voltage, "q": -2000 * test.ah}
    log = read_log(write(table))
    np.testing.assert_allclose(log.current, 2 * test.current)
    np.testing.assert_allclose(log.discharged_ah, 2 * test.ah, atol=1e-9)


def test_units_above_the_headings(test, write, same):
    table = {"Time": test.time / 60, "Current": -1000 * test.current, "Voltage": test.voltage}
    same(read_log(write(table, above="min,mA,V\n")))


def test_maccors_auxiliary_channels_take_the_unit_beside_them(test, plain, write):
    rows = len(test.time)
    extra = {
        "Aux #1": test.voltage,
        "Units": ["V"] * rows,
        "Aux #2": test.heat,
        " Units": [" C "] * rows,
    }
    np.testing.assert_allclose(read_log(write(plain | extra)).temperature, test.heat)


def test_an_open_thermistor_and_a_difference_are_not_the_temperature(test, plain, write):
    extra = {
        "Aux. ?T(?)": test.heat - 24,
        "Temperature1(?)": 0 * test.heat - 67,
        "MTV T5(?)": test.heat,
    }
    np.testing.assert_allclose(read_log(write(plain | extra)).temperature, test.heat)


def test_the_amplitudes_of_an_impedance_test_are_not_the_signals(test, write, same):
    table = {"time/s": test.time, "<Ewe>/V": test.voltage, "<I>/mA": -1000 * test.current}
    same(read_log(write(table | {"|Ewe|/V": 0 * test.time + 0.02, "|I|/A": 0 * test.time + 0.1})))


@pytest.mark.parametrize("resets", [False, True])
def test_a_net_counter_stands_in_for_the_current(test, write, same, resets):
    counted = np.sign(test.current) * test.step_ah if resets else test.ah
    table = {"time/s": test.time, "Ewe/V": test.voltage, "(Q-Qo)/mA.h": -1000 * counted}
    same(read_log(write(table)), warnings=1)


def test_a_capacity_that_may_have_no_sign_does_not(test, write):
    table = {"time/s": test.time, "Ewe/V": test.voltage, "Capacity/mA.h": 1000 * test.step_ah}
    with pytest.raises(InputError, match="--current-column"):
        read_log(write(table))


def test_charge_and_discharge_current_in_two_columns(test, write, same):
    table = {
        "Time (s)": test.time,
        "Voltage (V)": test.voltage,
        "Charge Current (mA)": 1000 * np.maximum(-test.current, 0),
        "Discharge Current (A)": np.maximum(test.current, 0),
    }
    same(read_log(write(table)))


def test_a_bus_logger_with_a_row_for_each_message(test, write):
    rows = zip(test.time, test.current, test.voltage, strict=True)
    text = "Time[s],BMS::PackCurr[A],BMS::PackVolt[V]\n"
    log = read_log(write(text + "".join(f"{t},{i},\n{t},,{v}\n" for t, i, v in rows)))
    np.testing.assert_allclose(log.voltage[1::2], test.voltage)
    np.testing.assert_allclose(log.discharged_ah[1::2], test.ah, atol=1e-9)


@pytest.mark.parametrize("heading", ["State", "Step"])
def test_landts_and_chromas_labels_direct_the_current(test, plain, write, same, heading):
    labels = [{"C": "RateC", "D": "RateD", "R": "Rest"}[each] for each in test.state]
    same(read_log(write(plain | {"Current (A)": abs(test.current), heading: labels})))


@pytest.mark.parametrize("tabs", ["\t", "\t\t"])
def test_newares_step_lines_show_where_its_time_starts_again(test, write, same, tabs):
    text = "Cycle ID\tCap_Chg(mAh)\n\tStep ID\tStep Name\n\t\tRecord ID\tTime(s)\tVol(V)\tCur(A)\n"
    text += "1" + "\t5" * 20 + "\n"
    for k, t in enumerate(test.step_time):
        step = [["", test.step[k], "CC"]] if t == 0 else []
        for row in [*step, ["", "", k, t, test.voltage[k], -test.current[k]]]:
            text += tabs.join(map(str, row)) + "\n"
    np.testing.assert_array_equal(same(read_log(write(text))).step, test.step)


@pytest.mark.parametrize("encoding", ["utf-8", "big5"])
def test_chroma_in_traditional_chinese(test, write, same, encoding):
    table = {
        "工步種類": [{"C": "CC充電", "D": "CC放電", "R": "靜置"}[each] for each in test.state],
        "執行時間(毫秒)": 1000 * test.time,
        "電壓(V)": test.voltage,
        "電流(A)": abs(test.current),
        "總電量(Ah)": -test.ah,
    }
    assert same(read_log(write(table, encoding=encoding))).charge_source == "counter"


def test_pybamms_cell_temperature_is_preferred_to_its_ambient(test, plain, write):
    extra = {
        "Ambient temperature [K]": 0 * test.heat + 293.15,
        "X-averaged cell temperature [K]": test.heat + 273.15,
    }
    np.testing.assert_allclose(read_log(write(plain | extra)).temperature, test.heat)


@pytest.mark.parametrize(
    ("heading", "role", "unit"),
    [
        ("Shunt current (mA)", "current", "ma"),
        ("BMS_PackCurrent (A)", "current", "a"),
        ("i_raw_A", "current", "a"),
        ("WE(1).Current (A)", "current", "a"),
        ("Working Electrode (V)", "voltage", "v"),
        ("Cumulative Charge (mAh)", "counter", "mah"),
        ("Prog Time [ss.xxx]", "time", "ssxxx"),
        ("uts", "clock", None),
        ("date_stamp", "clock", None),
        ("date_time_iso_string", "clock", None),
    ],
)
def test_qualified_headings_keep_their_unit(heading, role, unit):
    assert [(each.role, each.unit) for each in meanings(heading)] == [(role, unit)]
