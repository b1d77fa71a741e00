"""`estimate` on logs that sleep, glitch or hold a whole string of cells."""

from pathlib import Path

import numpy as np
import pytest
from pages import Page

import cellwire
from support import command

CASES = Path(__file__).parents[1] / "files/logs/cases"
CELL = CASES / "cell.yaml"


def test_a_parked_car_keeps_its_soc_and_writes_no_rows_while_it_sleeps():
    found = cellwire.estimate(CASES / "parked.csv", CELL)
    assert len(found.time) < 1270
    assert found.time[-1] == 51659
    assert found["soc"][found.time == 51030] == pytest.approx(0.8, abs=0.005)
    assert found["soc"][-1] == pytest.approx(0.7, abs=0.005)


def test_a_stray_time_is_named_and_costs_nothing(tmp_path, caplog):
    done = command("estimate", CASES / "stray_time.csv", "--cell", CELL, "--out", tmp_path)
    assert done.status == 0
    assert "line 601" in caplog.text
    assert len((tmp_path / "signals.csv").read_text().splitlines()) == 601


def test_a_known_soh_is_no_drift():
    found = cellwire.estimate(CASES / "aged.csv", CELL, overrides={"filter.soh": 0.7})
    assert found.warnings == []


@pytest.mark.parametrize("estimator", ["ekf", "ukf", "srckf", "pf", "ocv", "rls", "auto"])
def test_zero_volts_is_no_measurement(estimator):
    def socs(first):
        diagram = cellwire.Diagram(dt=1, duration=4)
        diagram.add("amps", "constant", value=3).add("scope", "scope")
        diagram.add("volts", "step", time=1, before=first, after=3.896)
        diagram.add("filter", estimator, cell=CASES / "zero_volts_cell.yaml", soc0=0.5)
        diagram.wire("amps -> filter.current", "volts -> filter.voltage", "filter.soc -> scope.soc")
        return diagram.run(jit=False)["scope.soc"]

    assert socs(0)[0] == pytest.approx(0.5, abs=0.06)
    assert socs(0)[-1] == pytest.approx(0.7, abs=0.03)


def test_each_cell_gets_its_soc_and_the_weak_one_is_named(tmp_path):
    time = np.r_[:600, 9000:9600]
    current = np.where(abs(time - 4800) < 4230, 0, 3 + 2 * np.sign(np.sin(time / 9)))
    socs = np.array([0.8, 0.803, 0.72, 0.797, 0.8, 0.801]) - np.cumsum(current)[:, None] / 18000
    volts = 3.3 + 0.9 * socs - 0.02 * current[:, None]
    header = ",".join(["time,current,pack_voltage", *(f"cell_{k}_V" for k in range(1, 7))])
    table = np.c_[time, current, volts.sum(axis=1), volts]
    np.savetxt(tmp_path / "pack.csv", table, "%.4f", ",", header=header, comments="")
    with pytest.raises(cellwire.InputError, match=r"try --series 6\."):
        cellwire.estimate(tmp_path / "pack.csv", CELL)
    found = cellwire.estimate(tmp_path / "pack.csv", CELL, series=6)
    assert [found[f"cell_soc_{k}"][-1] for k in range(1, 7)] == pytest.approx(socs[-1], abs=0.005)
    found.save(tmp_path)
    assert "median cell's: 'cell_3_V' (-8.0)." in Page(tmp_path / "report.html").text
