"""A pack's log, and one cell's file."""

import numpy as np
import pytest

import cellwire
from support import command


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    """Pulses on a cell from SOC 0.9 to 0.1, and the same on a pack of 14 by 3 of it."""
    cell, folder = cellwire.load_cell("peng2023"), tmp_path_factory.mktemp("pack")
    current = np.tile(np.r_[[2.0] * 20, [0.0] * 20], 72) * cell.capacity_ah
    soc = 0.9 - np.r_[0, np.cumsum(current)[:-1]] / 3600 / cell.capacity_ah
    voltage = cell.ocv(soc) - cell.r0(soc) * current
    for name, series, parallel in (("cell", 1, 1), ("pack", 14, 3)):
        columns = np.c_[np.arange(len(soc)), parallel * current, series * voltage, 100 * soc]
        header = "Time (s),Current (A),Voltage (V),BMS"
        np.savetxt(folder / f"{name}.csv", columns, delimiter=",", header=header, comments="")
    return folder / "cell.csv", folder / "pack.csv"


def test_estimate_on_a_pack_equals_that_on_its_cell(logs):
    cell = cellwire.estimate(logs[0], "peng2023", estimator="ekf")
    pack = cellwire.estimate(logs[1], "peng2023", estimator="ekf", series=14, parallel=3)
    assert pack["soc"] == pytest.approx(cell["soc"], abs=1e-9)
    assert not any("--parallel" in each for each in pack.warnings)


def test_missing_counts_are_suggested(logs, tmp_path):
    done = command("estimate", logs[1], "--cell", "peng2023", "--out", tmp_path)
    assert done.status and "try --series 14" in " ".join(done.err.split())
    found = cellwire.estimate(logs[1], "peng2023", estimator="ekf", series=14)
    assert "--parallel 3 or more" in found.warnings[0]
    with pytest.raises(cellwire.InputError, match="Leave out --series"):
        cellwire.estimate(logs[0], "peng2023", series=14)


def test_fit_to_a_pack_gives_one_cell_or_says_that_it_is_a_string(logs):
    true = cellwire.load_cell("peng2023")
    for source in (logs[1], cellwire.read_log(logs[1])):
        fit = cellwire.fit(source, series=14, parallel=3, soc0=0.9, capacity_ah=true.capacity_ah)
        assert fit.cell.r0(0.5) == pytest.approx(true.r0(0.5), rel=0.05)
        assert not any("--series" in each for each in fit.warnings)
    assert "--series 14 of nickel" in cellwire.fit(logs[1]).warnings[0]


def test_soc_column_is_read_as_a_share_and_only_when_named(logs):
    assert cellwire.read_log(logs[1]).soc is None
    log = cellwire.read_log(logs[1], soc_column="BMS", start=1440)
    assert log.resampled(2.0).soc[[0, -1]] == pytest.approx([0.5, 0.1])
    spoilt = logs[1].with_name("spoilt.csv")
    spoilt.write_text("time,current,BMS\n0,1,255\n1,1,255\n2,1,50\n")
    with pytest.raises(cellwire.InputError, match="is no SOC"):
        cellwire.read_log(spoilt, soc_column="BMS")
