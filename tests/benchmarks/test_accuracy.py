"""The default estimator and the shipped cells on measured logs, against the manual's figures."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

import cellwire

ROOT = Path(__file__).parents[2]
sys.path.append(str(ROOT / "benchmarks"))

from fit_cells import RECIPES  # noqa: E402
from soc import cases, rows, sources, trials  # noqa: E402

QUICK = (
    "CS2_35",
    "About:Energy",
    "NASA",
    "`a123",
    "Panasonic at 25",
    "Panasonic at 10",
    "Panasonic at −20",
    "Samsung at 25",
    "Its own",
    "Electrochemical",
)
"""The rows whose cells are shipped, or are fitted in a few seconds."""
ROWS = {row.name: row for row in rows.TARGETS + rows.OTHERS if row.name.startswith(QUICK)}


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path_factory):
    monkeypatch.setattr(sources, "CACHE", tmp_path_factory.getbasetemp() / "accuracy")


def published(name):
    """The cells of its row in the manual."""
    lines = (ROOT / "docs" / "accuracy.md").read_text(encoding="utf-8").splitlines()
    return next(line for line in lines if line.startswith(f"| {name} |")).split("|")[2:]


@pytest.mark.parametrize("name", ROWS)
def test_error_and_its_band_are_no_worse_than_published(data, name):
    found, cells = trials.score(ROWS[name].trials(data)), published(name)
    rmse, (std,), (within,) = ([float(x) for x in re.findall(r"[\d.]+", c)] for c in cells[:3])
    assert found.mean <= 1.05 * rmse[0] + 0.005  # they are rounded
    assert found.worst <= 1.05 * rmse[-1] + 0.005
    assert found.median_std <= 1.05 * std + 0.005
    assert found.within >= within - 2.0
    if cells[4].strip():
        assert abs(found.soh_error) <= abs(float(cells[4].split()[0])) + 0.3


@pytest.mark.parametrize(
    "drive", [cases.panasonic("us06_10c"), cases.samsung("fuds_80soc_25c")], ids=str
)
def test_a_trial_gives_what_estimate_gives(data, drive):
    file = data / "cells" / RECIPES[drive.cell].folder / drive.file
    log = sources.read(file, sheet=None)
    trial = trials.on_log(log, np.zeros(len(log)), drive.cell, 0.9, row=5000, bias=0.04)
    options = {"soc0": 0.9, "start": log.time[5000], "overrides": {"amps.bias": 0.04}}
    found = cellwire.estimate(file, drive.cell, **options)
    assert found["soc"] == pytest.approx(trials.run(trial)["soc"], abs=1e-6)


def test_shipped_cell_is_what_its_recipe_gives(data):
    recipe, soc = RECIPES["a123_18650"], np.linspace(0.05, 0.95, 19)
    files = [data / "cells" / recipe.folder / file for file in recipe.files.split()]
    fresh, shipped = cellwire.fit(files, sheet="DST").cell, cellwire.load_cell("a123_18650")
    assert fresh.capacity_ah == pytest.approx(1.064, abs=0.001)
    assert (np.diff(fresh.ocv(np.linspace(0, 1, 1001))) > 0).all()
    assert fresh.ocv(soc) == pytest.approx(shipped.ocv(soc), abs=0.001)
    assert fresh.r0(soc) == pytest.approx(shipped.r0(soc), rel=0.01)
    assert 0.01 < fresh.hysteresis.voltage(0.5) < 0.03  # its slow curves lie about 50 mV apart
