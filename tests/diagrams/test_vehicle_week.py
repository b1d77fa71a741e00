"""The shipped BMS, over its first day."""

import numpy as np
import pytest

import cellwire
from cellwire.diagrams.report.scopes import scope_views

SLEEP, PRECHARGE, DRIVE, CHARGE, BALANCE, FAULT = range(6)


@pytest.fixture(scope="module")
def day():
    changes = {"duration": 86400, "thermistor.start": 84000, "weather.mean": 30}
    return cellwire.load("vehicle_week").run(changes)


def test_bms_goes_through_its_day_and_latches_the_fault(day):
    mode = day["week.mode"]
    seen = mode[np.append(True, np.diff(mode) != 0)]
    assert seen.tolist() == [SLEEP, DRIVE, SLEEP, DRIVE, SLEEP, CHARGE, BALANCE, FAULT]
    assert np.abs(day["week.current"][(mode != DRIVE) & (mode != CHARGE)]).max() == 0
    metrics = day.metrics
    assert metrics["bms.modes.time_in_precharge"] > 0 == metrics["contactor.welded"]
    assert metrics["bms.balancer.charge"] > 0 and metrics["score.max_error"] < 0.02


def test_cooling_holds_the_pack_at_its_thermostat(day):
    assert 30 < day.metrics["hottest.max"] < 31


def test_plots_name_the_weak_cell_alone(day):
    cells = next(view for view in scope_views(day.data) if view.name == "cells")
    names = [line.name for panel in cells.panels for line in panel.lines]
    assert [name for name in names if "[" in name] == ["soh[40]", "soc[40]", "voltage[40]"]


@pytest.mark.parametrize(
    ("days", "label", "end"), [(0.25, "s", 21600), (1, "h", 24), (7, "days", 7)]
)
def test_long_runs_are_plotted_in_hours_or_days(tmp_path, days, label, end):
    diagram = cellwire.Diagram(dt=3600, duration=days * 86400).add("t", "clock").add("s", "scope")
    result = diagram.wire("t -> s.t").run(jit=False)
    axes = result.plot()[0].axes[-1]
    assert (axes.get_xlabel(), axes.lines[0].get_xdata()[-1]) == (f"Time ({label})", end)
    result.save(tmp_path)
    assert f"Time ({label})" in (tmp_path / "report.html").read_text("utf-8")
