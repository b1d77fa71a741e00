"""The trials of each kind of test, and what is taken for the true SOC in each."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from fit_cells import RECIPES

import cellwire
from soc.sources import fitted, read
from soc.trials import SETTLE, Trial, on_log


@dataclass(frozen=True)
class Drive:
    """A discharge from full."""

    cell: str
    file: str
    capacity_ah: float | None
    """None for the charge that it delivers from full to the cut-off."""
    bias: float
    sheet: str | None = None

    def __str__(self) -> str:
        return self.sheet.rstrip("_") if self.sheet else Path(self.file).stem


def panasonic(name: str) -> Drive:
    return Drive("panasonic_18650pf", f"{name}.mat", 2.997, 0.058)


def samsung(name: str) -> Drive:
    return Drive("samsung_inr18650_20r", f"{name}.xls", None, 0.04)


def a123_18650(sheet: str) -> Drive:
    return Drive("a123_18650", "dst_us06_fuds_25c.xlsx", 1.064, 0.02, sheet)


def a123_26650(name: str) -> Drive:
    return Drive("a123_26650", f"{name}.csv", 2.038 if "n15" in name else 2.031, 0.02)


def four_trials(data: Path, drive: Drive, fit: str = "") -> Iterator[Trial]:
    """With a cell fitted to the files in `fit`, or else the shipped one."""
    folder = data / "cells" / RECIPES[drive.cell].folder
    cell = fitted([folder / file for file in fit.split()]) if fit else drive.cell
    log = read(folder / drive.file, sheet=drive.sheet)
    used = log.discharged_ah - log.discharged_ah.min()
    full = int(np.flatnonzero(used < 1e-4)[-1]) if used[0] > 0.01 else 0
    soc = 1.0 - used / (drive.capacity_ah or used[-1])
    yield on_log(log, soc, cell, 0.5, full)
    yield on_log(log, soc, cell, 0.9, full + int(np.argmax(soc[full:] < 0.6)))
    yield on_log(log, soc, cell, 1.0, full, drive.bias)
    yield on_log(log, soc, cell, 1.0, full, -drive.bias)


def _discharges(log: cellwire.Log) -> np.ndarray:
    """The rows at which each constant-current discharge begins and reaches the cut-off."""
    loaded = log.current > 0.5 * log.current.max()
    edges = np.flatnonzero(np.diff(loaded, prepend=False, append=False)).reshape(-1, 2) - 1
    return np.maximum(edges[log.voltage[edges[:, 1]] < 2.8], 0)


def _cycled(log: cellwire.Log, cell: Any, new_ah: float) -> Trial:
    """The SOC is 1 and 0 at the ends of each discharge. The first cycle is not scored."""
    turns, charge = _discharges(log), log.discharged_ah
    soc, rows = np.full(len(log), np.nan), turns.ravel()
    for k in range(1, len(rows) - 1):
        span = slice(rows[k], rows[k + 1] + 1)
        share = (charge[span] - charge[rows[k]]) / (charge[rows[k + 1]] - charge[rows[k]])
        soc[span] = share if k % 2 else 1.0 - share
    soh = float(np.median(np.diff(charge[turns[-3:]]))) / new_ah
    return on_log(log, soc, cell, 0.5, soh=soh)


def aged_cs2(data: Path, name: str) -> Iterator[Trial]:
    folder = data / "cells" / "calce_cs2_35"
    cell = fitted([folder / "8_17_10.xlsx", folder / "8_18_10.xlsx"])
    yield _cycled(read(folder / f"{name}.xlsx"), cell, 1.138)


def aged_nasa(data: Path) -> Iterator[Trial]:
    """Fitted to an early cycle, and run on the last five."""
    file = data / "cells" / "nasa_b0030" / "B0030.mat"
    early = {"start": 13_407, "end": 24_942}
    new = read(file, **early)
    new_ah = float(np.diff(new.discharged_ah[_discharges(new)[0]])[0])
    yield _cycled(read(file, start=828_000, gaps="rest"), fitted([file], **early), new_ah)


def sparse_lfp(data: Path, soc0: float = 1.0, guess: float = 1.0) -> Iterator[Trial]:
    folder = data / "cells" / "aboutenergy_lfp"
    cell = fitted([folder / "c20_25c.csv", folder / "1c_25c.csv"])
    log = read(folder / "drive_25c.csv")
    soc = 1.0 - log.discharged_ah / 2.0745
    yield on_log(log, soc, cell, guess, int(np.argmax(soc <= soc0)))


def partial_lfp(data: Path, starts: tuple[tuple[int, float], ...]) -> Iterator[Trial]:
    """Another cell than the one fitted, which is never full. `starts` has rows and guesses."""
    log = read(data / "cells" / "lfp_partial" / "partial_25c.mat", soc_column="SOC")
    for row, guess in starts:
        yield on_log(log, log.soc, "a123_18650", guess, row)


def car_trips(data: Path) -> Iterator[Trial]:
    """Every other trip is fitted and the rest are scored, and then the other way round."""
    trips = sorted((data / "field" / "bmw_i3").glob("*.csv"))
    options = {"series": 96, "soc_column": "SoC [%]"}
    for half in (0, 1):
        cell = fitted(trips[half::2], **options)
        for trip in trips[1 - half :: 2]:
            log = read(trip, **options)
            yield on_log(log, log.soc, cell, 0.3)


def simulated(
    plant: Any, cell: Any, loads: str, guess: float, celsius: float = 25.0, soc0: float = 0.85
) -> Iterator[Trial]:
    """Down to SOC 0.15, with 2 mV and 10 mA of noise."""
    for seed, load in enumerate(loads.split()):
        diagram = cellwire.Diagram(1.0, 10_000).add("scope", "scope")
        diagram.add("load", load, c_rate=2.0, cell=cell, repeat="forever")
        diagram.add("cell", "battery", cell=plant, soc0=soc0, temperature=celsius)
        names = ("current", "voltage", "temperature", "soc")
        diagram.wire("load -> cell.current", *(f"cell.{name} -> scope.{name}" for name in names))
        result = diagram.run()
        signals = np.column_stack([result[f"scope.{name}"] for name in names])
        rows, soc = np.hsplit(signals[: np.argmax(signals[:, 3] < 0.15) or None], [3])
        rows = rows + np.random.default_rng(seed).normal(0.0, [0.01, 0.002, 0.0], rows.shape)
        soc[:SETTLE] = np.nan
        yield Trial(cell, guess, rows, soc[:, 0])
