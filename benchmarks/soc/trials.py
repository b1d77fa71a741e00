"""One run of an estimator on known signals, and its score."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import cellwire
from cellwire import Block, Output, Setup, Table, param
from cellwire.cells.fitting.traces import assumed_temperature

SETTLE = 300


class Replay(Block, type="benchmark_replay"):
    """Plays samples, which may be NaN."""

    rows: Any = param(..., "The current, voltage and temperature of each sample.")
    outputs = {"current": Output("A"), "voltage": Output("V"), "temperature": Output("°C")}

    def prepare(self, context: Any) -> Setup:
        return Setup(params={"rows": Table(self.rows)})

    @staticmethod
    def output(params: Any, clock: Any, outputs: Any) -> None:
        outputs.current = params.rows[clock.count, 0]
        outputs.voltage = params.rows[clock.count, 1]
        outputs.temperature = params.rows[clock.count, 2]


@dataclass(frozen=True, eq=False)
class Trial:
    cell: Any
    guess: float
    rows: np.ndarray
    """What the estimator sees, each second."""
    soc: np.ndarray
    """The truth. It is NaN where it is not scored."""
    soh: float | None = None
    """The true one at the last sample that is scored."""
    settings: dict[str, Any] = field(default_factory=dict)


def on_log(
    log: cellwire.Log,
    soc: np.ndarray,
    cell: Any,
    guess: float,
    row: int = 0,
    bias: float = 0.0,
    soh: float | None = None,
) -> Trial:
    """The log from `row` on, as `cellwire.estimate` gives it to an estimator."""
    seen = log.between(log.time[row]).resampled(1.0)
    truth = np.interp(seen.time + log.time[row], log.time, soc)
    truth[:SETTLE] = np.nan
    temperature, settings = seen.temperature, {}
    if temperature is None:
        temperature = np.full(len(truth), np.nan)
        if (named := assumed_temperature(log, None)[0]) is not None:
            settings["temperature"] = named
    rows = np.column_stack([seen.current + bias, seen.voltage, temperature])
    return Trial(cell, guess, rows, truth, soh, settings)


def run(trial: Trial, estimator: str = "auto") -> dict[str, np.ndarray]:
    outputs = ["soc", "soc_std", *(["soh", "soh_std"] if estimator == "auto" else [])]
    diagram = cellwire.Diagram(1.0, len(trial.rows) - 1).add("scope", "scope")
    diagram.add("log", "benchmark_replay", rows=trial.rows)
    diagram.add("filter", estimator, cell=trial.cell, soc0=trial.guess, **trial.settings)
    diagram.wire(*(f"log.{name} -> filter.{name}" for name in Replay.outputs))
    result = diagram.wire(*(f"filter.{name} -> scope.{name}" for name in outputs)).run(jit=True)
    return {name: result[f"scope.{name}"] for name in outputs}


@dataclass(frozen=True)
class Score:
    """Of some trials, in per cent of SOC or SOH."""

    rmse: list[float]
    largest: float
    within: float
    """The share of errors within three `soc_std`, as a mean over the trials."""
    median_std: float
    soh_error: float
    soh_std: float
    """These two are of the trial whose error is largest, and NaN if none knows the SOH."""

    @property
    def mean(self) -> float:
        return float(np.mean(self.rmse))

    @property
    def worst(self) -> float:
        return max(self.rmse)


def score(trials: Iterable[Trial], estimator: str = "auto") -> Score:
    errors, stds, healths = [], [], []
    for trial in trials:
        found, rows = run(trial, estimator), np.flatnonzero(np.isfinite(trial.soc))
        errors.append(100 * np.abs(found["soc"] - trial.soc)[rows])
        stds.append(100 * found["soc_std"][rows])
        if trial.soh is not None and "soh" in found:
            healths.append((found["soh"][rows[-1]] - trial.soh, found["soh_std"][rows[-1]]))
    soh_error, soh_std = max(healths, key=lambda each: abs(each[0]), default=(np.nan, np.nan))
    return Score(
        rmse=[float(np.sqrt(np.mean(each**2))) for each in errors],
        largest=float(max(each.max() for each in errors)),
        within=100
        * float(np.mean([np.mean(e <= 3 * s) for e, s in zip(errors, stds, strict=True)])),
        median_std=float(np.median([np.median(each) for each in stds])),
        soh_error=100 * soh_error,
        soh_std=100 * soh_std,
    )
