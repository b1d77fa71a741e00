"""Fits to logs that never reach full or empty."""

from dataclasses import replace

import numpy as np
import pytest

import cellwire
from support import command

SOC = np.linspace(0.35, 0.75, 5)


def with_soc(log, soc0, step=0.01):
    """As a BMS logs it: in whole per cent."""
    return replace(log, soc=np.round((soc0 - log.discharged_ah / 2.0) / step) * step)


@pytest.fixture(scope="module")
def trips(bench):
    return [bench.drive("high", laps=7, soc0=0.8), bench.drive("low", laps=6, soc0=0.55)]


def test_soc_column_gives_the_capacity_and_places_the_ocv(bench, trips):
    fit = cellwire.fit([with_soc(trips[0], 0.8), with_soc(trips[1], 0.55)])
    assert fit.cell.capacity_ah == pytest.approx(2.0, rel=0.02)
    assert fit.cell.ocv(SOC) == pytest.approx(bench.ocv(SOC), abs=0.015)
    assert fit.cell.max_voltage == 4.2 and fit.cell.min_voltage <= 3.0
    assert fit.cell.voltage_error(0.05) > 3 * fit.cell.voltage_error(0.5)
    assert not fit.warnings


def test_one_known_start_places_the_other_logs_too(bench, trips):
    fit = cellwire.fit(trips, soc0=[0.8, None], capacity_ah=2.0)
    assert [log.soc[0] for log in fit.data.fitted.logs] == pytest.approx([0.8, 0.55], abs=0.015)
    assert fit.cell.ocv(SOC) == pytest.approx(bench.ocv(SOC), abs=0.015)


def test_log_that_nothing_places_is_not_taken_for_full(trips):
    fit = cellwire.fit(trips[0], capacity_ah=2.0)
    assert fit.data.fitted.logs[0].soc[0] == pytest.approx(0.8, abs=0.1)
    assert "No log reaches full" in fit.warnings[0] and "--soc-column" in fit.warnings[0]


def test_what_is_given_is_checked_against_the_logs(trips):
    for options, words in [
        ({"soc0": 80}, "Divide percentages"),
        ({"soc0": [0.8, 0.5, 0.3]}, "one for each"),
        ({"soc0": 0.8, "capacity_ah": 2000}, "does not suit"),
    ]:
        with pytest.raises(cellwire.InputError, match=words):
            cellwire.fit(trips, **options)
    rising = replace(trips[0], soc=0.2 + trips[0].discharged_ah / 2.0)
    with pytest.raises(cellwire.InputError, match="does not fall as charge is removed"):
        cellwire.fit(rising)
    assert (
        "as in a cell of 2 Ah"
        in cellwire.fit(with_soc(trips[0], 0.8, 1e-4), capacity_ah=3).warnings[0]
    )


def test_lfp_between_20_and_80_per_cent_is_not_taken_for_full(data):
    fit = cellwire.fit(data / "cells/lfp_partial/partial_25c.mat", end=19000)
    assert 0.6 < fit.data.fitted.logs[0].soc.max() < 0.93
    assert "No log reaches full" in fit.warnings[0]


def test_car_is_fitted_from_its_trips_and_estimated_on_another(data, tmp_path):
    trips, cell = data / "field/bmw_i3", tmp_path / "i3.yaml"
    fitted = [trips / f"{name}.csv" for name in ("A01", "A03", "A07", "B11")]
    done = command("fit", *fitted, "--series", 96, "--soc-column", "SoC [%]", "--out", cell)
    assert done.status == 0, done.err
    assert cellwire.load_cell(cell).capacity_ah == pytest.approx(61.8, rel=0.01)
    found = cellwire.estimate(trips / "A12.csv", cell, series=96, soc0=0.3)
    assert found["soc"][-1] == pytest.approx(0.643, abs=0.04)  # the car's own figure


def test_command_takes_a_column_from_the_files_that_have_it_and_starts_for_the_rest(
    trips, tmp_path
):
    files, soc = [tmp_path / "high.csv", tmp_path / "low.csv"], 80 - 50 * trips[0].discharged_ah
    for path, log, more in zip(files, trips, ([soc], []), strict=True):
        columns = np.stack([log.time, log.current, log.voltage, *more], axis=1)
        header = "time,current,voltage" + ",bms" * len(more)
        np.savetxt(path, columns, delimiter=",", header=header, comments="")
    options = ["--soc0", "auto", "--soc0", "0.55", "--out", tmp_path / "cell.yaml"]
    done = command("fit", *files, "--soc-column", "bms", *options)
    said = " ".join(done.out.split())
    assert "SOC 0.80, as given" in said and "SOC 0.55, as given" in said, done.err
    assert "--soc0=auto --soc0=0.55" in (tmp_path / "cell.html").read_text(encoding="utf-8")
    done = command("fit", *files, "--soc-column", "bsm", *options)
    assert done.status and "has no column 'bsm'" in done.err
