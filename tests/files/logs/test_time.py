from datetime import datetime, timedelta

import numpy as np
import pytest

from cellwire.files.logs import read_log
from cellwire.solver.errors import InputError

START = datetime(2024, 3, 4, 23, 50)
UNIX = 1_709_596_200


def dates(form):
    return lambda t: (START + timedelta(seconds=t)).strftime(form)


FORMS = {
    "from 1 s": ("time", lambda t: t + 1),
    "unix": ("time", lambda t: t + UNIX),
    "unix in ms": ("timestamp", lambda t: 1000 * (t + UNIX)),
    "minutes": ("Time [min]", lambda t: t / 60),
    "over a day": ("time", lambda t: f"25:{t // 60:02.0f}:{t % 60 + 0.5:04.1f}"),
    "days": ("time", lambda t: f"3 days 00:{t // 60:02.0f}:{t % 60:02.0f}"),
    "minutes and seconds": ("time", lambda t: f"{t // 60:02.0f}:{t % 60:04.1f}"),
    "iso": ("time", dates("%Y-%m-%dT%H:%M:%S")),
    "iso with zone": ("time", dates("%Y-%m-%d %H:%M:%S.000+05:30")),
    "month first": ("Date Time", dates("%m/%d/%Y %I:%M:%S %p")),
    "day first": ("Date Time", dates("%d.%m.%Y %H:%M:%S")),
    "short year": ("Date Time", dates("%d/%m/%y %H:%M:%S")),
    "month by name": ("Date Time", dates("%d-%b-%y %H:%M:%S")),
    "in words": ("Date Time", dates("%B %d, %Y %H:%M:%S")),
    "time of day": ("time", dates("%H:%M:%S")),
    "twelve hours": ("time", dates("%I:%M:%S %p")),
    "spreadsheet days": ("Date Time", lambda t: 45355 + (85800 + t) / 86400),
}


def timed(times, voltage=None):
    voltage = voltage or [3.9 - 0.01 * k for k in range(len(times))]
    return {"time": times, "current": [1] * len(times), "voltage": voltage}


@pytest.mark.parametrize("form", FORMS)
def test_the_run_starts_at_the_first_row_however_time_is_written(test, write, same, form):
    heading, spell = FORMS[form]
    table = {heading: list(map(spell, test.time)), "I": test.current, "V": test.voltage}
    same(read_log(write(table, ";")))


def test_a_date_column_gives_the_day_to_a_time_of_day(write):
    table = timed(["23:00:00", "23:30:00", "23:45:00", "00:15:00"])
    table["Date"] = ["2024-03-04", "2024-03-04", "2024-03-05", "2024-03-06"]
    assert (read_log(write(table)).time / 60).tolist() == [0, 30, 1485, 1515]


def test_a_change_to_summer_time_makes_no_gap(write):
    times = ["2024-03-31 01:59:50+01:00", "2024-03-31 03:00:00+02:00", "2024-03-31 03:00:10+0200"]
    assert read_log(write(timed(times))).time.tolist() == [0, 10, 20]


def test_dates_that_can_be_read_both_ways_are_asked_about(write):
    path = write(timed(["01/02/2024 10:00", "05/02/2024 10:00", "06/02/2024 10:00"]))
    with pytest.raises(InputError, match=r"'01/02/2024 10:00'.*--date-order"):
        read_log(path)
    assert read_log(path, date_order="dmy").duration == 5 * 86400


def test_duplicate_times_are_legal(write):
    log = read_log(write(timed([0, 50, 50.001, 60, 60])))
    assert log.time.tolist() == [0, 50, 50.001, 60, 60]
    assert not log.warnings


def test_a_reset_is_named_and_never_sorted(write):
    log = read_log(write(timed([0, 1, 2, 0, 1], [3.9, 3.8, 3.7, 3.6, 3.5])))
    assert log.time.tolist() == [0, 1, 2, 3, 4]
    assert log.voltage.tolist() == [3.9, 3.8, 3.7, 3.6, 3.5]
    assert "line 5" in log.warnings[0]
    assert "carried time on" in log.warnings[0]


def test_the_wall_clock_tells_how_long_a_reset_took(write):
    wall = [UNIX + t for t in (0, 10, 20, 30, 500, 510, 520)]
    log = read_log(write(timed([0, 10, 20, 30, 0, 10, 20]) | {"Unix time": wall}))
    assert log.time.tolist() == [0, 10, 20, 30, 500, 510, 520]


@pytest.mark.parametrize("slip", [0, 9999])
def test_one_wrong_time_moves_no_other_row(write, slip):
    log = read_log(write(timed([10, 11, 12, 13, slip, 15, 16])))
    assert log.time.tolist() == [0, 1, 2, 3, 3, 5, 6]
    assert "line 6" in log.warnings[0]


def test_a_clock_that_was_put_right_keeps_the_duration(write):
    times = [*range(0, 5000, 50), *range(4910, 6000, 10)]
    log = read_log(write(timed(times, list(np.linspace(4, 3, len(times))))))
    assert log.duration == 5990


def test_overlapping_exports_are_not_counted_twice(plain, write, same):
    rows = np.r_[0:60, 40:149]
    log = same(read_log(write({name: each[rows] for name, each in plain.items()})), warnings=1)
    assert "repeat" in log.warnings[0]


def test_newest_first_is_read_from_the_bottom(plain, write, same):
    same(read_log(write({name: each[::-1] for name, each in plain.items()})), warnings=1)


def test_shuffled_rows_are_refused(plain, write):
    rows = np.random.default_rng(1).permutation(149)
    with pytest.raises(InputError, match=r"log.csv:\d+: time is out of order"):
        read_log(write({name: each[rows] for name, each in plain.items()}))


def test_rows_faster_than_their_clock_are_spaced_out(write):
    times = [dates("%Y-%m-%d %H:%M")(t) for t in range(30, 400, 10)]
    log = read_log(write(timed(times)))
    assert log.time.tolist() == list(range(0, 370, 10))
    assert "every 60 s" in log.warnings[0]


def test_milliseconds_in_a_seconds_column_are_caught_by_the_wall_clock(test, plain, write, same):
    table = plain | {"Time (s)": 1000 * test.time, "Date": list(map(dates("%F %T"), test.time))}
    log = same(read_log(write(table)), warnings=1)
    assert "is in ms, not s" in log.warnings[0]


def test_milliseconds_in_a_seconds_column_are_caught_by_the_counter(test, plain, write, same):
    path = write(plain | {"Time (s)": 1000 * test.time, "Capacity (Ah)": -test.ah})
    with pytest.raises(InputError, match="--time-unit ms or --current-unit mA"):
        read_log(path)
    same(read_log(path, time_unit="ms"))


def test_time_without_a_unit_takes_the_one_that_fits_the_counter(test, write, same):
    table = {"time": test.time / 3600, "I (A)": test.current, "V": test.voltage, "Ah": test.ah}
    assert "--time-unit h" in same(read_log(write(table)), warnings=1).warnings[0]


def test_unmarked_milliseconds_are_caught_by_what_a_cell_can_hold(test, write):
    path = write({"time": 1000 * test.time, "current": 5 * test.current, "voltage": test.voltage})
    with pytest.raises(InputError, match=r"2500 Ah from one cell.*--time-unit"):
        read_log(path)
    assert read_log(path, time_unit="ms").duration == 1440


def test_a_span_counts_time_and_charge_from_its_first_row(plain, write):
    log = read_log(write(plain), start=360, end=720)
    assert (log.time[0], log.duration) == (0, 360)
    assert log.discharged_ah[[0, -1]] == pytest.approx([0, 0.2])
    with pytest.raises(InputError, match=r"lasts 1440 s.*--start"):
        read_log(write(plain), start=5000)
