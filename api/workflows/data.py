"""A fit and an estimate as plain data, on which their reports and commands work."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cellwire.cells.fitting.fitter import Fitted
from cellwire.cells.model import CellModel
from cellwire.diagrams.results.data import RunData
from cellwire.files.logs import Log
from cellwire.solver.contract.values import Array
from cellwire.workflows.pack_cells import PackCells
from cellwire.workflows.pack_counts import parallel_warning, series_warning

HEALTH = ("soh", "soh_std", "resistance")
"""The outputs that are kept too, if the estimator has them."""
_SETTLED_SECONDS, _MAX_SOC_DRIFT = 600.0, 0.15
_MAX_RELATIVE_VOLTAGE_ERROR = 0.01
_MAX_MODEL_ERROR = 0.025
_SOH_RANGE = 0.35, 1.25


@dataclass(frozen=True, eq=False)
class FitData:
    fitted: Fitted
    logs: dict[str, Log]
    options: dict[str, Any]
    """Those that were given."""
    command: tuple[str, ...] = ()
    """What makes it again, if that is not `fit` on its logs."""

    @property
    def warnings(self) -> list[str]:
        read = (f"{name}: {each}" for name, log in self.logs.items() for each in log.warnings)
        voltage = float(np.nanmedian(self.fitted.logs[0].trace.voltage))
        string = series_warning(voltage, self.options.get("series"))
        return [*read, *filter(None, [string]), *self.fitted.warnings]


@dataclass(frozen=True, eq=False)
class EstimateData:
    run: RunData
    log: Log
    cell: CellModel
    notes: list[str]
    inputs: list[Path]
    arguments: list[str]
    """Those with which the command line would run it again."""
    parallel: int | None = None
    soh: float = 1.0
    """That which the estimator was told."""

    @cached_property
    def time(self) -> Array:
        """In the log, which runs ahead of the run by the rests that were skipped."""
        slept = "scope.log_time" in self.run.recorded
        return self.run.signal("scope.log_time") if slept else self.run.time

    @cached_property
    def cells(self) -> PackCells | None:
        if "scope.cell_soc" not in self.run.recorded or not len(self.run.time):
            return None
        return PackCells(list(self.log.cell_voltages), self.run.signal("scope.cell_soc"))

    @cached_property
    def signals(self) -> dict[str, Array]:
        names = (name for name in self.run.recorded if name.startswith("scope."))
        signals = {name.removeprefix("scope."): self.run.signal(name) for name in names}
        signals.pop("log_time", None)
        cells = enumerate(signals.pop("cell_soc", np.empty((0, 0))).T, 1)
        return signals | {f"cell_soc_{number}": soc for number, soc in cells}

    @cached_property
    def counted(self) -> Array:
        """The log's charge over the capacity: the last that was learnt, or else that given."""
        learnt = self.signals.get("soh", np.empty(0))
        soh = learnt[-1] if len(learnt) and learnt[-1] > 0.0 else self.soh
        return np.asarray(self.signals["discharged_ah"] / (self.cell.capacity_ah * soh))

    @cached_property
    def median_voltage_error(self) -> float:
        errors = np.abs(self.signals["predicted_voltage"] - self.signals["voltage"])
        return float(np.median(finite)) if len(finite := errors[np.isfinite(errors)]) else 0.0

    def _expected_voltage_error(self) -> float:
        """The cell's median `voltage_error` along the estimate, as a share of the voltage."""
        rows = np.column_stack([self.signals[name] for name in ("soc", "temperature", "voltage")])
        rows = rows[np.isfinite(rows[:, 0]) & (rows[:, 2] > 0.0)]
        if not (self.cell.voltage_error and len(rows)):
            return 0.0
        some = np.nan_to_num(rows[:: len(rows) // 20 + 1], nan=25.0)
        return float(np.median([self.cell.voltage_error(soc, t) / v for soc, t, v in some]))

    @cached_property
    def warnings(self) -> list[str]:
        signals, error, warnings = self.signals, self.median_voltage_error, []
        warnings += [each.partition(": ")[2] for each in self.run.warnings[:1]]
        if error and error > _MAX_RELATIVE_VOLTAGE_ERROR * np.nanmedian(signals["voltage"]):
            warnings.append(
                f"The predicted voltage is typically {1000 * error:.0f} mV out. "
                "Check the cell and the temperature, and the first guess if the estimator keeps it."
            )
        if (expected := self._expected_voltage_error()) > _MAX_MODEL_ERROR:
            warnings.append(
                f"The estimate lies where the cell's model is itself about {expected:.0%} out in "
                "voltage, so it means little. Check that the cell is of the log's chemistry."
            )
        if "soh" in signals and not _SOH_RANGE[0] < (soh := signals["soh"][-1]) < _SOH_RANGE[1]:
            warnings.append(
                f"The capacity seems to be {100 * soh:.0f} % of the cell's, which age would not "
                "explain. Check the cell's capacity, and --parallel."
            )
        soc0 = signals["soc"] + self.counted
        soc0 = soc0[self.run.time > _SETTLED_SECONDS]
        if len(soc0) and (drift := np.ptp(np.quantile(soc0, [0.1, 0.9]))) > _MAX_SOC_DRIFT:
            warnings.append(
                f"The estimate moves {drift:.0%} away from the counted charge. Check the cell's "
                "capacity, the current's offset, and any gaps in the log."
            )
        if self.cells and (outliers := self.cells.warning()):
            warnings.append(outliers)
        return [*filter(None, [parallel_warning(self.log, self.cell, self.parallel)]), *warnings]


def flags(options: Mapping[str, Any]) -> list[str]:
    """Options as the command line takes them."""
    return [
        f"--{name.removesuffix('_ah').replace('_', '-')}={each}"
        for name, value in options.items()
        for each in (value if isinstance(value, tuple) else [value])
    ]
