"""The default estimator and the shipped cells, on measured drives that were not fitted."""

import importlib
from pathlib import Path

import numpy as np
import pytest

import cellwire

ROOT = Path(__file__).parents[2]


@pytest.fixture
def accuracy(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("accuracy")


def published(cell, drive):
    """The RMSE of each trial, in per cent, from the first table of the manual that has them."""
    lines = (ROOT / "docs" / "accuracy.md").read_text(encoding="utf-8").splitlines()
    row = next(line for line in lines if line.startswith(f"| `{cell}` | {drive} |"))
    return np.array(row.split("|")[3:7], dtype=float)


@pytest.mark.parametrize("drive", ["hwfet_25c", "us06_10c", "fuds_80soc_25c", "FUDS"])
def test_soc_error_is_no_worse_than_published_and_within_its_own_bounds(accuracy, data, drive):
    (drive,) = (each for each in accuracy.CLEAN if str(each) == drive)
    recipe = accuracy.RECIPES[drive.cell]
    assert drive.file not in recipe.files.split() or drive.sheet not in recipe.options
    runs = list(accuracy.trials(data, drive, drive.cell))
    scores = [accuracy.rmse(errors) for errors, _ in runs]
    assert (scores <= 1.05 * published(drive.cell, drive) + 0.005).all(), scores  # they are rounded
    assert all(np.mean(np.abs(errors) <= 3 * std) > 0.95 for errors, std in runs)


def test_shipped_cell_is_what_its_recipe_gives(accuracy, data):
    recipe, soc = accuracy.RECIPES["a123_18650"], np.linspace(0.05, 0.95, 19)
    files = [data / "cells" / recipe.folder / file for file in recipe.files.split()]
    fresh, shipped = cellwire.fit(files, sheet="DST").cell, cellwire.load_cell("a123_18650")
    assert fresh.capacity_ah == pytest.approx(1.064, abs=0.001)
    assert (np.diff(fresh.ocv(np.linspace(0, 1, 1001))) > 0).all()
    assert fresh.ocv(soc) == pytest.approx(shipped.ocv(soc), abs=0.001)
    assert fresh.r0(soc) == pytest.approx(shipped.r0(soc), rel=0.01)
    assert 0.01 < fresh.hysteresis.voltage(0.5) < 0.03  # its slow curves lie about 50 mV apart
