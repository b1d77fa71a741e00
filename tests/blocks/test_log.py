import numpy as np
import pytest

import cellwire
from cellwire.files import logs
from support import build

MEASURED = "time,current,voltage,temp\n0,0,4.0,20\n1,-36,3.9,21\n2,-72,3.8,22\n3,0,3.95,23\n"
PROFILE = "time,current\n0,36\n2,0\n2.5,72\n3.5,0\n"


@pytest.fixture
def play(tmp_path):
    def play(text, ports, dt=1.0, duration=None, jit=False, **parameters):
        file = tmp_path / "drive.csv"
        if not file.exists() or file.read_text() != text:
            file.write_text(text)
        blocks = {"log": {"type": "log", "file": file, **parameters}, "scope": {"type": "scope"}}
        wires = [f"log.{port} -> scope.{port}" for port in ports.split()]
        return build(blocks, wires, dt, duration).run(jit=jit)

    return play


@pytest.mark.parametrize("jit", [False, True])
def test_it_plays_the_rows_for_as_long_as_they_last(play, jit):
    ports = "current voltage temperature power discharged_ah soc"
    result = play(MEASURED, ports, jit=jit, capacity_ah=0.1, soc0=0.9)
    assert (result.time.tolist(), result.status) == ([0, 1, 2, 3], "ok")
    assert result["scope.current"].tolist() == [0, 36, 72, 0]
    assert result["scope.voltage"].tolist() == [4.0, 3.9, 3.8, 3.95]
    assert result["scope.temperature"].tolist() == [20, 21, 22, 23]
    assert result["scope.power"] == pytest.approx([0, 140.4, 273.6, 0])
    assert result["scope.discharged_ah"] == pytest.approx([0, 0, 0.01, 0.03])
    assert result["scope.soc"] == pytest.approx([0.9, 0.9, 0.8, 0.6])


def test_an_absent_temperature_is_nan(play):
    assert np.isnan(play(PROFILE, "temperature")["scope.temperature"]).all()


def test_scale_changes_the_load_but_not_the_voltage(play):
    result = play(MEASURED, "current voltage discharged_ah", scale=0.5)
    assert result["scope.current"].tolist() == [0, 18, 36, 0]
    assert result["scope.discharged_ah"][-1] == pytest.approx(0.015)
    assert result["scope.voltage"][1] == 3.9


def test_a_longer_run_stops_at_the_end_of_the_log(play):
    result = play(MEASURED, "current", duration=10)
    assert (result.time[-1], result.status) == (3, "stopped")
    assert "the log has ended" in result.reason


def test_hold_keeps_the_last_current_flowing(play):
    result = play(
        "time,current\n0,1\n2,36\n", "current discharged_ah", duration=5, after_end="hold"
    )
    assert result["scope.current"].tolist() == [1, 1, 36, 36, 36, 36]
    assert 3600 * result["scope.discharged_ah"][-1] == pytest.approx(2 + 3 * 36)


@pytest.mark.parametrize(("dt", "lap"), [(0.5, 3.5), (1, 4)])
def test_a_profile_repeated_twice_after_a_rest_gives_twice_the_charge(play, dt, lap):
    options = {"after_end": "repeat", "sample_offset": 5}
    result = play(PROFILE, "current discharged_ah", dt, 5 + 2 * lap, **options)
    assert result["scope.current"][:-1].sum() * dt == pytest.approx(2 * 144)
    assert 3600 * result["scope.discharged_ah"][-1] == pytest.approx(2 * 144)


def test_a_profile_of_power_has_no_current(play):
    text = "Time [s],Power [kW]\n0,1.5\n1,-0.5\n2,0\n"
    assert play(text, "power")["scope.power"].tolist() == [1500, -500, 0]
    with pytest.raises(cellwire.InputError, match="no output 'current'"):
        play(text, "current")


def test_the_reference_soc_is_that_of_a_plant_on_the_same_current(tmp_path):
    (tmp_path / "drive.csv").write_text(PROFILE)
    (tmp_path / "drive.yaml").write_text(
        "version: 1\ndt: 0.2\nblocks:\n"
        "  log: {type: log, file: drive.csv, cell: peng2023, soc0: 0.8, scale: 0.01}\n"
        "  cell: {type: battery, cell: peng2023, soc0: 0.8}\n  score: {type: score}\n"
        "wires: [log.current -> cell.current, log.soc -> score.truth, cell.soc -> score.estimate]\n"
    )
    result = cellwire.load(tmp_path / "drive.yaml").run(jit=False)
    assert result.metrics["score.max_error"] < 1e-12


def test_a_file_is_read_again_only_when_it_changes(play, monkeypatch):
    reads, read_log = [], logs.read_log
    monkeypatch.setattr(logs, "read_log", lambda *a, **k: reads.append(a) or read_log(*a, **k))
    for scale in (1, 2, 3):
        play(MEASURED, "current", scale=scale)
    assert len(reads) == 1
    assert play(PROFILE, "current")["scope.current"][0] == 36


def test_the_readers_options_are_parameters_and_messages_name_them_so(play, caplog):
    with pytest.raises(cellwire.InputError, match=r"drive\.csv: .*'current_column'"):
        play("time,load\n0,-5\n1,-5\n", "current")
    result = play("time,load\n0,-5\n1,-5\n", "current", current_column="load", current_unit="mA")
    assert result["scope.current"].tolist() == [-0.005, -0.005]
    assert "assumed positive on discharge. 'sign' says otherwise" in caplog.text
