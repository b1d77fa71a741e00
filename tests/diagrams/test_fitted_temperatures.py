"""A run or a log that leaves the temperatures that its cell was fitted at."""

import pytest

import cellwire
from support import command

CELL = {"base": "peng2023", "fitted_temperatures": [10, 30]}


def diagram(cell=CELL, **plant):
    built = cellwire.Diagram(1.0, duration=60).add("load", "constant", value=1.0)
    return built.add("cell", "battery", cell=cell, **plant).wire("load -> cell.current")


@pytest.mark.parametrize(("degrees", "warns"), [(25, False), (6, False), (4, True), (40, True)])
def test_set_temperature_warns_beyond_five_kelvin(degrees, warns):
    expected = f"cell: The cell was fitted from 10 to 30 °C, and reaches {degrees} °C here"
    warnings = diagram(temperature=degrees).run(jit=False).warnings
    assert [each.startswith(expected) for each in warnings] == [True] * warns


def test_cell_that_heats_itself_out_of_them_warns():
    assert diagram(heat_capacity=0.2, conductance=0.0).run(jit=False).warnings


def test_recorded_excursion_warns_though_it_is_over_by_the_end():
    built = diagram().add("air", "sine", amplitude=30, mean=20, period=60).add("scope", "scope")
    built.wire("air -> cell.temperature", "air -> scope.air")
    assert "reaches" in built.run(jit=False).warnings[0]


def test_cell_file_without_them_never_warns():
    assert not diagram("peng2023", temperature=-30).run(jit=False).warnings


def test_warning_is_printed_and_reported(tmp_path):
    diagram(temperature=-20).save(tmp_path / "cold.yaml")
    done = command(
        "run", tmp_path / "cold.yaml", "--no-jit", "--plots", "none", "--out", tmp_path / "out"
    )
    assert "reaches -20 °C" in " ".join(done.err.split())
    assert "reaches -20 °C" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_log_colder_than_the_fit_warns(tmp_path):
    rows = "".join(f"{t},0.5,3.8,{20 - t}\n" for t in range(40))
    (log := tmp_path / "log.csv").write_text(f"time,current,voltage,temperature\n{rows}")
    found = cellwire.estimate(log, CELL, estimator="ekf", sign="discharge-positive")
    assert any("reaches -19 °C" in each for each in found.warnings)
