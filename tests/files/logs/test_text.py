"""A file as people really save it gives the same result as a clean one."""

import gzip
import random
import re

import numpy as np
import pytest

from cellwire.files.logs import limits, read_log
from cellwire.files.logs.formats import text
from cellwire.solver.errors import InputError


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def at_line(number, change):
    def edit(text):
        lines = text.split("\n")
        lines[number - 1] = change(lines[number - 1])
        return "\n".join(lines)

    return edit


EDITS = {
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": each_line(lambda s: f'"{s}"'.replace(",", '","').replace(".", ",")),
    "tabs": lambda text: text.replace(",", "\t"),
    "blanks": lambda text: text.replace(",", "   "),
    "one blank": lambda text: text.replace(",", " "),
    "space after comma": lambda text: text.replace(",", ", "),
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "title": lambda text: "Cell 7, current and voltage over time\n\nOperator,Ann\n" + text,
    "sep line": lambda text: "sep=,\n" + text,
    "empty rows": lambda text: at_line(9, lambda s: f"\n,,\n  \n{s}")(text) + "\n\n,,\n",
    "capitals": str.upper,
    "small letters": str.lower,
    "trailing separator": each_line(lambda line: line + ","),
    "commented headings": lambda text: "# " + text,
    "headings again": at_line(40, lambda line: "Time (s),Current (A),Voltage (V)\n" + line),
    "totals": lambda text: text + "Total,-150,570.2\n",
    "units row": at_line(1, lambda line: "Time,Current,Voltage\ns,A,V"),
    "line break in a heading": at_line(1, lambda line: 'Time,"Current\n(A)","Voltage\n(V)"'),
    "typographic minus": lambda text: text.replace("-", "−"),
    "accountants' minus": lambda text: text.replace("-2,", "(2),"),
    "thousands": lambda text: re.sub(r"(?m)^1(\d\d\d),", r'"1,\1",', text),
    "units in cells": lambda text: text.replace(",-2,", ",-2000 mA,").replace(",1,", ",1000 mA,"),
    "nul bytes": at_line(5, lambda line: "\0\n" + line),
}  # fmt: skip


@pytest.mark.parametrize("edit", EDITS)
def test_a_resaved_file_reads_as_the_clean_one(plain, write, same, edit):
    same(read_log(write(plain, edit=EDITS[edit])))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "cp850"]
)
def test_any_encoding_keeps_its_micro_and_degree_signs(test, write, same, encoding):
    table = {"t": test.time, "I (µA)": 1e6 * test.current, "U": test.voltage, "T (°F)": test.heat}
    log = same(read_log(write(table, above="Prüfling\n", encoding=encoding)))
    np.testing.assert_allclose(log.temperature, (test.heat - 32) / 1.8)


def test_points_between_thousands_are_not_decimals(test, write, same):
    def german(values, places):
        return [f"{each:,.{places}f}".translate(str.maketrans(",.", ".,")) for each in values]

    table = {"Zeit": german(test.time, 0), "I/mA": german(1000 * test.current, 0)}
    same(read_log(write(table | {"U/mV": german(1000 * test.voltage, 2)}, ";")))


def test_a_comma_that_could_be_either_mark_is_asked_about(write):
    path = write("time\tcurrent (mA)\n0\t1,500\n10\t1,500\n")
    with pytest.raises(InputError, match=r"'1,500'.*--decimal"):
        read_log(path)
    assert read_log(path, decimal=",").current[0] == pytest.approx(0.0015)
    assert read_log(path, decimal=".").current[0] == pytest.approx(1.5)


def test_commas_for_both_purposes_are_refused(plain, write):
    with pytest.raises(InputError, match="both its separator and its decimal"):
        read_log(write(plain, edit=lambda text: text.replace(".", ",")))


def test_row_numbers_without_a_heading_do_not_shift_the_columns(plain, write, same):
    path = write({"": np.arange(1, len(plain["Time (s)"]) + 1), **plain})
    same(read_log(path))
    same(read_log(write(path.read_text()[1:])), warnings=1)


def test_a_last_line_that_was_cut_short_is_left_out(plain, write, same):
    log = same(read_log(write(plain, edit=lambda text: text + "1450,-0")), warnings=1)
    assert "line 151" in log.warnings[0]


def test_a_stray_quote_swallows_no_rows(test, plain, write, same):
    remarks = ['"5 inch' if k == 9 else "" for k in range(len(test.time))]
    same(read_log(write(plain | {"Remark": remarks})))


def test_a_bad_cell_is_named_with_its_line(plain, write):
    log = read_log(write(plain, edit=at_line(20, lambda line: line.replace("-2", "#DIV/0!"))))
    assert len(log) == 148
    assert "line 20: '#DIV/0!'" in log.warnings[0]


def test_a_missing_voltage_keeps_its_row(plain, write):
    log = read_log(write(plain, edit=at_line(20, lambda line: line.rpartition(",")[0] + ",")))
    assert np.flatnonzero(np.isnan(log.voltage)).tolist() == [18]
    assert "line 20" in log.warnings[0]


def test_a_second_table_with_other_columns_is_refused(plain, write):
    path = write(plain, edit=lambda text: text + "Time (s),Voltage (V),Current (A)\n1500,3.8,0\n")
    with pytest.raises(InputError, match=r"log.csv:151: has new headings"):
        read_log(path)


def test_columns_without_headings_are_numbered_by_the_user(plain, write, same):
    path = write(plain, edit=lambda text: text.partition("\n")[2])
    with pytest.raises(InputError, match=r"no row of headings.*--time-column"):
        read_log(path)
    same(read_log(path, time_column=1, current_column=2, voltage_column=3))


def test_unknown_headings_are_listed_and_can_be_named(test, write, same):
    path = write({"when": test.time, "shunt [mA]": 1000 * test.current, "probe": test.voltage})
    with pytest.raises(InputError, match=r"(?s)--time-column.*when, shunt \[mA\], probe"):
        read_log(path)
    with pytest.raises(InputError, match="Did you mean 'probe'"):
        read_log(path, time_column="when", current_column="shunt", voltage_column="prob")
    same(read_log(path, time_column="when", current_column="shunt", voltage_column="probe"))


def test_two_cells_side_by_side_are_asked_about(test, write, same):
    table = {"t": test.time, "I": test.current, "V1": test.voltage + 0.1, "V2": test.voltage}
    with pytest.raises(InputError, match=r"'V1' \(3\), 'V2' \(4\).*--voltage-column"):
        read_log(write(table))
    same(read_log(write(table), voltage_column="V2"))


def test_pieces_join_without_losing_rows_or_line_numbers(plain, write, same, monkeypatch):
    monkeypatch.setattr(text, "_PIECE", 300)
    log = same(read_log(write(plain, edit=at_line(120, lambda line: "paused\n" + line))))
    assert "Left out the text at line 120." in log.notes


def test_gzip_is_told_by_its_contents(plain, write, same):
    path = write(plain)
    path.write_bytes(gzip.compress(path.read_bytes()))
    same(read_log(path))


def test_too_many_rows_are_refused(plain, write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 100)
    with pytest.raises(InputError, match="over 100 rows"):
        read_log(write(plain))


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"", "is empty"),
        (b"time,current,voltage\n", "no rows of data"),
        (b"time,current,voltage\n0,1,3.7\n", "1 of the two or more rows"),
        (b"time,current,voltage\n0,1,3.7\n0,1,3.7\n", "time never moves on"),
        (b"time,current (C-rate),voltage\n0,1,3.7\n1,1,3.6\n", "current"),
        (b"Dear Ann,\nthe log is attached.\n", "no row of headings|no column"),
        (bytes(range(256)) * 9, "binary format"),
        (b"BIO-LOGIC MODULAR FILE\x1a", "BioLogic .mpr"),
        (b"PK\x03\x04 cut short", "not a workbook"),
        (b"PAR1 cut short", "cannot be read"),
        (b"\x1f\x8b cut short", "cannot be read"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
)
def test_what_is_no_log_is_refused_with_its_cause(tmp_path, contents, cause):
    (tmp_path / "log.csv").write_bytes(contents)
    with pytest.raises(InputError, match=rf"log\.csv.*({cause})"):
        read_log(tmp_path / "log.csv")


@pytest.mark.filterwarnings("error")
def test_damaged_files_give_a_sound_log_or_a_message(test, plain, write):
    path = write(plain | {"Step": test.step, "Ah": -test.ah, "Temp": test.heat, "MD": test.state})
    clean, draw = path.read_bytes(), random.Random(1)
    scraps = [b"", b",", b"\n", b'"', b"-", b".", b":", b"e9", b"nan", b"\xff", b"\t", b"1e308"]
    for _ in range(150):
        damaged = bytearray(clean[: draw.choice([150, 600, len(clean)])])
        for _ in range(draw.choice([1, 5, 50])):
            start = draw.randrange(len(damaged))
            damaged[start : start + draw.choice([0, 1, 9])] = draw.choice(scraps)
        path.write_bytes(damaged)
        try:
            log = read_log(path)
        except InputError:
            continue
        assert log.time[0] == 0
        assert (np.diff(log.time) >= 0).all()
        assert np.isfinite([log.time, log.current, log.discharged_ah]).all()
