import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
import scipy.io

from cellwire.files.logs import read_log, write_bdf
from cellwire.solver.errors import InputError


def rows(table, part=slice(None)):
    return [list(table), *list(zip(*table.values(), strict=True))[part]]


def test_a_workbook_is_told_by_its_contents_and_its_notes_are_passed_over(plain, workbook, same):
    plan = [["Step Time(s)", "Voltage(V)", "Current(A)"], *[[900, 2.5, 2]] * 20]
    sheets = {
        "Plan": plan,
        "Info": [["Channel", 8]],
        "Data": [["Cell 7"], [], *rows(plain), ["Total", 3, 570]],
    }
    same(read_log(workbook(sheets)))


@pytest.mark.parametrize(
    ("style", "day"), [(1, 0), (2, 0), (3, 45355)], ids=["h:mm:ss", "[h]:mm:ss", "date"]
)
def test_cells_formatted_as_times_run_on_past_a_day(test, plain, workbook, same, style, day):
    times = [(day + (85800 + t) / 86400, style) for t in test.time]
    same(read_log(workbook({"Data": rows(plain | {"Time (s)": times})})))


def test_a_test_continued_on_the_next_sheet_is_read_on(plain, workbook, same):
    sheets = {
        "Channel_1-008": rows(plain, slice(80)),
        "Channel_1-008_2": rows(plain, slice(80, None)),
        "Statistics_1-008": rows(plain, slice(None, None, 50)),
    }
    same(read_log(workbook(sheets)))


def test_two_channels_are_not_joined(plain, workbook, same):
    path = workbook({"Channel_1": rows(plain, slice(80)), "Channel_2": rows(plain)})
    with pytest.raises(InputError, match=r"Channel_1, Channel_2.*--sheet"):
        read_log(path)
    with pytest.raises(InputError, match="Did you mean 'Channel_2'"):
        read_log(path, sheet="Chanel 2")
    same(read_log(path, sheet="Channel_2"))


def test_matlab_vectors_structs_and_matrices(test, tmp_path, same):
    path, fields = tmp_path / "log.mat", {"t": test.time, "I": test.current, "U": test.voltage}
    for contents in (fields, {"meas": fields, "notes": "cell 7", "ocv": np.ones(5)}):
        scipy.io.savemat(path, contents)
        same(read_log(path))
    scipy.io.savemat(path, {"data": np.c_[test.time, test.current, test.voltage]})
    same(read_log(path, time_column=1, current_column=2, voltage_column=3))
    scipy.io.savemat(path, {"tests": {"cold": fields, "warm": fields}})
    with pytest.raises(InputError, match=r"tests.cold, tests.warm.*--sheet"):
        read_log(path)
    same(read_log(path, sheet="tests.warm"))


def test_a_matlab_struct_array_of_steps_is_one_test(test, tmp_path, same):
    steps = np.empty(6, [("type", object), ("time", object), ("data", object)])
    for k in range(5):
        own = test.step == k + 1
        fields = {
            "Voltage_measured": test.voltage[own],
            "Current_measured": -test.current[own],
            "Current_load": test.current[own],
            "Time": test.step_time[own],
        }
        steps[k] = ("step", [2008, 4, 2, 13, test.time[own][0] // 60, 0], fields)
    steps[5] = ("impedance", [2008, 4, 2, 14, 0, 0], {"Battery_current": np.ones(9) * 1j})
    scipy.io.savemat(tmp_path / "B1.mat", {"B1": {"cycle": steps}})
    same(read_log(tmp_path / "B1.mat"), warnings=1)
    assert read_log(tmp_path / "B1.mat", sheet="B1.cycle(2)").duration == 900


@pytest.mark.parametrize("kind", [pa.timestamp("ms", "UTC"), pa.duration("ms"), pa.float32()])
def test_parquet_with_typed_times_and_labels(test, tmp_path, same, kind):
    time = test.time if kind == pa.float32() else (1000 * test.time).astype(int)
    state = pa.array(test.state).dictionary_encode()
    table = {"time": pa.array(time, kind), "I": abs(test.current), "V": test.voltage, "MD": state}
    pyarrow.parquet.write_table(pa.table(table), tmp_path / "log")
    same(read_log(tmp_path / "log"))


@pytest.mark.parametrize("name", ["x.bdf.csv", "x.bdf.parquet", "x.bdf", "x.bdf.gz"])
def test_the_battery_data_format_reads_back_the_same(test, plain, write, same, tmp_path, name):
    write_bdf(read_log(write(plain | {"Temp": test.heat, "Ah": test.ah})), tmp_path / name)
    log = same(read_log(tmp_path / name))
    np.testing.assert_array_equal(log.temperature, test.heat)
    assert log.charge_source == "counter"


def test_the_battery_data_format_has_its_own_labels_and_sign(test, plain, write, tmp_path):
    write_bdf(read_log(write(plain | {"Step": test.step * 7})), tmp_path / "x.bdf.csv")
    lines = (tmp_path / "x.bdf.csv").read_text().splitlines()
    assert lines[0] == "Test Time / s,Voltage / V,Current / A,Step Count / 1"
    assert lines[8] == "60,4,-2,2"


def test_step_charge_and_temperature_are_written_under_current_labels_and_read_under_old_ones(
    test, plain, write, same, tmp_path
):
    signed = -np.sign(test.current) * test.step_ah
    old = {"Step": test.step, "Step Capacity / Ah": signed}
    log = same(read_log(write(plain | old | {"Surface Temperature T1 / degC": test.heat})))
    write_bdf(log, tmp_path / "x.bdf.parquet")
    written = pyarrow.parquet.read_table(tmp_path / "x.bdf.parquet")
    np.testing.assert_allclose(written["Step Net Capacity / Ah"], signed, atol=1e-9)
    np.testing.assert_array_equal(written["Surface Temperature / degC"], test.heat)
    assert same(read_log(tmp_path / "x.bdf.parquet")).charge_source == "counter"


def test_a_stray_cell_far_out_in_a_workbook_is_named_as_the_cause(plain, workbook):
    with pytest.raises(InputError, match=r"sheet 'Data' .* stray cell"):
        read_log(workbook({"Data": [*rows(plain), [{"XFD1048576": 1}]]}))


@pytest.mark.parametrize("remark", [["A remark"], ["Setting", "on"], ["Limit", "4.2"]])
@pytest.mark.parametrize("options", [{}, {"header_row": 5001}])
def test_headings_past_the_limit_are_named_as_the_cause(plain, write, workbook, remark, options):
    text = write(plain, ";", above=f"{';'.join(remark)}\n" * 5000)
    for path in (text, workbook({"Data": [*[remark] * 5000, *rows(plain)]})):
        with pytest.raises(InputError, match=r"headings on line 5,001, .* first 5,000"):
            read_log(path, **options)


def test_a_long_log_with_an_unknown_heading_is_not_said_to_have_late_ones(write):
    with pytest.raises(InputError, match="no column that is known as current"):
        read_log(write("time,foo\n" + "1,2\n" * 6000))
