"""One test, laid out as each maker's software would export it."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from cellwire.files.logs import read_log
from cellwire.files.logs.columns.headings import meanings


def clock(times, form="%Y-%m-%d %H:%M:%S"):
    return [(datetime(2024, 3, 4, 23, 50) + timedelta(seconds=t)).strftime(form) for t in times]


def hms(times, days=""):
    return [f"{days}{t // 3600:.0f}:{t // 60 % 60:02.0f}:{t % 60:06.3f}" for t in times]


def labels(test, charge, discharge, rest):
    return [{"C": charge, "D": discharge, "R": rest}[each] for each in test.state]


def test_maccor_with_unsigned_current_and_days_in_its_times(test, write, same):
    table = {
        "Rec#": np.arange(len(test.time)),
        "Step": test.step,
        "TestTime": hms(test.time, "  0d "),
        "StepTime": hms(test.step_time, "  0d "),
        "Amp-hr": test.step_ah,
        "Amps": abs(test.current),
        "Volts": test.voltage,
        "State": test.state,
        "DPt Time": clock(test.time, "%m/%d/%Y %I:%M:%S %p"),
    }
    log = same(read_log(write(table, "\t", above="Today's Date:\t4 March 2024\nProcedure:\tx\n")))
    assert (log.charge_source, log.counter_resets) == ("counter", 2)


def test_neware_with_cycle_and_step_lines_among_its_records(test, write, same):
    text = "Cycle Index,Chg. Cap.(Ah)\n,Step Index,Step Type,Step Time,Capacity(Ah),Energy(Wh)\n"
    text += ",,DataPoint,Total Time,Current(mA),Voltage(V),T1(?)\n1,0.08,9,00:05:00,0.5,4.1,2\n"
    for k, time in enumerate(hms(test.time)):
        if test.step_time[k] == 0:
            text += f",{test.step[k]:.0f},CC,00:15:00,0.5,1.9\n"
        text += f",,{k},{time},{-1000 * test.current[k]},{test.voltage[k]},{test.heat[k]}\n"
    np.testing.assert_allclose(same(read_log(write(text))).temperature, test.heat)


@pytest.mark.parametrize("with_step", [True, False])
def test_neware_whose_time_starts_again_in_each_step(test, write, same, with_step):
    table = {
        **({"Step": test.step} if with_step else {}),
        "Relative Time(h:min:s.ms)": hms(test.step_time),
        "Cur(mA)": -1000 * test.current,
        "Vol(mV)": 1000 * test.voltage,
        "CapaCity(mAh)": 1000 * test.step_ah,
        "Absolute Time": clock(test.time),
    }
    same(read_log(write(table)))


def test_neware_in_chinese(test, write, same):
    table = {
        "工步类型": labels(test, "恒流充电", "恒流放电", "搁置"),
        "总时间": hms(test.time),
        "电流(A)": abs(test.current),
        "电压(V)": test.voltage,
        "温度(℃)": test.heat,
    }
    log = same(read_log(write(table, encoding="gb18030")))
    np.testing.assert_allclose(log.temperature, test.heat)


def test_biologic_with_dates_for_seconds_and_decimal_commas(test, write, same):
    table = {
        "time/s": clock(test.time, "%m/%d/%Y %H:%M:%S.000"),
        "control/V/mA": test.current,
        "Ewe/V": [f"{each:.7E}" for each in test.voltage],
        "<I>/mA": [f"{-1000 * each:.7E}" for each in test.current],
        "(Q-Qo)/mA.h": -1000 * test.ah,
        "Temperature/°C": test.heat,
    }
    above = "EC-Lab ASCII FILE\nNb header lines : 4\nI Range    1 A    1 A\n"
    path = write(table, "\t", above=above, edit=commas_in_data, encoding="cp1252")
    assert same(read_log(path)).charge_source == "counter"


def commas_in_data(text):
    head, mark, body = text.partition("°C")
    return head + mark + body.replace(".", ",")


def test_digatron_in_german(test, write, same):
    table = {
        "Zustand": labels(test, "LAD", "ELA", "PAU"),
        "Zeit": clock(test.time, "%d.%m.%Y %H:%M:%S"),
        "Programmdauer": hms(test.time),
        "Spannung": test.voltage,
        "Strom": -test.current,
        "AhAkku": -test.ah,
    }
    assert same(read_log(write(table, ";"))).charge_source == "counter"


def test_basytec_in_hours_and_lined_up_with_blanks(test, write, same):
    table = {"~Time[h]": test.time / 3600, "U[V]": test.voltage, "I[A]": -test.current}
    same(read_log(write(table, " ", above="~Resultfile from Basytec\n~\n")))


def test_bitrode_with_units_after_commas(test, write, same):
    table = {
        '"Total Time, (h:m:s)"': [f'="{each}"' for each in hms(test.time)],
        '"Current, A"': -test.current,
        '"Voltage, V"': test.voltage,
        '"Amp-Hours, AH"': -np.sign(test.current) * test.step_ah,
        '"Temperature A1, °C"': test.heat,
        "Mode": labels(test, "CHRG", "DCHG", "REST"),
    }
    log = same(read_log(write(table, above='"Test Name","x"\n\n')))
    assert log.charge_source == "counter"
    np.testing.assert_allclose(log.temperature, test.heat)


def test_gamry_with_its_units_on_a_row_of_their_own(test, write, same):
    text = "EXPLAIN\nTAG\tPWR800\nCURVE\tTABLE\n\tPt\tT\tVf\tIm\tVu\tTemp\n"
    text += "\t#\ts\tV vs. Ref.\tA\tV\tdeg C\n"
    for k, (t, v, i) in enumerate(zip(test.time, test.voltage, -test.current, strict=True)):
        text += f"\t{k}\t{t}\t{v}\t{i}\t0\t-327.7\n"
    assert same(read_log(write(text))).temperature is None


def test_pec_with_remarks_in_its_headings(test, write, same):
    table = {
        "Total Time (Hours in hh:mm:ss.xxx)": hms(test.time),
        "Load On Time (Hours in hh:mm:ss.xxx)": hms(test.step_time),
        "Step Time (Seconds)": test.step_time,
        "Voltage (mV)": 1000 * test.voltage,
        "Current (mA)": -1000 * test.current,
        "Open Circuit Voltage 1 (mV)": 0 * test.voltage,
    }
    log = same(read_log(write(table, above="Parameter values:,64000,1.161,500\n")))
    assert any("Total Time" in note for note in log.notes)


def test_a_logger_with_single_letters_and_a_clock(test, write, same):
    table = {"timestamp": clock(test.time), "T": test.heat, "V": test.voltage, "I": test.current}
    np.testing.assert_allclose(same(read_log(write(table))).temperature, test.heat)


def test_cellwires_own_signals(test, write, same):
    table = {"time": test.time, "scope.current": test.current, "scope.voltage": test.voltage}
    same(read_log(write(table)))


@pytest.mark.parametrize(
    ("heading", "role", "unit"),
    [
        ("Test_Time(s)", "time", "s"),
        ("Test (Min)", "time", "min"),
        ("test_time_millisecond", "time", "millisecond"),
        ("Program Duration#s", "time", "s"),
        ("Time in hours", "time", "hours"),
        ("timeMs", "time", "ms"),
        ("Step (Sec)", "step_time", "sec"),
        ("Im (A)", "current", "a"),
        ("I/µA", "current", "ua"),
        ("I/\ufffdA", "current", "ua"),
        ("Current(Î¼A)", "current", "ua"),
        ("Current（mA）", "current", "ma"),
        ("current_ampere", "current", "ampere"),
        ("Current [A] (measured)", "current", "a"),
        ("Voltage_measured", "voltage", None),
        ("Cell Potential (V)", "voltage", "v"),
        ("Aux_Temperature(℃)_1", "temperature", "c"),
        ("Surface Temperature T1 / degC", "temperature", "degc"),
        ("DChg. Cap.(mAh)", "discharged", "mah"),
        ("AhCha#Ah", "charged", "ah"),
    ],
)
def test_headings_give_a_role_and_a_unit(heading, role, unit):
    assert [(each.role, each.unit) for each in meanings(heading)] == [(role, unit)]


@pytest.mark.parametrize(
    "heading",
    ["dV/dt (V/s)", "I Range", "Current limit (A)", "Spec. Cap.(mAh/g)", "Capacity (mAh/g)",
     "End Voltage(V)", "Current (x10 A)", "Charge Time", "Voltage (set)", "Energy(Wh)"],
)  # fmt: skip
def test_lookalikes_have_no_role(heading):
    assert meanings(heading) == ()
