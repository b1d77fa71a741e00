import json

import pytest

from cellwire.files.logs import LOG_OPTIONS
from support import command


@pytest.fixture
def file(tmp_path):
    (tmp_path / "log.csv").write_text("t;I (mA);U\n5;-1800;4,0\n15;-1800;3,9\n25;-1800;3,8\n")
    return tmp_path / "log.csv"


def test_json_has_the_promised_figures_with_charge_positive(file):
    found = json.loads(command("log", file, "--json").out)
    names = ("rows", "duration_s", "first_voltage", "last_voltage", "net_ah")
    assert [found[name] for name in names] == pytest.approx([3, 20, 4.0, 3.8, -0.01])


def test_it_prints_what_it_read_and_what_it_assumed(file):
    out = command("log", file).out
    for expected in ("-0.01 Ah", "in s (assumed)", "decimal mark is a comma", "positive on charge"):
        assert expected in out


def test_stdout_is_json_alone_beside_warnings_and_an_output_file(file, tmp_path):
    out = tmp_path / "x.bdf.parquet"
    ran = command("log", file, "--json", "--sign", "discharge-positive", "--out", out)
    assert json.loads(ran.out)["net_ah"] == pytest.approx(0.01)
    assert "warning: The voltage rises on discharge" in ran.err
    assert json.loads(command("log", out, "--json").out)["rows"] == 3


def test_a_load_profile_has_null_voltages(file):
    found = json.loads(command("log", file, "--json", "--voltage-column", "none").out)
    assert (found["first_voltage"], found["rows"]) == (None, 3)


def test_flags_reach_the_reader(file):
    found = json.loads(command("log", file, "--json", "--time-unit", "min", "--start", 600).out)
    assert (found["rows"], found["duration_s"]) == (2, 600)
    assert all(
        f"--{name.replace('_', '-')} " in command("log", "--help").out for name in LOG_OPTIONS
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--time-unit", "sec"], "'s'"),
        (["--encoding", "klingon"], "no text encoding"),
        (["--start", "9", "--end", "3"], "must be after"),
        (["--current-column", "Amps"], "no column 'Amps'"),
        (["--out", "x.xlsx"], ".bdf.csv"),
    ],
)
def test_bad_options_exit_with_2_and_the_cause(file, flags, cause):
    ran = command("log", file, "--json", *flags)
    assert (ran.status, ran.out) == (2, "")
    assert cause in ran.err


def test_the_input_is_never_overwritten(file):
    before = file.read_bytes()
    assert command("log", file, "--out", file).status == 2
    assert file.read_bytes() == before
